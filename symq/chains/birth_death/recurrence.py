"""Whether an infinite chain is positive recurrent, null recurrent or transient.

With w_n the product of the rate ratios up to n, the chain is recurrent exactly when the sum of
1/(lambda_n w_n) diverges, and then positive recurrent exactly when the sum of w_n converges. The
ratio test settles both unless the ratio tends to 1. If it is 1 - h/n + ... and lambda_n grows like
n^d, then w_n is of order n^-h, so the chain is transient for h < d - 1, and otherwise positive
recurrent exactly for h > 1.
"""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.hypergeometric import growth
from symq.algebra.limits import limit_at_infinity
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, big, evaluated, free, raw, relation, replace
from symq.algebra.values import decimal
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.product_form import product_form, ratios
from symq.chains.birth_death.rates import stretches, top_state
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
    parts = ratios(process)[-1]
    ratio = parts.constant * parts.rest * sp.Mul(*(factor**k for factor, k in parts.linear))
    ratio = replace(ratio, {process.i: n})
    argument.section("Stability")
    for scope in (argument.scope, argument.concrete)[: 1 + bool(argument.values)]:
        limit = limit_at_infinity(ratio, n, scope)
        found = None if limit is None else _by_ratio_test(process, ratio, limit, scope)
        if found:
            _explain(process, ratio, limit, scope)
            _state(process, found)
            return found
    return _by_the_series(process)


def _by_ratio_test(
    process: Process, ratio: sp.Expr, limit: sp.Expr, scope: Scope
) -> list[Behaviour] | None:
    if limit is sp.oo:
        return [Behaviour(TRANSIENT)]
    border = relation(limit, "==", ONE)
    options = [Behaviour(POSITIVE, (relation(limit, "<", ONE),))]
    if _possible(Behaviour(NULL, (border,)), scope):
        on_border = scope.assume(border)
        orders = _orders(process, ratio / limit, on_border)
        if orders is None:
            return None
        decay, degree = orders
        recurrent = relation(decay, ">=", degree - 1)
        summable = relation(decay, ">", ONE)
        options += [
            Behaviour(POSITIVE, (border, recurrent, summable)),
            Behaviour(NULL, (border, recurrent, summable.negated)),
            Behaviour(TRANSIENT, (border, recurrent.negated)),
        ]
    options.append(Behaviour(TRANSIENT, (relation(limit, ">", ONE),)))
    return [found for option in options if (found := _possible(option, scope))]


def _possible(option: Behaviour, scope: Scope) -> Behaviour | None:
    """The option without the conditions that always hold; None if one never does."""
    kept = []
    for condition in option.conditions:
        truth = scope.decide(condition)
        gap = None if sp.oo in condition.args else scope.unfold(condition.lhs - condition.rhs)
        if truth is None and (gap := decimal(gap, 5)):
            truth = bool(condition.func(gap, 0))
        if truth is False:
            return None
        if truth is None:
            kept.append(condition)
            scope = scope.assume(condition)
    return Behaviour(option.kind, tuple(kept))


def _orders(process: Process, ratio: sp.Expr, scope: Scope) -> tuple[sp.Expr, sp.Expr] | None:
    """The orders h and d, for a ratio that tends to 1; None where they do not tell."""
    n = process.n
    birth = replace(stretches(process)[-1].up, {process.i: n + 1})
    of_ratio, of_birth = growth(ratio, n, scope), growth(birth, n, scope)
    if of_ratio and of_birth:
        return tidy(of_ratio.decay, scope), sp.Integer(of_birth.degree)
    decay = limit_at_infinity(n * (1 / ratio - 1), n, scope)
    degree = limit_at_infinity(sp.log(birth) / sp.log(n), n, scope)
    if decay is None or degree is None or degree.has(sp.oo, -sp.oo):
        return None
    if decay.is_infinite:
        return (abs(degree) + 2) * sp.sign(decay), degree
    clear = scope.proves(decay, "!=", ONE) and scope.proves(decay, "!=", degree - 1)
    return (decay, degree) if clear else None


def _explain(process: Process, ratio: sp.Expr, limit: sp.Expr, scope: Scope) -> None:
    argument, n, pi = process.argument, process.n, process.pi
    if n not in free(ratio):
        start = stretches(process)[-1].low - 1
        tail = "The" if start == 0 else Text("From state {} on, the", start)
        argument.say("{} probabilities form a geometric series with ratio {}.", tail, ratio)
        return
    argument.say("A steady state needs the sum of the {} to converge.", pi(n))
    tends = raw(sp.Limit, ratio, n, sp.oo, sp.Symbol("+-"))
    if limit is sp.oo:
        argument.say("But the ratio of neighbouring terms, {}, grows without bound.", ratio)
        return
    argument.say("The ratio {} has the limit", pi(n) / pi(n - 1))
    Chain(argument, tends).equals(limit).steps[-1].scope = scope
    if not scope.proves(limit, "!=", ONE) and not (limit.is_number and limit != 1):
        orders = _orders(process, ratio / limit, scope.assume(relation(limit, "==", ONE)))
        if orders and growth(ratio, n, scope):
            argument.say(
                "Where this limit is 1, {} is of order {} by Gauss's test, and the chain is "
                "recurrent exactly when {} diverges.",
                pi(n),
                sp.Pow(n, -orders[0], evaluate=orders[0] == 0),
                big(sp.Sum, 1 / (process.rate_names()[0] * pi(n)), n, sp.S.Zero, sp.oo),
            )


def _state(process: Process, found: list[Behaviour]) -> None:
    clauses: list[Text | sp.Basic | str] = []
    for kind in (POSITIVE, NULL, TRANSIENT):
        condition = condition_for(kind, found)
        if condition is not sp.false:
            words = kind.name.replace("_", " ")
            clauses.append(words if condition is sp.true else Text("{} if {}", words, condition))
    process.argument.say("So the chain is {}.", Text.listing([*clauses], ", and "))


def _by_the_series(process: Process) -> list[Behaviour]:
    """The conditions themselves, for rates about which no test tells more."""
    n, i, last = process.n, process.i, stretches(process)[-1]
    weight = big(sp.Product, last.up / last.down, i, last.low, n)
    total = big(sp.Sum, weight, n, last.low, sp.oo)
    escape = big(sp.Sum, 1 / (replace(last.up, {i: n + 1}) * weight), n, last.low, sp.oo)
    argument = process.argument
    summable, recurrent = relation(total, "<", sp.oo), relation(escape, "==", sp.oo)
    argument.say(
        "The chain is recurrent exactly when the first of these holds, and positive recurrent "
        "exactly when both do:"
    )
    argument.add(Display(sp.Tuple(recurrent, summable)))
    return [
        Behaviour(POSITIVE, (recurrent, summable)),
        Behaviour(NULL, (recurrent, relation(total, "==", sp.oo))),
        Behaviour(TRANSIENT, (relation(escape, "<", sp.oo),)),
    ]


def condition_for(kind: sp.Symbol, found: list[Behaviour]) -> Boolean:
    options = [behaviour.conditions for behaviour in found if behaviour.kind == kind]
    if len(options) == 2 and all(len(conditions) == 1 for conditions in options):
        strict = next(c for (c,) in options if not isinstance(c, sp.Eq))
        return relation(strict.lhs, strict.rel_op + "=", strict.rhs)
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
    return process.argument.required


@lemma
def require_stability(process: Process) -> None:
    found, argument = behaviours(process), process.argument
    kinds = verdicts(process)
    stable = condition_for(POSITIVE, found)

    def refusal() -> NoAnswerError:
        kind = " or ".join(TEXT(kind) for kind in (NULL, TRANSIENT) if kinds[kind] is not sp.false)
        message = f"the {process.noun} is unstable ({kind}), so it has no steady state"
        if stable is sp.false:
            return NoAnswerError(message, "give it a capacity, or let deaths outweigh births")
        general = TEXT(argument.stated(stable, with_values=False))
        given = [relation(s, "==", v) for s, v in argument.values.items()]
        used = [c for c in given if c.lhs in free(evaluated(argument.scope.unfold(stable)))]
        return NoAnswerError(message, f"stability needs {general}, but {TEXT.conditions(used)}")

    if kinds[POSITIVE] is sp.false:
        raise refusal()
    argument.require(stable, refusal, kinds[POSITIVE])
    if len(found) > 1:
        only = isinstance(stable, sp.Rel) and sp.oo not in stable.args
        argument.say(
            "From here on {}.", Text("let {}", stable) if only else "it is positive recurrent"
        )
