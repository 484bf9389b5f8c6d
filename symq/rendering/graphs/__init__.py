"""State diagrams of general chains.

``layout.laid_out`` turns a diagram into geometry, and ``tikz`` paints that. To add a pattern, write
a function from a ``Shape`` to ``Placement``s and list it in ``layout``.
"""

from collections.abc import Sequence

from symq.derivation.record import GraphDiagram
from symq.rendering.graphs.general import relaxed
from symq.rendering.graphs.grids import counted_grids, named_grids
from symq.rendering.graphs.lines import lines, wheels
from symq.rendering.graphs.reading import shape_of
from symq.rendering.graphs.shape import Shape

MAX_STATES = 28
MAX_ARROWS = 110


def is_drawable(diagram: GraphDiagram) -> bool:
    """Whether there are few enough states and arrows for a legible picture. It draws nothing."""
    if not 0 < len(diagram.states) <= MAX_STATES:
        return False
    shape = shape_of(diagram)
    parts = map(shape.part, shape.components())
    return len(shape.moves) <= MAX_ARROWS and all(_is_sparse(p) or _is_orderly(p) for p in parts)


def _is_sparse(shape: Shape) -> bool:
    """Six states may have every link, and more states a few links beyond a tree."""
    arrows = (len(shape.links) + len(shape.moves)) / 2
    return shape.count <= 6 or arrows <= 1.5 * shape.count + (15 if shape.count <= 14 else 11)


def _is_orderly(shape: Shape) -> bool:
    """Whether a pattern holds the arrows with few crossings."""
    if len(shape.links) > 3 * shape.count:
        return False
    if any(placement.bias < 0 and placement.round for placement in lines(shape)):
        return True
    patterns = (p.points for kind in (named_grids, counted_grids, wheels) for p in kind(shape))
    if any(_tangles(shape, points) <= 0.7 * shape.count for points in patterns):
        return True
    return _tangles(shape, relaxed(shape, rounds=12)) <= 0.3 * shape.count


def _tangles(shape: Shape, points: Sequence[complex]) -> int:
    return shape.crossings(points) + 2 * shape.obstructions(points)
