"""A spot for each arrow's label, where it touches nothing and plainly belongs to that arrow."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from symq.rendering.graphs.drawing import Arrow
from symq.rendering.graphs.geometry import Box, Curve
from symq.rendering.graphs.routing import Router
from symq.rendering.graphs.shape import Move, Placement

BUCKET = 24.0
BESIDE = 2.7  # from a label to its own arrow
CLEAR = 2.6  # to anything else, at least
APART = 7.0  # to another label, for the two not to read as one
PLAIN = 11.0  # to another arrow, for no doubt to remain
ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.19, 0.81, 0.12, 0.88)
INSIDE, INTERRUPTING, DOUBTFUL, MISSING = 0.3, 1.0, 1.6, 9.0
MOST_REPAIRS = 8


class Labeller:
    """Holds the labelled ``arrows``. Where a label finds no room, its arrow may change course."""

    def __init__(
        self,
        nodes: Sequence[Box],
        sizes: Mapping[Move, complex],
        router: Router,
        placement: Placement,
    ) -> None:
        self._nodes, self._sizes, self._router = nodes, sizes, router
        self._centre = Box.around(node.centre for node in nodes).centre if placement.round else None
        self._aside = 1.5 if placement.woven else 0.0
        self._ink: dict[tuple[int, int], dict[Move, list[complex]]] = defaultdict(dict)
        self._boxes: dict[tuple[int, int], dict[Move | int, Box]] = defaultdict(dict)
        self._costs: dict[Move, float] = {}
        self.arrows: dict[Move, Arrow] = {}
        for state, node in enumerate(nodes):
            self._occupy(state, node)
        for move, curve in router.curves.items():
            self._draw(move, curve)
        for move in sorted(sizes, key=lambda move: round(router.curves[move].length, 3)):
            self._settle(move, *self._best(move, router.curves[move]))
        poor = [move for move in sizes if self._costs[move] >= DOUBTFUL]
        for move in sorted(poor, key=self._costs.__getitem__, reverse=True)[:MOST_REPAIRS]:
            self._repair(move)

    def flaws(self) -> float:
        return sum(self._costs.values())

    def _repair(self, move: Move) -> None:
        now = self.arrows[move]
        options = [(self._costs[move] - 0.5, now)]
        for curve in self._router.alternatives(move):
            if curve != now.curve and not self._strikes_a_label(move, curve):
                options.append(self._best(move, curve))
        cost, arrow = min(options, key=lambda option: option[0])
        if arrow is not now:
            for strokes in self._ink.values():
                strokes.pop(move, None)
            for boxes in self._boxes.values():
                boxes.pop(move, None)
            self._router.lay(move, arrow.curve)
            self._draw(move, arrow.curve)
            self._settle(move, cost, arrow)

    def _strikes_a_label(self, move: Move, curve: Curve) -> bool:
        return any(
            box.gap(Box(point, 0)) < CLEAR + 1
            for point in curve.points
            for owner, box in self._boxes[_bucket(point)].items()
            if owner != move and not isinstance(owner, int)
        )

    def _draw(self, move: Move, curve: Curve) -> None:
        barb = curve.direction(0.98)
        for point in (*curve.points, *(curve.end + barb * (-5 + y) for y in (1.5j, -1.5j))):
            self._ink[_bucket(point)].setdefault(move, []).append(point)

    def _occupy(self, owner: Move | int, box: Box) -> None:
        for bucket in _buckets(box, APART):
            self._boxes[bucket][owner] = box

    def _settle(self, move: Move, cost: float, arrow: Arrow) -> None:
        self._costs[move], self.arrows[move] = cost, arrow
        if arrow.label:
            self._occupy(move, arrow.label)

    def _best(self, move: Move, curve: Curve) -> tuple[float, Arrow]:
        lowest, best = MISSING, Arrow(curve)
        for cost, box, interrupts in self._spots(move, curve):
            if cost < lowest and (cost := cost + self._jostling(move, box)) < lowest:
                cost += self._doubt(move, box, interrupts)
                if cost < lowest and (interrupts or _distance(box, curve.points) > BESIDE / 2):
                    lowest, best = cost, Arrow(curve, box, interrupts)
            if lowest <= 0.05:
                break
        return lowest, best

    def _spots(self, move: Move, curve: Curve) -> Iterator[tuple[float, Box, bool]]:
        size, is_loop = self._sizes[move], move[0] == move[1]
        side, is_bent = self._better_side(curve)
        is_crossed = self._aside and not is_loop and not self._is_outermost(curve)
        for t in ALONG[:7] if is_loop else ALONG:
            point, normal = curve.at(t), side * curve.direction(t)
            cost = (abs(t - 0.5) + 20 * (t - 0.5) ** 4) * (0.9 if curve.length < 120 else 0.5)
            aside = cost + (self._aside if is_crossed else 0)
            yield aside, _beside(point, normal, size), False
            if not is_loop:
                yield aside + (INSIDE if is_bent else 0.1), _beside(point, -normal, size), False
                box = Box(point, size)
                if _distance(box, [curve.start]) > 7 and _distance(box, [curve.end]) > 11:
                    yield cost + (0.1 if is_crossed else INTERRUPTING), box, True

    def _is_outermost(self, curve: Curve) -> bool:
        """Whether the arrow joins neighbours on a ring."""
        side = min(abs(node.centre - self._nodes[0].centre) for node in self._nodes[1:])
        return abs(curve.end - curve.start) < 1.1 * side

    def _better_side(self, curve: Curve) -> tuple[complex, bool]:
        """The outside of a bend; for a straight arrow, above it or outside the ring."""
        left, middle = 1j * curve.direction(0.5), curve.at(0.5)
        bulge = middle - (curve.start + curve.end) / 2
        is_bent = abs(bulge) > 1
        wanted = (
            bulge if is_bent else 0.3 + 1j if self._centre is None else middle - self._centre + 1j
        )
        return 1j if (wanted / left).real > 0 else -1j, is_bent

    def _jostling(self, move: Move, box: Box) -> float:
        """What it costs that states and other labels are near."""
        nearest = APART
        for bucket in _buckets(box, 0):
            for owner, other in self._boxes[bucket].items():
                if owner != move and (gap := box.gap(other)) < nearest:
                    if gap < CLEAR:
                        return math.inf
                    nearest = nearest if isinstance(owner, int) else gap
        return (APART - nearest) / (APART - CLEAR)

    def _doubt(self, move: Move, box: Box, interrupts: bool) -> float:
        """What it costs that other arrows are near."""
        nearest = PLAIN
        for bucket in _buckets(box, PLAIN):
            for owner, points in self._ink[bucket].items():
                if owner != move:
                    distance = _distance(box, points)
                    if distance < CLEAR:
                        return math.inf
                    nearest = min(nearest, distance * (1.5 if owner == move[::-1] else 1))
        return (1 if interrupts else 2) * DOUBTFUL * ((PLAIN - nearest) / (PLAIN - CLEAR)) ** 3


def _beside(point: complex, normal: complex, size: complex) -> Box:
    """The box on this side of the tangent at the point, and nearest to the point."""
    x, y = (max(-1, min(1, 3 * part)) for part in (normal.real, normal.imag))
    offset = complex(x * size.real, y * size.imag) / 2
    reach = (abs(normal.real) * size.real + abs(normal.imag) * size.imag) / 2
    return Box(point + offset + normal * (reach - (offset / normal).real + BESIDE), size)


def _distance(box: Box, points: Sequence[complex]) -> float:
    centre, width, height = box.centre, box.size.real / 2, box.size.imag / 2
    nearest = math.inf
    for point in points:
        apart = point - centre
        x, y = abs(apart.real) - width, abs(apart.imag) - height
        if x < nearest and y < nearest:
            nearest = min(nearest, math.hypot(x, y) if x > 0 and y > 0 else max(x, y))
    return nearest


def _bucket(point: complex) -> tuple[int, int]:
    return int(point.real // BUCKET), int(point.imag // BUCKET)


def _buckets(box: Box, margin: float) -> Iterator[tuple[int, int]]:
    half = box.size / 2 + complex(margin, margin)
    (left, bottom), (right, top) = _bucket(box.centre - half), _bucket(box.centre + half)
    return product(range(left, right + 1), range(bottom, top + 1))
