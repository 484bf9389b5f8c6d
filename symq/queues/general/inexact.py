"""The queues that have no exact method. They answer what is exact, and approximations by name."""

from __future__ import annotations

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import Ratio, terms
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.methods.parameters import Values
from symq.queues.general import unhindered
from symq.queues.general.approximations import applies, can_approximate, serves_all
from symq.queues.general.flows import FLOWS, VARIABLES, FlowSolver, asked_variables
from symq.queues.general.queue import APPROXIMATIONS, Queue, QueueSubject, Station, is_closed
from symq.queues.general.refusals import refusal
from symq.queues.kendall import PRIORITIES
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

NO_RESULT = "symq has no exact result for the waits and the numbers of jobs in this queue"


def subject(reading: Reading, queue: Queue) -> QueueSubject:
    if unhindered.applies(queue):
        return unhindered.Subject(reading, queue)
    return _Subject(reading, queue)


def _names(queue: Queue) -> tuple[str, ...]:
    """With priorities, each class has its own variables, as in W1."""
    if queue.notation.discipline not in PRIORITIES:
        return (*VARIABLES, "B")
    own = (f"{name}{i + 1}" for name in VARIABLES for i in range(len(queue.classes)))
    return ("N", "Nq", "T", "W", "B", *own)


class _Subject(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        examples = ("utilization", "throughput", "stability", *APPROXIMATIONS * applies(self.queue))
        return Vocabulary.of_laws(
            _names(self.queue), names=APPROXIMATIONS, examples=examples, is_queue=True
        )

    def usual(self, values: Values) -> list[str]:
        flows = ["utilization", "throughput"] * serves_all(self.queue)
        trial = Setting.opened(self.name, self.reading, frozenset(), to_print=False)
        is_approximated = applies(self.queue) and can_approximate(Station.of(trial, self.queue))
        return [*flows, *APPROXIMATIONS] if is_approximated else [*flows, "stability"]

    def solver(self, setting: Setting) -> FlowSolver:
        if self.queue.notation.discipline in PRIORITIES:
            classes = _Classes.of(setting, self.queue)
            times = (x for pair in classes.times for x in pair)
            return _Solver(classes, {x.symbol.name.replace("_", ""): x for x in times})
        station = Station.of(setting, self.queue)
        return _Solver(station, {"A": station.gap, "S": station.service})


@dataclass(frozen=True, eq=False)
class _Classes(Station):
    """Several classes, whose rates and loads add up. ``gap`` and ``service`` are the first's."""

    times: tuple[tuple[Variate, Variate], ...]

    @classmethod
    def of(cls, setting: Setting, queue: Queue) -> _Classes:
        times = tuple(
            (
                Variate.of(setting, gap, f"A_{i}", noun=f"class {i} interarrival time"),
                Variate.of(setting, service, f"S_{i}", noun=f"class {i} service time"),
            )
            for i, (gap, service) in enumerate(queue.classes, 1)
        )
        return cls(setting, queue, *times[0], times)

    def _rates(self) -> list[sp.Expr]:
        return [gap.law.rate or 1 / gap.moment(1).name for gap, _ in self.times]

    @lemma
    def arrival_rate(self) -> sp.Expr:
        return terms(*self._rates())

    @lemma
    def load(self) -> Known:
        means = [service.moment(1).name for _, service in self.times]
        work = terms(*(rate * mean for rate, mean in zip(self._rates(), means, strict=True)))
        self.argument.section("The load")
        self.argument.say("The work that arrives in a unit of time, for each server, is")
        is_shared = self.queue.servers not in (1, sp.oo)
        chain = Chain(self.argument, self.rho)
        chain.defined_as(Ratio(work, self.queue.servers) if is_shared else work)
        return chain.substituted().result(slack=-1000)


class _Solver(FlowSolver):
    def introduce(self) -> None:
        super().introduce()
        if not self._is_markovian:
            self.argument.say(
                "No exact result is derived here for the waits and the numbers of jobs."
            )

    @property
    def _is_markovian(self) -> bool:
        """Such a queue has an exact method, and is here for its approximations only."""
        queue = self.station.queue
        return applies(queue) and all(law.rate is not None for law in queue.classes[0])

    def _is_exact(self, question: Question) -> bool:
        if question.subject is not None:
            return asked_variables(question, _names(self.station.queue)) <= self.variables.keys()
        queue, name = self.station.queue, question.operator
        return (
            name in ("stability", *APPROXIMATIONS)
            or (name in FLOWS and serves_all(queue))
            or (name == "blocking" and queue.capacity is sp.oo)
        )

    def prepare(self, questions: list[Question]) -> None:
        for question in questions:
            if not self._is_exact(question):
                raise refusal(self.station, question)
        super().prepare(questions)

    def stability(self) -> sp.Basic:
        queue = self.station.queue
        if serves_all(queue) and queue.servers is not sp.oo:
            return super().stability()
        if queue.capacity is not sp.oo or is_closed(queue):
            self.argument.say("The number of jobs is bounded.")
        elif queue.servers is sp.oo:
            return sp.S(self.station.load().formula is not sp.oo)
        else:
            self.argument.say("The longer the queue, the faster its jobs abandon it.")
        return sp.true

    def reach_steady_state(self) -> None:
        if serves_all(self.station.queue) and self.station.queue.servers is not sp.oo:
            super().reach_steady_state()

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        found = super().named(question)
        if isinstance(found, Conclusion) and not self._is_markovian:
            return changed(found, label=f"{found.label}, for which symq has no exact result")
        if question.operator == "stability" and not can_approximate(self.station):
            return Conclusion(found, found, label=NO_RESULT)
        return found
