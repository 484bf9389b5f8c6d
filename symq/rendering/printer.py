"""What the LaTeX printer and the terminal printer share: signs, brackets and order."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar

import sympy as sp
from flint import fmpz
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symq.algebra.nodes import (
    ByState,
    DerivativeAt,
    Factors,
    Filled,
    FixedPoint,
    Label,
    Measure,
    Ratio,
    Terms,
    as_measure,
    is_function_of,
    is_sequence_term,
    name_parts,
)
from symq.algebra.special import Phi
from symq.algebra.trees import conjuncts
from symq.algebra.values import factorial_root
from symq.algebra.written import WrittenVariable
from symq.rendering.bulk import Bulk, is_bulky
from symq.rendering.order import (
    OPERATORS,
    Product,
    arranged,
    is_reciprocal,
    member_key,
    ordered_terms,
    unsigned,
)

TRANSFORMS = {
    **{"pgf": "G", "lst": "L", "mgf": "M", "pdf": "f", "pdf+": "f", "cdf": "F"},
    **{"pgf'": "G'", "lst'": "L'", "hazard": "h"},
}
MAX_PRIMES = 3
_WITH_ORDER = {sp.expint: "E", sp.besseli: "I"}
_MIRRORED = {">": "<", ">=": "<="}


class Component(sp.Expr):
    """``Component(matrix, Tuple(i, j))``: the name of an entry, such as (P^2)_ij."""

    is_commutative = True


def shown(expr: sp.Basic) -> sp.Basic:
    if isinstance(expr, WrittenVariable):
        return expr.written
    return expr.args[2] if isinstance(expr, Filled) else expr


def is_sum(expr: sp.Basic) -> bool:
    return bool(expr.is_Add) or isinstance(expr, Terms)


def is_product(expr: sp.Basic) -> bool:
    fraction = expr.is_Rational and expr.q != 1
    return bool(expr.is_Mul or fraction or isinstance(expr, Factors | Ratio) or is_reciprocal(expr))


def _is_familiar(expr: sp.Basic) -> bool:
    """Whether the rules of order and brackets here are right for this node."""
    if not isinstance(expr, sp.Expr) or isinstance(expr, sp.MatrixExpr) or expr in (sp.nan, sp.zoo):
        return False
    if expr.is_Mul or expr.is_Pow or expr.is_Add:
        return not any(s.is_commutative is False for s in expr.free_symbols)
    if isinstance(expr, sp.Function):
        return expr.is_Piecewise or not any(isinstance(arg, sp.Tuple) for arg in expr.args)
    if isinstance(expr, DerivativeAt):
        return is_function_of(expr.args[0]) and expr.args[0].args == expr.args[1:2]
    own = (Terms, Factors, Ratio, Measure, Label, Component, FixedPoint)
    return bool(expr.is_Atom) or isinstance(expr, (*OPERATORS, sp.Min, sp.Max, *own))


def _is_state(expr: sp.Basic) -> bool:
    """Whether a tuple is a state such as (0, up) or (m, n), and not formulas side by side."""
    if isinstance(expr, sp.Tuple):
        return all(map(_is_state, expr))
    return bool(expr.is_Integer or expr.is_Symbol or isinstance(expr, Label))


class Printer(ABC):
    """Call it on an expression, a condition or a matrix."""

    SIGNS: ClassVar[dict[str, str]]
    CONSTANTS: ClassVar[dict[sp.Basic, str]]
    BULK: ClassVar[tuple[str, str, str]]

    def __call__(self, expr: sp.Basic) -> str:
        expr = shown(expr)
        if isinstance(expr, sp.MatrixBase):
            return self.matrix([[self(entry) for entry in row] for row in expr.tolist()])
        if is_bulky(expr):
            return Bulk(self.factor, *self.BULK)(expr)
        if expr in self.CONSTANTS:
            return self.CONSTANTS[expr]
        if isinstance(expr, Relational):
            return f"{self.state(expr.lhs)} {self.SIGNS[expr.rel_op]} {self.state(expr.rhs)}"
        if isinstance(expr, sp.Contains):
            return f"{self.state(expr.args[0])} {self.SIGNS['in']} {self(expr.args[1])}"
        if isinstance(expr, sp.FiniteSet):
            return self.braces([self.state(x) for x in sorted(expr.args, key=member_key)])
        if isinstance(expr, sp.And):
            return self.conditions(conjuncts(expr))
        if isinstance(expr, sp.Or):
            parts = (self.bracket(self(a)) if isinstance(a, sp.And) else self(a) for a in expr.args)
            return self.SIGNS["or"].join(parts)
        if isinstance(expr, sp.Tuple):
            return (
                self.state(expr) if _is_state(expr) else self.SIGNS["apart"].join(map(self, expr))
            )
        if not _is_familiar(expr):
            return self.foreign(expr)
        if is_sum(expr):
            return self._sum(expr)
        negative, rest = unsigned(expr)
        if negative:
            return "-" + self.operand(rest)
        return self.product(arranged(expr)) if is_product(expr) else self._single(expr)

    def state(self, state: sp.Basic) -> str:
        """An expression in a place where a tuple can only be a state."""
        if isinstance(state, sp.Tuple):
            return self.bracket(", ".join(map(self.state, state)))
        return self(state)

    def listed(self, subject: sp.Basic) -> str:
        """What an operator applies to: a formula, or several as in Cov[X, Y].

        One that is 0 outside an event is written with the event's indicator.
        """
        if isinstance(subject, sp.Piecewise) and subject.args[1].args == (0, sp.true):
            value, event = subject.args[0].args
            return f"{self.operand(value)} " * (value != 1) + self.indicator(self(event))
        return ", ".join(map(self, subject)) if isinstance(subject, sp.Tuple) else self(subject)

    def given(self, text: str, conditions: Sequence[sp.Basic]) -> str:
        """The text, and after a bar the conditions, if there are any."""
        parts = [part for condition in conditions for part in conjuncts(condition)]
        return f"{text} {self.SIGNS['given']} {self.conditions(parts)}" if parts else text

    def conditions(self, conditions: list[sp.Basic]) -> str:
        """A list of conditions, with ``n >= 1, n < c`` as ``1 <= n < c``."""
        rest, parts = list(conditions), []
        while rest:
            first = rest.pop(0)
            partner = next((other for other in rest if self._between(first, other)), None)
            if partner is not None:
                rest.remove(partner)
            text = self._between(first, partner) or self(first)
            parts.append(
                self.bracket(text) if isinstance(first, sp.Or) and conditions[1:] else text
            )
        return self.SIGNS[","].join(parts)

    def _between(self, first: sp.Basic, second: sp.Basic | None) -> str:
        rising = []
        for part in (first, second):
            if not isinstance(part, Relational) or part.rel_op in ("==", "!="):
                return ""
            mirrored = part.rel_op in _MIRRORED
            sign = self.SIGNS[_MIRRORED.get(part.rel_op, part.rel_op)]
            rising.append((part.rhs, sign, part.lhs) if mirrored else (part.lhs, sign, part.rhs))
        for (low, sign, middle), (again, other, high) in (rising, rising[::-1]):
            if middle == again and low == high and sign == other == self.SIGNS["<="]:
                return f"{self(middle)} = {self(low)}"
            if middle == again and not middle.is_Number:
                return f"{self(low)} {sign} {self(middle)} {other} {self(high)}"
        return ""

    def signed_terms(self, total: sp.Expr) -> list[tuple[bool, sp.Expr]]:
        return [unsigned(term) for term in ordered_terms(total)]

    def _sum(self, total: sp.Expr) -> str:
        parts = self.signed_terms(total)
        gap = self.gap(total)
        text = ""
        for negative, term in parts:
            sign = "-" if negative else "+"
            text += (f"{gap}{sign}{gap}" if text else sign.strip("+")) + self.operand(term)
        return text

    def operand(self, expr: sp.Expr) -> str:
        """An expression after a plus or minus sign."""
        bare = shown(expr)
        is_open = not (_is_familiar(bare) or bare.is_Function) or is_sum(bare) or unsigned(bare)[0]
        return self.bracket(self(expr)) if is_open else self(expr)

    def factors(self, factors: list[sp.Expr]) -> list[str]:
        """Each factor, in brackets where it would otherwise take in what follows."""
        return [
            self.bracket(self(factor))
            if isinstance(factor, OPERATORS) and factors[i + 1 :]
            else self.factor(factor)
            for i, factor in enumerate(factors)
        ]

    def factor(self, expr: sp.Expr) -> str:
        return self.operand(expr)

    def base(self, expr: sp.Expr) -> str:
        """What stands before a power or a factorial sign."""
        bare = shown(expr)
        simple = bare.is_Symbol or bare.is_NumberSymbol or isinstance(bare, Measure | AppliedUndef)
        if isinstance(bare, ByState) and bare.operator.endswith("*"):
            simple = len(bare.operands) > 1
        number = bare.is_Number and bare >= 0 and (bare.is_Integer or "10" not in self(bare)[3:])
        plain = simple or (number and (bare.is_Integer or bare.is_Float))
        is_closed = isinstance(bare, sp.binomial | sp.gamma | Phi | DerivativeAt)
        return self(expr) if plain or is_closed else self.bracket(self(expr))

    def _single(self, expr: sp.Expr) -> str:
        if expr.is_Integer:
            return self._integer(int(expr))
        if expr.is_Float:
            return self._decimal(expr)
        if expr.is_Symbol:
            return self.symbol(*name_parts(expr.name))
        if expr.is_Pow:
            return self.power(*expr.args)
        if isinstance(expr, sp.exp):
            return self.power(sp.E, expr.args[0])
        if isinstance(expr, sp.factorial):
            return self.base(expr.args[0]) + "!"
        if is_sequence_term(expr):
            name = self.subscripted(self.symbol(expr.name[:-1], ""), expr.args[0])
            return name + (self.arguments(expr.args[1:]) if expr.args[1:] else "")
        if isinstance(expr, DerivativeAt):
            return self._derivative(expr)
        if type(expr) in _WITH_ORDER:
            name = self.subscripted(_WITH_ORDER[type(expr)], expr.args[0])
            return name + self.arguments(expr.args[1:])
        if isinstance(expr, sp.LambertW) and expr.args[1:]:
            return self.subscripted("W", expr.args[1]) + self.arguments(expr.args[:1])
        if isinstance(expr, sp.polygamma):
            name = self.symbol("psi", "")
            name = self.subscripted(name, expr.args[0]) if expr.args[0] != 0 else name
            return name + self.arguments(expr.args[1:])
        if isinstance(expr, sp.RisingFactorial):
            return self.subscripted(self.bracket(self(expr.args[0])), expr.args[1])
        if isinstance(expr, Label):
            return self.label(expr.name)
        if isinstance(expr, sp.KroneckerDelta):
            return self.indexed(self.symbol("delta", ""), expr.args[:2])
        if isinstance(expr, Component):
            return self.indexed(self.bracket(self(expr.args[0])), expr.args[1].args)
        if isinstance(expr, ByState):
            states, *arguments = expr.operands
            letter, own = name_parts(expr.operator.removesuffix("*"))
            name = self.symbol(letter, "") + self.SIGNS["star"] * expr.operator.endswith("*")
            name = self.indexed(name, [*[Label(own)] * bool(own), *states])
            return name + (self.arguments(tuple(arguments)) if arguments else "")
        if isinstance(expr, Measure):
            return self.measure(expr)
        if is_function_of(expr):
            return self.measure(as_measure(expr))
        if isinstance(expr, FixedPoint):
            body, x = expr.args
            return self.least(f"{self(x >= 0)} : {self(x)} = {self(body)}")
        if isinstance(expr, AppliedUndef):
            return self.symbol(*name_parts(expr.name)) + self.arguments(expr.args)
        if isinstance(expr, sp.Piecewise):
            return self.cases([pair.args for pair in expr.args])
        if isinstance(expr, OPERATORS):
            prefix, body, suffix = self.operator(expr)
            return f"{prefix} {self.operand(body)}{suffix}"
        return self.function(expr)

    def _derivative(self, expr: DerivativeAt) -> str:
        """That of a transform, marked by primes or by its order."""
        function, _, order, point = expr.args
        operator, variable = function.describes
        is_low = order.is_Integer and order <= MAX_PRIMES
        mark = "'" * int(order) if is_low else self.raised(self.bracket(self(order)))
        name = self.subscripted(TRANSFORMS[operator], variable)
        return name + mark + self.arguments((point,))

    def _integer(self, value: int) -> str:
        """The digits, or ``50!`` for a long number that is a factorial."""
        k = factorial_root(value)
        return f"{k}!" if k and k > 10 else str(fmpz(value))

    def _decimal(self, value: sp.Float) -> str:
        number = Decimal(str(value))
        if -5 < number.adjusted() < 7 and int(number.as_tuple().exponent) <= 0:
            return f"{number:f}"
        mantissa, exponent = f"{number:e}".split("e")
        return self.scientific(mantissa, int(exponent))

    def arguments(self, args: tuple[sp.Basic, ...]) -> str:
        return self.bracket(", ".join(map(self, args)))

    @abstractmethod
    def gap(self, total: sp.Expr) -> str:
        """The space around the signs of a sum."""

    @abstractmethod
    def bracket(self, text: str) -> str: ...

    @abstractmethod
    def foreign(self, expr: sp.Basic) -> str:
        """A kind of expression that symq does not make, as SymPy prints it."""

    def limit_point(self, limit: sp.Limit, marks: tuple[str, str]) -> str:
        _, _, point, side = limit.args
        one_sided = point not in (sp.oo, -sp.oo) and str(side) != "+-"
        return self.base(point) + marks[str(side) == "-"] if one_sided else self(point)

    @abstractmethod
    def symbol(self, letter: str, subscript: str) -> str: ...

    @abstractmethod
    def label(self, name: str) -> str:
        """The name of a state."""

    @abstractmethod
    def indexed(self, name: str, states: Sequence[sp.Basic]) -> str:
        """A printed name with states as its subscript."""

    @abstractmethod
    def braces(self, members: list[str]) -> str: ...

    @abstractmethod
    def indicator(self, event: str) -> str: ...

    @abstractmethod
    def least(self, members: str) -> str: ...

    @abstractmethod
    def subscripted(self, text: str, index: sp.Expr) -> str: ...

    @abstractmethod
    def raised(self, text: str) -> str: ...

    @abstractmethod
    def scientific(self, mantissa: str, exponent: int) -> str: ...

    @abstractmethod
    def product(self, layout: Product) -> str: ...

    @abstractmethod
    def power(self, base: sp.Expr, exponent: sp.Expr) -> str: ...

    @abstractmethod
    def measure(self, measure: Measure) -> str: ...

    @abstractmethod
    def operator(self, expr: sp.Expr) -> tuple[str, sp.Expr, str]:
        """What stands before the body of a sum, integral or derivative; the body; what follows."""

    @abstractmethod
    def function(self, expr: sp.Expr) -> str: ...

    @abstractmethod
    def cases(self, branches: list[tuple[sp.Basic, sp.Basic]]) -> str: ...

    @abstractmethod
    def matrix(self, rows: list[list[str]]) -> str: ...
