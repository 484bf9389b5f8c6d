"""The answers at a time: one probability or mean, the whole distribution, the transition matrix."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symq.algebra.linear.writer import matrix_of
from symq.algebra.nodes import Factors, terms
from symq.algebra.trees import evaluated, free, raw, relation
from symq.chains.finite.in_time import kolmogorov
from symq.chains.finite.in_time.kolmogorov import flow_from
from symq.chains.finite.in_time.transient import Probe, is_judged, route, state_probe, values_at
from symq.chains.finite.introduction import require_matrix_size, start_in_words
from symq.chains.finite.showing import result, show_entries, show_matrix, show_vector, weighted
from symq.chains.finite.study import MAX_WORKED_STATES, Study
from symq.derivation.record import Step
from symq.derivation.results import Known

MAX_STATES_FOR_FORMULAS = 12
MAX_STATES_FOR_NUMBERS = 200
ONE = sp.S.One


def _prepared(
    study: Study, origin: int | None, probes: Sequence[Probe], time: sp.Expr, heading: str
) -> dict[sp.Expr, Step]:
    """Write what comes before the section of the answer, and start that."""
    is_transformed = route(probes, time) == "transform"
    solved = kolmogorov.transformed(study, origin) if is_transformed and study.to_print else {}
    study.argument.section("{} at time {}", heading, time)
    if not is_transformed:
        study.argument.say(
            "The chain starts {}. Let {} be the row of its probabilities at time {}.",
            start_in_words(study, study.start(origin)),
            kolmogorov.probability(
                study, probes[0].flow, None, t := study.time(study.chain.discrete)
            ),
            t,
        )
    return solved


def mean_at(
    study: Study, weights: Mapping[int, sp.Expr], head: sp.Expr, origin: int | None, time: sp.Expr
) -> Known:
    flow, t = flow_from(study, origin), study.time(study.chain.discrete)
    if any(t in free(weight) for weight in weights.values()):
        row = distribution(study, time, origin)
        study.argument.say("Weighting these,")
        return result(study, head, terms(*(w * evaluated(row[j]) for j, w in weights.items())))
    if is_single := list(weights.values()) == [ONE]:
        probe = state_probe(study, flow, min(weights))
    else:
        letter = study.letters.own("g", "f", "y", role=(origin, tuple(weights.items())))
        probe = Probe(flow, weights, study.name(letter.name, [], t))
    solved = _prepared(
        study, origin, [probe], time, "Probability" if head.operator == "P" else "Mean"
    )
    if not is_single:
        study.argument.once((head, origin), lambda: _name_the_sum(study, probe))
    (value,) = values_at(study, [probe], time, solved)
    definition = probe.name_at(time) if is_judged(study, [probe], time) else None
    return result(study, head, value, definition)


def _name_the_sum(study: Study, probe: Probe) -> None:
    flow, weights, t = probe.flow, probe.weights, study.time(study.chain.discrete)
    if len(weights) <= MAX_WORKED_STATES:
        parts = [(w, kolmogorov.probability(study, flow, j, t)) for j, w in sorted(weights.items())]
        study.argument.say("We need {}.", relation(probe.name, "==", weighted(parts)))
    else:
        study.argument.say("Let {} be the weighted sum of probabilities that we need.", probe.name)


def distribution(study: Study, time: sp.Expr, origin: int | None = None) -> list[sp.Expr]:
    flow = flow_from(study, origin)
    probes = [state_probe(study, flow, j) for j in range(study.size)]
    solved = _prepared(study, origin, probes, time, "The distribution")
    row = values_at(study, probes, time, solved)
    name = kolmogorov.probability(study, flow, None, time)
    if route(probes, time) == "transform" and study.to_print:
        show_entries(study, name, [(p.name_at(time), x) for p, x in zip(probes, row, strict=True)])
    else:
        study.argument.say("So")
        show_vector(study, name, row, flow.states, lambda j: probes[j].name_at(time))
    return row


def transition_matrix(study: Study, time: sp.Expr) -> sp.Basic:
    chain, argument, every = study.chain, study.argument, range(study.size)
    require_matrix_size(study.size, MAX_STATES_FOR_NUMBERS)
    probes = [state_probe(study, flow_from(study, i), j) for i in every for j in every]
    way = route(probes, time)
    name = raw(sp.Pow, study.matrix, time) if chain.discrete else _matrix_at(study, time)
    argument.section("The transition matrix {}", name)
    if way == "transform":
        require_matrix_size(study.size, MAX_STATES_FOR_FORMULAS)
        argument.once(("resolvent", time), lambda: _resolvent(study))
    elif way == "steps" and time > 1:
        _by_squaring(study, int(time))
    values = values_at(study, probes, time)
    rows = [values[i * study.size : (i + 1) * study.size] for i in every]
    entries = [(probe.name_at(time), x) for probe, x in zip(probes, values, strict=True)]
    if show_matrix(study, name, rows, chain.states, chain.states, is_answer=True):
        for head, value in entries if is_judged(study, probes, time) else ():
            argument.confirm_at_a_point(head, value)
    elif study.to_print:
        show_entries(study, name, entries)
    return matrix_of(rows)


def _matrix_at(study: Study, time: sp.Expr) -> sp.Expr:
    return study.name(study.transition_matrix.name, [], time)


def _resolvent(study: Study) -> None:
    discrete, matrix, identity = study.chain.discrete, study.matrix, study.identity
    t, x = study.time(discrete), study.transform_variable(discrete)
    i, j = study.letters.own("i", "j", "l"), study.letters.own("j", "l", "k")
    entry = study.name(flow_from(study, 0).letters, [i, j], t)
    if discrete:
        equation = relation(matrix ** (t + 1), "==", Factors(matrix**t, matrix))
        system = terms(identity, Factors(-x, matrix))
    else:
        slope = raw(sp.Derivative, _matrix_at(study, t), sp.Tuple(t, ONE))
        equation = relation(slope, "==", Factors(_matrix_at(study, t), matrix))
        system = terms(Factors(x, identity), -matrix)
    study.argument.say(
        "Let {} be the probability of going from {} to {} in the time {}. {} By the {} {}, the "
        "matrix of these transforms is the inverse of {}.",
        entry,
        i,
        j,
        t,
        kolmogorov.star_in_words(study, entry, discrete),
        "Chapman–Kolmogorov equation" if discrete else "forward equation",
        equation,
        system,
    )


def _by_squaring(study: Study, steps: int) -> None:
    """Show the powers from which the Chapman-Kolmogorov equation builds this one."""
    argument, matrix, states = study.argument, study.matrix, study.chain.states
    m, n = study.letters.own("m", "l", "j"), study.time(True)
    law = relation(matrix ** (m + n), "==", Factors(matrix**m, matrix**n))
    argument.say("The Chapman–Kolmogorov equation says that {}.", law)
    if not study.shows_equations(study.size):
        return
    powers = [2**k for k in range(steps.bit_length())]
    for power in (k for k in powers[1:5] if k < steps):
        rows = [
            list(map(study.short, flow_from(study, i).stepped(power))) for i in range(study.size)
        ]
        show_matrix(study, matrix**power, rows, states, states)
    parts = [k for k in reversed(powers) if k & steps] if steps not in powers else [steps // 2] * 2
    argument.say("The product {} gives", Factors(*(matrix**k for k in parts)))
