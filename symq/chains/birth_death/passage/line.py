"""The states of a birth-death chain whose ends may absorb, or which moves one way only."""

from dataclasses import dataclass
from itertools import pairwise, takewhile

import sympy as sp

from symq.algebra.regimes import Regime, regimes
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.trees import negation, relation, replace
from symq.chains.birth_death.equations import MAX_DRAWN_STATES, label
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.rates import by_state, first_zero, require_positive
from symq.chains.birth_death.steps import require_probabilities, with_loops
from symq.derivation.argument import lemma
from symq.derivation.record import LineDiagram
from symq.errors import InputError

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Line:
    """The states from ``bottom`` to ``top``, with their rates up and down.

    If the chain ``rises`` and ``falls``, it does both in each inner state.
    """

    bottom: sp.Expr
    top: sp.Expr
    rates: list[Regime]
    rises: bool
    falls: bool

    @property
    def first_birth(self) -> sp.Expr:
        return self.rates[0].formula[0]

    @property
    def last_death(self) -> sp.Expr:
        return self.rates[-1].formula[1]

    @property
    def absorbing(self) -> tuple[sp.Expr, ...]:
        ends = ((self.bottom, self.first_birth), (self.top, self.last_death))
        return tuple(state for state, rate in ends if rate == 0 and state is not sp.oo)


@lemma
def line(process: Process) -> Line:
    n, argument = process.n, process.argument
    bottom, top = ends(process)
    if top is not sp.oo:
        argument.require(relation(bottom, "<", top), _never_moves)
    rates = by_state(process, bottom, top)
    rises, falls = (any(regime.formula[side] != 0 for regime in rates) for side in (0, 1))
    if not rises and not falls:
        raise _never_moves()
    outer = (rates[0], rates[-1]) if top is not sp.oo else (rates[0],)
    for regime in rates:
        for kind, rate, moves in zip(
            ("birth", "death"), regime.formula, (rises, falls), strict=True
        ):
            if rate != 0 or (moves and regime not in outer):
                own = replace(rate, {n: process.i})
                require_positive(process, kind, own, regime.low, regime.high)
    if process.discrete:
        require_probabilities(process, rates)
    return Line(bottom, top, rates, rises, falls)


def _never_moves() -> InputError:
    return InputError("the chain never moves")


@lemma
def ends(process: Process) -> tuple[sp.Expr, sp.Expr]:
    """Guards such as a < n < b are taken to leave room for a move."""
    argument = process.argument
    try:
        bottom = _bottom(process)
        return bottom, _top(process, bottom)
    except UndecidedError as case:
        for condition in (case.condition, negation(case.condition)):
            if _is_idle(process, argument.scope.assume(negation(condition))):
                argument.require(condition, _never_moves)
                return ends(process)
        raise


def _is_idle(process: Process, scope: Scope) -> bool:
    rates = sp.Tuple(process.birth, process.death)
    try:
        found = regimes(rates, process.n, ZERO, process.capacity, scope)
    except UndecidedError:
        return False
    return all(regime.formula == (0, 0) for regime in found)


def _bottom(process: Process) -> sp.Expr:
    """The last state before deaths begin. The chain cannot get below it."""
    n, scope = process.n, process.argument.scope
    deaths = regimes(process.death, n, ONE, process.capacity, scope)
    idle = list(takewhile(lambda regime: regime.formula == 0, deaths))
    if len(idle) == len(deaths):
        return ZERO
    first = deaths[len(idle)]
    is_late = scope.proves(replace(first.formula, {n: first.low}), "==", ZERO)
    return first.low if is_late else first.low - 1


def _top(process: Process, bottom: sp.Expr) -> sp.Expr:
    """The capacity, or the first state after the bottom without births."""
    n, scope, capacity = process.n, process.argument.scope, process.capacity
    if all(r.formula == 0 for r in regimes(process.birth, n, bottom, capacity - 1, scope)):
        return capacity
    for regime in regimes(process.birth, n, bottom + 1, capacity - 1, scope):
        stop = first_zero(regime.formula, n, regime.low, regime.high, scope)
        if stop is not None:
            return stop
    return capacity


def diagram(process: Process) -> LineDiagram:
    """The first and last states of each range with one formula, and dots between them."""
    found = line(process)
    count = found.top - found.bottom
    is_short = count.is_Integer and count < MAX_DRAWN_STATES
    places: list[tuple[sp.Expr, Regime]] = []  # None stands for dots
    for regime in found.rates:
        low, high = regime.low, regime.high
        first = 2 if regime is found.rates[1] else 1
        if (high - low).is_Integer and (is_short or high - low <= first):
            states = [low + step for step in range(high - low + 1)]
        else:
            last = [high] if regime is found.rates[-2] and found.top is not sp.oo else []
            states = [*(low + step for step in range(first)), None, *last]
        places += [(state, regime) for state in states]
    rates = []
    for (left, before), (right, after) in pairwise(places):
        up = replace(before.formula[0], {process.n: right - 1 if left is None else left})
        down = replace(after.formula[1], {process.n: left + 1 if right is None else right})
        rates.append((label(process, up), label(process, down)))
    return with_loops(process, LineDiagram(tuple(state for state, _ in places), tuple(rates)))
