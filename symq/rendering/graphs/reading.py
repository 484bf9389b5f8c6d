"""From a diagram's states and edges to its bare shape."""

import re
from collections.abc import Sequence

import sympy as sp

from symq.algebra.nodes import Label
from symq.derivation.record import GraphDiagram
from symq.rendering.graphs.shape import Coordinates, Move, Shape


def labels_of(diagram: GraphDiagram) -> dict[Move, sp.Expr]:
    """One label for each move that can happen."""
    labels: dict[Move, sp.Expr] = {}
    for i, j, label in diagram.edges:
        if label != 0:
            labels[i, j] = labels[i, j] + label if (i, j) in labels else label
    return labels


def shape_of(diagram: GraphDiagram) -> Shape:
    moves = tuple((i, j) for i, j in labels_of(diagram) if i != j)
    return Shape(moves, _coordinates(diagram.states))


def _coordinates(states: Sequence[sp.Basic]) -> tuple[Coordinates, ...]:
    """A number stands for itself, and words count in the order of their first appearance."""
    words: dict[tuple[int, str], int] = {}
    return tuple(
        tuple(
            part if isinstance(part, int) else words.setdefault((k, part), -1000 + len(words))
            for k, part in enumerate(_components(state))
        )
        for state in states
    )


def _components(state: sp.Basic) -> list[int | str]:
    """Those of a tuple, or of a name like "2,1" or "(2, up)"."""
    if isinstance(state, sp.Tuple):
        return [int(part) if part.is_Integer else str(part) for part in state]
    if isinstance(state, Label) and "," in state.name:
        parts = [part.strip("()[] ") for part in state.name.split(",")]
        return [int(part) if re.fullmatch(r"-?[0-9]{1,9}", part) else part for part in parts]
    return []
