"""Rules that describe a birth-death chain, whose states then need not be listed."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy as sp

from symq.algebra.nodes import Label
from symq.algebra.regimes import Regime, regimes
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, contains, free, negation, piecewise, relation, replace
from symq.chains.birth_death.model import STATE, BirthDeathChain
from symq.chains.birth_death.thresholds import thresholds, whole_letters
from symq.chains.finite.sources.rules import RuleSource
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import Values, positive
from symq.rendering.text import TEXT
from symq.syntax.entries import REST, formula

ZERO, ONE = sp.S.Zero, sp.S.One


def recognized(source: object, values: Values) -> BirthDeathChain | None:
    """The chain, if the rules move their one variable by 1 and never below 0."""
    if not isinstance(source, RuleSource) or len(source.variables) != 1 or source.setting.states:
        return None
    (variable,), start, moves = source.variables, source.start, _moves(source)
    if moves is None or not isinstance(start, sp.Expr) or contains(start, Label):
        return None
    birth, death, stay = moves
    letters = free(sp.Tuple(*moves)) - {STATE}
    sizes = whole_letters(thresholds(birth, death + stay, STATE))
    scope = positive(letters, sizes).with_integers(STATE).assume(*source.assumptions)
    if not scope.proves(replace(death, {STATE: ZERO}), "==", ZERO):
        return None
    try:
        trimmed = _trimmed(birth, death, scope)
    except (UndecidedError, NoAnswerError):
        trimmed = birth, death, sp.oo
    if _has_a_gap(trimmed[0], trimmed[2], scope):
        return None
    if source.discrete:
        rates = {s: value for s, value in values.items() if s in letters - sizes}
        total = replace(birth + death + stay, rates)
        valued = positive(free(total) - {STATE} | letters - rates.keys(), sizes).with_integers(
            STATE
        )
        valued = valued.assume(*(replace(condition, rates) for condition in source.assumptions))
        _require_full_rows(variable, total, trimmed[2], valued)
    described = (*trimmed, source.assumptions, source.title, source.discrete, start)
    return BirthDeathChain(*described, variable=variable.name)


def meanings(source: object) -> dict[str, sp.Expr]:
    """The variable of recognized rules, and the rewards that are formulas, in terms of X."""
    assert isinstance(source, RuleSource)
    (variable,), state = source.variables, sp.Symbol("X")
    rewards = {
        name: x for name, x in source.setting.rewards.items() if isinstance(x, str | sp.Expr)
    }
    formulas = {name: formula(given, source.variables) for name, given in rewards.items()}
    return {variable.name: state, **{k: replace(x, {variable: state}) for k, x in formulas.items()}}


def _moves(source: RuleSource) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """The rates up, down and on the spot, as formulas in n."""
    (variable,), guarded = source.variables, []
    for rule in source.rules:
        parts = sp.Tuple(rule.source, rule.target, rule.rate, rule.guard)
        if contains(parts, Label) or (variable != STATE and STATE in free(parts)):
            return None
        state, target, rate, guard = replace(parts, {variable: STATE})
        step = sp.expand(replace(target, {STATE: state}) - state)
        if step not in (1, -1, 0) or (REST in free(rate) and (rate != REST or not source.discrete)):
            return None
        place = [] if state == STATE else [relation(STATE, "==", state)]
        guarded.append((step, rate, all_of([*place, guard])))

    def where(rate: sp.Expr, guard: sp.Basic) -> sp.Expr:
        return piecewise([(rate, guard), (ZERO, sp.true)])

    rest = 1 - sp.Add(*(where(rate, guard) for _, rate, guard in guarded if rate != REST))
    up, down, stay = (
        sp.Add(
            *(where(rest if x == REST else x, guard) for own, x, guard in guarded if own == step)
        )
        for step in (1, -1, 0)
    )
    return up, down, stay


def _trimmed(birth: sp.Expr, death: sp.Expr, scope: Scope) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The rates without the guards that only keep the chain within its states, and the capacity."""
    *earlier, last = regimes(birth, STATE, ZERO, sp.oo, scope)
    has_top = earlier and last.formula == 0 and scope.proves(last.low, ">=", ONE)
    capacity = last.low if has_top else sp.oo
    deaths = regimes(death, STATE, ONE, capacity, scope)
    return _in_one(earlier if has_top else [*earlier, last]), _in_one(deaths), capacity


def _has_a_gap(birth: sp.Expr, top: sp.Expr, scope: Scope) -> bool:
    """Whether births stop in some state above 0, and go on above it."""
    try:
        stops = [r.formula == 0 for r in regimes(birth, STATE, ONE, top - 1, scope)]
    except (UndecidedError, NoAnswerError):
        return False
    return any(first and not second for first, second in pairwise(stops))


def _in_one(found: Sequence[Regime]) -> sp.Expr:
    def test(regime: Regime) -> sp.Rel:
        if regime.low == regime.high:
            return relation(STATE, "==", regime.low)
        return relation(STATE, "<", regime.high + 1)

    return piecewise([*((r.formula, test(r)) for r in found[:-1]), (found[-1].formula, sp.true)])


def _require_full_rows(variable: sp.Symbol, total: sp.Expr, top: sp.Expr, scope: Scope) -> None:
    """The rules that fire in a state must have the sum 1. If none does, the state absorbs."""
    for regime, case in _in_each_case(total, top, scope):
        inside = case.in_range(STATE, regime.low, regime.high)
        if not any(inside.proves(regime.formula, "==", full) for full in (ONE, ZERO)):
            found = tidy(replace(regime.formula, {STATE: regime.low}), case)
            raise InputError(
                f"the probabilities out of state {TEXT(regime.low)} sum to {TEXT(found)}, not 1",
                f'the chance to stay counts too: "{variable} -> {variable} : rest" gives it what '
                "is left",
            )


def _in_each_case(total: sp.Expr, top: sp.Expr, scope: Scope) -> Iterator[tuple[Regime, Scope]]:
    try:
        yield from [(regime, scope) for regime in regimes(total, STATE, ZERO, top, scope)]
    except UndecidedError as case:
        for condition in (case.condition, negation(case.condition)):
            if condition not in scope.conditions:
                yield from _in_each_case(total, top, scope.assume(condition))
