"""Exact proofs by cases: the normal form settles each case."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.exact.functions import without_radical_powers
from symq.algebra.exact.normal import Normalizer
from symq.algebra.exact.ranges import OpenCaseError, UndefinedCaseError
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.scope import Scope
from symq.algebra.trees import free, negation, relation

MAX_CASES = 64


@dataclass(frozen=True)
class Proof:
    """``failed`` holds the cases without a proof, which is where to look for a counterexample.

    ``needs_numbers`` marks a proof that rests on SymPy's ``integrate`` or ``limit``.
    """

    holds: bool
    failed: tuple[Scope, ...] = ()
    needs_numbers: bool = False


def prove(claim: Relational, scope: Scope) -> Proof:
    pending = [scope]
    proved: list[Proof] = []
    failed: list[Scope] = []
    for _ in range(MAX_CASES):
        case = pending.pop()
        outcome = _one_case(claim, case)
        if isinstance(outcome, Relational):
            pending += [case.assume(outcome), case.assume(negation(outcome))]
        elif outcome and outcome.holds:
            proved.append(outcome)
        elif outcome:
            failed.append(case)
        if not pending:
            break
    holds = bool(proved) and not failed and not pending
    doubtful = tuple(case for case in failed[:8] if case is not scope)
    return Proof(holds, doubtful, any(proof.needs_numbers for proof in proved))


def _one_case(claim: Relational, scope: Scope) -> Proof | Relational | None:
    """The outcome, or the condition on which it depends; None if a side is undefined."""
    unfolded = scope.unfold(claim)
    if not free(unfolded) and _holds_in_numbers(unfolded):
        return Proof(True)

    def attempt(normal: Normalizer) -> Proof | Relational:
        try:
            value, sign = normal.comparison(unfolded)
        except OpenCaseError as case:
            condition = relation(normal.field.expression(case.value), case.sign, sp.S.Zero)
            return Proof(False) if condition in scope.conditions else condition
        if sign == "==":
            value = without_radical_powers(normal.facts, value)
        holds = normal.facts.decide(value, sign) is True
        return Proof(holds, needs_numbers=normal.field.trusts_sympy)

    try:
        return scope.exactly(attempt)
    except UndefinedCaseError:
        return None
    except NoNormalFormError:
        return Proof(False)


def _holds_in_numbers(claim: Relational) -> bool:
    """Whether exact fractions, or balls with proven bounds, show that the claim holds."""
    if claim.has(sp.oo, sp.Integral, sp.Limit, sp.core.function.AppliedUndef):
        return False
    evaluator = Evaluator(exact=True)
    try:
        with working_precision():
            return evaluator.holds(claim, {}) and not evaluator.estimated
    except (UndefinedError, CannotEvaluateError):
        return False
