"""The questions that a G/M/1 queue answers."""

from collections.abc import Mapping
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import Factors, FixedPoint, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import (
    contains,
    evaluated,
    free,
    piecewise,
    relation,
    replace,
    size,
    transform,
)
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.derivation.substitution import names_in, value_of
from symq.distributions.law import Law
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import InputError
from symq.methods.parameters import Values
from symq.methods.protocols import Domain
from symq.queues.general.flows import VARIABLES, FlowSolver, asked_variables, indices
from symq.queues.general.gm1 import arrivals, laws
from symq.queues.general.queue import APPROXIMATIONS, Queue, QueueSubject, Station
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_INLINE_SIZE = 6
BY_SIGMA = ("N", "Nq", "Na", "T", "W", "B", "X")
STATIONARY = ("stationary", "limiting")
UNKNOWN_MASSES = "{}k is the probability that k services fit between two arrivals"


class _Subject(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary.of_laws(
            (*VARIABLES, "Na", "B", "X"),
            names=("sigma", *APPROXIMATIONS),
            examples=("sigma", "E[W]", "P(N=n)", "P(Na=n)", "P(W>t)"),
            is_queue=True,
        )

    def usual(self, values: Values) -> list[str]:
        return ["utilization", "sigma", "E[N]", "E[Nq]", "E[T]", "E[W]", "P(W>0)"]

    def solver(self, setting: Setting) -> FlowSolver:
        station = Station.of(setting, self.queue)
        indices(setting)  # they are letters of an answer, so nothing else may take them

        def variate(law: Law, letter: str, noun: str) -> Variate:
            return Variate.of(setting, law, letter, noun=noun)

        present = variate(laws.Present(station), "N", "number of jobs")
        variables = {
            "A": station.gap,
            "S": station.service,
            "N": present,
            "X": present,
            "Na": variate(laws.Found(station), "N_a", "number that an arrival finds"),
            "Nq": variate(laws.Waiting(station, present), "N_q", "number of waiting jobs"),
            "W": variate(laws.Delay(station, False), "W", "waiting time"),
            "T": variate(laws.Delay(station, True), "T", "response time"),
            "B": variate(laws.Busy(station), "B", "busy period"),
        }
        return _Solver(station, variables)


def subject(reading: Reading, queue: Queue) -> QueueSubject:
    return _Subject(reading, queue)


def _needs_sigma(question: Question) -> bool:
    return question.operator in ("sigma", *STATIONARY) or bool(asked_variables(question, BY_SIGMA))


class _Solver(FlowSolver):
    def __init__(self, station: Station, variables: Mapping[str, Variate]) -> None:
        super().__init__(station, variables)
        self._formulas: dict[sp.Basic, sp.Expr] = {}
        """For the value of each answer, its formula in sigma."""

    def prepare(self, questions: list[Question]) -> None:
        super().prepare(questions)
        if any(map(_needs_sigma, questions)):
            arrivals.root(self.station)

    def _as_probability(self, question: Question) -> Question:
        """``stationary`` asks for the law of N."""
        if question.operator not in STATIONARY:
            return question
        return changed(
            question, operator="P", subject=relation(sp.Symbol("N"), "==", self.setting.n)
        )

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        return super().own_symbols(self._as_probability(question))

    def domain(self, question: Question) -> Domain:
        return super().domain(self._as_probability(question))

    def answer(self, question: Question) -> Conclusion:
        found = super().answer(self._as_probability(question))
        if _needs_sigma(question):
            found = self._in_terms_of_sigma(found, question)
        if question.operator not in STATIONARY:
            return found
        return changed(found, label="the law of N over time; arrivals find that of Na")

    def found(self, question: Question) -> Known | Conclusion | sp.Basic:
        found = super().found(question)
        if isinstance(found, Known):
            self._formulas[value_of(self.argument, found.formula)] = self._spelled_out(
                found.formula
            )
        return found

    def _spelled_out(self, formula: sp.Expr) -> sp.Expr:
        """The formula with no name but sigma."""
        known, sigma = self.argument.known, arrivals.sigma_of(self.station)
        names = [name for name in names_in(self.argument, formula) if name != sigma]
        if not names:
            return formula
        values = {name: self._spelled_out(known[name].formula) for name in names}
        return tidy(replace(formula, values), self.argument.scope)

    def _in_terms_of_sigma(self, found: Conclusion, question: Question) -> Conclusion:
        """The terminal shows this form, unless sigma is as short as a name."""
        sigma, value = arrivals.sigma_of(self.station), arrivals.root(self.station).formula
        is_plain = size(value) <= MAX_INLINE_SIZE and not contains(value, sp.LambertW)
        if question.operator == "sigma" or is_plain:
            return changed(found, short=found.expr, names={})
        short = transform(found.expr, self._formulas.get)
        short = transform(short, lambda node: sigma if isinstance(node, FixedPoint) else None)
        names = {sigma: value} if sigma in free(short) else {}
        return changed(found, short=short, names=names, keeps_names=True)

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        station = self.station
        if question.operator == "sigma":
            if question.arguments:
                raise InputError("sigma takes no argument", "write sigma")
            return arrivals.root(station)
        if question.operator == "embedded":
            return _labelled(station, arrivals.embedded(station))
        if question.operator == "balance":
            step = arrivals.balance(station)
            equation = relation(step.left, "==", evaluated(step.right))
            return _labelled(station, piecewise([(equation, step.when[0])]))
        return super().named(question)

    def finish(self, question: Question) -> None:
        if not _needs_sigma(question) or self.station.gap.lst().step is not None:
            return
        station, argument = self.station, self.argument
        rho, rate, s = station.rho, arrivals.service_rate(station), self.setting.s
        incoming = evaluated(argument.scope.unfold(station.arrival_rate()))
        argument.say(
            "With Poisson arrivals, {}. Then {} is the root, and the results are those of M/M/1:",
            relation(station.gap.L(s), "==", Ratio(incoming, terms(incoming, s))),
            relation(arrivals.sigma_of(station), "==", rho),
        )
        left = Ratio(incoming, terms(incoming, Factors(rate, terms(ONE, -rho))))
        Chain(argument, left).equals(rho)


def _labelled(station: Station, found: sp.Basic) -> Conclusion:
    masses = arrivals.sequences(station)[1]
    label = UNKNOWN_MASSES.format(masses.name) if found.has(masses) else None
    return Conclusion(found, found, label=label)
