"""An order in which sparse equations give their unknowns one by one.

An equation with one unknown left gives that unknown. When there is none, an unknown is *torn*: it
is carried along as a parameter. The equations that were not needed then fix the torn unknowns.
A birth-death chain needs one tear and a grid about half its width. Unlike elimination this makes
no fill, and it mostly divides by single rates, since exact arithmetic is free to pivot anywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

from symq.algebra.linear.sizes import Vector

Rule = tuple[int, Vector]
"""An unknown, and an equation that gives it."""


class Step(NamedTuple):
    """An unknown and the equation that gives it; or a tear, or a spare equation, alone."""

    unknown: int | None
    equation: int | None


@dataclass(frozen=True)
class Plan:
    """Steps for n equations in n unknowns, of which any one follows from the others."""

    equations: list[Vector]
    steps: list[Step]

    @property
    def tears(self) -> list[int]:
        return [i for i, j in self.steps if i is not None and j is None]

    @property
    def pivots(self) -> list[tuple[int, int]]:
        return [(i, j) for i, j in self.steps if i is not None and j is not None]

    @property
    def rules(self) -> list[Rule]:
        return [(i, self.equations[j]) for i, j in self.pivots]

    @property
    def spares(self) -> list[int]:
        return [j for i, j in self.steps if i is None and j is not None]

    @property
    def width(self) -> int:
        """The most tears that are open at once, if each spare equation closes one."""
        most = now = 0
        for i, j in self.steps:
            now += (j is None) - (i is None)
            most = max(most, now)
        return most

    @property
    def cost(self) -> tuple[int, int, int]:
        terms = sum(len(self.equations[j][i]) - 1 for i, j in self.pivots)
        return self.width, len(self.tears), terms


def planned(equations: list[Vector], anchor: int | None) -> Plan:
    """The best of a few greedy plans. The anchor, if there is one, is torn first."""
    count = len(equations)
    uses: list[list[int]] = [[] for _ in equations]
    for j, equation in enumerate(equations):
        for i in equation:
            uses[i].append(j)
    is_dense = 4 * sum(map(len, uses)) > count**2 > 400
    plans = []
    for seed in [None] if is_dense else [None, 0, count - 1 - (anchor is not None)]:
        steps = list(_Search(equations, uses).steps([anchor, seed]))
        steps.remove(next(step for step in reversed(steps) if step.unknown is None))
        plans.append(Plan(equations, steps))
        if plans[-1].cost == (1, 1, 0):
            break
    return min(plans, key=lambda plan: plan.cost)


class _Search:
    def __init__(self, equations: list[Vector], uses: list[list[int]]) -> None:
        self._equations = equations
        self._uses = uses
        self._left = [set(equation) for equation in equations]
        self._known = [False] * len(equations)
        self._ready: list[tuple[int, int]] = []
        self._unlocks = [0] * len(equations)
        self._candidates: list[tuple[int, int, int, int]] = []
        for j in range(len(equations)):
            self._notice(j)

    def steps(self, first: list[int | None]) -> Iterator[Step]:
        preferred = (i for i in first if i is not None and not self._known[i])
        for done in range(len(self._equations)):
            j = self._cheapest_ready() if done else None
            if j is not None:
                (unknown,) = self._left[j]
            else:
                choice = next(preferred, None)
                unknown = self._best_tear() if choice is None else choice
            yield Step(unknown, j)
            spares = [k for k in self._learn(unknown) if k != j]
            yield from (Step(None, k) for k in sorted(spares, key=self._length))

    def _length(self, j: int) -> int:
        return sum(map(len, self._equations[j].values()))

    def _cheapest_ready(self) -> int | None:
        while self._ready:
            _, j = heappop(self._ready)
            if self._left[j]:
                return j
        return None

    def _best_tear(self) -> int:
        """The unknown that makes most equations ready, or else one of the shortest equation."""
        while self._candidates:
            *_, i = heappop(self._candidates)
            if not self._known[i]:
                return i
        shortest = min(filter(None, self._left), key=len)
        return max(shortest, key=lambda i: len(self._uses[i]))

    def _learn(self, unknown: int) -> list[int]:
        """The equations that have no unknown left once this one is known."""
        self._known[unknown] = True
        for j in self._uses[unknown]:
            self._left[j].remove(unknown)
            self._notice(j)
        return [j for j in self._uses[unknown] if not self._left[j]]

    def _notice(self, j: int) -> None:
        left, equation = self._left[j], self._equations[j]
        if len(left) == 1:
            (i,) = left
            heappush(self._ready, (len(equation[i]), j))
        elif len(left) == 2:
            for i in left:
                self._unlocks[i] += 1
                merit = -self._unlocks[i], -len(self._uses[i]), -len(equation[i])
                heappush(self._candidates, (*merit, i))
