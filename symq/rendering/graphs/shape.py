"""The shape of a chain without its labels, and what a way of placing its states looks like."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from symq.rendering.graphs.geometry import passes, segments_cross

Move = tuple[int, int]
Coordinates = tuple[int, ...]


@dataclass(frozen=True)
class Shape:
    """``moves`` has no loops. A state has ``coordinates`` if its name is a tuple or like one."""

    moves: tuple[Move, ...]
    coordinates: tuple[Coordinates, ...]

    @property
    def count(self) -> int:
        return len(self.coordinates)

    @cached_property
    def links(self) -> list[Move]:
        """The pairs of states with a move in either direction."""
        return sorted({(min(move), max(move)) for move in self.moves})

    @cached_property
    def neighbours(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in range(self.count)]
        for i, j in self.links:
            found[i].append(j)
            found[j].append(i)
        return found

    def distances(self, start: int) -> dict[int, int]:
        """How many links away each state of the same component is, the nearest first."""
        found, queue = {start: 0}, [start]
        for state in queue:
            for other in self.neighbours[state]:
                if other not in found:
                    found[other] = found[state] + 1
                    queue.append(other)
        return found

    def components(self) -> list[list[int]]:
        return [
            list(c) for c in sorted({tuple(sorted(self.distances(i))) for i in range(self.count)})
        ]

    def part(self, states: Sequence[int]) -> "Shape":
        """Some of the states, numbered from 0."""
        index = {state: k for k, state in enumerate(states)}
        moves = tuple((index[i], index[j]) for i, j in self.moves if i in index and j in index)
        return Shape(moves, tuple(self.coordinates[state] for state in states))

    def crossings(self, points: Sequence[complex]) -> int:
        ends = [(points[i], points[j]) for i, j in self.links]
        return sum(segments_cross(*first, *second) for first, second in combinations(ends, 2))

    def obstructions(self, points: Sequence[complex]) -> int:
        """How often a straight link would run into a state."""
        return sum(passes(points[i], points[j], p, 0.25) for i, j in self.links for p in points)


@dataclass(frozen=True)
class Placement:
    """Where the states stand, with neighbours about 1 apart.

    ``bias`` counts against it, in crossings. ``bends`` holds the angles at the two ends of those
    arrows that the pattern curves. In a ``regular`` pattern an arrow gives way only when it must,
    and in a ``round`` one, labels and loops face outwards. In a ``woven`` one so many arrows
    cross that a label is plainest on its arrow.
    """

    points: Sequence[complex]
    bias: float
    bends: Mapping[Move, tuple[float, float]] = field(default_factory=dict)
    regular: bool = True
    round: bool = False
    woven: bool = False
