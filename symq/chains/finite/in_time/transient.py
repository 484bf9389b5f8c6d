"""Sums over the distribution at a time: by steps, by transform, or in decimals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.inversion import Inversion, Mode, Spectrum
from symq.algebra.nodes import resultant, terms
from symq.algebra.trees import free, replace, size
from symq.chains.finite.in_time import kolmogorov, stepping
from symq.chains.finite.in_time.flow import Flow
from symq.chains.finite.long_run.reversibility import is_balanced
from symq.chains.finite.showing import MAX_LISTED_ENTRIES, is_readable, show_abbreviations, weighted
from symq.chains.finite.structure import classes_of, is_path
from symq.chains.finite.study import Study
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.errors import NoAnswerError

MAX_TRANSFORMED_STATES = 120
MAX_FORMULAS = 144
MAX_TRANSFORM_SIZE = 110
MAX_EXACT_STATES = 40
"""In a numeric chain with more states, a value at a given time is a decimal."""
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Probe:
    """The sum of ``weights`` over a flow's distribution, with its ``name`` at the general time."""

    flow: Flow
    weights: Mapping[int, sp.Expr]
    name: sp.Expr
    transform: sp.Expr | None = None
    """Its transform in terms of earlier results, if that is not the sum over the states."""

    def name_at(self, time: sp.Expr) -> sp.Expr:
        return type(self.name)(self.name.operator, *self.name.operands[:-1], time)


def state_probe(study: Study, flow: Flow, state: int) -> Probe:
    name = kolmogorov.probability(study, flow, state, study.time(flow.discrete))
    return Probe(flow, {state: ONE}, name)


def route(probes: Sequence[Probe], time: sp.Expr) -> str:
    """How the values at this time are found: by "steps", "decimals" or "transform"."""
    flow = probes[0].flow
    if time == 0 or (flow.discrete and time.is_Integer and stepping.is_feasible(flow, int(time))):
        return "steps"
    count = max(len(probe.flow.relevant(probe.weights)) for probe in probes)
    is_numeric = not free(time) and all(
        probe.flow.is_numeric and not any(map(free, probe.weights.values())) for probe in probes
    )
    if is_numeric and (count > MAX_EXACT_STATES or len(probes) > MAX_FORMULAS or flow.discrete):
        return "decimals"
    if count > MAX_TRANSFORMED_STATES:
        raise NoAnswerError(
            f"a formula in the time is derived for up to {MAX_TRANSFORMED_STATES} states, and this "
            f"one would involve {count:,}",
            "give numbers to the time and to all parameters",
        )
    return "transform"


def values_at(
    study: Study,
    probes: Sequence[Probe],
    time: sp.Expr,
    solved: Mapping[sp.Expr, Step] | None = None,
) -> list[sp.Expr]:
    """The values, which the caller states. The judge then knows each name by another route.

    ``solved`` holds the transforms that the derivation has found already.
    """
    way = route(probes, time)
    if way == "transform":
        values = _by_transform(study, probes, time, solved or {})
    else:
        find = stepping.exactly if way == "steps" else stepping.in_decimals
        values = find(study, [(probe.flow, probe.weights) for probe in probes], time)
    for probe in probes if is_judged(study, probes, time) else ():
        study.argument.define(probe.name_at(time), probe.flow.evolved(probe.weights, time))
    return values


def is_judged(study: Study, probes: Sequence[Probe], time: sp.Expr) -> bool:
    is_small = all(len(probe.flow.reached) <= MAX_EXACT_STATES for probe in probes)
    return study.to_print and is_small and len(probes) <= 4 * MAX_EXACT_STATES


def _by_transform(
    study: Study, probes: Sequence[Probe], time: sp.Expr, solved: Mapping[sp.Expr, Step]
) -> list[sp.Expr]:
    argument, discrete = study.argument, probes[0].flow.discrete
    t, x = study.time(discrete), study.transform_variable(discrete)
    transforms = [probe.flow.transform(probe.weights, x) for probe in probes]
    modes = inverted(study, probes, transforms)
    formulas = [terms(*(term for mode in own for term in mode.terms)) for own in modes]
    if study.to_print and len(probes) <= MAX_LISTED_ENTRIES:
        show_abbreviations(study, formulas)
        argument.say("In partial fractions,")
        for probe, transform, own in zip(probes, transforms, modes, strict=True):
            _partial_fractions(study, probe, transform, own, solved)
        argument.say(
            "Each fraction is the transform of {}, so", _table_entry(study, discrete, modes)
        )
    with argument.locally(sp.Ge(t, 0), integers=(t,) * discrete):
        for probe, formula in zip(probes, formulas, strict=True):
            truth = probe.flow.evolved(probe.weights, t)
            if time != t and study.to_print and len(probes) <= 4 and is_readable(formula):
                argument.define(probe.name, truth)
                Chain(argument, probe.name).equals(formula)
            elif not (time == t and is_judged(study, probes, time) and is_readable(formula)):
                argument.confirm_at_a_point(truth, formula)
    return formulas if time == t else [replace(formula, {t: time}) for formula in formulas]


def inverted(
    study: Study, probes: Sequence[Probe], transforms: Sequence[sp.Expr]
) -> list[list[Mode]]:
    discrete = probes[0].flow.discrete
    inversion = Inversion(
        study.transform_variable(discrete),
        study.time(discrete),
        study.root,
        discrete,
        study.argument.scope,
        _spectrum(study, probes),
        study.abbreviated,
    )
    modes, conditions = inversion(transforms)
    study.caveats.extend(c if c.has(resultant) else study.argument.stated(c) for c in conditions)
    return modes


def _spectrum(study: Study, probes: Sequence[Probe]) -> Spectrum:
    """The poles are the eigenvalues of the classes. Those of a class in detailed balance are real,
    and those of a line of states are also simple. An absorbing state adds no coincidence."""
    flow = probes[0].flow
    if flow.is_numeric:
        return Spectrum()
    kept = {i for probe in probes for i in probe.flow.relevant(probe.weights)}
    found = (c for c in classes_of(flow.moves, flow.discrete) if not c.is_absorbing)
    blocks = [c.members for c in found if c.members[0] in kept]
    return Spectrum(
        settles=True,
        is_real=all(is_balanced(study, flow.moves, members) for members in blocks),
        is_simple=len(blocks) < 2 and all(is_path(flow.moves, members) for members in blocks),
    )


def _partial_fractions(
    study: Study,
    probe: Probe,
    transform: sp.Expr,
    modes: list[Mode],
    solved: Mapping[sp.Expr, Step],
) -> None:
    argument, flow = study.argument, probe.flow
    t, x = study.time(flow.discrete), study.transform_variable(flow.discrete)
    head = kolmogorov.starred(probe.name, x)
    parts = [
        (weight, kolmogorov.starred(kolmogorov.probability(study, flow, j, t), x))
        for j, weight in sorted(probe.weights.items())
        if j in flow.reached
    ]
    is_known = all(name in argument.scope.definitions for _, name in parts)
    chain, whole = Chain(argument, head), kolmogorov.as_transform(study, transform, flow.discrete)
    fractions = terms(*(mode.fraction for mode in modes))
    if head in solved and is_readable(fractions):
        chain.equals(fractions, by(solved[head]))
        return
    if not is_readable(whole) or size(whole) > MAX_TRANSFORM_SIZE:
        if is_readable(fractions):
            argument.define(head, transform)
            chain.equals(fractions)
        else:
            argument.say("{} is too long to print.", head)
        return
    if probe.transform is not None:
        chain.defined_as(probe.transform).equals(whole)
    elif head in argument.scope.definitions and parts == [(ONE, head)]:
        chain.equals(whole)
    elif is_known and parts:
        chain.defined_as(weighted(parts)).equals(whole)
    else:
        chain.computed(whole)
    if is_readable(fractions):
        chain.equals(fractions)


def _table_entry(study: Study, discrete: bool, modes: list[list[Mode]]) -> str:
    formula = sp.Tuple(*(term for own in modes for mode in own for term in mode.terms))
    kind = "a geometric sequence" if discrete else "an exponential"
    waves = " or of a damped wave" if formula.has(sp.sin, sp.cos) else ""
    t = study.time(discrete)
    powers = any(
        t in (f.as_base_exp()[0], *(f.args if f.is_Add else ()))
        for x in formula
        for f in sp.Mul.make_args(x)
    )
    impulses = ", or of Kronecker's δ, which is 1 at a single time" * formula.has(sp.KroneckerDelta)
    return kind + waves + ", times a polynomial where a root is repeated" * powers + impulses
