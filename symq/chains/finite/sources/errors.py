"""Errors that say where in a description the fault is."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import sympy as sp

from symq.errors import InputError, excerpt, suggestion
from symq.syntax.states import name_of


class UnlistedError(InputError):
    """The states cannot be listed: a size has no value, or there are too many."""


def at(message: str, place: str) -> str:
    return f"{message} ({place})" if place else message


@contextmanager
def located(place: str) -> Iterator[None]:
    """Add the place to the message of an ``InputError``."""
    try:
        yield
    except InputError as error:
        raise type(error)(at(error.message, place), error.hint) from error.__cause__


def needs_values(symbols: Iterable[sp.Symbol]) -> UnlistedError:
    *others, last = names = sorted(map(str, symbols))
    subject = f"{', '.join(others)} and {last} need values" if others else f"{last} needs a value"
    return UnlistedError(
        f"{subject} before the states and moves can be listed",
        "add " + " ".join(f"--set {name}=3" for name in names),
    )


def unknown_state(given: sp.Basic, states: Sequence[sp.Basic]) -> InputError:
    names = [name_of(state) for state in states]
    listed = ", ".join(names if len(names) <= 8 else [*names[:4], "...", names[-1]])
    near = None if given.is_Integer else suggestion(name_of(given), names)
    return InputError(
        f"there is no state {excerpt(name_of(given))}", near or f"the states are {listed}"
    )


def typed(expr: sp.Basic) -> str:
    """The formula as a user would type it: a fraction with tenths or hundredths as a decimal."""
    if expr.is_Rational and expr.q % 5 == 0 and (decimal := _decimal(expr)):
        return decimal
    if max((abs(x.p * x.q).bit_length() for x in expr.atoms(sp.Rational)), default=0) > 120:
        return f"about {expr.evalf(20)}"
    return sp.sstr(expr).replace("**", "^")


def shown(expr: sp.Basic) -> str:
    """A faulty value, in both forms if the user may have written either."""
    decimal = _decimal(expr) if expr.is_Rational else None
    return f"{typed(expr)} = {decimal}" if decimal and decimal != typed(expr) else typed(expr)


def _decimal(number: sp.Rational) -> str | None:
    places = next((k for k in range(60) if 10**k % number.q == 0), 0)
    if not places or number.p.bit_length() > 300:
        return None
    whole, part = divmod(abs(number.p) * 10**places // number.q, 10**places)
    return f"{'-' * (number.p < 0)}{whole}.{part:0{places}}"
