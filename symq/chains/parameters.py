"""A model's parameters: what is assumed of them, and whether given values are allowed."""

from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.trees import free, relation
from symq.algebra.values import decimal
from symq.derivation.argument import Argument
from symq.derivation.record import Text
from symq.errors import InputError
from symq.rendering.text import TEXT

Values = Mapping[sp.Symbol, sp.Expr]

MAX_SIZE = 20_000
MAX_SMALL_SIZE = 8  # up to this size, a number replaces its letter from the start


def checked_size(name: str, value: sp.Expr, infinite: bool = False) -> sp.Expr:
    if value is sp.oo and infinite:
        return value
    if not value.is_Integer or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {TEXT(value)}")
    if value > MAX_SIZE:
        raise InputError(f"{name} is larger than the limit of {MAX_SIZE:,}")
    return value


def opened(
    title: Text,
    parameters: frozenset[sp.Symbol],
    sizes: frozenset[sp.Symbol],
    values: Values,
    early: Values,
    conditions: Iterable[Boolean],
    state: sp.Symbol,
) -> tuple[Argument, frozenset[sp.Symbol]]:
    """A new argument in which rates are positive and sizes are whole, and its parameters.

    The ``early`` values are in the model already.
    """
    every = parameters.union(*(free(v) for s, v in values.items() if s in parameters))
    left = every - early.keys()
    basic = [
        relation(s, ">=", sp.S.One) if s in sizes else relation(s, ">", sp.S.Zero)
        for s in sorted(left, key=str)
    ]
    scope = Scope(conditions=tuple(basic), integers=sizes & left | {state})
    argument = Argument(title, scope, {s: v for s, v in values.items() if s not in early})
    for symbol in sorted(parameters & values.keys(), key=str):
        value = values[symbol]
        if symbol in sizes and value.is_Integer:
            checked_size(symbol.name, value)
        elif symbol not in sizes or value is not sp.oo:
            _check_positive(argument, symbol, value)
    for condition in conditions:
        argument.require(condition, lambda: _unmet(condition))  # noqa: B023  (called at once)
    return argument, left


def _check_positive(argument: Argument, symbol: sp.Symbol, value: sp.Expr) -> None:
    def refusal() -> InputError:
        kind = "finite" if value is sp.oo else "positive"
        return InputError(f"{symbol} must be {kind}, not {TEXT(value)}")

    if free(value):
        argument.require(relation(value, ">", sp.S.Zero), refusal)
    elif not (decimal(value, 3) or 0) > 0:
        raise refusal()


def _unmet(condition: Boolean) -> InputError:
    return InputError(f"the model needs {TEXT(condition)}, which the given values do not meet")
