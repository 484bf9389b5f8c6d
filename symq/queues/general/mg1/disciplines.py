"""The laws of the counts and times under orders of service other than FCFS.

Where only a mean is derived, every other question is refused: FCFS never answers for another order.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, as_measure, is_function_of, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import evaluated, raw, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.taylor import in_moments
from symq.distributions.transforms.law import ByTransform, general_transform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.queues.general.mg1 import branching, means
from symq.queues.general.mg1.arrivals import COUNT
from symq.queues.general.mg1.server import Server, infinite, is_infinite
from symq.queues.general.mg1.times import has_to_wait

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class MeanOnly(Law):
    """``above_zero`` gives P(X > 0), where that is known."""

    discipline: str
    mean: Callable[[Variate], Known]
    support: Support = Support()  # noqa: RUF009
    above_zero: Callable[[], Known] | None = None
    name = Text("unknown")

    def introduce(self, x: Variate) -> None:
        """The derivation of the mean says what the variable is."""

    def moment(self, x: Variate, order: int) -> Known:
        return self.mean(x) if order == 1 else self.shape(x)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return self.above_zero() if self.above_zero and point == 0 else self.shape(x)

    def shape(self, x: Variate) -> NoReturn:
        raise NoAnswerError(
            f"under {self.discipline} symq derives only the mean of the {x.noun}",
            "its law depends on the order of service, so that of FCFS does not apply",
        )


def as_under_fcfs(server: Server, wait: Variate) -> Known:
    """The mean wait for an order that neither interrupts a service nor looks at its length."""
    if is_infinite(server.service, 2):
        return infinite(wait, 1, server.service.E(2))
    return means.by_residual_service(server, None)


@dataclass(frozen=True)
class LastComeWait(ByTransform):
    """Without preemption: the residual service, and all the work that arrives until it is done."""

    server: Server
    name = Text("waiting-time")
    support = Support()

    def transform(self, x: Variate) -> Known:
        server, argument, s = self.server, x.argument, x.setting.s
        step, busy, service = branching.equation(server, "B"), server["B"].L(s), server.service
        (delayed,) = step.right.args
        x.section("Laplace–Stieltjes transform")
        argument.say(
            "With probability {} a job finds the server busy. It then waits for the residual "
            "service, whose transform is {}, and for the busy period of each job that arrives "
            "during that. As in {}, this puts {} for {}:",
            *(
                server.rho,
                Ratio(terms(ONE, -service.L(s)), Factors(s, service.E())),
                step,
                delayed,
                s,
            ),
        )
        residual = Ratio(terms(ONE, -service.L(delayed)), Factors(delayed, service.E()))
        chain = Chain(argument, x.L(s)).cited(
            terms(server.idle_share, Factors(server.rho, residual)), "PASTA"
        )
        line = terms(server.idle_share, Ratio(Factors(server.rate, terms(ONE, -busy)), delayed))
        used = replace(evaluated(chain.current), {evaluated(step.right): busy})
        with argument.supposing({busy: sp.Function("_B")(s)}):
            chain.standing_for(line, (used, line), by(step))
        return chain.result()

    def moment(self, x: Variate, order: int) -> Known:
        if is_infinite(self.server.service, order + 1):
            return infinite(x, order, self.server.service.E(order + 1))
        return as_under_fcfs(self.server, x) if order == 1 else self._higher(x, order)

    def _higher(self, x: Variate, order: int) -> Known:
        """The series of the residual service, with that of s + lambda - lambda L_B(s) put in."""
        server, setting, s = self.server, x.setting, x.setting.s
        general, (delayed,) = general_transform(x), branching.equation(server, "B").right.args
        powers = (
            server.rate
            * server.service.moment(j + 1).name
            / sp.factorial(j + 1)
            * (-evaluated(delayed)) ** j
            for j in range(1, order + 1)
        )
        found = [in_moments(setting, power, s, ZERO, order)[-1] for power in powers]
        x.section("Moments")
        x.argument.say(
            "Expand {} in powers of {}, and those in powers of {}. The coefficient of {} gives",
            *(general.step, delayed, s, s**order),
        )
        parts = (tidy(c * sp.factorial(order) * (-1) ** order, x.argument.scope) for c in found)
        return (
            Chain(x.argument, x.E(order))
            .by_theorem(terms(*parts), "the series of a transform")
            .finished()
        )

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return has_to_wait(self.server) if point == 0 else super().tail(x, point)


@dataclass(frozen=True)
class OwnBusyPeriod(Law):
    """Under preemptive LCFS a job leaves when the busy period that it starts is over."""

    server: Server
    name = Text("busy-period")

    @property
    def support(self) -> Support:
        return self.server["B"].law.support

    def introduce(self, x: Variate) -> None:
        """Each result says what the variable is."""

    def _same(self, x: Variate, topic: str, head: sp.Expr, known: Known) -> Known:
        x.section(topic)
        x.argument.say(
            "A job ignores all that came before it, and leaves once it and all later jobs are "
            "served. So {} has the law of the busy period:",
            x.symbol,
        )
        return Chain(x.argument, head).by_theorem(known.name, "").finished()

    def _at(self, x: Variate, function: sp.Expr, known: Known) -> Known:
        head = function if is_function_of(known.name) else as_measure(function)
        return self._same(x, "Distribution", head, known)

    def moment(self, x: Variate, order: int) -> Known:
        return self._same(x, "Moments", x.E(order), self.server["B"].moment(order))

    def lst(self, x: Variate) -> Known:
        return self._same(
            x, "Laplace–Stieltjes transform", x.L(x.setting.s), self.server["B"].lst()
        )

    def shape(self, x: Variate) -> Shape:
        return self.server["B"].shape()

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return self._at(x, x.tail_function(point), self.server["B"].tail(point))

    def density(self, x: Variate, point: sp.Expr) -> Known:
        return self._at(x, x.density_function(point), self.server["B"].density(point))

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        return self._at(x, x.mass_function(point), self.server["B"].mass(point))


@lemma
def _geometric(server: Server) -> Known:
    argument, n, jobs = server.argument, server.setting.n, server["N"]
    jobs.section("Distribution")
    if server.queue.notation.discipline == "PS":
        argument.say(
            "Processor sharing makes the queue symmetric: an arrival is as likely to take any "
            "place as the server is to work on it. In steady state the ages of the jobs are then "
            "independent, and the law of their number depends on the service time only through its "
            "mean. It is that of M/M/1:"
        )
    else:
        argument.say(
            "While the oldest {} jobs wait, the jobs above them behave as a queue of their own, "
            "which is busy for the share {} of that time. So each further job is present with "
            "probability {}, whatever the law of the service time:",
            *(n, server.rho, server.rho),
        )
    with argument.locally(relation(n, ">=", ZERO), integers=(n,)):
        chain = Chain(argument, jobs.mass_function(n), [relation(n, ">=", ZERO)])
        return chain.by_theorem(
            Factors(server.idle_share, raw(sp.Pow, server.rho, n)), "insensitivity"
        ).result()


@dataclass(frozen=True)
class SharingJobs(Law):
    """Under PS and preemptive LCFS: the jobs present, or all but one of them."""

    server: Server
    but_one: bool = False
    name = Text("geometric")
    support = COUNT

    def introduce(self, x: Variate) -> None:
        """The derivation of the shape says what the variable is."""

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        is_whole = x.argument.scope.is_integer(point) and not self.but_one
        return x.at(_geometric(self.server), point) if is_whole else super().mass(x, point)

    def shape(self, x: Variate) -> Shape:
        n, mass = x.setting.n, _geometric(self.server).name.func
        known = x.argument.known
        if not self.but_one:
            return Shape(masses=(Piece(known[mass(n)].formula, ZERO, sp.oo),))
        x.section("Distribution")
        x.argument.say("Let {} count all jobs but one.", x.symbol)
        above = Piece(known[mass(n + 1)].formula, ZERO, sp.oo)
        return Shape(masses=(above,), atoms=((ZERO, known[mass(ZERO)].formula),))


def shared_response(server: Server, response: Variate) -> Known:
    jobs = server["N"].moment(1)
    server.argument.section("Mean response time")
    chain = Chain(server.argument, response.E())
    return chain.by_theorem(Ratio(jobs.name, server.rate), "Little's law").finished()


@lemma
def given_its_size(server: Server, name: str, size: sp.Expr) -> Known:
    """The mean of T or W for a job whose service time is known."""
    argument, x, discipline = server.argument, server[name], server.queue.notation.discipline
    head = Measure("E", x.symbol, relation(server.service.symbol, "==", size))
    own = size if name == "T" else ZERO
    if discipline not in ("PS", "PLCFS"):
        wait = server["W"].moment(1)
        argument.section("Mean {} of a job of known size", x.noun)
        argument.say("The wait does not depend on the job's own service time:")
        return Chain(argument, head).by_theorem(terms(wait.name, own), "independence").finished()
    busy = server["B"].moment(1) if discipline == "PLCFS" else None
    argument.section("Mean {} of a job of known size", x.noun)
    if busy is not None:
        argument.say("Each job that arrives during its service interrupts it for a busy period:")
        line = terms(own, Factors(server.rate, size, busy.name))
        return Chain(argument, head).by_theorem(line, "Wald's identity").finished()
    argument.say(
        "In a symmetric queue, each unit of a job's service takes equally long on average:"
    )
    line = terms(Ratio(size, server.idle_share), own - size)
    return Chain(argument, head).by_theorem(line, "insensitivity").finished()
