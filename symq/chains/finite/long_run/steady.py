"""Three things that are one in an ergodic chain: the stationary distributions, the share of time
in each state in the long run, and the limit of the distribution."""

from collections.abc import Mapping

import sympy as sp

from symq.algebra.linear.writer import matrix_of
from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.trees import evaluated, raw, relation
from symq.chains.finite.introduction import start_in_words
from symq.chains.finite.long_run.classification import classification
from symq.chains.finite.long_run.stationary import balance_equations, class_law, flows
from symq.chains.finite.passages import first_step
from symq.chains.finite.passages.passage import entrance
from symq.chains.finite.passages.times import hitting_time
from symq.chains.finite.showing import ELSEWHERE, is_readable, result, show_vector, weighted
from symq.chains.finite.structure import StateClass, distances
from symq.chains.finite.study import MAX_WORKED_STATES, Study
from symq.derivation.argument import lemma
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_WORKED_CLASSES = 4
ZERO, ONE = sp.S.Zero, sp.S.One


def reached_classes(study: Study, origin: int | None) -> list[StateClass]:
    reached = distances(study.chain.moves, study.start(origin))
    return [found for found in study.closed_classes if found.members[0] in reached]


@lemma
def endings(study: Study, origin: int | None) -> dict[StateClass, Known]:
    """The probability that the chain ends in each closed class that it can reach."""
    classification(study)
    reached = reached_classes(study, origin)
    if len(reached) == 1:
        return {reached[0]: Known(ONE, ONE)}
    if study.to_print and len(reached) <= MAX_WORKED_CLASSES:
        times = {found: hitting_time(study, found.members, origin) for found in reached}
        return {found: first_step.probability(study, time) for found, time in times.items()}
    study.argument.section("Absorption")
    study.argument.say(
        "The chain starts {}. One exact solve over the transient states gives the probability of "
        "ending in each of the {} closed classes that it can reach.",
        start_in_words(study, study.start(origin)),
        f"{len(reached):,}",
    )
    recurrent = {i for found in reached for i in found.members}
    entered = entrance(study.chain.moves, study.start(origin), recurrent)
    totals = (study.reduced(sp.Add(*(entered.get(i, ZERO) for i in c.members))) for c in reached)
    return {found: Known(total, total) for found, total in zip(reached, totals, strict=True)}


def absorption(study: Study) -> tuple[sp.Basic, tuple[sp.Basic, ...]]:
    """The row of those probabilities, and the names of the closed classes."""
    found, closed = endings(study, None), study.closed_classes
    row = [found[c].formula if c in found else ZERO for c in closed]
    names = [
        study.set_of(c.members) if c.members[1:] else study.subscript(c.members) for c in closed
    ]
    study.argument.section("Absorption")
    letters = "a b c"
    study.argument.say(
        "The row {} holds the probability of ending in each closed class:", study.name(letters, [])
    )
    show_vector(
        study, study.name(letters, []), row, names, lambda k: study.name(letters, [names[k]])
    )
    return matrix_of([row]), tuple(names)


def mixture(study: Study, shares: Mapping[StateClass, sp.Expr]) -> list[sp.Expr]:
    """The classes' stationary distributions, weighted."""
    row = [ZERO] * study.size
    for found, share in shares.items():
        for i, p in zip(found.members, class_law(study, found).probabilities, strict=True):
            row[i] = p if share == 1 else study.short(share * p)
    return row


def family_weights(study: Study) -> list[sp.Symbol]:
    """The free parameters of the stationary distributions."""
    count = len(study.closed_classes) - 1
    stem = study.letters.own("w", "c", "alpha", role="family").name
    return [sp.Symbol(stem if count == 1 else f"{stem}_{k + 1}") for k in range(count)]


def stationary(study: Study, weights: list[sp.Expr]) -> sp.Basic:
    closed, say = study.closed_classes, study.argument.say
    row = mixture(study, dict(zip(closed, [*weights, 1 - sp.Add(*weights)], strict=True)))
    study.argument.section("Stationary distribution")
    name = study.name("q r y", []) if weights else study.vector()
    if weights:
        say(
            "Each of the {} closed classes has a stationary distribution of its own, so the "
            "chain's is not unique. The stationary distributions are exactly the mixtures {} of "
            "these, with the weights {}, none of them negative:",
            f"{len(closed):,}",
            name,
            Text.listing([*weights, 1 - sp.Add(*weights)]) if len(weights) < 5 else "that follow",
        )
    else:
        say("There is one closed class, so the stationary distribution is unique:")
    _show(study, name, row, is_pi=not weights)
    if not weights and closed[0].period > 1:
        say("It gives the shares of time. As the chain is periodic, it is in general not a limit.")
    return matrix_of([row])


def _show(study: Study, name: sp.Expr, row: list[sp.Expr], is_pi: bool) -> None:
    """Unless ``is_pi``, the entries are not those of one class's own distribution."""
    states = study.chain.states

    def entry(i: int) -> sp.Expr:
        return study.pi(i) if is_pi else study.name("q r y", [states[i]])

    show_vector(study, name, row, states, entry)


def long_run(study: Study, origin: int | None = None) -> list[sp.Expr]:
    return mixture(study, {c: known.formula for c, known in endings(study, origin).items()})


def limiting(study: Study) -> sp.Basic:
    reached, say = reached_classes(study, None), study.argument.say
    for found in reached:
        if found.period > 1:
            _require_even_phases(study, found)
    row = long_run(study)
    study.argument.section("Limiting distribution")
    if any(found.period > 1 for found in reached):
        say("A closed class is periodic, but this start fills all phases of its cycle alike.")
    if len(study.closed_classes) > 1:
        say(
            "The limit depends on the start, which is {}. Each closed class gets its stationary "
            "distribution, weighted by the probability of ending there:",
            start_in_words(study, study.chain.start),
        )
    elif reached[0].period > 1:
        say("So the distribution tends to the stationary one:")
    else:
        say(
            "There is one closed class{}, so from every start the distribution tends to the "
            "stationary one:",
            ", which is aperiodic" if study.chain.discrete else "",
        )
    t = study.time(study.chain.discrete)
    limit = raw(sp.Limit, study.vector(t), t, sp.oo, sp.Symbol("+-"))
    _show(study, limit, row, is_pi=len(study.closed_classes) == 1)
    return matrix_of([row])


def _require_even_phases(study: Study, found: StateClass) -> None:
    """The mass in a periodic class goes round for ever, and settles only if it is spread evenly.

    The chain is followed together with the time modulo the period, up to its entry.
    """
    moves, period = study.chain.moves, found.period
    phase = distances(moves, found.members[:1])
    recurrent = {i for closed in study.closed_classes for i in closed.members}
    pairs = [(i, t) for i in range(study.size) for t in range(period if i not in recurrent else 0)]
    place = {pair: period + 1 + k for k, pair in enumerate(pairs)}

    def spread(vector: Mapping[int, sp.Expr], time: int) -> dict[int, sp.Expr]:
        row: dict[int, sp.Expr] = {}
        for j, p in vector.items():
            end = (phase[j] - time) % period if j in phase else period
            k = place.get((j, time % period), end)
            row[k] = row.get(k, ZERO) + p
        return row

    timed = [*([{}] * (period + 1)), *(spread(moves[i], t + 1) for i, t in pairs)]
    masses = entrance(timed, spread(study.chain.start, 0), range(period + 1))
    for k in range(1, period):
        gap = study.reduced(masses.get(k, ZERO) - masses.get(0, ZERO))
        if not study.argument.scope.proves(gap, "==", ZERO):
            even = study.argument.stated(relation(gap, "==", ZERO))
            is_possible = study.argument.scope.decide(even) is not False and even is not sp.false
            raise NoAnswerError(
                f"there is no limiting distribution{f', unless {TEXT(even)}' * is_possible}: state "
                f"{TEXT(study.chain.states[found.members[0]])} has period {period}, so from this "
                "start the probabilities oscillate for ever",
                "ask for stationary, or for P(X=...), the share of time in the long run",
            )


def mean(study: Study, function: Mapping[int, sp.Expr], head: sp.Expr, origin: int | None) -> Known:
    """The long-run average of a function of the state."""
    shares = endings(study, origin)
    laws = {found: class_law(study, found) for found in shares}
    parts = [(shares[found].formula, law.mean(function)) for found, law in laws.items()]
    value = parts[0][1] if len(parts) == 1 else study.reduced(sp.Add(*(p * x for p, x in parts)))
    argument = study.argument
    argument.section(
        "Probability in steady state" if head.operator == "P" else "Mean in steady state"
    )
    if any(found.period > 1 for found in shares):
        argument.say("A closed class is periodic, so this is an average over time and not a limit.")
    if len(study.closed_classes) > 1:
        start = start_in_words(study, study.start(origin))
        argument.say("It depends on where the chain ends, and so on the start, which is {}.", start)
    if not all(law.is_named for law in laws.values()) or len(laws) > MAX_WORKED_STATES:
        argument.say("Summing over the stationary probabilities, in exact arithmetic,")
        return result(study, head, value)
    if len(laws) == 1 and (end := next(iter(laws))).is_absorbing:
        argument.say("The chain ends in state {}, so", study.described(end.members))
        return result(study, head, value, value)
    argument.say("From the stationary probabilities,")
    sums = [
        weighted([(function[i], study.pi(i)) for i in c.members if i in function]) for c in laws
    ]
    if len(laws) == 1:
        return result(study, head, value, sums[0])
    pairs = zip(shares.values(), sums, laws, strict=True)
    written = terms(*(_share(p.name, total, study, c) for p, total, c in pairs if total != 0))
    return result(study, head, value, written)


def _share(probability: sp.Expr, total: sp.Expr, study: Study, found: StateClass) -> sp.Expr:
    if found.is_absorbing:
        return evaluated(total).xreplace({study.pi(found.members[0]): ONE}) * probability
    return Factors(probability, total)


def balance(study: Study) -> sp.Basic:
    """The equations of all states, unsolved."""
    every, argument = tuple(range(study.size)), study.argument
    argument.section("Balance equations")
    if study.shows_equations(study.size):
        argument.say("In steady state the flow out of each state equals the flow into it:")
        balance_equations(study, every, judged=False)
    else:
        argument.say("There is one for each state, which is too many to print. {}", ELSEWHERE)
    sides = (map(evaluated, flows(study, i)) for i in every)
    return sp.Tuple(*(relation(out, "==", into) for out, into in sides))


def mean_return(study: Study, state: int, time: first_step.Time) -> Known:
    """Kac's formula, for a recurrent state."""
    found = next(c for c in study.closed_classes if state in c.members)
    law, head = class_law(study, found), Measure("E", time.symbol)
    rate = ONE if study.chain.discrete else study.short(sp.Add(*study.chain.moves[state].values()))
    value = study.short(1 / law.mean({state: rate}))
    first_step.opened(study, time, "Mean recurrence time")
    study.argument.say(
        "In the long run the returns come at the rate {}, so", rate * study.pi(state)
    )
    if not (law.is_named and is_readable(value)):
        return result(study, head, value)
    study.argument.confirm(1 / (rate * study.pi(state)), time.passage.moment(1))
    return result(study, head, value, 1 / (rate * study.pi(state)), theorem="Kac's formula")
