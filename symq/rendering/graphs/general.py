"""Places for the states of any connected graph.

Stress majorization makes distances on the page follow distances in the graph. It finds hidden
grids and symmetries, but knows nothing of crossings and crowds the middle. So its result is also
moved to a lattice, where annealing untangles it and every state has room.
"""

import cmath
import math
import random
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from statistics import median

from symq.rendering.graphs.geometry import Box, passes, turn, unit
from symq.rendering.graphs.lines import is_dense, is_path
from symq.rendering.graphs.shape import Placement, Shape

ROUNDS = 60
TRIALS_PER_STATE = 130
MOST_COLUMNS = 7
CROSSING, OBSTRUCTION, LENGTH = 2.0, 3.0, 0.55


def general(shape: Shape) -> Iterator[Placement]:
    if shape.count < 4 or is_dense(shape) or is_path(shape):
        return
    points = _upright(shape, relaxed(shape, ROUNDS))
    grid = _as_grid(shape, points)
    if grid:
        yield Placement(grid, 0.5)
        return
    closest = min(abs(a - b) for a, b in combinations(points, 2))
    if closest > 0.55 and not shape.obstructions(points):
        yield Placement([p / closest**0.7 for p in points], 2.6, regular=False, round=True)
    if closest < 0.75 or shape.crossings(points) or shape.obstructions(points) or shape.count > 9:
        yield Placement(_Lattice(shape, points).annealed(), 2.5, regular=False)


def relaxed(shape: Shape, rounds: int) -> list[complex]:
    """From the differences of the distances to far-apart states, which unfold a mesh."""
    count = shape.count
    apart = [[d for _, d in sorted(shape.distances(i).items())] for i in range(count)]
    poles = [max(range(count), key=apart[0].__getitem__)]
    for _ in range(3):
        poles.append(max(range(count), key=lambda i: sorted(apart[p][i] for p in poles)))
    a, b, c, d = (apart[pole] for pole in poles)
    points = [complex(a[i] - b[i], c[i] - d[i]) / 2 + 0.2 * turn(137.5 * i) for i in range(count)]
    pulls = [[(j, d, d**-2) for j, d in enumerate(row) if d] for row in apart]
    totals = [sum(weight for *_, weight in row) for row in pulls]
    for _ in range(rounds):
        for i, row in enumerate(pulls):
            here = points[i]
            wanted = sum(w * (points[j] + d * unit(here - points[j])) for j, d, w in row)
            points[i] = here + 1.5 * (wanted / totals[i] - here)
    return points


def _upright(shape: Shape, points: list[complex]) -> list[complex]:
    """Links of length 1 and along the axes, wider than high, with state 0 at the top left."""
    links = [points[i] - points[j] for i, j in shape.links]
    centre = sum(points) / len(points)
    axis = cmath.phase(sum((point - centre) ** 2 for point in points)) / 2
    angles = [cmath.phase(link) for link in links]

    def level(tilt: float) -> float:
        aligned = sum(max(0, math.cos(4 * (angle - tilt))) ** 40 for angle in angles)
        return aligned + 1.2 * (tilt == axis) + math.cos(2 * (tilt - axis))

    tilt = max([axis, *angles], key=level)
    points = [(point - centre) / cmath.rect(median(map(abs, links)), tilt) for point in points]
    size = Box.around(points).size
    points = [point * 1j for point in points] if size.imag > size.real else points
    x, y = -1 if points[0].real > 0 else 1, -1 if points[0].imag < 0 else 1
    return [complex(x * point.real, y * point.imag) for point in points]


def _as_grid(shape: Shape, points: Sequence[complex]) -> list[complex] | None:
    """The grid that results if each link is made one step along an axis, if they all can be."""
    cells = {0: 0j}
    for state in shape.distances(0):
        for other in shape.neighbours[state]:
            quarters = round(cmath.phase(points[other] - points[state]) / (math.pi / 2))
            cell = cells[state] + 1j ** (quarters % 4)
            if cells.setdefault(other, cell) != cell:
                return None
    is_grid = len(set(cells.values())) == shape.count < len(shape.links)
    return [cells[state] for state in range(shape.count)] if is_grid else None


@cache
def _passed(step: complex) -> tuple[complex, ...]:
    """The cells that a link from the origin goes through or grazes."""
    low, high = Box.around([0, step]).corners
    xs, ys = range(int(low.real), int(high.real) + 1), range(int(low.imag), int(high.imag) + 1)
    return tuple(c for x, y in product(xs, ys) if passes(0, step, c := complex(x, y), 0.33))


class _Lattice:
    """States on the cells of a lattice, with the cost of each link where it now lies."""

    def __init__(self, shape: Shape, points: Sequence[complex]) -> None:
        self._shape = shape
        columns = min(MOST_COLUMNS, math.ceil(math.sqrt(2.2 * shape.count)))
        rows = math.ceil(1.7 * shape.count / columns)
        self._cells = [complex(x, y) for x, y in product(range(columns), range(rows))]
        self._places: list[complex] = []
        box = Box.around(points)
        low, size = box.corners[0], box.size
        x, y = (columns - 1) / max(size.real, 1), (rows - 1) / max(size.imag, 1)
        for point in points:
            wanted = complex((point - low).real * x, (point - low).imag * y)
            free = (cell for cell in self._cells if cell not in self._places)
            self._places.append(min(free, key=lambda cell: abs(cell - wanted)))

    def annealed(self) -> list[complex]:
        chance, places, shape = random.Random(0), self._places, self._shape
        around = {c: [d for d in self._cells if 0 < abs(c - d) < 2.3] for c in self._cells}
        trials = TRIALS_PER_STATE * shape.count
        for trial in range(trials):
            state = chance.randrange(shape.count)
            here = places[state]
            there = chance.choice(around[places[chance.choice([state, *shape.neighbours[state]])]])
            if there == here:
                continue
            moved = [state, *([places.index(there)] if there in places else [])]
            heat = 1.3 * (1 - trial / trials) ** 1.5
            allowed = self._cost(moved, math.inf) - heat * math.log(1 - chance.random())
            self._put(moved, there, here)
            if self._cost(moved, allowed) > allowed:
                self._put(moved, here, there)
        return _upright_cells(places)

    def _put(self, states: list[int], *cells: complex) -> None:
        for state, cell in zip(states, cells, strict=False):
            self._places[state] = cell

    def _cost(self, states: list[int], limit: float) -> float:
        """The part of the cost that depends on these states, or enough of it to pass the limit."""
        places, taken = self._places, set(self._places)
        own: list[tuple[complex, complex]] = []
        others: list[tuple[complex, complex]] = []
        for i, j in self._shape.links:
            (own if i in states or j in states else others).append((places[i], places[j]))
        cost = sum(
            LENGTH * abs(b - a) ** 1.5 + OBSTRUCTION * sum(a + c in taken for c in _passed(b - a))
            for a, b in own
        )
        for state in states:
            cost += OBSTRUCTION * sum(places[state] - a in _passed(b - a) for a, b in others)
        for a, b in own:
            if cost > limit:
                break
            ab = (b - a).conjugate()
            for c, d in others:
                if (ab * (c - a)).imag * (ab * (d - a)).imag < 0:
                    cd = (d - c).conjugate()
                    cost += CROSSING * ((cd * (a - c)).imag * (cd * (b - c)).imag < 0)
            others.append((a, b))
        return cost


def _upright_cells(cells: list[complex]) -> list[complex]:
    size = Box.around(cells).size
    return [-1j * cell.conjugate() for cell in cells] if size.imag > size.real else cells
