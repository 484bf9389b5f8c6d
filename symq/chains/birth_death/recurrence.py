"""Whether an infinite chain is positive recurrent, null recurrent or transient.

Two series decide. The chain is recurrent exactly when the sum of 1/(lambda_n pi_n) diverges, and
then positive recurrent exactly when the sum of the pi_n converges. The first test is needed even
where the second series converges: with fast rates such a chain explodes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.convergence import Outcome, outcomes
from symq.algebra.hypergeometric import growth
from symq.algebra.limits import limit_at_infinity
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, big, evaluated, free, raw, relation, replace
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.product_form import product_form, ratios
from symq.chains.birth_death.rates import by_state, stretches, top_state
from symq.chains.birth_death.steps import require_probabilities
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Display, Text
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

POSITIVE, NULL, TRANSIENT = map(sp.Symbol, ("positive_recurrent", "null_recurrent", "transient"))
ONE = sp.S.One


@dataclass(frozen=True)
class Behaviour:
    """The chain is of this kind if all the conditions hold."""

    kind: sp.Symbol
    conditions: tuple[Boolean, ...] = ()


@lemma
def behaviours(process: Process) -> list[Behaviour]:
    """The kinds that the chain can be of, under conditions that exclude each other."""
    product_form(process)
    argument, n = process.argument, process.n
    if top_state(process) is not sp.oo:
        return [Behaviour(POSITIVE)]
    ratio = replace(ratios(process)[-1].expr, {process.i: n})
    last = stretches(process)[-1]
    weight = big(sp.Product, last.up / last.down, process.i, last.low, n)
    birth, death = replace(last.up, {process.i: n + 1}), replace(last.down, {process.i: n})
    total = big(sp.Sum, weight, n, last.low, sp.oo)
    escape = big(sp.Sum, 1 / (birth * weight), n, last.low, sp.oo)
    found = []
    for mass in _decided(outcomes(ratio, n, argument.scope), total):
        inner = argument.scope.assume(*mass.conditions)
        for way_out in _decided(outcomes(tidy(death / birth, inner), n, inner), escape):
            kind = TRANSIENT if way_out.converges else POSITIVE if mass.converges else NULL
            found.append(Behaviour(kind, (*mass.conditions, *way_out.conditions)))
    argument.section("Stability")
    if any(sp.oo in c.args for behaviour in found for c in behaviour.conditions):
        argument.say(
            "The chain is recurrent exactly when the first of these holds, and positive recurrent "
            "exactly when both do:"
        )
        argument.add(Display(sp.Tuple(relation(escape, "==", sp.oo), relation(total, "<", sp.oo))))
    else:
        _explain(process, ratio, tidy(death / birth, argument.scope), found)
        _state(process, found)
    return found


def _decided(cases: list[Outcome], series: sp.Expr) -> Iterator[Outcome]:
    """Where no test tells, that the series converges or diverges is itself the condition."""
    for case in cases:
        if case.converges is not None:
            yield case
        else:
            yield Outcome(True, (*case.conditions, relation(series, "<", sp.oo)))
            yield Outcome(False, (*case.conditions, relation(series, "==", sp.oo)))


def _possible(option: Behaviour, scope: Scope) -> Behaviour | None:
    """The option without the conditions that always hold; None if one never does."""
    kept = []
    for condition in option.conditions:
        truth = scope.decide(condition)
        if truth is False:
            return None
        if truth is None:
            kept.append(condition)
            scope = scope.assume(condition)
    return Behaviour(option.kind, tuple(kept))


def _explain(process: Process, ratio: sp.Expr, drift: sp.Expr, found: list[Behaviour]) -> None:
    argument, n, pi = process.argument, process.n, process.pi
    scope = argument.scope
    if n not in free(ratio):
        start = stretches(process)[-1].low - 1
        tail = "The" if start == 0 else Text("From state {} on, the", start)
        argument.say("{} probabilities form a geometric series with ratio {}.", tail, ratio)
    else:
        argument.say("A steady state needs the sum of the {} to converge.", pi(n))
        limit = limit_at_infinity(ratio, n, scope)
        if limit is None or limit is sp.oo:
            argument.say("The ratio test applies to {}.", relation(pi(n) / pi(n - 1), "==", ratio))
        else:
            argument.say("The ratio {} has the limit", pi(n) / pi(n - 1))
            Chain(argument, raw(sp.Limit, ratio, n, sp.oo, sp.Symbol("+-"))).equals(limit)
            if scope.decide(relation(limit, "==", ONE)) is not False:
                argument.say(
                    "Where it is 1, the next order decides (the tests of Raabe and Gauss)."
                )
    is_plain = n not in free(drift) or (len(found) == 1 and growth(drift, n, scope))
    if not is_plain or found[0].kind != POSITIVE:
        escape = big(sp.Sum, 1 / (process.rate_names()[0] * pi(n)), n, sp.S.Zero, sp.oo)
        argument.say(
            "The chain is recurrent exactly when {} diverges, whose terms have the ratio {}.",
            escape,
            drift,
        )


def _state(process: Process, found: list[Behaviour]) -> None:
    clauses: list[Text | sp.Basic | str] = []
    for kind in (POSITIVE, NULL, TRANSIENT):
        condition = condition_for(kind, found)
        if condition is not sp.false:
            words = kind.name.replace("_", " ")
            clauses.append(words if condition is sp.true else Text("{} if {}", words, condition))
    process.argument.say("So the chain is {}.", Text.listing([*clauses], ", and "))


def condition_for(kind: sp.Symbol, found: list[Behaviour]) -> Boolean:
    options = [behaviour.conditions for behaviour in found if behaviour.kind == kind]
    for strict in [c[0] for c in options if len(c) == 1 and c[0].rel_op in ("<", ">")]:
        if (border := (relation(strict.lhs, "==", strict.rhs),)) in options:
            closed = (relation(strict.lhs, strict.rel_op + "=", strict.rhs),)
            options = [closed, *(c for c in options if c not in ((strict,), border))]
    parts = [all_of(conditions) for conditions in options]
    return raw(sp.Or, *parts) if len(parts) > 1 else (parts or [sp.false])[0]


@lemma
def verdicts(process: Process) -> dict[sp.Symbol, Boolean]:
    """For each kind, when the chain is of that kind, in the parameters that have no value."""
    found, argument = behaviours(process), process.argument
    possible = [kept for option in found if (kept := _possible(option, argument.concrete))]
    return {
        kind: argument.stated(condition_for(kind, possible)) for kind in (POSITIVE, NULL, TRANSIENT)
    }


@lemma
def model_conditions(process: Process) -> tuple[Boolean, ...]:
    """What the model itself requires of its parameters, stability aside."""
    stretches(process)
    if process.discrete:
        require_probabilities(process, by_state(process, sp.S.Zero, top_state(process)))
    return process.argument.required


@lemma
def require_stability(process: Process) -> None:
    found, argument = behaviours(process), process.argument
    kinds = verdicts(process)
    stable = condition_for(POSITIVE, found)

    def refusal() -> NoAnswerError:
        kind = " or ".join(TEXT(kind) for kind in (NULL, TRANSIENT) if kinds[kind] is not sp.false)
        message = f"the {process.noun} is unstable ({kind}), so it has no steady state"
        if stable is sp.false or not argument.values:
            return NoAnswerError(message, "give it a capacity, or let deaths outweigh births")
        general = TEXT(argument.stated(stable, with_values=False))
        given = [relation(s, "==", v) for s, v in argument.values.items()]
        used = [c for c in given if c.lhs in free(evaluated(argument.scope.unfold(stable)))]
        return NoAnswerError(message, f"stability needs {general}, but {TEXT.conditions(used)}")

    if kinds[POSITIVE] is sp.false:
        raise refusal()
    argument.require(stable, refusal, kinds[POSITIVE])
    if len(found) > 1 and kinds[POSITIVE] is sp.true:
        argument.say("The given values meet the condition for a steady state.")
    elif len(found) > 1:
        only = isinstance(stable, sp.Rel) and sp.oo not in stable.args
        argument.say(
            "From here on {}.", Text("let {}", stable) if only else "it is positive recurrent"
        )
