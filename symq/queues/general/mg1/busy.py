"""The laws of the busy period and of the number served in it.

Lagrange's inversion of the functional equations gives Takács's formula: the busy period serves n
jobs and ends at t if the first n services take the time t, n - 1 jobs arrive in it, and the queue
does not empty sooner, which then has the probability 1/n.
"""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, as_measure, terms
from symq.algebra.series import Series, split_weight
from symq.algebra.trees import big, contains, evaluated, piecewise, raw, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Display, Text
from symq.derivation.results import Known
from symq.distributions import from_shape
from symq.distributions.families.continuous import erlang, gamma
from symq.distributions.families.general import unknown_law
from symq.distributions.families.named import ByDensity
from symq.distributions.law import Piece, Shape, Support
from symq.distributions.questions.lines import finished
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.queues.general.mg1 import branching
from symq.queues.general.mg1.arrivals import ArrivalsInService
from symq.queues.general.mg1.server import Server

MAX_EXPANDED = 40
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class BusyPeriod(ByTransform):
    server: Server
    name = Text("busy-period")

    @property
    def support(self) -> Support:
        service = self.server.service.law.support
        return Support(service.low, sp.oo, False, service.is_continuous, service.span)

    def transform(self, x: Variate) -> Known:
        return branching.transform(self.server, "B")

    def moment(self, x: Variate, order: int) -> Known:
        return branching.moment(self.server, "B", order)

    def shape(self, x: Variate) -> Shape:
        if not _as_gamma(self.server):
            return super().shape(x)
        return Shape((Piece(_density(self.server).formula, ZERO, sp.oo),))

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if not _as_gamma(self.server):
            return super().density(x, point)
        return _at_zero(self.server) if point == 0 else x.at(_density(self.server), point)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if _constant(self.server) is not None:
            return _tail_by_count(self.server, point)
        return from_shape.tail(x, point) if self.server.service.law.rate else super().tail(x, point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        step = _constant(self.server)
        if step is None or not (point / step).is_number:
            return super().mass(x, point)
        jobs = point / step
        count = self.server["NB"].mass(jobs).name if jobs.is_Integer and jobs > 0 else ZERO
        return _by_count(self.server, x.mass_function(point), count)


@dataclass(frozen=True)
class NumberServed(ByTransform):
    server: Server
    name = Text("busy-period")
    support = Support(ONE, is_count=True, span=ONE)

    def transform(self, x: Variate) -> Known:
        return branching.transform(self.server, "NB")

    def moment(self, x: Variate, order: int) -> Known:
        return branching.moment(self.server, "NB", order)

    def shape(self, x: Variate) -> Shape:
        return Shape(masses=(Piece(_masses(self.server).formula.args[1].args[0], ONE, sp.oo),))

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if point.is_Integer and 1 <= point <= MAX_EXPANDED and not _has_closed_sums(self.server):
            return _expanded_mass(self.server, int(point))
        return x.at(_masses(self.server), point)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if _has_closed_sums(self.server) or not point.is_Integer:
            return from_shape.tail(x, point)
        masses = [x.mass(sp.Integer(n)).name for n in range(1, point + 1)]
        chain = Chain(x.argument, as_measure(x.tail_function(point)))
        return finished(chain.defined_as(terms(ONE, *(-name for name in masses))))


def _constant(server: Server) -> sp.Expr | None:
    support = server.service.law.support
    return support.low if support.low == support.high else None


def _as_gamma(server: Server) -> tuple[sp.Expr, sp.Expr] | None:
    """The shape and the rate, if the service time has a gamma law."""
    law = server.service.law
    if not isinstance(law, ByDensity):
        return None
    return law.phases or ((law.parameters[0], law.parameters[1]) if law.family == "gamma" else None)


def _has_closed_sums(server: Server) -> bool:
    """Whether the sum of n services has a law in closed form."""
    return _as_gamma(server) is not None or _constant(server) is not None


def _sum_of_services(server: Server) -> sp.Expr:
    """The density of the time that n services take. Call it within the section."""
    setting, service = server.setting, server.service
    n, t, s, (shape, rate) = setting.n, setting.t, setting.s, _as_gamma(server) or (ONE, ONE)
    law = (erlang if server.argument.scope.is_integer(shape) else gamma)(n * shape, rate)
    density = law.shape(service).densities[0].formula
    server.argument.say(
        "The time that {} services take has the transform {}. So it has a gamma law, with the "
        "density",
        n,
        relation(service.L(s) ** n, "==", (rate / (rate + s)) ** (n * shape)),
    )
    server.argument.add(Display(density))
    with server.argument.locally(relation(s, ">", ZERO)):
        body = sp.exp(-s * setting.u) * replace(density, {t: setting.u})
        server.argument.confirm(big(sp.Integral, body, setting.u, ZERO, sp.oo), service.L(s) ** n)
    return density


def _takacs(server: Server) -> None:
    n, t = server.setting.n, server.setting.t
    server.argument.say(
        "The busy period serves {} jobs and ends at {} if the first {} services take that time, "
        "{} jobs arrive in it, and the queue does not empty sooner. Given the rest, that has the "
        "probability {}, by the ballot theorem.",
        *(n, t, n, n - 1, 1 / n),
    )


def _weight(server: Server, n: sp.Expr, time: sp.Expr) -> sp.Expr:
    """1/n times the probability of n - 1 arrivals in the time."""
    return sp.exp(-server.rate * time) * raw(sp.Pow, server.rate * time, n - 1) / sp.factorial(n)


@lemma
def _density(server: Server) -> Known:
    argument, x, setting = server.argument, server["B"], server.setting
    n, t, s, u = setting.n, setting.t, setting.s, setting.u
    closed = x.lst() if server.service.law.rate and setting.to_print else None
    server.service.lst()
    x.section("Density")
    _takacs(server)
    with argument.locally(relation(t, ">", ZERO)):
        with argument.locally(relation(n, ">=", ONE), integers=(n,)):
            term = _weight(server, n, t) * _sum_of_services(server)
        argument.say("Adding up over {} gives", n)
        chain = Chain(argument, x.density_function(t), [relation(t, ">", ZERO)])
        chain.by_theorem(big(sp.Sum, term, n, ONE, sp.oo), "Takács's formula")
        chain.summed([Series(*split_weight(evaluated(term), n), n, ONE, sp.oo)], setting.k)
        if not contains(chain.current, sp.Sum):
            chain.equals(_with_roots_drawn(chain.current, t))
        known = chain.result()
    if closed:
        with argument.locally(relation(s, ">", ZERO)):
            body = sp.exp(-s * u) * x.density_function(u)
            argument.confirm_at_a_point(big(sp.Integral, body, u, ZERO, sp.oo), closed.name)
    return known


def _with_roots_drawn(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    positive = sp.Dummy(positive=True)
    return replace(replace(evaluated(formula), {t: positive}), {positive: t})


def _at_zero(server: Server) -> Known:
    x, first = server["B"], server.service.density(ZERO)
    x.section("Density")
    server.argument.say("A very short busy period is a single service:")
    return (
        Chain(server.argument, as_measure(x.density_function(ZERO)))
        .by_theorem(first.name, "")
        .finished()
    )


@lemma
def _masses(server: Server) -> Known:
    argument, x, n, u = server.argument, server["NB"], server.setting.n, server.setting.u
    if not server.service.law.is_known:
        raise unknown_law(server.service)
    if not _has_closed_sums(server):
        raise NoAnswerError(
            "for this service law, the number served in a busy period has no closed form",
            f"ask for a value such as P(NB=3), up to {MAX_EXPANDED}",
        )
    step = _constant(server)
    if step is None:
        server.service.lst()
    x.section("Distribution")
    _takacs(server)
    with argument.locally(relation(n, ">=", ONE), integers=(n,)):
        if step is None:
            body = _weight(server, n, u) * replace(_sum_of_services(server), {server.setting.t: u})
            argument.say("The mean over that time is")
        else:
            argument.say("Here that time is {}, so", n * step)
        line = (
            big(sp.Integral, body, u, ZERO, sp.oo) if step is None else _weight(server, n, n * step)
        )
        chain = Chain(argument, x.mass_function(n), [relation(n, ">=", ONE)])
        chain.by_theorem(line, "Takács's formula")
        formula = evaluated(from_shape.worked(chain, server.setting).simplified().current)
    everywhere = piecewise([(ZERO, relation(n, "<", ONE)), (formula, sp.true)])
    argument.define(chain.head, everywhere)
    return argument.remember(Known(chain.head, everywhere, chain.steps[-1], chain.steps[-1]))


def _expanded_mass(server: Server, n: int) -> Known:
    """P(NB = n) is 1/n times the probability of n - 1 arrivals in n services."""
    argument, x = server.argument, server["NB"]
    step, count = branching.equation(server, "NB"), sp.Integer(n)
    arrivals = server["V"]
    if n > 1:
        law = _ArrivalsInServices(server, n)
        arrivals = Variate.of(
            server.setting, law, f"V_{n}", noun=f"number of arrivals in {n} services"
        )
    known = arrivals.mass(count - 1)
    x.section("Distribution")
    argument.say(
        "By Lagrange's inversion of {}, the probability of {} is {} times that of {}:",
        *(
            step,
            relation(x.symbol, "==", count),
            1 / count,
            relation(arrivals.symbol, "==", count - 1),
        ),
    )
    chain = Chain(argument, as_measure(x.mass_function(count)))
    return finished(chain.by_theorem(known.name / n, "Takács's formula"))


@dataclass(frozen=True)
class _ArrivalsInServices(ArrivalsInService):
    count: int

    def transform(self, x: Variate) -> Known:
        one = super().transform(x)
        x.section("Generating function")
        chain = Chain(x.argument, x.G(x.setting.z))
        return chain.by_theorem(one.formula**self.count, "independence").result()


def _by_count(server: Server, applied: sp.Expr, count: sp.Expr) -> Known:
    x = server["B"]
    x.section("Distribution")
    product = Factors(_constant(server), server["NB"].symbol)
    server.argument.say("All services are equally long, so {}.", relation(x.symbol, "==", product))
    head = applied if applied.args[0] == x.letter else as_measure(applied)
    return Chain(server.argument, head).defined_as(count).finished()


def _tail_by_count(server: Server, point: sp.Expr) -> Known:
    count, whole = server["NB"], sp.floor(point / _constant(server))
    known = count.tail(whole if whole.is_Integer else count.letter)
    return _by_count(
        server,
        server["B"].tail_function(point),
        known.name if whole.is_Integer else known.name.func(whole),
    )
