"""The search for the states that a chain can reach, and the limit on their number."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from symq.chains.finite.chain import State
from symq.chains.finite.sources.errors import UnlistedError
from symq.errors import InputError
from symq.syntax.states import name_of, order

T = TypeVar("T", bound=Hashable)

MAX_STATES = 20_000
MAX_COMPONENT = 10**30


class OutOfBoundsError(Exception):
    """A component is past all reason, as after a few steps of n -> n^2."""


def check_size(count: int) -> None:
    if count > MAX_STATES:
        raise UnlistedError(f"the chain has {count:,} states, and the limit is {MAX_STATES:,}")


def reachable(
    seeds: Iterable[T],
    successors: Callable[[T], Iterable[T]],
    refusal: Callable[[Sequence[T]], InputError],
) -> list[T]:
    """The states in the order of a breadth-first search."""
    found = list(dict.fromkeys(seeds))
    seen = set(found)
    try:
        for current in found:
            for following in successors(current):
                if following not in seen:
                    seen.add(following)
                    found.append(following)
            if len(found) > MAX_STATES:
                raise refusal(found)
    except OutOfBoundsError:
        raise refusal(found) from None
    return found


def too_many(points: Sequence[Sequence[Any]], names: Sequence[str]) -> UnlistedError:
    """The refusal, which names the variable that the search drove furthest in its second half."""
    growth = []
    for k, name in enumerate(names):
        values = [point[k] for point in points if len(point) > k and type(point[k]) is int]
        if early := values[: len(values) // 2 + 1]:
            growth.append((max(values) - max(early), name, "growing", max(values), "<"))
            growth.append((min(early) - min(values), name, "falling", min(values), ">"))
    message = f"the chain has more than {MAX_STATES:,} states, which is the limit"
    gain, name, verb, reached, sign = max(growth, key=lambda g: g[0], default=(0, "", "", 0, ""))
    if gain <= 0:
        return UnlistedError(message, "use smaller sizes")
    if len(points) <= MAX_STATES:
        message = f"a state has a component of more than {len(str(MAX_COMPONENT)) - 1} digits"
    return UnlistedError(
        f"{message}: {name} is still {verb} at {reached:,}",
        f"use smaller sizes, or bound it as with 'if {name} {sign} {10 if sign == '<' else 0}'",
    )


def arranged(found: Sequence[State], declared: Sequence[State]) -> tuple[State, ...]:
    """The states in the declared order, or else sorted."""
    if not declared:
        return tuple(sorted(found, key=order))
    allowed = set(declared)
    for state in found:
        if state not in allowed:
            raise InputError(
                f"the chain reaches {name_of(state)}, which is not among its states",
                "add it to the states, or leave them out",
            )
    return tuple(declared)
