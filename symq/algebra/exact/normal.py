"""From an unfolded SymPy tree to its normal form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from fractions import Fraction

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.exact import calculus, functions, products, sums
from symq.algebra.exact.facts import Facts
from symq.algebra.exact.field import MAX_SHIFT, Atom, Field
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.ranges import OpenCaseError, UndefinedCaseError, require_nonzero
from symq.algebra.nodes import DerivativeAt, FixedPoint
from symq.algebra.trees import conjuncts, free, negation


@dataclass(frozen=True)
class Normalizer:
    """Call it on an expression. ``values`` holds the bound variables in whose scope it works."""

    facts: Facts
    values: Mapping[sp.Symbol, Frac] = dataclass_field(default_factory=dict)
    _memo: dict[sp.Basic, Frac] = dataclass_field(default_factory=dict)
    _outer: Normalizer | None = None

    @classmethod
    def assuming(
        cls, field: Field, integers: Iterable[sp.Symbol], conditions: Iterable[Boolean] = ()
    ) -> Normalizer:
        """Conditions that are not plain inequalities are left unused."""
        numbers = (field.register(Atom("symbol", s)) for s in sorted(integers, key=str))
        normal = cls(Facts(field, frozenset(numbers)))
        for condition in (part for whole in conditions for part in conjuncts(whole)):
            if isinstance(condition, Relational):
                try:
                    value, sign = normal.comparison(condition)
                except (NoNormalFormError, OpenCaseError):
                    continue
                for side in (value, -value) if sign == "==" else (value,):
                    normal = cls(normal.facts.assuming(side, ">=" if sign == "==" else sign))
        return normal

    @property
    def field(self) -> Field:
        return self.facts.field

    def binding(self, values: Mapping[sp.Symbol, Frac], facts: Facts | None = None) -> Normalizer:
        return Normalizer(facts or self.facts, {**self.values, **values}, {}, self._outer or self)

    def __call__(self, expr: sp.Basic) -> Frac:
        if expr not in self._memo:
            self._memo[expr] = self._outside(expr) or self._convert(expr)
        return self._memo[expr]

    def _outside(self, expr: sp.Basic) -> Frac | None:
        """The form of a part that has no bound variable, which all inner scopes share."""
        if self._outer is None or not free(expr).isdisjoint(self.values):
            return None
        try:
            return self._outer(expr)
        except OpenCaseError:
            return None

    def comparison(self, condition: Relational) -> tuple[Frac, str]:
        """The condition as ``value sign 0``, with a sign among ``== != > >=``."""
        left, sign, right = condition.lhs, condition.rel_op, condition.rhs
        if sign in ("<", "<="):
            left, sign, right = right, sign.replace("<", ">"), left
        return self(left) - self(right), sign

    def holds(self, condition: Boolean) -> bool:
        """Whether the condition holds. Raises ``OpenCaseError`` if the facts do not tell."""
        if isinstance(condition, Relational):
            return self.satisfies(*self.comparison(condition))
        if isinstance(condition, sp.Not):
            return self.holds(negation(condition.args[0]))
        if isinstance(condition, sp.And | sp.Or):
            decisive = isinstance(condition, sp.Or)
            open_case = None
            for part in condition.args:
                try:
                    if self.holds(part) == decisive:
                        return decisive
                except OpenCaseError as error:
                    open_case = open_case or error
            if open_case:
                raise open_case
            return not decisive
        if condition in (sp.true, sp.false):
            return condition is sp.true
        raise NoNormalFormError(f"a condition of the kind {type(condition).__name__}")

    def satisfies(self, value: Frac, sign: str) -> bool:
        decided = self.facts.decide(value, sign)
        if decided is None:
            raise OpenCaseError(self.facts.essential(value), sign)
        return decided

    def _convert(self, expr: sp.Basic) -> Frac:
        field, facts = self.field, self.facts
        if expr.is_Symbol or expr.is_NumberSymbol:
            return self.values[expr] if expr in self.values else field.atom("symbol", expr)
        if expr.is_Rational:
            return field.number(Fraction(expr.p, expr.q))
        if expr.is_Add or expr.is_Mul:
            result, *rest = map(self, expr.args)
            for part in rest:
                result = result + part if expr.is_Add else result * part
            return result
        if expr.is_Pow or isinstance(expr, sp.exp):
            base, exponent = expr.args if expr.is_Pow else (sp.E, expr.args[0])
            if (self(exponent).integer or 0) < 0:
                self._check_divisor(self(base))
            return functions.power(facts, self(base), self(exponent))
        if isinstance(expr, sp.Piecewise):
            for value, condition in expr.args:
                if self.holds(condition):
                    return self(value)
            raise NoNormalFormError("no branch applies")
        if isinstance(expr, sp.Min | sp.Max | sp.Abs):
            return self._extreme(expr)
        if type(expr) in _OPERATORS:
            return _OPERATORS[type(expr)](self, expr)
        if isinstance(expr, FixedPoint) and free(expr).isdisjoint(self.values):
            return field.atom("symbol", expr)
        if isinstance(expr, sp.Function):
            return self._function(type(expr), [self(arg) for arg in expr.args])
        raise NoNormalFormError(f"an expression of the kind {type(expr).__name__}")

    def _check_divisor(self, divisor: Frac) -> None:
        """A divisor may not be zero, nor have a zero at a number within the range of an index."""
        if not divisor:
            raise UndefinedCaseError("division by zero")
        for atom in (atom for value in self.values.values() for atom in value.atoms):
            if divisor.atoms == {atom} and atom in self.facts.integers:
                for factor, k in divisor.factored()[1]:
                    if k > 0 and factor.degree(atom) == 1 and factor.coefficient(atom, 1) == 1:
                        require_nonzero(self.facts, factor)

    def _extreme(self, expr: sp.Expr) -> Frac:
        best, *others = map(self, expr.args)
        for other in others if others else [-best]:
            lead = other - best if isinstance(expr, sp.Min) else best - other
            if self.facts.nonnegative(-lead) or not self.satisfies(lead, ">="):
                best = other
        return best

    def _function(self, function: type, args: list[Frac]) -> Frac:
        facts = self.facts
        if function in (sp.gamma, sp.factorial):
            return functions.gamma(facts, args[0] + int(function is sp.factorial))
        if function is sp.binomial:
            top, count = args
            if count.integer is not None and count.integer < 0:
                return self.field.number(0)
            return self._rising(top - count + 1, count) / functions.gamma(facts, count + 1)
        if function is sp.RisingFactorial:
            return self._rising(*args)
        if function is sp.FallingFactorial:
            return self._rising(args[0] - args[1] + 1, args[1])
        if function is sp.DiracDelta and facts.nonzero(args[0]):
            return self.field.number(0)
        return functions.call(facts, function, args)

    def _rising(self, start: Frac, count: Frac) -> Frac:
        if count.integer is not None and abs(count.integer) <= MAX_SHIFT:
            return functions.rising(start, count.integer)
        return functions.gamma(self.facts, start + count) / functions.gamma(self.facts, start)


_OPERATORS = {
    sp.Sum: sums.normal_sum,
    sp.Product: products.normal_product,
    sp.Integral: calculus.normal_integral,
    sp.Limit: calculus.normal_limit,
    DerivativeAt: calculus.normal_derivative,
}
