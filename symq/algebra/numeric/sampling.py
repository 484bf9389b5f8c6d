"""Generic points that satisfy a scope's conditions. The same question gets the same points."""

import random
from collections.abc import Iterator

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, Point
from symq.algebra.scope import Scope
from symq.algebra.trees import conjuncts, free

ATTEMPTS = 30
_SCALES = (fmpq(1), fmpq(1), fmpq(1), fmpq(1, 10), fmpq(5), fmpq(1))
_FAILURES = (UndefinedError, CannotEvaluateError)


def admissible_points(scope: Scope, claim: sp.Basic, wild: bool = False) -> Iterator[Point]:
    """Distinct points: the first positive if it can be, the second with integers at their bounds.

    Series converge slowly near the edge of the region, so the points keep away from it if they
    can. ``wild`` ones do not: they lie on and near the edge, and at very large and small values.
    """
    conditions = [part for whole in scope.constraints for part in conjuncts(whole)]
    if not claim.has(
        AppliedUndef
    ):  # an equation among unknown functions alone says nothing about the claim
        conditions = [c for c in conditions if free(c) or not c.has(AppliedUndef)]
    wanted = free(claim).union(*map(free, conditions))
    order = sorted(wanted, key=lambda s: (s not in scope.integers, s.name.lower(), s.name))
    found: list[Point] = []
    for attempt in range(ATTEMPTS * (1 + wild)):
        generator = random.Random(attempt + 1000 * wild)
        failures = attempt - len(found)
        if failures > 2 or wild:
            generator.shuffle(order)
        margin = fmpq(1, 3) if failures < 6 and not wild else fmpq(0)
        turn = len(found) + 2 * wild + (failures > 6)
        point = _Draw(scope, conditions, generator, turn, margin, wild).point(order)
        if point is not None and point not in found:
            found.append(point)
            yield point


class _Draw:
    def __init__(
        self,
        scope: Scope,
        conditions: list[Boolean],
        generator: random.Random,
        turn: int,
        margin: fmpq,
        wild: bool,
    ) -> None:
        self._wild = wild
        self._scope = scope
        self._conditions = conditions
        self._random = generator
        self._turn = turn
        self._margin = margin
        self._evaluator = Evaluator()

    def point(self, order: list[sp.Symbol]) -> Point | None:
        point: dict[sp.Symbol, fmpq] = {}
        if not all(self._satisfied(c, point) for c in self._conditions if not free(c)):
            return None
        for symbol in order:
            known = {*point, symbol}
            due = [c for c in self._conditions if symbol in free(c) and free(c) <= known]
            for value in self._candidates(symbol, self._roots(due, symbol, point)):
                if all(self._satisfied(c, {**point, symbol: value}) for c in due):
                    point[symbol] = value
                    break
            else:
                return None
        return point

    def _satisfied(self, condition: Boolean, point: Point) -> bool:
        try:
            if not self._evaluator.holds(condition, point):
                return False
            if not isinstance(condition, Relational) or condition.rel_op in ("==", "!="):
                return True
            if free(condition) <= self._scope.integers:
                return True
            left, right = (self._evaluator.value(side, point) for side in condition.args)
            return abs(left - right) >= self._margin * max(abs(left), abs(right))
        except _FAILURES:
            return False

    def _roots(self, conditions: list[Boolean], symbol: sp.Symbol, point: Point) -> list[fmpq]:
        """Where each condition would change its truth if it were linear in the symbol."""
        roots = set()
        for condition in conditions:
            if isinstance(condition, Relational):
                try:
                    first, second = (
                        self._evaluator.value(condition.lhs, at)
                        - self._evaluator.value(condition.rhs, at)
                        for at in ({**point, symbol: fmpq(x)} for x in (1, 2))
                    )
                except _FAILURES:
                    continue
                if isinstance(first - second, fmpq) and first != second:
                    roots.add(1 + first / (first - second))
        return sorted(roots)

    def _candidates(self, symbol: sp.Symbol, roots: list[fmpq]) -> Iterator[fmpq]:
        draw = self._random
        if self._wild:
            yield from self._extremes(symbol, roots)
        if symbol in self._scope.integers:
            anchors = [fmpq(root.floor()) for root in roots] or [fmpq(0)]
            steps = draw.sample(range(2, 6 + 2 * self._turn), 3)
            steps = [0, 1, -1, *steps] if self._turn == 1 else [*steps, 1, 0, -1]
            steps += [-step for step in steps]
            yield from (anchor + step for step in steps for anchor in anchors)
            return
        for trial in range(24):
            share = fmpq(draw.randint(1, 12), draw.choice((13, 17, 19)))
            size = share * draw.randint(1, 5) * _SCALES[(self._turn + trial // 4) % len(_SCALES)]
            direction = -1 if self._turn > 1 and draw.random() < 0.4 else 1
            yield size * direction
            if roots and trial > 1:
                place = draw.randrange(len(roots))
                if place:
                    yield roots[place - 1] + (roots[place] - roots[place - 1]) * share
                yield roots[place] + draw.choice((1, -1)) * size * max(abs(roots[place]), 1)
        yield from roots

    def _extremes(self, symbol: sp.Symbol, roots: list[fmpq]) -> Iterator[fmpq]:
        draw, is_whole = self._random, symbol in self._scope.integers
        for _ in range(6):
            anchor = draw.choice([*roots, fmpq(0)])
            if is_whole:
                step = fmpq(draw.choice((0, 1, 2, 3, draw.randint(4, 20), draw.randint(20, 130))))
            else:
                step = fmpq(draw.choice((0, 1, 2, 3, 7)), 1) * fmpq(10) ** draw.randint(-4, 3)
            yield (fmpq(anchor.floor()) if is_whole else anchor) + draw.choice((1, 1, -1)) * step
