"""M/G/1 as a model: its variables under each discipline, and its named quantities."""

from dataclasses import replace as changed
from functools import partial

import sympy as sp

from symq.algebra.trees import evaluated, free, relation, replace
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.families.continuous import exponential
from symq.distributions.law import Law
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import Values
from symq.methods.protocols import Domain
from symq.queues.general.flows import FlowSolver
from symq.queues.general.mg1 import departures, disciplines, means
from symq.queues.general.mg1.arrivals import ArrivalsInService
from symq.queues.general.mg1.busy import BusyPeriod, NumberServed
from symq.queues.general.mg1.counts import Jobs
from symq.queues.general.mg1.disciplines import LastComeWait, MeanOnly, SharingJobs
from symq.queues.general.mg1.server import Server
from symq.queues.general.mg1.times import Response, Wait, has_to_wait
from symq.queues.general.queue import (
    APPROXIMATIONS,
    Queue,
    QueueSubject,
    Station,
    mean_where_finite,
)
from symq.queues.kendall import FCFS
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

ORDERS = {
    FCFS: "serves them in order of arrival",
    "LCFS": "finishes each service and then takes the job that arrived last",
    "SIRO": "finishes each service and then takes a waiting job at random",
    "PLCFS": "turns to each new job at once, and later resumes the one that it interrupted",
    "PS": "shares its time equally among all the jobs present",
}
PREEMPTIVE = ("PS", "PLCFS")
VARIABLES = ("N", "Nq", "T", "W", "S", "B", "NB", "I", "V", "A")
STATIONARY = ("stationary", "limiting")
ANY_LOAD = ("S", "A", "V", "I")
ZERO = sp.S.Zero


def _server(setting: Setting, queue: Queue) -> Server:
    station = Station.of(setting, queue)
    server = Server(
        setting,
        queue,
        station.gap,
        station.service,
        {"S": station.service, "A": station.gap},
        set(),
    )

    def add(name: str, law: Law, noun: str, *letters: str) -> Variate:
        server.variables[name] = Variate.of(setting, law, *letters, noun=noun)
        return server[name]

    discipline = queue.notation.discipline
    _ = server.indices, setting.k  # before a law's own sums take these letters
    add("V", ArrivalsInService(server), "number of arrivals in a service", "V", "K")
    add("I", exponential(queue.arrivals.rate), "idle period", "I", "J")
    add("B", BusyPeriod(server), "busy period", "B", "C")
    add("NB", NumberServed(server), "number served in a busy period", "N_B", "M")
    wait = add("W", _wait(server), "waiting time", "W", "T_q")
    response = add("T", _response(server), "response time", "T", "D")
    is_shared = discipline in PREEMPTIVE
    add(
        "N",
        SharingJobs(server) if is_shared else Jobs(server, response),
        "number of jobs",
        "N",
        "L",
    )
    waiting = SharingJobs(server, but_one=True) if is_shared else Jobs(server, wait, waiting=True)
    add("Nq", waiting, "queue length", "N_q", "L_q")
    return server


def _wait(server: Server) -> Law:
    discipline = server.queue.notation.discipline
    if discipline in PREEMPTIVE:
        return MeanOnly(discipline, lambda x: means.without_service(x, server["T"], server.service))
    if discipline == "SIRO":
        mean = partial(disciplines.as_under_fcfs, server)
        return MeanOnly(discipline, mean, above_zero=partial(has_to_wait, server))
    return Wait(server) if discipline == FCFS else LastComeWait(server)


def _response(server: Server) -> Law:
    discipline = server.queue.notation.discipline
    if discipline == "PS":
        return MeanOnly(discipline, partial(disciplines.shared_response, server))
    if discipline == "SIRO":
        return MeanOnly(discipline, lambda x: means.with_service(x, server["W"], server.service))
    if discipline == "PLCFS":
        return disciplines.OwnBusyPeriod(server)
    return Response(server)


class SingleServerSolver(FlowSolver):
    def __init__(self, server: Server) -> None:
        super().__init__(server, {name: server[name] for name in VARIABLES} | {"X": server["N"]})
        self.server = server
        self._needs_two_moments = False
        self.discipline = server.queue.notation.discipline

    def introduce(self) -> None:
        server, say = self.server, self.argument.say
        say(
            "Jobs arrive in a Poisson stream of rate {} at one server, which {}. Their service "
            "times are independent of each other and of the arrivals.",
            *(server.rate, ORDERS[self.discipline]),
        )
        server.service.introduce()
        if given := [relation(s, "==", v) for s, v in self.argument.values.items()]:
            say("Here {}.", Text.listing(given))

    def _names(self, question: Question) -> set[str]:
        found = (self.variable(symbol) for symbol in question.symbols)
        return {name for x in found for name in VARIABLES if self.server[name] is x}

    def needs_steady_state(self, question: Question) -> bool:
        if question.subject is None:
            return super().needs_steady_state(question)
        return not self._names(question) <= set(ANY_LOAD)

    def prepare(self, questions: list[Question]) -> None:
        self.server.asked.update(*map(self._names, questions))
        self._needs_two_moments = self.discipline not in PREEMPTIVE and any(
            question.operator in ("E", "Var") and self._names(question) & {"N", "Nq", "T", "W"}
            for question in questions
        )
        super().prepare(questions)

    def reach_steady_state(self) -> None:
        """The second moment stands beside the first, if it is needed and has no cases."""
        service = self.server.service
        if self._needs_two_moments and self.setting.to_print:
            mean_where_finite(service)
            if len(self.argument.outcomes(lambda: service.moment(2))) == 1:
                service.moment(2)
        super().reach_steady_state()

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        return super().own_symbols(question) | (
            {self.setting.n} if question.operator in STATIONARY else set()
        )

    def domain(self, question: Question) -> Domain:
        """An implicit root is the least one only for z >= 0, and Takács's density needs t > 0."""
        n, z = self.setting.n, self.setting.z
        if question.operator in STATIONARY:
            return Domain((relation(n, ">=", ZERO),), (n,))
        if question.operator == "pgf" and "NB" in self._names(question):
            point = question.arguments[0] if question.arguments else z
            point = replace(point, self.setting.values)
            if point.is_negative:
                raise NoAnswerError(f"symq derives pgf(NB) from 0 to 1, and not at {TEXT(point)}")
            return Domain((relation(point, ">=", ZERO),))
        found, t = super().domain(question), self.setting.t
        is_busy = self._names(question) & ({"B", "T"} if self.discipline == "PLCFS" else {"B"})
        if question.operator in ("pdf", "hazard") and is_busy and t not in self.setting.values:
            return Domain((relation(t, ">", ZERO), *found.conditions))
        return found

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        server, name = self.server, question.operator
        if name in STATIONARY:
            return server["N"].mass(self.setting.values.get(self.setting.n, self.setting.n))
        if name == "embedded" and self.discipline not in PREEMPTIVE:
            return departures.transitions(server)
        if name == "balance" and self.discipline not in PREEMPTIVE:
            step = departures.balance(server)
            return sp.Tuple(relation(step.left, "==", evaluated(step.right)))
        return super().named(question)

    def answer(self, question: Question) -> Conclusion:
        found = super().answer(question)
        if self.discipline in PREEMPTIVE and "W" in self._names(question):
            return changed(found, label=means.INTERRUPTED)
        return found

    def joint(self, question: Question) -> Known | Conclusion:
        """The mean time of a job of known size."""
        subject, given = question.subject, question.given
        time = self.variable(subject) if subject is not None else None
        if (
            question.operator == "E"
            and isinstance(given, sp.Eq)
            and self.variable(given.lhs) is self.server.service
        ):
            for name in ("T", "W"):
                if time is self.server[name] and not any(map(self.variable, free(given.rhs))):
                    self._require_a_size(given.rhs)
                    return disciplines.given_its_size(self.server, name, given.rhs)
        return super().joint(question)

    def _require_a_size(self, size: sp.Expr) -> None:
        is_possible = relation(size, ">=", ZERO)
        if size.has(sp.oo, -sp.oo) or self.argument.concrete.decide(is_possible) is False:
            raise InputError(f"a service time cannot be {TEXT(size)}")
        self.needs.append(is_possible)


class SingleServer(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        examples = ("E[N]", "E[W]", "E[T]", "Var[T]", "pgf(N)", "lst(W)", "E[B]", "utilization")
        return Vocabulary.of_laws(
            (*VARIABLES, "X"), names=APPROXIMATIONS, examples=examples, is_queue=True
        )

    def usual(self, values: Values) -> list[str]:
        discipline = self.queue.notation.discipline
        if discipline in PREEMPTIVE:
            return ["utilization", "P(N=n)", "E[N]", "E[T]"]
        transforms = ["pgf(N)", "lst(T)", "lst(W)"] if discipline == FCFS else []
        return ["utilization", *transforms, "E[W]", "E[T]", "E[Nq]", "E[N]", "E[B]"]

    def solver(self, setting: Setting) -> SingleServerSolver:
        return SingleServerSolver(_server(setting, self.queue))


def subject(reading: Reading, queue: Queue) -> QueueSubject:
    return SingleServer(reading, queue)
