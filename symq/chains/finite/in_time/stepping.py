"""The distribution at a time that is a number: exactly by steps, or in decimals."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import sympy as sp
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import CannotEvaluateError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.numeric.evolution import evolved
from symq.chains.finite.in_time.flow import Flow
from symq.chains.finite.in_time.kolmogorov import probability
from symq.chains.finite.showing import show_matrix
from symq.chains.finite.study import Study
from symq.errors import NoAnswerError

Sums = Sequence[tuple[Flow, Mapping[int, sp.Expr]]]

DIGITS = 15
WORKING_DIGITS = 60
"""A variance or a difference of tails loses digits, so more are kept than an answer shows."""
MAX_SYMBOLIC_STEPS = 12
MAX_NUMERIC_STEPS = 5000
MAX_PRODUCTS = 2_000_000
MAX_SHOWN_STEPS = 5
ZERO = sp.S.Zero


def is_feasible(flow: Flow, steps: int) -> bool:
    """Whether so many exact steps are quick, and their result shorter than a formula in n."""
    rates = [x for i in flow.reached for x in flow.moves[i].values()]
    if not all(x.is_Rational for x in rates):
        return steps <= max(MAX_SYMBOLIC_STEPS, min(len(flow.reached), 60))
    return steps <= MAX_NUMERIC_STEPS and steps * len(rates) * (1 + steps // 500) <= MAX_PRODUCTS


def exactly(study: Study, sums: Sums, time: sp.Expr) -> list[sp.Expr]:
    rows = {flow: flow.stepped(int(time)) for flow in dict.fromkeys(flow for flow, _ in sums)}
    if study.to_print and len(rows) == 1 and time > 0:
        _show_steps(study, sums[0][0], rows[sums[0][0]], int(time))
    return [_total(study, rows[flow], weights) for flow, weights in sums]


def _total(study: Study, row: Sequence[sp.Expr], weights: Mapping[int, sp.Expr]) -> sp.Expr:
    return study.reduced(sp.Add(*(weight * row[i] for i, weight in weights.items())))


def _show_steps(study: Study, flow: Flow, last: list[sp.Expr], steps: int) -> None:
    if not study.shows_equations(len(flow.reached)) or (flow.origin and steps == 1):
        return
    argument, columns = study.argument, [flow.states[j] for j in flow.reached]
    argument.say("Each step multiplies the row of probabilities by the transition matrix:")
    mark = len(argument.record.entries)
    for k in range(1, steps + 1) if steps <= MAX_SHOWN_STEPS else (1, 2, steps):
        row = last if k == steps else flow.stepped(k)
        entries = [study.short(row[j]) for j in flow.reached]
        name = probability(study, flow, None, sp.Integer(k))
        if show_matrix(study, name, [entries], (), columns if k == 1 else ()):
            for j, entry in zip(flow.reached, entries, strict=True):
                argument.confirm_at_a_point(flow.evolved({j: sp.S.One}, sp.Integer(k)), entry)
    if len(argument.record.entries) == mark:
        argument.record.entries.pop()


def in_decimals(study: Study, sums: Sums, time: sp.Expr) -> list[sp.Expr]:
    """Every digit is right: the rounding and the terms that are left out are bounded."""
    study.argument.say(
        "An exact value would be too long to be of use, so the {} is applied to the start in ball "
        "arithmetic, which bounds every error.",
        "matrix power" if sums[0][0].discrete else "matrix exponential",
    )
    for bits in (288, 1024):
        with working_precision(bits):
            rows = {flow: _balls(flow, time) for flow in dict.fromkeys(flow for flow, _ in sums)}
            totals = [
                arb(sum((_number(w) * rows[flow].get(i, 0) for i, w in weights.items()), fmpq(0)))
                for flow, weights in sums
            ]
            if all(x.is_zero() or x.rel_accuracy_bits() > 3.4 * WORKING_DIGITS for x in totals):
                break
    return list(map(_rounded, totals))


def _number(value: sp.Expr) -> arb:
    return Evaluator().value(value, {})


def _balls(flow: Flow, time: sp.Expr) -> dict[int, arb]:
    kept = tuple(flow.reached)
    start = [_number(flow.start.get(i, ZERO)) for i in kept]
    entries = [(i, j, _number(x)) for i, j, x in flow.entries(kept)]
    try:
        return dict(zip(kept, evolved(start, entries, _number(time), flow.discrete), strict=True))
    except CannotEvaluateError as error:
        raise NoAnswerError(
            str(error), "ask for an earlier time, or for the steady state"
        ) from None


def _rounded(ball: arb) -> sp.Expr:
    """A ball round zero is far smaller than any digit that matters."""
    if ball.contains(0):
        return ZERO if ball.is_zero() else sp.Float(0, DIGITS)
    digits = max(1, min(WORKING_DIGITS, int(ball.rel_accuracy_bits() / 3.4)))
    return sp.Float(f"{Decimal(ball.mid().str(digits + 8, radius=False)):.{digits - 1}e}", digits)


def with_digits_that_count(answer: sp.Basic) -> sp.Basic:
    if isinstance(answer, sp.MatrixBase):
        return (
            answer.applyfunc(with_digits_that_count) if any(x.is_Float for x in answer) else answer
        )
    return sp.Float(str(answer.n(DIGITS)), DIGITS) if answer.is_Float else answer
