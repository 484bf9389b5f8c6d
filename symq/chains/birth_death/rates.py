"""The states of a birth-death process, and the stretches on which its rates have one formula."""

from dataclasses import dataclass
from itertools import takewhile

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.hypergeometric import parameters
from symq.algebra.regimes import Regime, regimes
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, evaluated, free, piecewise, relation, replace, transform
from symq.algebra.values import signs
from symq.chains.birth_death.process import Process
from symq.derivation.argument import lemma
from symq.errors import InputError
from symq.rendering.text import TEXT

SCANNED_STATES = (*range(200), *(2**k for k in range(8, 100)))
ZERO = sp.S.Zero


@dataclass(frozen=True)
class Stretch:
    """For ``low <= i <= high``, the rate from i - 1 to i is ``up`` and back it is ``down``."""

    low: sp.Expr
    high: sp.Expr
    up: sp.Expr
    down: sp.Expr


def top_state(process: Process) -> sp.Expr:
    """The last state, or infinity."""
    return stretches(process)[-1].high


def require_state(process: Process, start: sp.Expr) -> None:
    """A chain that starts beyond its last state need not settle among the others."""
    top = top_state(process)

    def refusal() -> InputError:
        return InputError(f"the start {TEXT(start)} lies beyond the last state, {TEXT(top)}")

    if top is not sp.oo:
        process.argument.require(relation(start, "<=", top), refusal)


@lemma
def stretches(process: Process) -> list[Stretch]:
    """The states end at the capacity, or where the birth rate first is zero."""
    i, scope = process.i, process.argument.scope
    rates = sp.Tuple(process.birth_at(i - 1), process.death_at(i))
    found = []
    for regime in regimes(rates, i, sp.S.One, process.capacity, scope, late=True):
        up, down = regime.formula
        stop = first_zero(up, i, regime.low, regime.high, scope)
        high = regime.high if stop is None else stop - 1
        if not scope.proves(high, "<", regime.low) and up != 0:
            found.append(Stretch(regime.low, high, up, down))
        if stop is not None:
            break
    if not found:
        raise InputError(
            f"the birth {process.rate_noun} in state 0 is 0, so the chain never moves",
            "from another start, ask for P(hit(0)<inf) or E[hit(0)]",
        )
    for stretch in found:
        births = replace(stretch.up, {i: i + 1})
        require_positive(process, "birth", births, stretch.low - 1, stretch.high - 1)
        require_positive(process, "death", stretch.down, stretch.low, stretch.high)
    return found


def by_state(process: Process, bottom: sp.Expr, top: sp.Expr) -> list[Regime]:
    """The rates up and down in the first state, in the inner states, and in the last state."""
    n, scope = process.n, process.argument.scope

    def alone(state: sp.Expr, up: sp.Expr, down: sp.Expr) -> list[Regime]:
        return regimes(replace(sp.Tuple(up, down), {n: state}), n, state, state, scope)

    inner = regimes(sp.Tuple(process.birth, process.death), n, bottom + 1, top - 1, scope)
    last = [] if top is sp.oo else alone(top, ZERO, process.death)
    return [*alone(bottom, process.birth, ZERO), *inner, *last]


def first_zero(
    rate: sp.Expr, i: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr | None:
    roots = [low] if rate == 0 else []
    for factor in sp.Mul.make_args(rate):
        found = parameters(factor, i, scope) if i in free(factor) else None
        if found:
            roots += [-a for a in found.upper if scope.is_integer(a)]
        elif free(factor) == {i} and low.is_Integer and not contains(factor, AppliedUndef):
            scan = signs(factor, i, range(low, low + 200))
            roots += [sp.Integer(state) for state, sign in scan if sign == 0][:1]
    first = None
    for root in roots:
        inside = scope.holds(root, ">=", low) and (high is sp.oo or scope.holds(root, "<=", high))
        if inside and (first is None or scope.holds(root, "<", first)):
            first = root
    return first


def require_positive(
    process: Process, kind: str, rate: sp.Expr, low: sp.Expr, high: sp.Expr
) -> None:
    """Refuse a rate that is not positive, or state the condition under which it is."""
    argument, i = process.argument, process.i
    inside = argument.scope.in_range(i, low, high)
    known = transform(rate, lambda node: sp.S.One if isinstance(node, AppliedUndef) else None)
    if inside.proves(known, ">", ZERO) and inside.proves(sp.denom(known), "!=", ZERO):
        return

    def refusal(state: sp.Expr | None) -> InputError:
        formula = TEXT(replace(rate, {i: process.n}))
        if state is None:
            return InputError(
                f"the {kind} {process.rate_noun} {formula} is negative for large {process.n}",
                "give the chain a capacity" + f", or write max(0, {formula})" * (kind == "birth"),
            )
        if state.is_Integer and state > 10**4:
            return InputError(
                f"the {kind} {process.rate_noun} {formula} is not positive in state {state}"
            )
        value = tidy(argument.concrete.unfold(replace(rate, {i: state})), argument.scope)
        found = "undefined" if value.has(sp.zoo, sp.nan) else TEXT(value)
        detail = "" if found == formula else f", {formula},"
        return InputError(
            f"the {kind} {process.rate_noun}{detail} is {found} in state {TEXT(state)}, "
            "and must be positive",
            "no state below could be reached again" if value == 0 and kind == "death" else None,
        )

    constant, doubtful = sp.S.One, []
    for factor in sp.Mul.make_args(known):
        part = factor.base if factor.is_Pow and factor.exp.is_odd else factor
        part = 1 / part if part.is_Pow and part.exp.is_negative else part
        if i not in free(part):
            constant *= part
        elif inside.proves(part, "<", ZERO):
            constant = -constant
        elif not inside.proves(part, ">", ZERO):
            doubtful.append(part)
    if constant.is_Number and doubtful:
        constant, doubtful[0] = sp.S.One, constant * doubtful[0]
    argument.require(relation(constant, ">", ZERO), lambda: refusal(low))
    for part in doubtful:
        if i not in free(part.diff(i)):
            at_low = relation(replace(part, {i: low}), ">", ZERO)
            argument.require(at_low, lambda: refusal(low))
            if high is sp.oo:
                argument.require(relation(part.diff(i), ">=", ZERO), lambda: refusal(None))
            else:
                argument.require(
                    relation(replace(part, {i: high}), ">", ZERO), lambda: refusal(high)
                )
        elif (state := first_failure(process, part, low, high)) is not None:
            raise refusal(state)


def first_failure(
    process: Process, part: sp.Expr, low: sp.Expr, high: sp.Expr, needed: str = ">"
) -> sp.Expr | None:
    """A state in which a nonlinear factor is not positive, or with ``>=`` is negative.

    A polynomial is settled by its roots, and any other function by a scan of the states.
    """
    argument, i = process.argument, process.i
    valued, low, high = (evaluated(argument.concrete.unfold(x)) for x in (part, low, high))
    if free(valued) - {i} or not low.is_Integer:
        argument.note(relation(replace(valued, {i: process.n}), needed, ZERO))
        return None
    if valued.is_polynomial(i):
        sign = piecewise([(sp.S.One, relation(valued, needed, ZERO)), (ZERO, sp.true)])
        found = regimes(sign, i, low, high, argument.concrete)
        return next((regime.low for regime in found if regime.formula == 0), None)
    states = (int(low) + step for step in SCANNED_STATES)
    inside = takewhile(lambda state: not high.is_Integer or state <= high, states)
    allowed = (1,) if needed == ">" else (0, 1)
    return next((sp.Integer(k) for k, s in signs(valued, i, inside) if s not in allowed), None)
