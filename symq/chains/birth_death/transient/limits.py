"""A closing remark on what becomes of an answer as time goes on."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.tidy import tidy
from symq.algebra.trees import free, raw, relation, replace, transform
from symq.chains.birth_death.transient.clock import Clock, clock
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.families import Binomial, NegativeBinomial, Poisson
from symq.chains.birth_death.transient.law import law_from, newcomers
from symq.chains.birth_death.transient.view import View
from symq.derivation.chain import Chain
from symq.derivation.results import Known

ZERO, ONE = sp.S.Zero, sp.S.One


def remark(evolution: Evolution, view: View, moment: Known | None) -> None:
    """``moment`` is the answer, if it is a mean or a variance."""
    if view.m is None or evolution.discrete or not view.time.is_Symbol:
        return
    timing = clock(evolution)
    if moment is not None:
        _of_a_moment(timing, view, moment)
    elif timing.linear.a != 0:
        _of_the_law(timing, view)
    elif timing.linear.d != 0:
        _of_extinction(timing, view)


def _when(timing: Clock, sign: str) -> list[Boolean] | None:
    """The conditions under which the trend has this sign; None if it has not."""
    argument, linear = timing.evolution.argument, timing.linear
    condition = relation(linear.b, sign, linear.d)
    if timing.trend == 0 or argument.concrete.decide(condition) is False:
        return None
    return [] if argument.scope.decide(condition) else [condition]


def _faded(timing: Clock, expr: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """The expression with 0 for each exponential of the time."""

    def change(node: sp.Basic) -> sp.Basic | None:
        return ZERO if isinstance(node, sp.exp) and time in free(node) else None

    return tidy(transform(expr, change), timing.evolution.argument.scope)


def _state(
    timing: Clock, expr: sp.Expr, time: sp.Symbol, value: sp.Expr, when: list[Boolean]
) -> None:
    limit = raw(sp.Limit, expr, time, sp.oo, sp.Symbol("-"))
    Chain(timing.evolution.argument, limit, when).equals(value)


def _of_a_moment(timing: Clock, view: View, moment: Known) -> None:
    argument, when = timing.evolution.argument, _when(timing, "<")
    if when is None or view.time not in free(moment.formula):
        return
    names = {name: known.formula for name, known in argument.known.items()}
    value = _faded(timing, replace(moment.formula, names), view.time)
    if view.time not in free(value):
        argument.say("In the long run,")
        argument.define(moment.name, moment.formula)
        _state(timing, moment.name, view.time, value, when)


def _of_the_law(timing: Clock, view: View) -> None:
    evolution, when = timing.evolution, _when(timing, "<")
    if when is None:
        return
    argument, t, family = evolution.argument, evolution.t, newcomers(timing, ZERO, ZERO)
    if isinstance(family, Poisson):
        parameter = family.mean
    else:
        parameter = family.chance if isinstance(family, Binomial) else family.failure
    value = _faded(timing, timing.written_out(parameter), t)
    argument.say("In the long run,")
    _state(timing, timing.written_out(parameter), t, value, when)
    if timing.linear.d == 0:
        argument.say("So the chain ends in state {}.", evolution.rates.top)
        return
    if isinstance(family, NegativeBinomial):
        steady = NegativeBinomial(family.size, value, family.whole).name
    else:
        steady = (Poisson(value) if family.last is sp.oo else Binomial(family.last, value)).name
    argument.say(
        "{} the state has in the limit {}, whatever the start. This is the steady state.",
        *("In that case" if when else "So", steady),
    )


def _of_extinction(timing: Clock, view: View) -> None:
    evolution, linear = timing.evolution, timing.linear
    assert view.m is not None
    t, law = evolution.t, law_from(evolution, view.m)
    extinct = replace(law.mass, {evolution.n: ZERO}) if law.extinct is None else law.extinct
    name = evolution.p(ZERO)
    evolution.argument.define(name, replace(extinct, {**view.values(evolution), t: t}))
    evolution.argument.say("The probability that the population dies out in the end is")
    ends = [(ONE, [] if timing.trend == 0 else _when(timing, "<"))]
    if linear.b != 0:
        ends.append(((linear.d / linear.b) ** view.start, _when(timing, ">")))
    for value, when in ends:
        if when is not None:
            _state(timing, name, t, value, when)
