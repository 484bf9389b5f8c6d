"""The course of each arrow: clear of the states, and as far as possible of the other arrows.

The page is cut into small cells, so that nearness is a look-up in a set.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product

from symq.rendering.graphs.geometry import STEP, Box, Curve, angle_between, arc, loop, turn, unit
from symq.rendering.graphs.shape import Move, Placement

COLUMN = 4096  # a cell is numbered COLUMN x + y
AROUND = [COLUMN * x + y for x, y in product((-1, 0, 1), repeat=2)]
TOUCHING, GRAZING = 6.0, 11.0
DETOURS = (0, 9, -9, 18, -18, 29, -29, 42, -42, 58, -58, 76, -76)
COLLISION = 100.0
CELLS_PER_CROSSING = 4.5


def _cells(points: Iterable[complex]) -> set[int]:
    return {int(point.real // STEP) * COLUMN + int(point.imag // STEP) for point in points}


@lru_cache(maxsize=256)
def _footprint(size: complex, radius: float, margin: float) -> list[int]:
    box = Box(0, size, radius)
    x, y = (int((side / 2 + margin) / STEP) + 1 for side in (size.real, size.imag))
    offsets = product(range(-x, x + 1), range(-y, y + 1))
    return [COLUMN * i + j for i, j in offsets if box.gap(Box(STEP * complex(i, j), 0)) < margin]


def _zone(box: Box, margin: float) -> set[int]:
    (centre,) = _cells([box.centre])
    return {centre + offset for offset in _footprint(box.size, box.radius, margin)}


class Router:
    """Holds the ``curves`` of all moves, loops included."""

    def __init__(
        self, nodes: Sequence[Box], labels: Mapping[Move, complex], placement: Placement
    ) -> None:
        self._nodes, self._labels, self._placement = nodes, labels, placement
        self._zones = [[_zone(node, margin) for node in nodes] for margin in (TOUCHING, GRAZING)]
        self._blocked = [set().union(*zones) for zones in self._zones]
        self._centre = Box.around(node.centre for node in nodes).centre
        self._crowd: Counter[int] = Counter()
        self._stamps: dict[Move, set[int]] = {}
        self._options: dict[tuple[Move, float], tuple[Curve, set[int], float]] = {}
        self.curves: dict[Move, Curve] = {}
        arrows = sorted((move for move in labels if move[0] != move[1]), key=self._span)
        for move in arrows * (1 if placement.regular else 2):
            self._route(move)
        for state in (i for i, j in labels if i == j):
            self.lay((state, state), self.loops(state)[0])

    def flaws(self) -> float:
        """About the number of crossings, and much more if an arrow touches a state."""
        total = 0.0
        for move, curve in self.curves.items():
            cells = _cells(curve.points)
            total += (self._crowding(cells, move[::-1]) - len(cells) * (move[0] != move[1])) / (
                2 * CELLS_PER_CROSSING
            )
            total += self._intrusion(move, cells)
            is_detour = move[0] != move[1] and move not in self._placement.bends
            total += is_detour * (curve.length / abs(curve.end - curve.start) - 1) * 3
        return total

    def lay(self, move: Move, curve: Curve) -> None:
        self._lift(move)
        self.curves[move] = curve
        self._stamps[move] = {cell + step for cell in _cells(curve.points) for step in AROUND}
        self._crowd.update(self._stamps[move])

    def alternatives(self, move: Move) -> Iterator[Curve]:
        """Other courses that touch no state and run along no arrow."""
        if move[0] == move[1]:
            curves = self.loops(move[0])[:6]
        else:
            curves = [
                self._option(move, detour)[0]
                for detour in DETOURS[: 3 if self._placement.woven else 7]
            ]
        now = self._crowding(_cells(self.curves[move].points), move)
        for curve in curves:
            cells = _cells(curve.points)
            is_clear = self._intrusion(move, cells) < COLLISION
            if is_clear and self._crowding(cells, move) <= now + 2 * CELLS_PER_CROSSING:
                yield curve

    def loops(self, state: int) -> list[Curve]:
        """The loops at a state, those that point to the freest space first."""
        node, move = self._nodes[state], (state, state)
        ends = [c.at(0.1) for m, c in self.curves.items() if m[0] == state != m[1]]
        ends += [c.at(0.9) for m, c in self.curves.items() if m[1] == state != m[0]]
        outwards = node.centre - self._centre
        wanted = unit(outwards) if self._placement.round and abs(outwards) > 9 else 1j

        def cost(direction: complex) -> float:
            curve, size = loop(node, direction), self._labels[move]
            tip = curve.at(0.5)
            gap = min(
                (angle_between(tip - node.centre, e - node.centre) for e in ends), default=180
            )
            label = Box(tip, size + 5 + 5j).rim(direction)
            spots = _cells([label + k * size.real / 6 for k in range(-3, 4)])
            cells = _cells(curve.points)
            return (
                max(0, 55 - gap) / 8
                + self._awkwardness(direction, wanted)
                + (self._crowding(cells, move) + self._crowding(spots, move)) / CELLS_PER_CROSSING
                + self._intrusion(move, cells)
                + len(spots & self._blocked[0])
                + 0.3 * len((spots & self._blocked[1]) - self._zones[1][state])
            )

        directions = [wanted, *(turn(90 + 45 * k) for k in range(8))]
        if not self._placement.regular:
            directions += [turn(22.5 + 45 * k) for k in range(8)]
        return [loop(node, direction) for direction in sorted(directions, key=cost)]

    def _awkwardness(self, direction: complex, wanted: complex) -> float:
        if self._placement.round:
            return angle_between(direction, wanted) / 200
        is_slanted = abs(direction.real * direction.imag) > 0.1
        return 0.15 * (1 - direction.imag) + 0.25 * abs(direction.real) + 0.4 * is_slanted

    def _route(self, move: Move) -> None:
        self._lift(move)
        reluctance = 30 if self._placement.woven else 2.5 if self._placement.regular else 0.5
        best, lowest = None, float("inf")
        for detour in DETOURS:
            price = abs(detour) / 22 + bool(detour) * reluctance
            if price >= lowest:
                break
            curve, cells, intrusion = self._option(move, detour)
            price += intrusion + self._crowding(cells) / CELLS_PER_CROSSING
            price += self._crowding(_cells([*curve.points[:2], *curve.points[-3:]])) / 4
            if price < lowest:
                best, lowest = curve, price
        assert best is not None
        self.lay(move, best)

    def _option(self, move: Move, detour: float) -> tuple[Curve, set[int], float]:
        if (move, detour) not in self._options:
            is_paired = move[::-1] in self._labels
            bend = max(11, min(24, 1500 / self._span(move))) if is_paired else 0
            leaving, arriving = self._placement.bends.get(move, (bend, bend))
            if self._placement.woven and is_paired:
                leaving = arriving = 10
            source, target = (self._nodes[i] for i in move)
            curve = arc(source, target, leaving + detour, arriving + detour)
            cells = _cells(curve.points)
            self._options[move, detour] = curve, cells, self._intrusion(move, cells)
        return self._options[move, detour]

    def _span(self, move: Move) -> float:
        return round(abs(self._nodes[move[0]].centre - self._nodes[move[1]].centre), 3)

    def _lift(self, move: Move) -> None:
        for cell in self._stamps.pop(move, ()):
            self._crowd[cell] -= 1

    def _crowding(self, cells: set[int], without: Move | None = None) -> int:
        own = len(cells & self._stamps.get(without, set())) if without else 0
        return sum(filter(None, map(self._crowd.get, cells))) - own

    def _intrusion(self, move: Move, cells: set[int]) -> float:
        touching, grazing = (
            len((cells & blocked) - zones[move[0]] - zones[move[1]])
            for blocked, zones in zip(self._blocked, self._zones, strict=True)
        )
        return COLLISION * bool(touching) + grazing / 8
