"""The evidence that numbers give for or against a relation."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef

from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    DivergentError,
    Number,
    UndefinedError,
)
from symq.algebra.numeric.evaluator import DEFAULT_BITS, Evaluator, Point, working_precision
from symq.algebra.numeric.sampling import admissible_points
from symq.algebra.scope import Scope
from symq.algebra.trees import contains, free

AGREEMENT = 1e-18


@dataclass(frozen=True)
class Refutation:
    """It is ``rigorous`` if every error on the way was bounded, not estimated."""

    reason: str
    point: Mapping[str, sp.Expr]
    rigorous: bool


@dataclass
class Trial:
    """Evaluates ``left sign right`` at points, and keeps what that shows."""

    left: sp.Expr
    sign: str
    right: sp.Expr
    agreed: int = 0
    diverged: str | None = None
    obstacle: str = "too few points were found that satisfy the conditions"
    refutation: Refutation | None = None

    def run(self, scope: Scope, count: int, wild: bool = False) -> None:
        """Go on until so many more points agree, or one disagrees."""
        sides = scope.unfold(self.left), scope.unfold(self.right)
        symbols = free(sides[0]) | free(sides[1])
        goal = self.agreed + (count if symbols else 1)
        with working_precision():
            for point in islice(admissible_points(scope, sp.Tuple(*sides), wild), 2 * count):
                self._try(scope, sides, point, wild)
                if self.refutation or self.agreed >= goal:
                    return

    def _try(self, scope: Scope, sides: tuple[sp.Expr, sp.Expr], point: Point, wild: bool) -> None:
        for bits in (DEFAULT_BITS, 3 * DEFAULT_BITS):
            evaluator = Evaluator()
            try:
                with working_precision(bits):
                    left, right = (evaluator.value(side, point) for side in sides)
                    outcome = self._compare(left, right)
            except DivergentError:
                if not wild:  # with huge parameters, terms that rise for long prove nothing
                    self.diverged = _described(_coordinates(scope, sides, point))
                return
            except (UndefinedError, CannotEvaluateError) as error:
                self.obstacle = str(error)
                return
            if outcome is not None:
                break
        if outcome is None:
            self.obstacle = "the values could not be computed precisely enough"
        elif outcome:
            self.agreed += 1
        else:
            where = _coordinates(scope, sides, point)
            reason = f"the left side is {_shown(left)} and the right side is {_shown(right)}"
            reason = f"at {_described(where)}, {reason}" if where else reason
            if any(contains(side, AppliedUndef) for side in sides):
                reason += ", for one choice of the unknown functions"
            self.refutation = Refutation(reason, where, not evaluator.estimated)

    def _compare(self, left: Number, right: Number) -> bool | None:
        sign, difference = self.sign, left - right
        if sign == "~":
            unit = fmpq(10) ** int(Decimal(str(self.right)).as_tuple().exponent)
            outward = difference if right >= 0 else -difference
            near, far = -unit / 2 <= outward < unit, outward < -unit / 2 or outward >= unit
            return near if near or far else None
        if difference > 0 or difference < 0:
            return sign == "!=" or sign[0] == (">" if difference > 0 else "<")
        ball = arb(difference)
        if ball.is_zero():
            return sign in ("==", "<=", ">=")
        near_zero = arb(left).contains(0) or arb(right).contains(0)
        scale = 1e-6 if near_zero else abs(left)
        if ball.is_finite() and ball.rad() < AGREEMENT * arb(scale) and sign in ("==", "<=", ">="):
            return True
        return None


def _coordinates(scope: Scope, sides: tuple[sp.Expr, sp.Expr], point: Point) -> dict[str, sp.Expr]:
    relevant = free(sides[0]) | free(sides[1])
    values = {symbol: point[symbol] for symbol in relevant}
    for symbol in scope.solved:
        solution = scope.unfold(symbol)
        if free(solution) <= point.keys():
            values[symbol] = Evaluator().value(solution, point)
    return {
        symbol.name: sp.Rational(int(value.p), int(value.q))
        for symbol, value in sorted(values.items(), key=lambda item: item[0].name)
        if isinstance(value, fmpq)
    }


def _described(point: Mapping[str, sp.Expr]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in point.items())


def _shown(value: Number) -> str:
    if isinstance(value, fmpq) and value.p.bit_length() + value.q.bit_length() < 40:
        return str(value)
    return arb(value).mid().str(12, radius=False)
