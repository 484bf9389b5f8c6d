"""The search for the most legible drawing of a diagram.

Each pattern that fits the chain proposes places for its states. A proposal is spread out until
the labels have room, and the drawing with the fewest flaws wins. The effort is bounded by a count
and not by the clock, so a diagram always comes out the same.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from symq.derivation.record import GraphDiagram
from symq.rendering.graphs.drawing import BETWEEN_PARTS, CANVAS, SMALLEST_SCALE, Drawing, packed
from symq.rendering.graphs.general import general
from symq.rendering.graphs.geometry import Box
from symq.rendering.graphs.grids import counted_grids, named_grids
from symq.rendering.graphs.labelling import Labeller
from symq.rendering.graphs.layers import layers
from symq.rendering.graphs.lettering import Lettering, letterings
from symq.rendering.graphs.lines import is_dense, is_path, lines, rings, wheels
from symq.rendering.graphs.reading import labels_of, shape_of
from symq.rendering.graphs.routing import COLLISION, Router
from symq.rendering.graphs.shape import Move, Placement, Shape
from symq.rendering.graphs.spacing import Spacer

EFFORT = 260  # arrows drawn in one round of attempts, after which no other placement is tried
GOOD_ENOUGH = 2.5
LOWEST_STRIP = 180.0


def laid_out(diagram: GraphDiagram) -> tuple[Lettering, Drawing]:
    shape = shape_of(diagram)
    parts = [_Component(states, shape.part(states)) for states in shape.components()]
    found: list[tuple[float, Lettering, Drawing]] = []
    for lettering, cost in letterings(diagram.states, labels_of(diagram)):
        if found and min(entry[0] for entry in found) <= cost + sum(p.least for p in parts):
            break
        outlines, sizes = lettering.outlines(), lettering.label_sizes()
        drawing = packed([part.drawn(outlines, sizes, CANVAS) for part in parts])
        if drawing.scale < SMALLEST_SCALE and parts[1:]:
            drawing = packed([part.drawn(outlines, sizes, part.share(shape)) for part in parts])
        found.append((cost + _cost(drawing), lettering, drawing))
    return min(found, key=lambda entry: entry[0])[1:]


def _cost(drawing: Drawing, canvas: complex = CANVAS) -> float:
    """Its flaws, small type, and the paper that it takes."""
    size = drawing.bounds.size
    excess = max(0, size.real / canvas.real - 1, size.imag / canvas.imag - 1)
    shrinking = 6 * (1 - drawing.scale) + 60 * (1 - drawing.scale) ** 3
    paper = size.imag / 130 + size.real / 900
    return drawing.flaws + shrinking + paper + (60 + 250 * excess) * bool(excess)


@dataclass
class _Component:
    """Its placements are found once, and serve every lettering."""

    states: list[int]
    shape: Shape

    @cached_property
    def _patterns(self) -> list[tuple[float, Placement]]:
        kinds: Sequence[Callable[[Shape], Iterator[Placement]]]
        kinds = (named_grids, lines, rings, wheels, counted_grids, layers)
        if is_dense(self.shape):
            kinds = (rings,)
        elif is_path(self.shape):
            kinds = (named_grids, lines)
        return [self._rated(placement) for kind in kinds for placement in kind(self.shape)]

    @cached_property
    def _others(self) -> list[tuple[float, Placement]]:
        return [self._rated(placement) for placement in general(self.shape)]

    @property
    def least(self) -> float:
        return min(rating for rating, _ in self._patterns)

    def _rated(self, placement: Placement) -> tuple[float, Placement]:
        """With about the least that a drawing of it can cost."""
        points = placement.points
        tangles: float = self.shape.crossings(points)
        if not placement.bends:
            tangles += 0.3 * self.shape.obstructions(points)
        elif not placement.round:
            jumps = [(points[i].real, points[j].real) for i, j in placement.bends]
            tangles += sum(a < c < b < d or a > c > b > d for a, b in jumps for c, d in jumps)
        return placement.bias + tangles, placement

    def share(self, whole: Shape) -> complex:
        """Its strip of the canvas, for when the components do not fit at their ease."""
        height = CANVAS.imag * len(self.states) / whole.count - BETWEEN_PARTS
        return complex(CANVAS.real, max(height, LOWEST_STRIP))

    def drawn(
        self, outlines: Sequence[Box], sizes: Mapping[Move, complex], canvas: complex
    ) -> Drawing:
        index = {state: k for k, state in enumerate(self.states)}
        own = {(index[i], index[j]): size for (i, j), size in sizes.items() if i in index}
        search = _Search([outlines[state] for state in self.states], own, canvas)
        search.try_all([entry for entry in self._patterns if entry[0] <= GOOD_ENOUGH])
        if search.best is None or search.best.flaws > 0.5 or search.best.scale < 0.8:
            search.try_all([e for e in self._patterns if e[0] > GOOD_ENOUGH] + self._others)
        best = search.best or search.roomiest([p for _, p in self._patterns + self._others])
        return Drawing(
            {self.states[k]: node for k, node in best.nodes.items()},
            {(self.states[i], self.states[j]): arrow for (i, j), arrow in best.arrows.items()},
            best.flaws,
        )


class _Search:
    """Attempts at one component with one lettering."""

    def __init__(
        self, outlines: Sequence[Box], sizes: Mapping[Move, complex], canvas: complex
    ) -> None:
        self._outlines, self._sizes, self._canvas = outlines, sizes, canvas
        self._effort = 0
        self._lowest = math.inf
        self.best: Drawing | None = None

    def try_all(self, rated: list[tuple[float, Placement]]) -> None:
        allowed = self._effort + EFFORT
        for rating, placement in sorted(rated, key=lambda entry: entry[0]):
            if rating + 0.5 < self._lowest and self._effort < allowed:
                self._try(placement)

    def roomiest(self, placements: Sequence[Placement]) -> Drawing:
        """A drawing that is too large for the page, for when none fits."""
        spread = [(p, Spacer(p, self._outlines, self._sizes).unbounded()) for p in placements]
        smallest = min(spread, key=lambda pair: abs(Box.around(n.centre for n in pair[1]).size))
        return self._attempt(*smallest)[0]

    def _try(self, placement: Placement) -> None:
        previous = math.inf
        for nodes in Spacer(placement, self._outlines, self._sizes).widening(self._canvas):
            drawing, crowding = self._attempt(placement, nodes)
            cost = _cost(drawing, self._canvas)
            if cost < self._lowest:
                self._lowest, self.best = cost, drawing
            is_worse = cost > previous + 2.5 and self._effort > EFFORT / 2
            is_hopeless = cost - 1.5 * crowding > self._lowest + 3
            if crowding < 0.3 or is_worse or is_hopeless:
                return
            previous = cost

    def _attempt(self, placement: Placement, nodes: list[Box]) -> tuple[Drawing, float]:
        """The drawing, and the part of its flaws that more room would mend."""
        self._effort += len(self._sizes)
        router = Router(nodes, self._sizes, placement)
        labeller = Labeller(nodes, self._sizes, router, placement)
        tangles, crowding = router.flaws(), labeller.flaws()
        drawing = Drawing(
            dict(enumerate(nodes)), labeller.arrows, placement.bias + tangles + crowding
        )
        return drawing, crowding + tangles * (tangles >= COLLISION)
