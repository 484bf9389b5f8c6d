"""The whole law of a passage time: its tail, distribution function, density or mass function."""

from dataclasses import replace as changed
from typing import Literal

import sympy as sp

from symq.algebra.nodes import Label, Measure, Ratio, terms
from symq.algebra.trees import evaluated, piecewise, relation, replace
from symq.chains.finite.in_time import kolmogorov
from symq.chains.finite.in_time.flow import Flow
from symq.chains.finite.in_time.transient import Probe, is_judged, route, values_at
from symq.chains.finite.introduction import with_diagonal
from symq.chains.finite.passages import first_step
from symq.chains.finite.passages.first_step import Time
from symq.chains.finite.showing import is_readable, result, show_matrix, weighted
from symq.chains.finite.study import Study
from symq.derivation.argument import lemma
from symq.derivation.record import Text
from symq.derivation.results import Known

Kind = Literal["tail", "cdf", "density"]
ZERO, ONE = sp.S.Zero, sp.S.One


@lemma
def watched(study: Study, time: Time) -> Time:
    """The same variable, with a passage in which every state counts."""
    passage = time.passage
    if passage.earns is None:
        return time
    found = passage.censored()
    first_step.opened(study, time, f"The {time.noun} as a hitting time")
    study.argument.say(
        "Watch the chain only while it is in a state that counts. That gives a chain again, whose "
        "moves are hitting probabilities of the first, and {} is the time until it stops.",
        time.symbol,
    )
    if count := len(found.states):
        moves = found.with_ends()[0]
        rows = moves if found.discrete else with_diagonal(moves)
        dense = [[study.reduced(rows[i].get(j, ZERO)) for j in range(count)] for i in range(count)]
        show_matrix(study, study.letters.own("C", "W"), dense, found.states, found.states)
        entry = [study.reduced(found.start.get(i, ZERO)) for i in range(count)]
        study.argument.say("It starts where the first chain enters these states, if it does:")
        if not show_matrix(study, study.letters.own("alpha", "nu"), [entry], (), found.states):
            study.argument.record.entries.pop()
    return changed(time, passage=found)


@lemma
def _flow(study: Study, time: Time) -> Flow:
    """The chain that stops when the passage ends, or can no longer end."""
    passage = time.passage
    moves, start = passage.with_ends()
    states = (*passage.states, Label("ended"), Label("never"))
    return Flow(passage.discrete, states, moves, start, "u y w")


def law_at(study: Study, time: Time, kind: Kind, point: sp.Expr, head: sp.Expr) -> Known:
    """P(T > point), P(T <= point), or the density; in discrete time that is P(T = point + 1).

    The point is not negative. The density leaves out the atom at 0.
    """
    return _value(study, _probe(study, time, kind, point, head), point, head)


def law_at_the_step_before(
    study: Study, time: Time, kind: Kind, point: sp.Expr, head: sp.Expr, at_zero: sp.Expr
) -> Known:
    """The same at ``point - 1``, and ``at_zero`` where the point is 0."""
    argument, probe = study.argument, _probe(study, time, kind, point - 1, head)
    later, first = relation(point, ">=", ONE), relation(point, "==", ZERO)
    with argument.locally(later):
        found = _value(study, probe, point - 1, head)
    if argument.scope.decide(later):
        return found
    if point.is_Symbol:
        extended = study.written_out(replace(evaluated(found.formula), {point: ZERO}))
        if not extended.has(sp.zoo, sp.nan) and argument.scope.proves(extended, "==", at_zero):
            return found
    argument.say("This holds for {}. For {} the value is {}.", later, first, at_zero)
    whole = piecewise([(at_zero, first), (found.formula, sp.true)])
    argument.define(head, whole)
    return changed(found, formula=whole)


def _value(study: Study, probe: Probe, point: sp.Expr, head: sp.Expr) -> Known:
    (value,) = values_at(study, [probe], point)
    is_named = is_judged(study, [probe], point)
    return result(study, head, value, probe.name_at(point) if is_named else None)


def _probe(study: Study, time: Time, kind: Kind, point: sp.Expr, head: sp.Expr) -> Probe:
    """The law as a sum over the stopped chain, introduced."""
    passage, flow, argument = time.passage, _flow(study, time), study.argument
    won, t = len(passage.states), study.time(passage.discrete)
    weights = {
        "tail": dict.fromkeys([*range(won), won + 1], ONE),
        "cdf": {won: ONE},
        "density": passage.wins,
    }[kind]
    letter = {"tail": "R S K", "cdf": "F C K", "density": "g f w"}[kind]
    probe = Probe(flow, weights, study.name(letter, [], t))
    is_transformed = route([probe], point) == "transform" and study.to_print
    whole = first_step.transform(study, time) if is_transformed else None
    argument.once((time, head), lambda: _introduce(study, time, kind, probe, is_transformed))
    is_known = whole is not None and is_readable(whole.formula)
    formula = _from_transform(study, time, kind, whole.name) if whole and is_known else None
    return changed(probe, transform=formula)


def _introduce(study: Study, time: Time, kind: Kind, probe: Probe, is_transformed: bool) -> None:
    discrete, say = time.passage.discrete, study.argument.say
    noun = "Density" if kind == "density" and not discrete else "Distribution"
    first_step.opened(study, time, f"{noun} of the {time.noun}")
    say("Let {} be {}.", probe.name, _meaning(time, kind, study.time(discrete)))
    if is_transformed:
        say("{}", kolmogorov.star_in_words(study, probe.name, discrete))
    else:
        _by_stopping(study, probe.flow, probe)


def _by_stopping(study: Study, flow: Flow, probe: Probe) -> None:
    t, say = study.time(flow.discrete), study.argument.say
    row = kolmogorov.probability(study, flow, None, t)
    say("Stop the chain when the passage ends, and let {} be the row of its probabilities.", row)
    parts = [(w, j) for j, w in sorted(probe.weights.items()) if j in flow.reached]
    if parts and study.shows_equations(len(parts)):
        total = weighted([(w, kolmogorov.probability(study, flow, j, t)) for w, j in parts])
        say("Then {}.", relation(probe.name, "==", total))


def _meaning(time: Time, kind: Kind, t: sp.Symbol) -> Text:
    if kind != "density":
        return Text("{}", Measure("P", relation(time.symbol, ">" if kind == "tail" else "<=", t)))
    if time.passage.discrete:
        return Text("{}", Measure("P", relation(time.symbol, "==", t + 1)))
    return Text("the density of {} for {}", time.symbol, relation(t, ">", ZERO))


def _from_transform(study: Study, time: Time, kind: Kind, whole: sp.Expr) -> sp.Expr:
    passage = time.passage
    x = study.transform_variable(passage.discrete)
    summing = terms(ONE, -x) if passage.discrete else x
    if kind == "density":
        positive = terms(whole, -passage.won)
        return Ratio(positive, x) if passage.discrete else positive
    return Ratio(terms(ONE, -whole) if kind == "tail" else whole, summing)


def transform_at(study: Study, time: Time, point: sp.Expr) -> Known:
    found, x = first_step.transform(study, time), study.transform_variable(time.passage.discrete)
    if point == x:
        return found
    value = study.reduced(replace(evaluated(found.formula), {x: point}))
    study.argument.say("At {},", relation(x, "==", point))
    return result(study, Measure(found.name.operator, time.symbol, point), value)


def with_atom(study: Study, time: Time, density: Known, point: sp.Expr) -> Known:
    atom = study.reduced(time.passage.won)
    if atom == 0:
        return density
    study.argument.say("A start in the target adds an atom of size {} at 0.", atom)
    return changed(density, formula=atom * sp.DiracDelta(point) + density.formula)
