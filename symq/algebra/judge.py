"""The judge: does a relation hold under a scope's conditions?

It tries an exact proof and, whatever comes of that, evaluates both sides at generic admissible
points. The two routes share no method, so a fault in one shows up as a disagreement.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symq.algebra.nodes import UnknownMeasure
from symq.algebra.prover import Proof, prove
from symq.algebra.scope import Scope
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import contains, free, relation
from symq.algebra.trial import Trial

Verdict = Literal["proved", "tested", "wrong", "unchecked"]

DEFAULT_SECONDS = 10.0
POINTS_AFTER_PROOF = 2
POINTS_WITHOUT_PROOF = 6
POINTS_NEEDED = 3
WILD_POINTS = 40
SLOW_WILD_POINTS = 3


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

    With ``~`` the right side is a ``Float``: the left side, rounded or cut off after its digits.
    """
    try:
        sides = sp.Tuple(scope.unfold(left), scope.unfold(right))
        proof = Proof(False)
        if sign != "~":
            proof = within(seconds / 2, lambda: prove(relation(left, sign, right), scope))
    except NotImplementedError as error:
        return Judgement("unchecked", str(error))
    except TimeLimitError:
        proof = Proof(False)
    plan = [(scope, POINTS_AFTER_PROOF if proof.holds else POINTS_WITHOUT_PROOF, False)]
    plan += [(case, 2, False) for case in proof.failed]
    if not proof.holds and free(sides) and not contains(sides, sp.Integral):
        plan.append((scope, SLOW_WILD_POINTS if sides.has(sp.oo) else WILD_POINTS, True))
    trial = Trial(left, sign, right)

    def run() -> None:
        for part in plan:
            if not trial.refutation:
                trial.run(*part)

    try:
        within(seconds / 2, run)
    except TimeLimitError:
        trial.obstacle = "the time limit was reached"
    unknown = sorted(s.name for s in free(sides) if isinstance(s, UnknownMeasure))
    if unknown and trial.refutation:
        return Judgement("unchecked", f"nothing defines {unknown[0]}")
    return _verdict(proof, trial, is_closed=not free(sides))


def spot_check(left: sp.Expr, sign: str, right: sp.Expr, scope: Scope) -> Judgement | None:
    """A verdict, if one generic point speaks against the claim. It is quicker than ``judge``."""
    trial = Trial(left, sign, right)
    try:
        within(DEFAULT_SECONDS / 2, lambda: trial.run(scope, 1))
    except TimeLimitError:
        return None
    return judge(left, sign, right, scope) if trial.refutation else None


def _verdict(proof: Proof, trial: Trial, is_closed: bool) -> Judgement:
    if refutation := trial.refutation:
        if proof.holds and not refutation.rigorous:
            return Judgement("unchecked", "an exact argument and a numerical estimate disagree")
        return Judgement("wrong", refutation.reason, refutation.point)
    unopposed = not proof.needs_numbers and trial.diverged is None
    if proof.holds and (trial.agreed or unopposed):
        return Judgement("proved", "shown by exact means")
    if trial.diverged is not None:
        where = f" at {trial.diverged}" if trial.diverged else ""
        reason = f"a series or integral seems to diverge{where}; is a condition missing?"
        return Judgement("unchecked", reason)
    if is_closed and trial.agreed:
        how = "right to the digits printed" if trial.sign == "~" else "holds to high precision"
        return Judgement("tested", how)
    if trial.agreed < POINTS_NEEDED:
        return Judgement("unchecked", f"no proof was found, and {trial.obstacle}")
    if trial.sign != "==":
        # An identity that holds at generic points holds everywhere; an inequality need not.
        return Judgement(
            "unchecked", f"no proof was found, nor a counterexample at {trial.agreed} points"
        )
    return Judgement("tested", f"holds at {trial.agreed} points, to high precision")
