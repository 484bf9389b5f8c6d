"""Formulas in the state variables, turned into closures over Python's integers and fractions.

A chain has thousands of states, and walking a SymPy tree in each would take minutes. SymPy's
arithmetic is used only where a parameter takes part.
"""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symq.algebra.nodes import Label
from symq.algebra.trees import contains, evaluated, free, raw, replace
from symq.chains.finite.sources.errors import needs_values
from symq.errors import InputError
from symq.methods.parameters import Values
from symq.syntax.entries import term_symbol
from symq.syntax.limits import guarded

Point: TypeAlias = tuple[Any, ...]
"""A state, with an ``int`` or a ``Label`` for each variable."""
Closure: TypeAlias = Callable[[Point], Any]

_NUMBERS = (int, Fraction)
_SIGNS = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
_ON_NUMBERS: dict[type, Callable[..., Any]] = {
    sp.floor: math.floor,
    sp.ceiling: math.ceil,
    sp.Abs: abs,
}


def native(value: Any) -> Any:
    """An ``int`` or a ``Fraction`` for a rational number, and anything else as it is."""
    if isinstance(value, sp.Rational):
        return value.p if value.q == 1 else Fraction(value.p, value.q)
    return value.numerator if type(value) is Fraction and value.denominator == 1 else value


def in_sympy(value: Any) -> sp.Expr:
    return sp.Rational(value.numerator, value.denominator) if type(value) in _NUMBERS else value


class Compiler:
    """The values must be in the formulas already; here they serve for terms such as mu_2."""

    def __init__(self, variables: Sequence[sp.Symbol], values: Values) -> None:
        self._variables = tuple(variables)
        self._values = values

    def value(self, expr: sp.Basic) -> Callable[[Point], sp.Expr]:
        """The formula in SymPy, computed once for each value of the variables that it uses."""
        used = [k for k, variable in enumerate(self._variables) if variable in free(expr)]
        key = operator.itemgetter(*used) if used else len
        closure = self.closure(expr)
        known: dict[object, sp.Expr] = {}

        def remembered(point: Point) -> sp.Expr:
            if (index := key(point)) not in known:
                known[index] = in_sympy(closure(point))
            return known[index]

        return remembered

    def closure(self, expr: sp.Basic) -> Closure:
        if expr in self._variables:
            return operator.itemgetter(self._variables.index(expr))
        if self._is_constant(expr):
            constant = bool(expr) if expr in (sp.true, sp.false) else native(expr)
            return lambda _: constant
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr, self.closure)
        parts = [self.closure(arg) for arg in getattr(expr, "_args", expr.args)]
        if isinstance(expr, sp.And):
            return reduce(lambda f, g: lambda point: f(point) and g(point), parts)
        if isinstance(expr, sp.Or):
            return reduce(lambda f, g: lambda point: f(point) or g(point), parts)
        if pair := _binary(expr):
            return reduce(lambda f, g: lambda point: pair(f(point), g(point)), parts)
        if isinstance(expr, AppliedUndef):
            return lambda point: self._term(expr.name, [part(point) for part in parts])
        return lambda point: _applied(type(expr), *(part(point) for part in parts))

    def vanishing(self, expr: sp.Expr) -> Closure:
        """Whether the formula is zero. This is all that the search for states needs of a rate."""
        if self._is_constant(expr):
            is_zero = _is_zero(expr)
            return lambda _: is_zero
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr, self.vanishing)
        if expr.is_Mul:
            parts = [self.vanishing(factor) for factor in expr.args]
            return reduce(lambda f, g: lambda point: f(point) or g(point), parts)
        if isinstance(expr, sp.exp | sp.factorial):
            return lambda _: False
        closure = self.closure(expr)
        if expr.is_Pow:
            base = self.vanishing(expr.base)
            return lambda point: base(point) and _is_zero(closure(point))
        parameters = sorted(free(expr).difference(self._variables), key=str)
        if not parameters or not expr.is_rational_function(*parameters):
            return lambda point: _is_zero(closure(point))
        # What is not zero at one value of the parameters is not zero as a formula.
        trial = self.closure(replace(expr, {s: 10**9 * k + 7 for k, s in enumerate(parameters, 1)}))
        return lambda point: trial(point) == 0 and _is_zero(closure(point))

    def _is_constant(self, expr: sp.Basic) -> bool:
        decided = (sp.Piecewise, Relational, AppliedUndef)
        return free(expr).isdisjoint(self._variables) and not contains(expr, *decided)

    def _cases(self, expr: sp.Piecewise, compiled: Callable[[sp.Basic], Closure]) -> Closure:
        branches = [(compiled(pair.args[0]), self.closure(pair.args[1])) for pair in expr.args]

        def chosen(point: Point) -> Any:
            return next((value(point) for value, test in branches if test(point)), sp.nan)

        return chosen

    def _term(self, function: str, arguments: list[Any]) -> Any:
        if unknown := frozenset().union(*(free(in_sympy(x)) for x in arguments)):
            raise needs_values(unknown)
        symbol = term_symbol(function, arguments)
        return native(self._values.get(symbol, symbol))


def _is_zero(value: Any) -> bool:
    if type(value) in _NUMBERS or value.is_Atom:
        return bool(value == 0)
    if value.is_Mul:
        return any(map(_is_zero, value.args))
    return bool(value.is_Add and value.is_rational_function() and sp.cancel(value) == 0)


def _binary(expr: sp.Basic) -> Callable[[Any, Any], Any] | None:
    """The operation that joins the arguments two at a time, if there is one."""
    if isinstance(expr, Relational):
        return _comparison(expr.rel_op)
    if isinstance(expr, sp.Min | sp.Max):
        first_wins = _comparison("<=" if isinstance(expr, sp.Min) else ">=")
        return lambda x, y: x if first_wins(x, y) or isinstance(x, Label) else y
    return {sp.Add: operator.add, sp.Mul: _times, sp.Pow: _power}.get(type(expr))


def _times(x: Any, y: Any) -> Any:
    """A number times parameters is put together directly: SymPy takes long over a new number."""
    x, y = (y, x) if type(y) in _NUMBERS else (x, y)
    if type(x) not in _NUMBERS or type(y) in _NUMBERS:
        return x * y
    coefficient, others = y.as_coeff_Mul()
    factors = sp.Mul.make_args(others)
    if not (coefficient.is_Rational and all(factor.is_Symbol for factor in factors)):
        return x * y
    x *= native(coefficient)
    return 0 if x == 0 else others if x == 1 else raw(sp.Mul, in_sympy(x), *factors)


def _comparison(sign: str) -> Callable[[Any, Any], bool]:
    """A label is neither smaller nor larger than anything."""
    test = _SIGNS[sign]

    def compared(x: Any, y: Any) -> bool:
        if type(x) in _NUMBERS and type(y) in _NUMBERS:
            return bool(test(x, y))
        if isinstance(x, Label) or isinstance(y, Label):
            return sign in ("==", "!=") and test(type(x) is type(y) and x.name == y.name, True)
        difference = sp.expand(in_sympy(x) - in_sympy(y))
        if difference.has(Label):
            return sign == "!="
        if free(difference):
            raise needs_values(free(difference))
        if not difference.is_extended_real:
            raise InputError("a comparison has a side with no real value")
        return bool(test(difference, 0))

    return compared


def _power(base: Any, exponent: Any) -> Any:
    exponent = native(exponent)
    if type(base) in _NUMBERS and type(exponent) is int and abs(exponent) <= 64 and base:
        return base**exponent if exponent >= 0 else Fraction(base) ** exponent
    return _applied(sp.Pow, base, exponent)


def _applied(function: type, *arguments: Any) -> Any:
    if function in _ON_NUMBERS and type(arguments[0]) in _NUMBERS:
        return _ON_NUMBERS[function](*arguments)
    if function is sp.Not:
        return not arguments[0]
    node = raw(function, *map(in_sympy, arguments))
    if function is sp.Pow and arguments[0] == 0 and node.exp.is_negative:
        raise InputError("a formula divides by zero")
    return native(evaluated(guarded(node, f"{function.__name__.lower()}(...)")))
