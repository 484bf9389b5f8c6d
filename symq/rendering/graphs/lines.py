"""States along a line, with jumps as nested arcs; along a folded line; around a ring or a hub."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise

from symq.rendering.graphs.geometry import turn
from symq.rendering.graphs.shape import Move, Placement, Shape

SEARCH_STEPS = 2000
LOWEST_JUMP = 54.0
LARGEST_CIRCLE = 12


def lines(shape: Shape) -> Iterator[Placement]:
    order = _line_order(shape)
    if order is None or is_dense(shape):
        return
    place = {state: k for k, state in enumerate(order)}
    jumps = [(i, j) for i, j in shape.moves if abs(place[i] - place[j]) > 1]
    is_counted = order == sorted(order)
    is_pattern = is_counted and bool(jumps) and _is_pattern(jumps, shape.count)
    bias = len(jumps) * (0.4 if is_counted else 1.2)
    bias = -2 - 1.5 * len(jumps) if is_pattern else bias
    bends = _nested(jumps, place)
    yield Placement([complex(place[state]) for state in range(shape.count)], bias, bends)
    if is_pattern and shape.count > 8 and all(abs(i - j) < 5 for i, j in jumps):
        yield _curled(shape.count, bends, bias + 6)
    if not jumps and shape.count > 4:
        for longest in (9, 7, 5, 3):
            if longest < shape.count:
                yield _folded(place, longest)


def _line_order(shape: Shape) -> list[int] | None:
    """The given order if it is nearly a path, or else a path through all states."""
    steps = sum(j in shape.neighbours[i] for i, j in pairwise(range(shape.count)))
    if steps >= shape.count - 1 - (shape.count > 5 and len(shape.links) >= shape.count):
        return list(range(shape.count))
    start = min(range(shape.count), key=lambda state: len(shape.neighbours[state]))
    return _tour(shape, start, closed=False)


def _tour(shape: Shape, start: int, closed: bool) -> list[int] | None:
    """A path or cycle through all states, if a short search finds one. It follows the arrows."""
    moves, stack = set(shape.moves), [[start]]
    for _ in range(SEARCH_STEPS):
        if not stack:
            break
        path = stack.pop()
        last = path[-1]
        if len(path) == shape.count and (not closed or start in shape.neighbours[last]):
            return path
        ahead = (state for state in shape.neighbours[last] if state not in path)
        ranked = sorted((state == last + 1, (last, state) in moves, -state) for state in ahead)
        stack += [[*path, -state] for *_, state in ranked]
    return None


def _is_pattern(jumps: list[Move], count: int) -> bool:
    """Whether the jumps follow a rule: batches of some sizes, or resets to one state."""
    sizes, targets = Counter(j - i for i, j in jumps), Counter(j for _, j in jumps)
    sources = Counter(i for i, _ in jumps)
    odd = [(i, j) for i, j in jumps if max(sizes[j - i], targets[j], sources[i]) < 2]
    is_whole = max(*sizes.values(), *targets.values(), *sources.values()) >= max(2, count // 2)
    return is_whole and len(odd) < 2 and len(jumps) < 2.2 * count


def _nested(jumps: list[Move], place: dict[int, int]) -> dict[Move, tuple[float, float]]:
    """Of the jumps that meet a state from one side, the longer come in more steeply."""
    fans: dict[tuple[int, int, bool], list[Move]] = defaultdict(list)
    for move in sorted(jumps, key=lambda move: abs(place[move[0]] - place[move[1]])):
        for end in (0, 1):
            fans[move[end], end, place[move[0]] < place[move[1]]].append(move)
    angles = {}
    for (state, end, _), fan in fans.items():
        steepest = 150 if place[state] in (0, len(place) - 1) else 88
        step = min(17, (steepest - LOWEST_JUMP) / max(len(fan) - 1, 1))
        angles.update({(move, end): LOWEST_JUMP + k * step for k, move in enumerate(fan)})
    return {move: (angles[move, 0], angles[move, 1]) for move in jumps}


def _folded(place: dict[int, int], longest: int) -> Placement:
    rows = math.ceil(len(place) / longest)
    length = math.ceil(len(place) / rows)
    cells = (divmod(place[state], length) for state in range(len(place)))
    points = [complex(length - 1 - k if row % 2 else k, -1.1 * row) for row, k in cells]
    return Placement(points, 1.8 + 0.3 * rows)


def _curled(count: int, bends: dict[Move, tuple[float, float]], bias: float) -> Placement:
    """The line bent to an open ring, with the jumps forwards on the outside."""
    points = _circle(count + 1)[:count]
    rim = {(i, j): 150 * (j - i) / (count + 1) for i, j in bends}
    curved = {move: (a + rim[move], b + rim[move]) for move, (a, b) in bends.items()}
    return Placement(points, bias, curved, round=True)


def is_path(shape: Shape) -> bool:
    return len(shape.links) < shape.count and all(len(near) < 3 for near in shape.neighbours)


def is_dense(shape: Shape) -> bool:
    """Whether most of the possible moves exist."""
    return shape.count > 2 and len(shape.moves) >= 0.7 * shape.count * (shape.count - 1)


def rings(shape: Shape) -> Iterator[Placement]:
    count = shape.count
    if count < 3:
        return
    tour = _tour(shape, 0, closed=True)
    order = tour or list(range(count))
    spots = _circle(count) if count <= LARGEST_CIRCLE else _oval(count)
    points = [spots[order.index(state)] for state in range(count)]
    rim = {*pairwise([*order, order[0]])}
    chords = sum((i, j) not in rim and (j, i) not in rim for i, j in shape.links)
    bias = 0 if is_dense(shape) else 0.9 * min(chords, 5) + (0 if tour else 3)
    bias -= 10 * (bool(tour) and not chords)
    bends = {}
    if not chords and set(shape.moves) == rim and count <= LARGEST_CIRCLE:
        bends = dict.fromkeys(shape.moves, (min(150 / count, 25),) * 2)
    is_regular = is_dense(shape) or not chords
    yield Placement(
        points,
        bias,
        bends,
        is_regular,
        round=True,
        woven=is_dense(shape) and shape.crossings(points) > 0,
    )


def wheels(shape: Shape) -> Iterator[Placement]:
    """A state that is linked to nearly all others, in their middle."""
    hub = max(range(shape.count), key=lambda state: len(shape.neighbours[state]))
    if len(shape.neighbours[hub]) < max(4, 0.75 * shape.count):
        return
    others = [state for state in range(shape.count) if state != hub]
    rim = shape.part(others)
    order = [others[k] for k in _tour(rim, 0, closed=True) or range(rim.count)]
    spots = _circle(len(order))
    stretch = max(1, 1.3 / abs(spots[0]))
    points = [
        0 if state == hub else stretch * spots[order.index(state)] for state in range(shape.count)
    ]
    yield Placement(points, 1.2, round=True)


def _circle(count: int) -> list[complex]:
    """Clockwise from the left, and symmetric about the vertical."""
    first = {3: 210, 4: 135}.get(count, 90 if count % 2 else 180)
    radius = 0.5 / math.sin(math.pi / count)
    return [radius * turn(first - 360 * k / count) for k in range(count)]


def _oval(count: int) -> list[complex]:
    """Evenly along an ellipse, which takes less of the page than a circle."""
    fine = [turn(180 - k / 4) for k in range(1441)]
    fine = [complex(1.4 * point.real, point.imag) for point in fine]
    along = [0, *accumulate(abs(b - a) for a, b in pairwise(fine))]
    step = along[-1] / count
    return [
        next(p for p, length in zip(fine, along, strict=True) if length >= k * step) / step
        for k in range(count)
    ]
