"""States in columns, for a chain that mostly moves one way, as towards absorption."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean

from symq.rendering.graphs.shape import Placement, Shape

SWEEPS = 6


def layers(shape: Shape) -> Iterator[Placement]:
    sources = set(range(shape.count)) - {j for _, j in shape.moves}
    sinks = set(range(shape.count)) - {i for i, _ in shape.moves}
    is_tree = len(shape.links) < shape.count
    if shape.count < 3 or not (sources or sinks or is_tree):
        return
    nearest = _steps_from(shape, sorted(sources) or [0])
    options = [nearest, _latest(shape, nearest)]
    for depth in options[: 1 + (options[0] != options[1])]:
        points = _centred(shape, _ordered(shape, depth))
        bias = 1.5 + 0.7 * shape.obstructions(points)
        yield Placement(points, bias, regular=False)
        if max(depth) < 4 and max(map(depth.count, depth)) > 4:
            yield Placement([-1j * p.conjugate() for p in points], bias - 0.2, regular=False)


def _steps_from(shape: Shape, starts: list[int]) -> list[int]:
    """The fewest moves from a start, where what cannot be reached is a start too."""
    depth, queue = dict.fromkeys(starts, 0), list(starts)
    for state in queue:
        for i, j in shape.moves:
            if i == state and j not in depth:
                depth[j] = depth[i] + 1
                queue.append(j)
    missed = [state for state in range(shape.count) if state not in depth]
    return _steps_from(shape, [*starts, missed[0]]) if missed else [depth[k] for k in sorted(depth)]


def _latest(shape: Shape, nearest: list[int]) -> list[int]:
    """Each state to the right of all that lead to it, apart from moves that go back."""
    moves, leaving = set(shape.moves), {i for i, _ in shape.moves}
    rank = [(state not in leaving, nearest[state], state) for state in range(shape.count)]
    before = {
        j: [
            i
            for i in shape.neighbours[j]
            if (i, j) in moves
            and rank[i] < rank[j]
            and ((j, i) not in moves or nearest[i] < nearest[j])
        ]
        for j in range(shape.count)
    }
    depth = list(nearest)
    for state in TopologicalSorter(before).static_order():
        depth[state] = max([depth[state], *(depth[i] + 1 for i in before[state])])
    return depth


def _ordered(shape: Shape, depth: list[int]) -> list[complex]:
    """Each column sorted by where its states' neighbours stand, which removes crossings."""
    columns = [[s for s in range(shape.count) if depth[s] == d] for d in sorted(set(depth))]
    points = [0j] * shape.count

    def stack(x: int) -> None:
        for k, state in enumerate(columns[x]):
            points[state] = complex(1.15 * x, (len(columns[x]) - 1) / 2 - k)

    def pull(state: int, side: int) -> float:
        others = [o for o in shape.neighbours[state] if (depth[state] - depth[o]) * side > 0]
        return -fmean(points[other].imag for other in others or [state])

    for x in range(len(columns)):
        stack(x)
    seen = [list(points)]
    for side in (1, -1) * (SWEEPS // 2):
        for x in range(len(columns))[::side]:
            columns[x] = [
                s for _, _, s in sorted((pull(s, side), k, s) for k, s in enumerate(columns[x]))
            ]
            stack(x)
        seen.append(list(points))
    return min(seen, key=shape.crossings)


def _centred(shape: Shape, points: list[complex]) -> list[complex]:
    """From the fullest column outwards, each state moves level with its neighbours if it can."""
    xs = [point.real for point in points]
    fullest = max(sorted(set(xs)), key=xs.count)
    for x in sorted(set(xs), key=lambda x: (abs(x - fullest), x))[1:]:
        column = sorted((s for s in range(shape.count) if xs[s] == x), key=lambda s: points[s].imag)
        inner = [
            [o for o in shape.neighbours[s] if (xs[o] - x) * (fullest - x) > 0] for s in column
        ]
        wanted = [
            fmean(points[o].imag for o in near or [s])
            for s, near in zip(column, inner, strict=True)
        ]
        moved = list(points)
        for state, y in zip(column, wanted, strict=True):
            moved[state] = complex(x, y)
        is_apart = all(b - a > 0.99 for a, b in pairwise(wanted))
        if is_apart and shape.obstructions(moved) <= shape.obstructions(points):
            points = moved
    return points
