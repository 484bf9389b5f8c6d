"""Slips in named transitions that would silently make a new state."""

import re
from collections.abc import Sequence

from symq.algebra.nodes import Label
from symq.chains.finite.chain import State
from symq.chains.finite.structure import distances
from symq.errors import InputError, excerpt
from symq.syntax.states import name_of

_IF_MEANT = "if that is meant, list the states under states"


def check_names(states: Sequence[State], moves: Sequence[tuple[State, State]]) -> None:
    names = set(map(name_of, states))
    by_lower: dict[str, Label] = {}
    for label in (state for state in states if isinstance(state, Label)):
        parts = [part.strip() for part in label.name.split(",")]
        if parts[1:] and names.issuperset(parts):
            raise InputError(
                f"{excerpt(label.name)} would be a state of its own",
                f"write one transition for each target; {_IF_MEANT}",
            )
        if re.fullmatch(r"[A-Za-z]\s*[-+]\s*\d+", label.name) and any(s.is_Integer for s in states):
            raise InputError(
                f"{excerpt(label.name)} would be a name, and not a number",
                f'for a size, write rules with variables = ["n"]; {_IF_MEANT}',
            )
        twin = by_lower.setdefault(label.name.lower(), label)
        if twin != label and not _are_connected(states, moves, twin, label):
            raise InputError(
                f"{excerpt(twin.name)} and {excerpt(label.name)} would be two unconnected states",
                f"spell them alike; {_IF_MEANT}",
            )


def _are_connected(
    states: Sequence[State], moves: Sequence[tuple[State, State]], first: State, second: State
) -> bool:
    place = {state: i for i, state in enumerate(states)}
    neighbours: list[list[int]] = [[] for _ in states]
    for one, other in moves:
        neighbours[place[one]].append(place[other])
        neighbours[place[other]].append(place[one])
    return place[second] in distances(neighbours, [place[first]])
