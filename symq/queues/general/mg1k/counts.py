"""The laws of N and Nq, and the flows. Each is a weighted sum of the shares of time p_n."""

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import Factors, Filled, Measure, Named, terms
from symq.algebra.regimes import settled
from symq.algebra.trees import big, free, piecewise, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.law import Law, Shape, Support
from symq.distributions.variate import Variate
from symq.queues.general.mg1k.departures import solution, time_averages
from symq.queues.general.mg1k.recursion import weighted
from symq.queues.general.mg1k.room import Room

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_WRITTEN_TERMS = 7


def ended(chain: Chain) -> Known:
    """The result. A long fraction is shown as a decimal already, and is not rounded again."""
    known = chain.result(slack=-1000)
    if known.last is None or known.last is known.step or not isinstance(chain.current, Filled):
        return known
    chain.argument.record.entries.remove(known.last)
    return chain.argument.remember(changed(known, last=known.step))


def _summed(room: Room, head: sp.Expr, weights: dict[int, sp.Expr], short: sp.Expr) -> Known:
    """``short`` is how to write the sum if it has many terms."""
    weights = {n: weight for n, weight in weights.items() if weight != 0}
    names = {n: room.term("p", n) for n in weights}
    line = terms(*(names[n] if w == 1 else Factors(w, names[n]) for n, w in weights.items()))
    value = weighted(list(weights.values()), [solution(room).shares[n] for n in weights])
    value, chain = value_of(room.argument, value), Chain(room.argument, head)
    chain.by_definition(line if len(weights) <= MAX_WRITTEN_TERMS else short, "")
    if weights:
        chain.equals(value).steps[-1].claim = (line, value)
    return ended(chain)


@dataclass(frozen=True, eq=False)
class Count(Law):
    """The number of jobs, less those ``in_service`` if any is: 0 for N, and 1 for Nq."""

    room: Room
    in_service: int
    name = Text("steady-state")

    @property
    def support(self) -> Support:
        return Support(ZERO, sp.Integer(self.room.capacity - self.in_service), True, span=ONE)

    def introduce(self, x: Variate) -> None:
        """The shares of time say what it is."""

    def _values(self) -> list[sp.Integer]:
        """Its value in each state."""
        return [sp.Integer(max(n - self.in_service, 0)) for n in range(self.room.capacity + 1)]

    def _begin(self, x: Variate, topic: str) -> None:
        time_averages(self.room)
        x.section(topic)
        if self.in_service and x.argument.is_first("all but one wait"):
            x.argument.say(
                "All jobs but the one in service wait, and {} is their number.", x.symbol
            )

    def shape(self, x: Variate) -> Shape:
        time_averages(self.room)
        shares, skipped = solution(self.room).shares, self.in_service
        masses = [weighted([ONE] * (skipped + 1), shares[: skipped + 1]), *shares[skipped + 1 :]]
        return Shape(atoms=tuple((sp.Integer(n), mass) for n, mass in enumerate(masses)))

    def _mean(self, x: Variate, head: sp.Expr, function: sp.Expr, topic: str) -> Known:
        self._begin(x, topic)
        room, j, p = self.room, self.room.j, self.room.sequence("p")
        weights = [
            settled(replace(function, {x.symbol: v}), x.argument.scope) for v in self._values()
        ]
        term = Factors(replace(function, {x.symbol: j - self.in_service}), p(j))
        rest = big(sp.Sum, term, j, sp.Integer(self.in_service), sp.Integer(room.capacity))
        short = terms(weights[0] * p(ZERO) * self.in_service, rest)
        return _summed(room, head, dict(enumerate(weights)), short)

    def moment(self, x: Variate, order: int) -> Known:
        return self._mean(x, x.E(order), x.symbol**order, "Moments")

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        if not function.is_polynomial(x.symbol):
            return super().expectation(x, function)
        return self._mean(x, Measure("E", function), function, "Moments")

    def pgf(self, x: Variate) -> Known:
        z = x.setting.z
        return self._mean(x, x.G(z), z**x.symbol, "Generating function")

    def _chance(self, x: Variate, sign: str, point: sp.Expr, holds: Callable[[int], bool]) -> Known:
        self._begin(x, "Distribution")
        states = [n for n, value in enumerate(self._values()) if holds(value)]
        j, ends = self.room.j, map(sp.Integer, (min(states, default=0), max(states, default=0)))
        short = big(sp.Sum, self.room.sequence("p")(j), j, *ends)
        head = Measure("P", relation(x.symbol, sign, point))
        return _summed(self.room, head, dict.fromkeys(states, ONE), short)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if not free(point):
            return self._chance(x, "==", point, lambda value: value == point)
        return super().mass(x, point)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if not free(point):
            return self._chance(x, ">", point, lambda value: bool(value > point))
        if point != x.letter:
            return x.at(x.tail(x.letter), point)
        self._begin(x, "Distribution")
        above, branches = ZERO, [(ZERO, sp.true)]
        for value, mass in x.shape().atoms[:0:-1]:
            above = weighted([ONE, ONE], [above, mass])
            branches.insert(0, (above, relation(point, "<", value)))
        x.argument.say("The tail adds up the probabilities of the values above {}.", point)
        return Chain(x.argument, x.tail_function(point)).defined_as(piecewise(branches)).result()


@lemma
def flow(room: Room, name: str) -> Known:
    """The blocking probability, the throughput or the utilization."""
    time_averages(room)
    argument, full, empty = room.argument, room.term("p", room.capacity), room.term("p", 0)
    letter, line, sentence = {
        "blocking": (
            "P_b",
            full,
            "A job is lost if it finds the system full. By PASTA, that has the probability",
        ),
        "throughput": (
            "X",
            terms(ONE, -full) if room.rate == 1 else Factors(room.rate, terms(ONE, -full)),
            "Jobs leave at the rate at which they are admitted:",
        ),
        "utilization": ("U", terms(ONE, -empty), "The server is busy unless the system is empty:"),
    }[name]
    shares = solution(room).shares
    value = {
        "blocking": shares[-1],
        "throughput": weighted([room.rate, -room.rate], [ONE, shares[-1]]),
        "utilization": weighted([ONE, -ONE], [ONE, shares[0]]),
    }[name]
    argument.section(name.capitalize())
    argument.say(sentence)
    head = room.setting.letters.own(letter, role=name, kind=Named)
    return ended(Chain(argument, head).by_theorem(line, "").equals(value_of(argument, value)))
