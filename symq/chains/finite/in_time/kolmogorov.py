"""The equations in time, their transforms, and the solution of those."""

from collections.abc import Collection

import sympy as sp

from symq.algebra.nodes import Factors, terms
from symq.algebra.powers import by_powers
from symq.algebra.trees import evaluated, raw, relation
from symq.chains.finite.elimination import eliminated
from symq.chains.finite.in_time.flow import Flow
from symq.chains.finite.introduction import require_matrix_size, start_in_words
from symq.chains.finite.showing import ELSEWHERE, is_readable, weighted
from symq.chains.finite.structure import leaving
from symq.chains.finite.study import Study
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Step, Text

MAX_SHOWN_TRANSFORMS = 6
MAX_BACKWARD_STATES = 100
ZERO, ONE = sp.S.Zero, sp.S.One
Equation = tuple[sp.Expr, sp.Expr]


@lemma
def flow_from(study: Study, origin: int | None) -> Flow:
    chain = study.chain
    naming = ("pi x y", ()) if origin is None else ("p r y", (chain.states[origin],))
    return Flow(chain.discrete, chain.states, chain.moves, study.start(origin), *naming)


def probability(study: Study, flow: Flow, state: int | None, time: sp.Expr) -> sp.Expr:
    """The name of a state's probability, or with None of the whole row."""
    own = () if state is None else (flow.states[state],)
    return study.name(flow.letters, (*flow.origin, *own), time)


def starred(name: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The name of the transform."""
    return type(name)(name.operator + "*", name.operands[0], variable)


def _in_time(study: Study, name: sp.Expr, discrete: bool, others: list[Equation]) -> Equation:
    """The change of one probability, as a weighted sum of the ``others``."""
    t = study.time(discrete)
    if discrete:
        return type(name)(name.operator, name.operands[0], t + 1), weighted(others)
    return raw(sp.Derivative, name, sp.Tuple(t, ONE)), weighted(others)


def _into(
    study: Study, flow: Flow, state: int, among: Collection[int]
) -> list[tuple[sp.Expr, int]]:
    return [(study.short(flow.moves[i][state]), i) for i in study.sources[state] if i in among]


def _forward(study: Study, flow: Flow, state: int, among: Collection[int]) -> Equation:
    t, rates = study.time(flow.discrete), _into(study, flow, state, among)
    if not flow.discrete and flow.moves[state]:
        rates.insert(0, (_negated(study.short(leaving(flow.moves, state))), state))
    others = [(rate, probability(study, flow, i, t)) for rate, i in rates]
    return _in_time(study, probability(study, flow, state, t), flow.discrete, others)


def _negated(rate: sp.Expr) -> sp.Expr:
    return sp.Mul(-1, rate, evaluate=False) if rate.is_Add else -rate


def _write(study: Study, equations: list[Equation]) -> sp.Basic:
    if study.shows_equations(len(equations)) or (study.to_print and len(equations) == 16):
        for left, right in equations:
            Chain(study.argument, left).cited(right)
    else:
        study.argument.say(
            "There are {} equations, too many to print. {}", f"{len(equations):,}", ELSEWHERE
        )
    return sp.Tuple(*(relation(left, "==", evaluated(right)) for left, right in equations))


def _matrix_form(study: Study, vector: sp.Expr, backward: bool = False) -> sp.Basic:
    product = Factors(*(vector, study.matrix)[:: -1 if backward else 1])
    if not study.chain.discrete:
        return relation(raw(sp.Derivative, vector, sp.Tuple(study.time(False), ONE)), "==", product)
    later = type(vector)(vector.operator, vector.operands[0], study.time(True) + 1)
    return relation(later, "==", product)


def _introduce(study: Study, flow: Flow, origin: int | None) -> None:
    t, j = study.time(flow.discrete), study.letters.own("j", "l", "k")
    study.argument.section(
        "Chapman–Kolmogorov equations" if flow.discrete else "Kolmogorov's forward equations"
    )
    study.argument.say(
        "The chain starts {}. Let {} be the probability of state {} at time {}.",
        start_in_words(study, study.start(origin)),
        study.name(flow.letters, (*flow.origin, j), t),
        j,
        t,
    )


def forward(study: Study) -> sp.Basic:
    flow, every = flow_from(study, None), range(study.size)
    _introduce(study, flow, None)
    whole = _matrix_form(study, probability(study, flow, None, study.time(flow.discrete)))
    study.argument.say("Conditioning on the last move gives {}, which state by state reads", whole)
    return _write(study, [_forward(study, flow, j, every) for j in every])


def backward(study: Study) -> sp.Basic:
    require_matrix_size(study.size, MAX_BACKWARD_STATES)
    chain, t = study.chain, study.time(study.chain.discrete)

    def p(i: int, j: int) -> sp.Expr:
        return probability(study, flow_from(study, i), j, t)

    def equation(i: int, j: int) -> Equation:
        rates = [(study.short(x), p(k, j)) for k, x in sorted(chain.moves[i].items())]
        if not chain.discrete and rates:
            rates.insert(0, (_negated(study.short(leaving(chain.moves, i))), p(i, j)))
        return _in_time(study, p(i, j), chain.discrete, rates)

    equations = [equation(i, j) for i in range(study.size) for j in range(study.size)]
    study.argument.section("Kolmogorov's backward equations")
    study.argument.say(
        "Let {} hold the probabilities of going from one state to another in the time {}. "
        "Conditioning on the first move gives {}, which entry by entry reads",
        matrix := study.name(study.transition_matrix.name, [], t),
        t,
        _matrix_form(study, matrix, backward=True),
    )
    return _write(study, equations)


@lemma
def transformed(study: Study, origin: int | None) -> dict[sp.Expr, Step]:
    """Write the equations and solve their transforms, as far as that can be read.

    The result holds, for each transform that got a line of its own, that line.
    """
    flow, argument = flow_from(study, origin), study.argument
    t, x = study.time(flow.discrete), study.transform_variable(flow.discrete)
    _introduce(study, flow, origin)
    row = probability(study, flow, None, t)
    if study.shows_equations(len(flow.reached)):
        argument.say("Conditioning on the last move gives")
        _write(study, [_forward(study, flow, j, flow.reached) for j in flow.reached])
    else:
        argument.say("Conditioning on the last move gives {}.", _matrix_form(study, row))
    argument.section("Generating functions" if flow.discrete else "Laplace transforms")
    argument.say("{}", star_in_words(study, row, flow.discrete))
    names = {j: starred(probability(study, flow, j, t), x) for j in flow.reached}
    is_small = len(names) <= MAX_SHOWN_TRANSFORMS
    values = {j: flow.transform({j: ONE}, x) for j in names} if is_small else {}
    if not values or not all(map(is_readable, values.values())):
        argument.say(
            "The equations become a linear system for the transforms, which is solved by exact "
            "elimination and leaves no residual."
        )
        return {}
    for j, value in values.items():
        argument.define(names[j], value)
    argument.say("With the initial values, the equations become")
    equations = {}
    for j, name in names.items():
        into = weighted([(rate, names[i]) for rate, i in _into(study, flow, j, flow.reached)])
        if flow.discrete:
            left, into = name, Factors(x, into) if into != 0 else ZERO
        else:
            left = Factors(terms(x, study.short(leaving(flow.moves, j))), name)
        equations[name] = (
            Chain(argument, left).equals(terms(flow.start.get(j, ZERO), into)).steps[-1]
        )
    solution = eliminated(study, equations, "Solving these,", variable=x)
    if solution is None:
        argument.say("They are solved by exact elimination.")
    return solution or {}


def star_in_words(study: Study, name: sp.Expr, discrete: bool) -> Text:
    t, x = study.time(discrete), study.transform_variable(discrete)
    kind, kernel = (sp.Sum, x**t) if discrete else (sp.Integral, sp.exp(-x * t))
    whole = raw(kind, Factors(name, kernel), sp.Tuple(t, ZERO, sp.oo))
    return Text("A star marks a transform, as in {}.", relation(starred(name, x), "==", whole))


def as_transform(study: Study, formula: sp.Expr, discrete: bool) -> sp.Expr:
    x = study.transform_variable(discrete)
    return by_powers(study.short(formula), x, study.argument.scope, rising=discrete)
