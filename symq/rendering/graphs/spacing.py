"""How far apart the states of a placement stand on the page."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from symq.rendering.graphs.geometry import Box
from symq.rendering.graphs.shape import Move, Placement

SHORTEST_ARROW = 32.0
CLOSEST_STATES = 15.0
GROWTH = 1.22
MOST_STEPS = 6


@dataclass(frozen=True)
class Spacer:
    """A spacing is the distance between neighbours across, plus i times that down."""

    placement: Placement
    outlines: Sequence[Box]
    labels: Mapping[Move, complex]

    def widening(self, canvas: complex) -> Iterator[list[Box]]:
        """The states ever further apart, as far as the canvas allows."""
        extent = Box.around(self.placement.points).size
        loop = self._widest_loop()
        room = canvas - self._largest_state() - complex(46 + loop, 80)
        across, down = room.real / max(extent.real, 0.1), room.imag / max(extent.imag, 0.1)
        natural, last = self._natural(), None
        for step in range(MOST_STEPS):
            wanted = natural * GROWTH**step
            spacing = complex(min(wanted.real, across), min(wanted.imag, down))
            nodes = self._nodes(spacing)
            if last and (nodes == last or spacing.imag > 1.7 * spacing.real):
                return
            last = nodes
            if _are_apart(nodes):
                yield nodes

    def unbounded(self) -> list[Box]:
        """The states with room between them, whether or not they fit the page."""
        spacing = self._natural()
        while not _are_apart(nodes := self._nodes(spacing)):
            spacing *= GROWTH
        return nodes

    def _natural(self) -> complex:
        """Enough for the states, and for the labels along and beside the arrows."""
        points, count, node = self.placement.points, len(self.outlines), self._largest_state()
        arrows = [(points[j] - points[i], s.real) for (i, j), s in self.labels.items() if i != j]
        least = SHORTEST_ARROW + (14 if count < 7 else 6 if count < 13 else 0)
        across, down = node.real + least, node.imag + least
        for step, label in arrows:
            if abs(step.imag) < 0.3:
                across = max(across, (label + 0.8 * node.real + 12) / abs(step.real))
            else:
                across = max(across, label + 30)
        is_square = self.placement.regular and not self.placement.round
        if is_square:
            across = max(across, self._widest_loop() + 10)
        down = max(down, 0.7 * across if self.placement.round else min(across, 1.15 * down))
        if is_square:
            return complex(across, down)
        return complex(across, down) * max(1.0, math.sqrt(len(arrows) / (1.8 * count)))

    def _largest_state(self) -> complex:
        return Box.around(outline.size for outline in self.outlines).corners[1]

    def _widest_loop(self) -> float:
        return max((size.real for (i, j), size in self.labels.items() if i == j), default=0)

    def _nodes(self, spacing: complex) -> list[Box]:
        return [
            outline.moved(complex(point.real * spacing.real, point.imag * spacing.imag))
            for outline, point in zip(self.outlines, self.placement.points, strict=True)
        ]


def _are_apart(nodes: Sequence[Box]) -> bool:
    return all(a.gap(b) >= CLOSEST_STATES for a, b in combinations(nodes, 2))
