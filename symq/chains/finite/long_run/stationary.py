"""Global balance, and the stationary distribution of a closed class."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.algebra.linear.balance import Weights, balanced
from symq.algebra.nodes import Factors, Terms, terms
from symq.algebra.trees import evaluated, replace
from symq.chains.finite.elimination import eliminated
from symq.chains.finite.long_run.classification import classification
from symq.chains.finite.showing import show_matrix, weighted
from symq.chains.finite.structure import StateClass, leaving, renumbered, restricted
from symq.chains.finite.study import Study
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text

MAX_JUDGED_TERMS = 400
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class ClassLaw:
    """The one stationary distribution on a closed class."""

    study: Study
    members: tuple[int, ...]
    weights: Weights

    @cached_property
    def probabilities(self) -> list[sp.Expr]:
        shares = self.weights.shares()
        return shares if self.is_long else [self.study.short(share) for share in shares]

    @cached_property
    def is_long(self) -> bool:
        return sum(map(len, self.weights.polys)) > MAX_JUDGED_TERMS

    @property
    def is_named(self) -> bool:
        """Whether the judge knows each probability by its name."""
        return self.study.shows_equations(len(self.members)) and not self.is_long

    def mean(self, function: Mapping[int, sp.Expr]) -> sp.Expr:
        every = dict.fromkeys(range(len(self.members)), ONE)
        return self.study.short(self.weights.ratio(renumbered(function, self.members), every))


@lemma
def class_law(study: Study, found: StateClass) -> ClassLaw:
    classification(study)
    law = ClassLaw(study, found.members, balanced(restricted(study.chain.moves, found.members)))
    if not study.to_print:
        return law
    for i, value in zip(law.members, law.probabilities, strict=True) if law.is_named else ():
        study.argument.define(study.pi(i), value)
    if not found.is_absorbing:
        _derive(study, law)
        if study.closed_classes[1:] and law.is_named:
            columns = [study.chain.states[i] for i in law.members]
            show_matrix(study, study.vector(), [law.probabilities], (), columns)
    return law


def flows(
    study: Study, state: int, among: Collection[int] | None = None
) -> tuple[sp.Expr, sp.Expr]:
    """The flow out of a state, and the flow into it from these states or from all."""
    moves = study.chain.moves
    into = [
        (moves[i][state], study.pi(i))
        for i in study.sources[state]
        if i != state and (among is None or i in among)
    ]
    return weighted([(study.short(leaving(moves, state)), study.pi(state))]), weighted(into)


def _derive(study: Study, law: ClassLaw) -> None:
    argument, members = study.argument, law.members
    if len(study.closed_classes) == 1:
        argument.section("Balance equations")
    else:
        argument.section("Balance in the class of {}", study.chain.states[members[0]])
        argument.say("Take this class as a chain of its own.")
    if len(study.closed_classes) == 1 and study.classes[1:]:
        argument.say("The transient states have probability 0 in steady state.")
    matrix = study.matrix
    whole = Text(
        "{} = {}", Factors(study.vector(), matrix), study.vector() if study.chain.discrete else ZERO
    )
    if not study.shows_equations(len(members)):
        argument.say("In steady state each state is left as often as it is entered: {}.", whole)
        _by_machine(study, law)
        return
    argument.say(
        "A stationary distribution solves {}. State by state, the flow out equals the flow in:",
        whole,
    )
    equations = balance_equations(study, members, law.is_named)
    first = study.pi(members[0])
    lead_in = "One equation is redundant. The others give all in terms of the first state:"
    solution = eliminated(study, equations, lead_in, first) if law.is_named else None
    if solution is None:
        _by_machine(study, law)
    else:
        _normalization(study, law, solution)


def balance_equations(study: Study, members: tuple[int, ...], judged: bool) -> dict[sp.Expr, Step]:
    steps = {}
    for i in members:
        out, into = flows(study, i, members)
        chain = Chain(study.argument, out)
        steps[study.pi(i)] = (chain.equals(into) if judged else chain.cited(into)).steps[-1]
    return steps


def _normalization(study: Study, law: ClassLaw, solution: Mapping[sp.Expr, Step]) -> None:
    argument, first = study.argument, study.pi(law.members[0])
    steps = [solution[study.pi(i)] for i in law.members[1:]]
    ratios = [replace(evaluated(step.right), {first: ONE}) for step in steps]
    argument.say("The probabilities sum to 1, so")
    chain = Chain(argument, 1 / first).equals(
        Terms(ONE, *ratios), by(*steps) if len(steps) < 4 else None
    )
    total = study.short(1 / law.probabilities[0])
    chain.comes_to(total) if total.is_Number else chain.equals(total)


def _by_machine(study: Study, law: ClassLaw) -> None:
    argument, polys = study.argument, law.weights.polys
    argument.say("The equations are solved in exact arithmetic, and the result is normalized.")
    if law.weights.ring.generators:
        degree, count = max(p.total_degree() for p in polys), max(map(len, polys))
        argument.say(
            "Up to a common factor the probabilities are polynomials of degree at most {} in {}, "
            "with up to {} terms.",
            sp.Integer(int(degree)),
            Text.listing(list(law.weights.ring.generators)),
            f"{count:,}",
        )
    else:
        digits = int(max(p.leading_coefficient().bit_length() for p in polys) * 0.30103) + 1
        argument.say(
            "Up to a common factor the probabilities are whole numbers of up to about {} digits.",
            f"{digits:,}",
        )
    argument.say("Put back into all {} equations, they leave no residual:", f"{len(polys):,}")
    flow = Factors(study.vector(), study.matrix)
    residual = terms(flow, -study.vector()) if study.chain.discrete else flow
    Chain(argument, residual).computed(ZERO, "exactly, in every entry")
