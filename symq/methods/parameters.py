"""A model's parameters: what is assumed of them, and whether given values are allowed."""

from collections.abc import Iterable, Mapping
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.trees import free, relation
from symq.derivation.argument import Argument
from symq.derivation.record import Text
from symq.errors import InputError
from symq.rendering.text import TEXT

Values = Mapping[sp.Symbol, sp.Expr]

MAX_SIZE = 20_000
MAX_SMALL_SIZE = 8  # up to this size, a number replaces its letter from the start


def checked_size(name: str, value: sp.Expr, infinite: bool = False) -> sp.Expr:
    """A size is a positive whole number, or a formula such as c + 5 in whole numbers."""
    if (value is sp.oo and infinite) or (
        free(value) and Scope(integers=free(value)).is_integer(value)
    ):
        return value
    if not value.is_Integer or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {TEXT(value)}")
    if value > MAX_SIZE:
        raise InputError(f"{name} is larger than the limit of {MAX_SIZE:,}")
    return value


def positive(symbols: Iterable[sp.Symbol], sizes: frozenset[sp.Symbol]) -> Scope:
    """The scope in which the symbols are positive, and the sizes among them whole."""
    ordered = sorted(symbols, key=str)
    bounds = (relation(s, ">=", 1) if s in sizes else relation(s, ">", 0) for s in ordered)
    return Scope(conditions=tuple(bounds), integers=sizes.intersection(ordered))


def _bounds(letter: sp.Symbol, value: sp.Expr, scope: Scope) -> list[Boolean]:
    """What it means that the letter is a floor or a ceiling."""
    root, is_ceiling = value.args[0], isinstance(value, sp.ceiling)
    least = [relation(letter, ">=", int(is_ceiling))] if scope.proves(root, ">", sp.S.Zero) else []
    if is_ceiling:
        return [*least, relation(letter - 1, "<", root), relation(root, "<=", letter)]
    return [*least, relation(letter, "<=", root), relation(root, "<", letter + 1)]


def opened(
    title: Text,
    parameters: frozenset[sp.Symbol],
    sizes: frozenset[sp.Symbol],
    values: Values,
    early: Values,
    conditions: Iterable[Boolean],
    state: sp.Symbol,
    rounded: Values | None = None,
) -> tuple[Argument, frozenset[sp.Symbol]]:
    """A new argument in which rates are positive and sizes are whole, and its parameters.

    The ``early`` values are in the model already. ``rounded`` names floors and ceilings.
    """
    every = parameters.union(*(free(v) for s, v in values.items() if s in parameters))
    left = every - early.keys()
    rounded = rounded or {}
    scope = positive(every - values.keys(), sizes).with_integers(*sizes & left, *rounded, state)
    for letter, value in rounded.items():
        scope = scope.assume(*_bounds(letter, value, positive(every, sizes)))
    late = {s: v for s, v in values.items() if s not in early}
    argument = Argument(title, scope, {**late, **rounded})
    for symbol in sorted(parameters & values.keys(), key=str):
        (bound,) = positive([symbol], sizes).conditions
        _require_allowed(argument, bound, values[symbol], symbol in early)
    for condition in conditions:
        argument.require(condition, partial(_unmet, condition))
    return argument, left


def _require_allowed(argument: Argument, bound: Boolean, value: sp.Expr, is_early: bool) -> None:
    symbol, is_size = bound.lhs, bound.rel_op == ">="

    def refusal() -> InputError:
        kind = "finite" if value is sp.oo else "positive"
        return InputError(f"{symbol} must be {kind}, not {TEXT(value)}")

    if value is sp.oo and not is_size:
        raise refusal()
    if is_size and value.is_Integer:
        checked_size(symbol.name, value)
    if value is not sp.oo:
        argument.require(relation(value, ">", sp.S.Zero) if is_early else bound, refusal)


def _unmet(condition: Boolean) -> InputError:
    return InputError(f"the model needs {TEXT(condition)}, which the given values do not meet")
