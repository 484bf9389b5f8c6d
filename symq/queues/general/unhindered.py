"""Queues with any arrivals in which a server is always free: G/G/inf, D/D/c, and their like."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.scope import Scope
from symq.algebra.trees import relation
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.law import Law, Shape, Support
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.methods.parameters import Values
from symq.queues.general.flows import VARIABLES, FlowSolver
from symq.queues.general.queue import APPROXIMATIONS, Queue, QueueSubject, Station, is_closed
from symq.queues.kendall import PRIORITIES
from symq.rendering.text import TEXT
from symq.syntax.vocabulary import Vocabulary

ZERO, ONE = sp.S.Zero, sp.S.One


def _is_clockwork(queue: Queue) -> bool:
    """Whether both times are constant, so that the queue either never waits or grows for ever."""
    is_constant = all(law.support.low == law.support.high for law in queue.classes[0])
    return is_constant and queue.capacity is sp.oo and not queue.notation.abandons


def applies(queue: Queue) -> bool:
    if is_closed(queue) or queue.notation.discipline in PRIORITIES:
        return False
    if queue.servers is sp.oo or _is_clockwork(queue):
        return True
    longest, shortest = queue.service.support.high, queue.arrivals.support.low
    return longest is not sp.oo and Scope().proves(longest, "<=", queue.servers * shortest)


class Subject(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary.of_laws(VARIABLES, names=APPROXIMATIONS, is_queue=True)

    def usual(self, values: Values) -> list[str]:
        return ["utilization", "throughput", "E[N]", "E[Nq]", "E[T]", "E[W]"]

    def solver(self, setting: Setting) -> FlowSolver:
        station = Station.of(setting, self.queue)
        variables = {
            "A": station.gap,
            "S": station.service,
            "T": station.service,
            "W": Variate.of(setting, _Nothing(is_count=False), "W", noun="waiting time"),
            "Nq": Variate.of(
                setting, _Nothing(is_count=True), "N_q", noun="number of waiting jobs"
            ),
            "N": Variate.of(setting, _InService(station), "N", noun="number of jobs"),
        }
        return _Solver(station, variables)


class _Solver(FlowSolver):
    def _condition(self) -> sp.Basic:
        """A load of 1 is stable here, since nothing is random."""
        if self.station.load().formula is sp.oo:
            return sp.false
        is_open = self.station.queue.servers is not sp.oo
        return relation(self.station.rho, "<=", ONE) if is_open else sp.true

    def stability(self) -> sp.Basic:
        truth = self.argument.concrete.decide(condition := self._condition())
        return self.argument.stated(condition) if truth is None else sp.S(truth)

    def reach_steady_state(self) -> None:
        station, argument = self.station, self.argument

        def refusal() -> NoAnswerError:
            load = station.load().formula
            value = TEXT(load if load is sp.oo else value_of(argument, load))
            bound = "finite" if station.queue.servers is sp.oo else "at most 1"
            return NoAnswerError(
                f"the queue is unstable: its load is {value}, and must be {bound}",
                "lower the arrival rate, or shorten the service",
            )

        condition = self._condition()
        if condition is sp.false:
            raise refusal()
        if condition is not sp.true:
            argument.require(condition, refusal)
            self._say_why_a_server_is_free(condition)
        argument.say(
            "Every job finds a free server. So nobody waits, and the response time is the service "
            "time {}.",
            station.service.symbol,
        )

    def _say_why_a_server_is_free(self, condition: sp.Basic) -> None:
        queue = self.station.queue
        longest, shortest = queue.service.support.high, queue.arrivals.support.low
        self.argument.say(
            "{}{}A service takes at most {}, and the same server's next job comes at least {} "
            "after its start, which is no sooner. In a tie, the departure counts first.",
            Text("A steady state needs {}. ", condition) if _is_clockwork(queue) else "",
            "Let the servers take the jobs in rotation. " * (queue.servers != 1),
            *(longest, queue.servers * shortest),
        )


@dataclass(frozen=True)
class _Nothing(Law):
    is_count: bool
    name = Text("deterministic")

    @property
    def support(self) -> Support:
        return Support(ZERO, ZERO, is_count=self.is_count)

    def introduce(self, x: Variate) -> None:
        """The section on the load says that it is 0."""

    def shape(self, x: Variate) -> Shape:
        return Shape(atoms=((ZERO, ONE),))


@dataclass(frozen=True)
class _InService(Law):
    station: Station
    name = Text("steady-state")

    @property
    def support(self) -> Support:
        return Support(ZERO, self.station.queue.servers, is_count=True, span=ONE)

    def introduce(self, x: Variate) -> None:
        """Its results say what it is."""

    def moment(self, x: Variate, order: int) -> Known:
        if order != 1:
            return super().moment(x, order)
        work = self.station.arrival_rate() * self.station.service.moment(1).name
        x.section("The mean")
        x.argument.say("Each job stays for its service only, so")
        return Chain(x.argument, x.E()).by_theorem(work, "Little's law").finished()

    def shape(self, x: Variate) -> Shape:
        if self.station.queue.servers != 1:
            raise NoAnswerError(
                "of the number of jobs in this queue, symq has an exact result for the mean only",
                "ask for E[N]",
            )
        rho = self.station.rho
        x.section("The law")
        x.argument.say("There is one job for the share {} of the time, and else none.", rho)
        return Shape(atoms=((ZERO, 1 - rho), (ONE, rho)))
