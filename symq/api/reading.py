"""What a caller may pass where an expression, a condition or values are expected."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.trees import contains, free, replace
from symq.errors import InputError, excerpt
from symq.syntax import plain

Formula: TypeAlias = str | int | float | Fraction | Decimal | sp.Basic
Conditions: TypeAlias = str | sp.Basic | Iterable[str | sp.Basic]


def exact(value: Any) -> sp.Basic:
    """A number or SymPy object with its decimals made exact: 0.1 is 1/10."""
    if isinstance(value, sp.Basic):
        return value.xreplace({x: plain.expression(f"{x:.15g}") for x in value.atoms(sp.Float)})
    if isinstance(value, Integral | Fraction) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, Real | Decimal) and not isinstance(value, bool) and value == value:
        return plain.expression(str(value).lower())
    raise InputError(f"{excerpt(repr(value))} is neither a number nor a formula")


def formula(value: Formula) -> sp.Expr:
    """A formula for a model. Its symbols are known by their names alone."""
    result = plain.expression(value) if isinstance(value, str) else unmarked(exact(value))
    if not isinstance(result, sp.Expr):
        raise InputError(f"{result} is a condition, where a formula is needed")
    return result


def unmarked(expr: sp.Basic) -> sp.Basic:
    return expr.xreplace({symbol: sp.Symbol(symbol.name) for symbol in expr.atoms(sp.Symbol)})


def conditions(given: Conditions) -> tuple[Boolean, ...]:
    items = [given] if isinstance(given, str | sp.Basic | bool) else given
    found = tuple(
        plain.condition(c) if isinstance(c, str) else sp.S(c) if isinstance(c, bool) else exact(c)
        for c in items
    )
    for item in found:
        if isinstance(item, sp.Expr):
            raise InputError(f"{item} is not a condition", "write one such as lambda < mu")
    return found


def values(*sources: Mapping[Any, Formula] | None) -> dict[sp.Symbol, sp.Expr]:
    """Values by symbol, with those that refer to each other resolved. A later source wins."""
    found = {}
    for name, value in (item for source in sources for item in (source or {}).items()):
        symbol = plain.expression(str(name).removesuffix("_"))
        if not symbol.is_Symbol:
            raise InputError(f"{excerpt(str(name))} is not the name of a parameter")
        found[symbol] = formula(value)
        if contains(found[symbol], Measure, sp.core.function.AppliedUndef):
            raise InputError(f"the value of {symbol} must be a number or a formula in parameters")
    found = {symbol: value for symbol, value in found.items() if symbol != value}
    for symbol in found:
        if symbol in free(found[symbol]):
            raise InputError(f"the value of {symbol} depends on {symbol} itself")
        found = {other: replace(value, {symbol: found[symbol]}) for other, value in found.items()}
    for symbol, value in found.items():
        if value.has(sp.zoo, sp.nan, sp.I):
            raise InputError(f"the value of {symbol} is not a real number")
    return found
