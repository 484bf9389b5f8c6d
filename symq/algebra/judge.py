"""The judge: does a relation hold under a scope's conditions?

It tries an exact proof and, whatever comes of that, evaluates both sides at generic admissible
points. The two routes share no method, so a fault in one shows up as a disagreement.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Literal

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
from symq.algebra.prover import Proof, prove
from symq.algebra.scope import Scope
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import contains, free, relation

Verdict = Literal["proved", "tested", "wrong", "unchecked"]

DEFAULT_SECONDS = 10.0
POINTS_AFTER_PROOF = 2
POINTS_WITHOUT_PROOF = 6
POINTS_NEEDED = 3
AGREEMENT = 1e-18


@dataclass(frozen=True)
class Judgement:
    """What the judge found. Only a ``wrong`` verdict has a counterexample."""

    verdict: Verdict
    reason: str
    counterexample: Mapping[str, sp.Expr] | None = None


def judge(
    left: sp.Expr, sign: str, right: sp.Expr, scope: Scope, seconds: float = DEFAULT_SECONDS
) -> Judgement:
    """Judge ``left sign right``, for a sign among ``== != < <= > >= ~``.

    With ``~`` the right side is a ``Float``, which must be the left side to the digits printed.
    """
    claim = _Claim(left, sign, right, scope)
    try:
        proof = within(seconds / 2, claim.proof)
    except NotImplementedError as error:
        return Judgement("unchecked", str(error))
    except TimeLimitError:
        proof = Proof(False)
    trial = _Trial(claim)
    wanted = POINTS_AFTER_PROOF if proof.holds else POINTS_WITHOUT_PROOF
    try:
        within(seconds / 2, lambda: trial.run([(scope, wanted), *((c, 2) for c in proof.failed)]))
    except TimeLimitError:
        trial.obstacle = "the time limit was reached"
    return _verdict(proof, trial)


def spot_check(left: sp.Expr, sign: str, right: sp.Expr, scope: Scope) -> Judgement | None:
    """A refutation, if one generic point gives one. It is much quicker than ``judge``."""
    trial = _Trial(_Claim(left, sign, right, scope))
    try:
        within(DEFAULT_SECONDS, lambda: trial.run([(scope, 1)]))
    except TimeLimitError:
        return None
    return trial.refutation and judge(left, sign, right, scope)


@dataclass(frozen=True)
class _Claim:
    left: sp.Expr
    sign: str
    right: sp.Expr
    scope: Scope

    def proof(self) -> Proof:
        if self.sign == "~":
            return Proof(False)
        return prove(relation(self.left, self.sign, self.right), self.scope)


@dataclass
class _Trial:
    """The evidence from numbers."""

    claim: _Claim
    agreed: int = 0
    only_point: bool = False
    diverged: str | None = None
    obstacle: str = "no point was found that satisfies the conditions"
    refutation: Judgement | None = None
    rigorous: bool = False

    def run(self, plan: list[tuple[Scope, int]]) -> None:
        """Try so many points in each of the scopes."""
        for scope, count in plan:
            sides = scope.unfold(self.claim.left), scope.unfold(self.claim.right)
            symbols = free(sides[0]) | free(sides[1])
            self.only_point |= scope is self.claim.scope and not symbols
            goal = self.agreed + (count if symbols else 1)
            with working_precision():
                for point in islice(admissible_points(scope, symbols), 2 * count):
                    self._try(scope, sides, point)
                    if self.refutation:
                        return
                    if self.agreed >= goal:
                        break

    def _try(self, scope: Scope, sides: tuple[sp.Expr, sp.Expr], point: Point) -> None:
        for bits in (DEFAULT_BITS, 3 * DEFAULT_BITS):
            evaluator = Evaluator()
            try:
                with working_precision(bits):
                    left, right = (evaluator.value(side, point) for side in sides)
                    outcome = self._compare(left, right)
            except DivergentError:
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
            self.refutation = Judgement("wrong", reason, where)
            self.rigorous = not evaluator.estimated

    def _compare(self, left: Number, right: Number) -> bool | None:
        sign, difference = self.claim.sign, left - right
        if sign == "~":
            unit = fmpq(10) ** int(Decimal(str(self.claim.right)).as_tuple().exponent)
            near, far = abs(difference) < unit, abs(difference) >= unit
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


def _verdict(proof: Proof, trial: _Trial) -> Judgement:
    if trial.refutation:
        if proof.holds and not trial.rigorous:
            return Judgement("unchecked", "an exact argument and a numerical estimate disagree")
        return trial.refutation
    if proof.holds and not proof.needs_numbers:
        return Judgement("proved", "shown by exact means")
    if trial.diverged is not None:
        where = f" at {trial.diverged}" if trial.diverged else ""
        return Judgement("unchecked", f"a series seems to diverge{where}; is a condition missing?")
    if proof.holds and trial.agreed:
        return Judgement("proved", "shown by exact means")
    if trial.claim.sign == "~" and trial.only_point and trial.agreed:
        return Judgement("tested", "right to the digits printed")
    if trial.only_point and trial.agreed:
        return Judgement("tested", "holds to high precision")
    if trial.agreed >= POINTS_NEEDED:
        return Judgement("tested", f"holds at {trial.agreed} generic points, to high precision")
    return Judgement("unchecked", f"no proof was found, and {trial.obstacle}")
