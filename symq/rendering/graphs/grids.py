"""States on a grid: by the components of their names, or row by row in their given order."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from symq.rendering.graphs.geometry import Box, passes
from symq.rendering.graphs.shape import Coordinates, Placement, Shape

NAMED = -8.0  # a grid that shows the meaning of the names is worth some crossings


def named_grids(shape: Shape) -> Iterator[Placement]:
    """The tidiest way to lay out the coordinates, and the same turned on its side."""
    length = max(map(len, shape.coordinates))
    named = {i: c for i, c in enumerate(shape.coordinates) if len(c) == length}
    if length < 2 or len(named) < max(3, 0.7 * shape.count) or len({*named.values()}) < len(named):
        return
    options = [
        _completed(shape, dict(zip(named, p, strict=True))) for p in _views([*named.values()])
    ]
    points = min(options, key=lambda points: _untidiness(shape, points))
    size = Box.around(points).size
    if size.real and size.imag:
        bias = NAMED + shape.obstructions(points) / 2
        yield Placement(points, bias)
        yield Placement([-1j * point.conjugate() for point in points], bias + 3)


def _views(states: Sequence[Coordinates]) -> Iterator[list[complex]]:
    """One component runs across, and the others, taken together, run down.

    Three components with a fixed sum make a triangle, and two layers are seen at a slant.
    """
    if len(states[0]) == 3 and len(set(map(sum, states))) == 1:
        yield [complex((c - b) / 2, a * math.sqrt(3) / 2) for a, b, c in states]
    elif len(states[0]) == 3 and len({state[2] for state in states}) == 2:
        xs, ys, zs = (_ranks([state[k : k + 1] for state in states]) for k in range(3))
        yield [
            complex(1.7 * x + 0.75 * z, -1.9 * y - 0.8 * z)
            for x, y, z in zip(xs, ys, zs, strict=True)
        ]
    for axis in range(len(states[0])):
        across = _ranks([state[axis : axis + 1] for state in states])
        others = [state[:axis] + state[axis + 1 :] for state in states]
        single = [[rest[k : k + 1] for rest in others] for k in range(len(others[0]))]
        for down in map(_ranks, [others, *single] if single[1:] else [others]):
            points = [complex(x, -y) for x, y in zip(across, down, strict=True)]
            if len(set(points)) == len(points):
                yield points


def _ranks(values: Sequence[Coordinates]) -> list[int]:
    return list(map(sorted(set(values)).index, values))


def _untidiness(shape: Shape, points: Sequence[complex]) -> float:
    size = Box.around(points).size
    upright = 0.5 * (size.imag > size.real)
    return shape.crossings(points) + 2 * shape.obstructions(points) + upright


def _completed(shape: Shape, cells: dict[int, complex]) -> list[complex]:
    """A state without coordinates, such as "idle", takes a free spot near its neighbours."""
    for state in shape.distances(next(iter(cells))):
        if state in cells:
            continue
        near = [cells[other] for other in shape.neighbours[state] if other in cells]
        drawn = [(cells[i], cells[j]) for i, j in shape.links if i in cells and j in cells]
        low, high = Box.around(cells.values()).corners
        xs = range(round(2 * low.real) - 2, round(2 * high.real) + 3)
        ys = range(round(2 * high.imag) + 2, round(2 * low.imag) - 4, -1)
        spots = (complex(x, y) / 2 for x, y in product(xs, ys))
        cells[state] = min(
            (spot for spot in spots if all(abs(spot - cell) > 0.99 for cell in cells.values())),
            key=lambda spot: (
                sum(abs(spot - other) for other in near)
                + 2
                * sum(passes(spot, other, cell, 0.3) for other in near for cell in cells.values())
                + 2 * sum(passes(*ends, spot, 0.3) for ends in drawn)
            ),
        )
    return [cells[state] for state in range(shape.count)]


def counted_grids(shape: Shape) -> Iterator[Placement]:
    """Rows of equal length, if every move then goes to one of the eight cells around."""
    for length, skipped in ((n, k) for n in range(2, shape.count // 2 + 1) for k in (0, n - 1)):
        cells = [divmod(state + skipped, length) for state in range(shape.count)]
        is_wide = length > cells[-1][0]
        points = [complex(k, -row) if is_wide else complex(row, -k) for row, k in cells]
        steps = [abs(points[i] - points[j]) for i, j in shape.links]
        is_meshed = len(steps) > shape.count and steps.count(1) >= 0.6 * len(steps)
        if max(steps) < 1.5 and is_meshed:
            yield Placement(points, 0.6 + 0.02 * (len(steps) - steps.count(1)))
