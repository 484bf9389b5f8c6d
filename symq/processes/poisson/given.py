"""What is left to chance once a count is known: how it is shared, and when its arrivals came.

Each law here is that of a variable under a condition, and the variable gets a letter of its own.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, RandomVariable, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, fresh, relation
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.variate import Variate
from symq.processes.poisson.alone import variate
from symq.processes.poisson.blocks import Block, say_apart
from symq.processes.poisson.counts import slope
from symq.processes.poisson.events import chances, masses, product_of
from symq.processes.poisson.laws import ByDerivedMasses, Count
from symq.processes.poisson.process import Process, binomial_mass, power
from symq.processes.poisson.streams import source

ZERO, ONE = sp.S.Zero, sp.S.One


def conditional(process: Process, law: Law, noun: str, taken: frozenset[sp.Symbol]) -> Variate:
    """The variable with this law. The same law gives the same variable."""
    variates = process.setting.variates
    if same := next((x for x in variates.values() if x.law == law), None):
        return same
    letter = fresh({*process.taken, *variates}, "Y", "Z", "U", "V")
    return variate(process.setting, RandomVariable(letter.name), law, noun, taken)


def by_factorial_moments(x: Variate, order: int, step: int, mean: sp.Expr, total: sp.Expr) -> Known:
    """From the ``mean`` of X (X + step) (X + 2 step) ..., which is the sum ``total``."""
    product = sp.Mul(*(x.symbol + step * i for i in range(order)))
    lower = {k: c for (k,), c in sp.Poly(product, x.symbol).terms() if k < order}
    earlier = [x.moment(k) for k in sorted(lower)]
    x.section("Moments")
    chain = Chain(x.argument, Measure("E", product)).defined_as(total)
    known = chain.equals(tidy(mean, x.argument.scope), "Vandermonde's identity").result()
    if not earlier:
        return known
    line = terms(known.name, *(-c * x.E(k) for k, c in lower.items()))
    return Chain(x.argument, x.E(order)).by_theorem(line, "linearity").finished()


def _product(start: sp.Expr, step: int, count: int) -> sp.Expr:
    return sp.Mul(*(start + step * i for i in range(count)))


@dataclass(frozen=True)
class Share(ByDerivedMasses):
    """The count of a ``part``, given that the ``whole`` of it and the ``rest`` is ``total``."""

    process: Process
    part: Block
    rest: Block
    whole: Block
    total: sp.Expr

    @property
    def is_binomial(self) -> bool:
        """Slots are drawn without replacement."""
        return not self.process.is_slotted or self.part.family is not None

    @property
    def chance(self) -> sp.Expr:
        share = self.part.rate * self.part.length / (self.whole.rate * self.whole.length)
        return tidy(share, self.process.argument.scope)

    @property
    def name(self) -> Text:
        return Text("binomial" if self.is_binomial else "hypergeometric")

    @property
    def support(self) -> Support:
        return Support(ZERO, self.total, is_count=True, span=ONE)

    @property
    def condition(self) -> Boolean:
        return relation(self.whole.symbol, "==", self.total)

    def at(self, k: sp.Expr) -> sp.Expr:
        if self.is_binomial:
            return binomial_mass(self.total, self.chance, k)
        ways = sp.binomial(self.part.length, k) * sp.binomial(self.rest.length, self.total - k)
        return ways / sp.binomial(self.whole.length, self.total)

    def masses(self, x: Variate) -> Known:
        process, argument, k = self.process, x.argument, x.letter
        assert isinstance(self.whole.x.law, Count)
        steps = [source(process, stream) for stream in self.whole.x.law.streams]
        x.section("Distribution")
        pair = [self.part, self.rest]
        argument.say(
            "Let {} have the law of {} given {}.", x.symbol, pair[0].symbol, self.condition
        )
        say_apart(process, pair)
        at = {pair[0].symbol: k, pair[1].symbol: self.total - k, self.whole.symbol: self.total}
        named, written = (
            Ratio(product_of(form(process, pair, at)), *form(process, [self.whole], at))
            for form in (chances, masses)
        )
        chain = Chain(argument, x.mass_function(k), [relation(k, "<=", self.total)])
        known = chain.defined_as(named).equals(written, by(*steps)).equals(self.at(k)).result()
        argument.say("This is the {} law. {}.", self.name, self._meaning())
        return known

    def _meaning(self) -> Text:
        if not self.is_binomial:
            return Text("All choices of the slots that hold the arrivals are equally likely")
        if self.part.length == self.whole.length:
            return Text("Each arrival belongs to this part with probability {}", self.chance)
        if self.part.rate != self.whole.rate:
            return Text("Each arrival falls in this part with probability {}", self.chance)
        return Text("The arrivals lie as if each were placed uniformly and independently")

    def pgf(self, x: Variate) -> Known:
        if not self.is_binomial:
            return super().pgf(x)
        x.shape()
        x.section("Generating function")
        k, z = x.setting.k, x.setting.z
        total = big(sp.Sum, Factors(self.at(k), z**k), k, ZERO, self.total)
        chain = Chain(x.argument, x.G(z)).defined_as(total)
        closed = power(1 - self.chance + self.chance * z, self.total)
        return chain.equals(closed, "binomial theorem").result()

    def moment(self, x: Variate, order: int) -> Known:
        if self.is_binomial:
            return super().moment(x, order)
        x.shape()
        k, n, slots = x.setting.k, self.total, self.whole.length
        total = big(sp.Sum, Factors(_product(k, -1, order), self.at(k)), k, ZERO, n)
        if not x.argument.scope.holds(slots, ">=", sp.Integer(order)):
            return super().moment(x, order)
        mean = _product(n, -1, order) * _product(self.part.length, -1, order)
        return by_factorial_moments(x, order, -1, mean / _product(slots, -1, order), total)


@dataclass(frozen=True)
class Ordered(Law):
    """The time of arrival number ``k`` of a stream, given that ``n`` have come by the ``time``."""

    process: Process
    stream: int
    k: sp.Expr
    n: sp.Expr
    time: sp.Expr

    @property
    def name(self) -> Text:
        return Text("conditional")

    def introduce(self, x: Variate) -> None:
        """The derivation of its shape says what the variable is."""

    def _opening(self, x: Variate) -> None:
        process = self.process
        known = relation(process.count(self.stream, self.time), "==", self.n)
        x.section("Distribution")
        arrival = process.arrival(self.stream, self.k)
        x.argument.say("Let {} have the law of {} given {}.", x.symbol, arrival, known)

    @abstractmethod
    def shape(self, x: Variate) -> Shape: ...


class OrderedInTime(Ordered):
    @property
    def support(self) -> Support:
        return Support(ZERO, self.time, is_continuous=True)

    def _density(self, u: sp.Expr) -> sp.Expr:
        k, n, t = self.k, self.n, self.time
        ways = sp.factorial(n) / (sp.factorial(k - 1) * sp.factorial(n - k))
        ways = n if k in (1, n) else ways
        return ways * power(u, k - 1) * power(t - u, n - k) / power(t, n)

    def shape(self, x: Variate) -> Shape:
        step, argument, u = source(self.process, self.stream), x.argument, x.letter
        self._opening(x)
        with argument.locally(relation(u, ">", ZERO), relation(u, "<", self.time)):
            self._differentiated(x, self._tail(x, by(step)))
        if self.n == 1:
            argument.say("So it is uniform between 0 and {}.", self.time)
        else:
            extremes = {ONE: Text("the earliest of"), self.n: Text("the latest of")}
            which = extremes.get(self.k, Text("number {} in order of size among", self.k))
            argument.say(
                "This is the density of {} {} independent times that are uniform between 0 and {}.",
                *(which, self.n, self.time),
            )
        return Shape(densities=(Piece(self._density(u), ZERO, self.time),))

    def _tail(self, x: Variate, reason: Text | None) -> sp.Expr:
        process, u, t, n = self.process, x.letter, self.time, self.n
        rate, j = process.arrivals.rates[self.stream], self._index(x)
        early = Text("no arrival has") if self.k == 1 else Text("fewer than {} have", self.k)
        x.argument.say(
            "It exceeds a time {} between 0 and {} if {} come by then, and {} later. The two "
            "intervals are independent, so",
            *(u, t, early, "all come" if self.k == 1 else "the others come"),
        )
        before, after, both = (
            process.arrivals.mass(rate, *own) for own in ((u, j), (t - u, n - j), (t, n))
        )
        chain = Chain(x.argument, Measure("P", relation(x.symbol, ">", u)))
        chain.cited(self._over(Ratio(Factors(before, after), both), j, ZERO), reason)
        return chain.equals(self._over(binomial_mass(n, u / t, j), j, ZERO)).current

    def _index(self, x: Variate) -> sp.Expr:
        return ZERO if self.k == 1 else fresh({*self.process.taken, x.letter}, "j", "i", "l")

    def _over(self, term: sp.Expr, j: sp.Expr, low: sp.Expr) -> sp.Expr:
        return term if self.k == 1 else big(sp.Sum, term, j, low, self.k - 1)

    def _differentiated(self, x: Variate, tail: sp.Expr) -> None:
        u, t, n, j = x.letter, self.time, self.n, self._index(x)

        def inflow(index: sp.Expr) -> sp.Expr:
            return Factors(n / t, binomial_mass(n - 1, u / t, index))

        x.argument.say("Differentiate{}:", " term by term" * (self.k != 1))
        chain = Chain(x.argument, Measure("pdf", x.symbol, u))
        chain.by_definition(Factors(-ONE, slope(tail, u)), "")
        if self.k != 1:
            differences = terms(inflow(j), Factors(-ONE, inflow(j - 1)))
            chain.equals(terms(inflow(ZERO), self._over(differences, j, ONE)))
        chain.equals(self._density(u), "the sum telescopes" * (self.k != 1))

    def moment(self, x: Variate, order: int) -> Known:
        """A power times the density is a multiple of that of a later arrival among more."""
        x.shape()
        x.section("Moments")
        u, t = x.setting.u, self.time
        value = t**order * _product(self.k, 1, order) / _product(self.n + 1, 1, order)
        later = changed(self, k=self.k + order, n=self.n + order)
        before, after = Factors(u**order, self._density(u)), later._density(u)
        chain = Chain(x.argument, x.E(order)).defined_as(big(sp.Integral, before, u, ZERO, t))
        step = chain.equals(Factors(value, big(sp.Integral, after, u, ZERO, t))).steps[-1]
        step.claim = before, value * after
        step.scope = step.scope.assume(relation(u, ">", ZERO), relation(u, "<", t))
        return chain.cited(value, "the integrand is a density of the same kind").result()


class OrderedInSlots(Ordered):
    @property
    def support(self) -> Support:
        return Support(self.k, self.time - self.n + self.k, is_count=True, span=ONE)

    def _mass(self, j: sp.Expr) -> sp.Expr:
        ways = sp.binomial(j - 1, self.k - 1) * sp.binomial(self.time - j, self.n - self.k)
        return ways / sp.binomial(self.time, self.n)

    def shape(self, x: Variate) -> Shape:
        process, j, k, n = self.process, x.letter, self.k, self.n
        step, argument, support = source(process, self.stream), x.argument, self.support
        self._opening(x)
        argument.say(
            "It is {} if that slot holds an arrival, the slots before it hold {}, and those after "
            "it hold {}:",
            *(j, k - 1, n - k),
        )
        p, mass = process.arrivals.rates[self.stream], process.arrivals.mass
        ways = Factors(mass(p, j - 1, k - 1), p, mass(p, self.time - j, n - k))
        inside = relation(j, ">=", support.low), relation(j, "<=", support.high)
        with argument.locally(integers=(j,)):
            chain = Chain(argument, Measure("P", relation(x.symbol, "==", j)), inside)
            chain.cited(Ratio(ways, mass(p, self.time, n)), by(step)).equals(self._mass(j))
        return Shape(masses=(Piece(self._mass(j), support.low, support.high),))

    def moment(self, x: Variate, order: int) -> Known:
        x.shape()
        j, support = x.setting.k, self.support
        term = Factors(_product(j, 1, order), self._mass(j))
        mean = _product(self.k, 1, order) * _product(self.time + 1, 1, order)
        total = big(sp.Sum, term, j, support.low, support.high)
        return by_factorial_moments(x, order, 1, mean / _product(self.n + 1, 1, order), total)
