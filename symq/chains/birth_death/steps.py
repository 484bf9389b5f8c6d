"""Discrete time: what is left of each step is a loop, and the loops decide the period.

With Q = P - I the balance equations are those of continuous time, so nothing else changes.
"""

from dataclasses import replace as changed
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.regimes import Regime
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, free, raw, relation, replace
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.rates import first_failure
from symq.derivation.record import LineDiagram
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


def loop(up: sp.Expr, down: sp.Expr, scope: Scope) -> sp.Expr:
    """The probability of staying."""
    left = 1 - up - down
    return ZERO if scope.proves(left, "==", ZERO) else tidy(left, scope)


def with_loops(process: Process, diagram: LineDiagram) -> LineDiagram:
    if not process.discrete:
        return diagram
    ups = [*(up for up, _ in diagram.rates), ZERO]
    downs = [ZERO, *(down for _, down in diagram.rates)]
    loops = (
        None if state is None else loop(up, down, process.argument.scope)
        for state, up, down in zip(diagram.states, ups, downs, strict=True)
    )
    return changed(diagram, loops=tuple(loops))


def require_probabilities(process: Process, rates: list[Regime]) -> None:
    """Refuse steps whose probabilities exceed 1, or state the condition under which they do not."""
    for regime in sorted(rates, key=lambda regime: 0 in regime.formula.args):
        _require_at_most_one(process, sp.Add(*regime.formula), regime.low, regime.high)


def _require_at_most_one(process: Process, total: sp.Expr, low: sp.Expr, high: sp.Expr) -> None:
    argument, n = process.argument, process.n
    inside = argument.scope.in_range(n, low, high)
    if inside.proves(total, "<=", ONE) or _holds_at_corners(1 - total, inside):
        return

    def refusal(state: sp.Expr | None) -> InputError:
        hint = "in discrete time they are probabilities; what is left of 1 is that of staying"
        if state is None:
            return InputError(f"birth plus death, {TEXT(total)}, exceeds 1 for large {n}", hint)
        value, place = (
            TEXT(tidy(argument.concrete.unfold(x), argument.concrete))
            for x in (replace(total, {n: state}), state)
        )
        return InputError(f"birth plus death is {value} in state {place}, which exceeds 1", hint)

    spare, divisor = sp.fraction(sp.together(1 - total))
    if contains(total, AppliedUndef):
        argument.note(relation(replace(total, {n: low}) if low == high else total, "<=", ONE))
    elif inside.proves(divisor, ">", ZERO) and n not in free(slope := sp.expand(spare).diff(n)):
        for end in (end for end in (high, low) if end is not sp.oo):
            at_end = tidy(replace(total, {n: end}), argument.scope)
            argument.require(relation(at_end, "<=", ONE), partial(refusal, end))
        if high is sp.oo:
            argument.require(relation(slope, ">=", ZERO), partial(refusal, None))
    elif not (inside.proves(divisor, ">", ZERO) and _is_never_negative(spare, n, argument.scope)):
        left = replace(1 - total, {n: process.i})
        if (state := first_failure(process, left, low, high, ">=")) is not None:
            raise refusal(state)


def _holds_at_corners(spare: sp.Expr, scope: Scope) -> bool:
    """A formula that is linear in each of some probabilities is least where they are 0 or 1."""
    for letter in sorted(free(spare) - scope.integers, key=str):
        is_linear = spare.is_polynomial(letter) and sp.degree(spare, letter) == 1
        if is_linear and scope.proves(letter, "<=", ONE):
            return all(_holds_at_corners(replace(spare, {letter: x}), scope) for x in (ZERO, ONE))
    return scope.proves(spare, ">=", ZERO)


def _is_never_negative(spare: sp.Expr, n: sp.Symbol, scope: Scope) -> bool:
    """Whether it is a parabola that never gets below 0."""
    if not spare.is_polynomial(n) or sp.degree(spare, n) != 2:
        return False
    a, b, c = sp.Poly(spare, n).all_coeffs()
    return scope.proves(a, ">", ZERO) and scope.proves(b**2, "<=", 4 * a * c)


def aperiodicity(process: Process, rates: list[Regime]) -> Boolean:
    """When some state has a loop. Without one, each step changes the parity of the state."""
    argument, n = process.argument, process.n
    scope, options, is_exact = argument.concrete, [], True
    for regime in rates:
        low, high, stay = regime.low, regime.high, 1 - sp.Add(*regime.formula)
        if scope.in_range(n, low, high).proves(stay, "==", ZERO):
            continue
        is_exact &= low == high or n not in free(sp.numer(sp.together(stay)).expand().diff(n))
        for state in (low, low + 1) if n in free(stay) and low != high else (low,):
            tests = [relation(tidy(replace(stay, {n: state}), scope), ">", ZERO)]
            tests += [] if high is sp.oo else [relation(state, "<=", high)]
            if all(scope.decide(test) is not False for test in tests):
                options.append([test for test in tests if not scope.decide(test)])
    if [] in options:
        return sp.true
    if not is_exact:
        raise NoAnswerError(
            "cannot tell whether some state has a loop", "give values to the parameters"
        )
    either = [raw(sp.And, *tests) if tests[1:] else tests[0] for tests in options]
    either = list(dict.fromkeys(map(argument.stated, either)))
    return raw(sp.Or, *either) if either[1:] else (either or [sp.false])[0]
