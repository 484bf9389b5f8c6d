"""The questions that an M/G/1/K queue answers. The capacity is a number."""

from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import name_parts
from symq.algebra.trees import evaluated, free, relation, transform
from symq.algebra.values import decimal
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.derivation.substitution import is_short
from symq.distributions.combined.parts import Given
from symq.distributions.combined.sums import Sum
from symq.distributions.families.continuous import exponential
from symq.distributions.law import Law
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.methods.parameters import Values
from symq.queues.general.approximations import approximation
from symq.queues.general.flows import FLOWS, VARIABLES, asked_variables, indices
from symq.queues.general.mg1.arrivals import ArrivalsInService
from symq.queues.general.mg1k import departures
from symq.queues.general.mg1k.counts import Count, flow
from symq.queues.general.mg1k.room import Room
from symq.queues.general.mg1k.waits import Wait
from symq.queues.general.queue import APPROXIMATIONS, Queue, QueueSubject, Station
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

MAX_CAPACITY = 400
DIGITS = 17


def subject(reading: Reading, queue: Queue) -> QueueSubject:
    # The chain is solved in numbers where it can be, so the arrival rate gets its value at once.
    arrivals = exponential(reading.valued(queue.arrivals.rate))
    return _Subject(reading, changed(queue, classes=((arrivals, queue.service),)))


def _check_capacity(queue: Queue) -> None:
    if not queue.capacity.is_Integer:
        raise NoAnswerError(
            f"with general service the capacity must be a number, and {queue.capacity} is not",
            f"write a number, as in M/G/1/4, or give {min(free(queue.capacity), key=str)} a value",
        )
    if queue.capacity > MAX_CAPACITY:
        raise NoAnswerError(
            f"with general service the largest capacity is {MAX_CAPACITY}, not {queue.capacity}",
            "below a load of 1, so large a capacity is all but unlimited: leave it out",
        )


class _Subject(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        examples = ("blocking", "throughput", "stationary", "E[N]", "E[W]", "Var[T]")
        return Vocabulary.of_laws(
            (*VARIABLES, "V", "X"), names=APPROXIMATIONS, examples=examples, is_queue=True
        )

    def usual(self, values: Values) -> list[str]:
        return ["utilization", "throughput", "blocking", "E[N]", "E[Nq]", "E[T]", "E[W]"]

    def solver(self, setting: Setting) -> VariateSolver:
        _check_capacity(self.queue)
        station = Station.of(setting, self.queue)
        variables = {"S": station.service, "A": station.gap}
        room = Room(
            setting, self.queue, station.gap, station.service, variables, set(), *indices(setting)
        )

        def add(name: str, law: Law, noun: str, *letters: str) -> None:
            variables[name] = Variate.of(setting, law, *letters, noun=noun)

        add("V", ArrivalsInService(room), "number of arrivals in a service", "V", "Z")
        add("N", Count(room, 0), "number of jobs", "N", "L")
        add("Nq", Count(room, 1), "queue length", "N_q", "L_q")
        add("W", Wait(room), "waiting time", "W", "T_q")
        add("T", Sum((Given(room["W"]), Given(room.service))), "response time", "T", "D")
        return _Solver(room)


class _Solver(VariateSolver):
    def __init__(self, room: Room) -> None:
        super().__init__(room.setting, {**room.variables, "X": room["N"]})
        self.room = room

    def introduce(self) -> None:
        self.argument.say(
            "Jobs arrive in a Poisson stream of rate {} at one server, which serves them in order "
            "of arrival. There is room for {} jobs, the one in service included, and a job that "
            "finds no room is lost. Times are those of the admitted jobs.",
            *(self.room.rate, self.room.queue.capacity),
        )
        self.room.service.introduce()

    @staticmethod
    def _needs_the_chain(question: Question) -> bool:
        names = (*FLOWS, "stationary", "limiting", "embedded", "balance")
        return question.operator in names or bool(
            asked_variables(question, ("N", "Nq", "T", "W", "X"))
        )

    def prepare(self, questions: list[Question]) -> None:
        super().prepare(questions)
        if any(map(self._needs_the_chain, questions)):
            departures.solution(self.room)

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        room, name = self.room, question.operator
        states = tuple(map(sp.Integer, range(room.capacity + 1)))
        if name in FLOWS:
            return flow(room, name)
        if name in APPROXIMATIONS:
            return approximation(room, question)
        if name == "stability":
            self.argument.say("The number of jobs is bounded, so the queue is stable at any load.")
            return sp.true
        if name in ("stationary", "limiting"):
            departures.time_averages(room)
            row = sp.ImmutableMatrix([departures.solution(room).shares])
            return Conclusion(row, row, labels=states)
        if name == "embedded":
            departures.balance(room)
            rows = departures.matrix(room, departures.solution(room).arrivals)
            matrix = sp.ImmutableMatrix([list(map(evaluated, row)) for row in rows])
            return Conclusion(matrix, matrix, labels=states[:-1])
        if name == "balance":
            return self._balance()
        return super().named(question)

    def _balance(self) -> sp.Basic:
        room, pi = self.room, self.room.sequence("pi")
        departures.balance(room)
        rows = departures.matrix(room, departures.solution(room).arrivals)
        inflows = (
            sp.Add(*(pi(i) * evaluated(row[j]) for i, row in enumerate(rows)))
            for j in range(room.capacity)
        )
        return sp.Tuple(*(relation(pi(j), "==", inflow) for j, inflow in enumerate(inflows)))

    def answer(self, question: Question) -> Conclusion:
        found, room = super().answer(question), self.room
        if not self._needs_the_chain(question):
            return found
        if departures.solution(room).error is not None:
            return _in_decimals(found)
        letter = room.letter("a")
        if any(name_parts(symbol.name)[0] == letter for symbol in found.expr.free_symbols):
            label = f"{letter}_j is the probability of j arrivals during a service"
            return changed(found, label=label) if not room.service.law.is_known else found
        return found


def _in_decimals(found: Conclusion) -> Conclusion:
    """The long fractions of a numerical solution are only approximations."""

    def rounded(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Expr) or node.is_Matrix or free(node):
            return None
        is_long = not all(map(is_short, node.atoms(sp.Rational)))
        return decimal(node, DIGITS) if is_long else node

    expr = found.expr
    if isinstance(expr, sp.MatrixBase):
        expr = expr.applyfunc(lambda entry: transform(entry, rounded))
    else:
        expr = transform(expr, rounded)
    if expr == found.expr:
        return found
    return changed(
        found, expr=expr, short=expr, names={}, label="numerical solution", is_exact=False
    )
