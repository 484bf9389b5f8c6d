"""The wait of an admitted job: its mean by Little's law, and all else by the remaining service."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, sequence, terms
from symq.algebra.trees import big, raw, relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.law import Support
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.queues.general.mg1.server import infinite, is_infinite
from symq.queues.general.mg1k.counts import ended, flow
from symq.queues.general.mg1k.departures import solution, time_averages
from symq.queues.general.mg1k.recursion import Value, in_formulas
from symq.queues.general.mg1k.room import Room

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_RATIONAL, MAX_TRANSFORMED = 30, 7
SURE = sp.Rational(1, 10**17)
TRANSFORM = "Laplace–Stieltjes transform"


@lemma
def _at_departures(room: Room) -> list[sp.Expr]:
    """The pi_n."""
    return in_formulas(solution(room).ratios, lambda r: [x / sum(r[1:], r[0]) for x in r])


@lemma
def _by_remaining_service(room: Room) -> tuple[Step, Step]:
    """The recursion for the u_n, and the transform of the wait as their sum."""
    time_averages(room)
    argument, s, j, rate = room.argument, room.setting.s, room.j, room.rate
    pi, service, wait = room.sequence("pi"), room.service.L(s), room["W"]
    u: Any = sequence(room.setting.letters.own("u", "v", "w", role="remaining").name)
    wait.section(TRANSFORM)
    argument.say(
        "Let {} be the mean of {} over the admitted jobs, where {} is the remaining service that a "
        "job finds, and those that do not find {} jobs count as 0. With {} jobs present, the "
        "remaining service falls at rate 1, until an arrival or a departure ends the stay. A stay "
        "begins with an arrival to {} jobs, or with a fresh service after a departure that leaves "
        "{}. In transforms, and with {} for the service that an arrival to the empty system "
        "starts, the balance of these rates is",
        *(u(j), sp.exp(-s * room.residual), room.residual, j, j, j - 1, j),
        relation(u(ZERO), "==", Factors(pi(ZERO), service)),
    )
    flows = terms(u(j - 1), Factors(pi(j), service), -pi(j - 1))
    when = [relation(j, ">=", ONE), relation(j, "<", room.capacity)]
    chain = Chain(argument, Factors(terms(rate, -s), u(j)), when)
    recursion = chain.cited(Factors(rate, flows), "supplementary variable").steps[-1]
    argument.say(
        "A job that finds {} others waits for the remaining service and for {} whole ones, so",
        *(relation(j, ">=", ONE), j - 1),
    )
    term = Factors(u(j), raw(sp.Pow, service, j - 1))
    total = terms(pi(ZERO), big(sp.Sum, term, j, ONE, sp.Integer(room.capacity - 1)))
    return recursion, Chain(argument, wait.L(s)).cited(total, "total probability").steps[-1]


def _product(first: Sequence[Value], second: Sequence[Value]) -> list[Value]:
    """That of two power series."""
    return [
        sum((first[i] * second[k - i] for i in range(1, k + 1)), first[0] * second[k])
        for k in range(len(first))
    ]


def _series(pi: Sequence[Value], service: Sequence[Value], factor: Sequence[Value]) -> list[Value]:
    """That of L_W, from those of L_S and of lambda/(lambda - s)."""
    one = [service[0] ** 0, *(c * 0 for c in service[1:])]
    u, power, total = [c * pi[0] for c in service], one, [c * pi[0] for c in one]
    for n in range(1, len(pi)):
        flows = (x + c * pi[n] - e * pi[n - 1] for x, c, e in zip(u, service, one, strict=True))
        u = _product(factor, list(flows))
        total = [x + y for x, y in zip(total, _product(u, power), strict=True)]
        power = _product(power, service)
    return total


def _moment(room: Room, pi: Sequence[sp.Expr], order: int) -> sp.Expr:
    moments = [value_of(room.argument, room.service.moment(k).formula) for k in range(1, order + 1)]
    service = [ONE, *((-1) ** k * m / factorial(k) for k, m in enumerate(moments, 1))]
    factor, count = [room.rate**-k for k in range(order + 1)], order + 1

    def work(values: list[Value]) -> list[Value]:
        series = _series(values[2 * count :], values[:count], values[count : 2 * count])
        return [series[order] * ((-1) ** order * factorial(order))]

    return in_formulas([*service, *factor, *pi], work)[0]


def _check_digits(room: Room, order: int, value: sp.Expr) -> None:
    """At a very low load the series cancels more digits than a numerical solution has."""
    if (error := solution(room).error) is None:
        return
    moved = [x * (1 + error * (-1) ** n) for n, x in enumerate(_at_departures(room))]
    if not abs(sp.N(_moment(room, moved, order) / value - 1, 5, maxn=400)) < SURE:
        raise NoAnswerError("at this load, the moment could not be computed precisely enough")


@dataclass(frozen=True, eq=False)
class Wait(ByTransform):
    room: Room
    name = Text("steady-state")
    support = Support()

    def transform(self, x: Variate) -> Known:
        room, s = self.room, x.setting.s
        is_known = room.service.law.is_known
        service = value_of(x.argument, room.service.lst().formula)
        limit = MAX_RATIONAL if is_known and service.is_rational_function(s) else MAX_TRANSFORMED
        if room.capacity > limit or solution(room).error is not None:
            why = (
                f"above the capacity {limit}"
                if room.capacity > limit
                else "from a numerical solution"
            )
            raise NoAnswerError(
                f"for this service law, symq does not derive the laws of the times {why}",
                "ask for moments, such as E[W^2] or Var[T], or for P(W>0)",
            )
        recursion, total = _by_remaining_service(room)
        inputs = [service, room.rate / (room.rate - s), *_at_departures(room)]
        (value,) = in_formulas(inputs, lambda v: _series(v[2:], v[:1], v[1:2]))
        x.section(TRANSFORM)
        x.argument.say(
            "Unrolling {} in {}{} gives", recursion, total, ", with the given law," * is_known
        )
        value = value_of(x.argument, value)
        chain = Chain(x.argument, x.L(s)).equals(value)
        chain.steps[-1].claim = (_series(inputs[2:], inputs[:1], inputs[1:2])[0], value)
        return chain.result()

    def moment(self, x: Variate, order: int) -> Known:
        room, argument = self.room, x.argument
        if order == 1:
            return self._by_little(x)
        if is_infinite(room.service, order):
            return infinite(x, order, room.service.E(order))
        value = _moment(room, _at_departures(room), order)
        _check_digits(room, order, value)
        value = value_of(argument, value)
        recursion, total = _by_remaining_service(room)
        x.section("Moments")
        argument.say(
            "In the series of {} and {} in powers of {}, the coefficients of {} are moments. "
            "Running the recursion on these series gives",
            *(recursion, total, x.setting.s, room.service.L(x.setting.s)),
        )
        return ended(Chain(argument, x.E(order)).by_theorem(value, "series of the transform"))

    def _by_little(self, x: Variate) -> Known:
        waiting, rate = self.room["Nq"].moment(1), flow(self.room, "throughput")
        (value,) = in_formulas([waiting.formula, rate.formula], lambda v: [v[0] / v[1]])
        x.section("Moments")
        x.argument.say("Only admitted jobs wait, so Little's law takes the throughput:")
        chain = Chain(x.argument, x.E()).by_theorem(Ratio(waiting.name, rate.name), "Little's law")
        return ended(chain.equals(value_of(x.argument, value), by(waiting.step, rate.step)))

    def _at_zero(self, x: Variate, sign: str) -> Known:
        time_averages(self.room)
        empty = self.room.sequence("pi")(ZERO)
        (value,) = in_formulas(
            _at_departures(self.room)[:1], lambda v: [v[0] if sign == "==" else 1 - v[0]]
        )
        x.section("Distribution")
        x.argument.say("An admitted job waits unless it finds the system empty, so")
        chain = Chain(x.argument, Measure("P", relation(x.symbol, sign, ZERO)))
        with x.argument.supposing(
            {self.room.sequence("pi")(self.room.j): _at_departures(self.room)[0]}
        ):
            chain.cited(empty if sign == "==" else terms(ONE, -empty)).equals(value)
        return ended(chain)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return self._at_zero(x, ">") if point == 0 else super().tail(x, point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        return self._at_zero(x, "==") if point == 0 else super().mass(x, point)
