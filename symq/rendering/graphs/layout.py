"""The search for the most legible drawing of a diagram.

Each pattern that fits the chain proposes places for its states. A proposal is spread out until
the labels have room, and the drawing with the fewest flaws wins. The effort is bounded by a count
and not by the clock, so a diagram always comes out the same.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from symq.derivation.record import GraphDiagram
from symq.rendering.graphs.drawing import CANVAS, SMALLEST_SCALE, Drawing, packed
from symq.rendering.graphs.general import general
from symq.rendering.graphs.geometry import Box
from symq.rendering.graphs.grids import counted_grids, named_grids
from symq.rendering.graphs.labelling import Labeller
from symq.rendering.graphs.layers import layers
from symq.rendering.graphs.lettering import Lettering, letterings
from symq.rendering.graphs.lines import is_dense, is_path, lines, rings, wheels
from symq.rendering.graphs.reading import labels_of, shape_of
from symq.rendering.graphs.routing import Router
from symq.rendering.graphs.shape import Move, Placement, Shape

SHORTEST_ARROW = 32.0
CLOSEST_STATES = 15.0
GROWTH = 1.22
EFFORT = 260  # arrows drawn in one round of attempts, after which no other placement is tried
GOOD_ENOUGH = 2.5


def laid_out(diagram: GraphDiagram) -> tuple[Lettering, Drawing]:
    shape = shape_of(diagram)
    parts = [_Component(states, shape.part(states)) for states in shape.components()]
    found: list[tuple[float, Lettering, Drawing]] = []
    for lettering, cost in letterings(diagram.states, labels_of(diagram)):
        if found and min(entry[0] for entry in found) <= cost + sum(p.least for p in parts):
            break
        outlines, sizes = lettering.outlines(), lettering.label_sizes()
        drawing = packed([part.drawn(outlines, sizes) for part in parts])
        found.append((cost + _cost(drawing), lettering, drawing))
    return min(found, key=lambda entry: entry[0])[1:]


def _cost(drawing: Drawing) -> float:
    """Its flaws, small type, and the paper that it takes."""
    too_small = max(0, SMALLEST_SCALE - drawing.scale)
    shrinking = 6 * (1 - drawing.scale) + 60 * (1 - drawing.scale) ** 3
    paper = drawing.bounds.size.imag / 130 + drawing.bounds.size.real / 900
    return drawing.flaws + shrinking + paper + (60 + 400 * too_small) * bool(too_small)


@dataclass
class _Component:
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
        tangles = self.shape.crossings(points) + 0.3 * self.shape.obstructions(points) * (
            not placement.bends
        )
        spans = [
            (points[i].real, points[j].real) for i, j in placement.bends if not placement.round
        ]
        tangles += sum(a < c < b < d or a > c > b > d for a, b in spans for c, d in spans)
        return placement.bias + tangles, placement

    def drawn(self, outlines: Sequence[Box], sizes: Mapping[Move, complex]) -> Drawing:
        index = {state: k for k, state in enumerate(self.states)}
        own = {(index[i], index[j]): size for (i, j), size in sizes.items() if i in index}
        search = _Search([outlines[state] for state in self.states], own)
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

    def __init__(self, outlines: Sequence[Box], sizes: Mapping[Move, complex]) -> None:
        self._outlines, self._sizes = outlines, sizes
        self._node = complex(max(b.size.real for b in outlines), outlines[0].size.imag)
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
        placement = min(placements, key=lambda p: Box.around(p.points).size.real)
        spacing = self._spacing(placement)
        while not self._is_spaced(nodes := self._nodes(placement, spacing)):
            spacing *= GROWTH
        return self._attempt(placement, nodes)[0]

    def _try(self, placement: Placement) -> None:
        previous = math.inf
        for spacing in self._spacings(placement):
            nodes = self._nodes(placement, spacing)
            if not self._is_spaced(nodes):
                continue
            drawing, crowding = self._attempt(placement, nodes)
            cost = _cost(drawing)
            if cost < self._lowest:
                self._lowest, self.best = cost, drawing
            if (
                crowding < 0.3
                or (previous < cost - 2.5 and self._effort > EFFORT / 2)
                or cost - 1.5 * crowding > self._lowest + 3
            ):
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
        return drawing, crowding + tangles * (tangles >= 100)

    def _spacings(self, placement: Placement) -> Iterator[complex]:
        """Ever wider distances between neighbours, across + i down, as far as the page allows."""
        extent = Box.around(placement.points).size
        loop = max((size.real for (i, j), size in self._sizes.items() if i == j), default=-20)
        margin = self._node + complex(max(46, 46 + loop), 80)
        across = (CANVAS - margin).real / max(extent.real, 0.1)
        down = (CANVAS - margin).imag / max(extent.imag, 0.1)
        spacing, last = self._spacing(placement), None
        for _ in range(6):
            fitting = complex(min(spacing.real, across), min(spacing.imag, down))
            if last and (
                fitting == last
                or fitting.imag > 1.7 * fitting.real
                or (fitting.real == last.real and not extent.imag)
            ):
                return
            yield (last := fitting)
            spacing *= GROWTH

    def _spacing(self, placement: Placement) -> complex:
        """Enough for the states, and for the labels along and beside the arrows."""
        points, count = placement.points, len(placement.points)
        arrows = [(points[j] - points[i], s.real) for (i, j), s in self._sizes.items() if i != j]
        least = SHORTEST_ARROW + (14 if count < 7 else 6 if count < 13 else 0)
        across, down = self._node.real + least, self._node.imag + least
        for step, label in arrows:
            if abs(step.imag) < 0.3:
                across = max(across, (label + 0.8 * self._node.real + 12) / abs(step.real))
            else:
                across = max(across, label + 30)
        if not Box.around(points).size.imag:
            loops = (size.real for (i, j), size in self._sizes.items() if i == j)
            across = max(across, max(loops, default=0) + 10)
        down = max(down, 0.7 * across if placement.round else min(across, 1.15 * down))
        if not placement.regular or placement.round:
            busy = max(1.0, math.sqrt(len(arrows) / (1.8 * count)))
            return complex(across, down) * busy
        return complex(across, down)

    def _nodes(self, placement: Placement, spacing: complex) -> list[Box]:
        return [
            outline.moved(complex(point.real * spacing.real, point.imag * spacing.imag))
            for outline, point in zip(self._outlines, placement.points, strict=True)
        ]

    def _is_spaced(self, nodes: Sequence[Box]) -> bool:
        return all(a.gap(b) >= CLOSEST_STATES for a, b in combinations(nodes, 2))
