"""M/G/c/c: the count, together with the remaining service times, is a Markov process.

Its stationary density is a product of tails. The judge checks that against the balance equations
for an unknown tail; that no other steady state exists is Sevastyanov's theorem.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import ByState, Factors, Named, Ratio, sequence, terms
from symq.algebra.trees import big, fresh, relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.variate import Variate, per_variate
from symq.queues.general.no_waiting.shared import chance, offered_load, rate_of, tail_formula
from symq.queues.general.queue import Station

ZERO, ONE = sp.S.Zero, sp.S.One


def _empty(station: Station) -> Named:
    return station.setting.letters.own("pi_0", "p_0", kind=Named)


@lemma
def product_of_tails(station: Station) -> Step:
    argument, setting, rate = station.argument, station.setting, station.arrival_rate()
    n, tail, c = setting.n, station.service.tail_function, station.queue.servers
    x, y, i = (fresh({*setting.parameters, n}, *own) for own in ("ruv", "yvw", "ijl"))
    tails = big(sp.Product, tail(sequence(x.name)(i)), i, ONE, n)
    density = Factors(_empty(station), Ratio(rate**n, sp.factorial(n)), tails)
    now, more = ByState("f", sp.Tuple(n), x), ByState("f", sp.Tuple(n + 1), x, y)
    argument.section("The count and the remaining service times")
    _explain_balance(station, now, more, x, y)
    with argument.locally(relation(n, ">=", ZERO), integers=(n,)):
        flow = Factors(n + 1, more)
        balance = Chain(argument, flow, [relation(n, "<", c)])
        balance.cited(Factors(rate, tail(y), now))
        argument.say("We try a product of tails, with a constant {}:", _empty(station))
        guess = Chain(argument, now, [relation(n, "<=", c)]).defined_as(density).steps[-1]
        longer = Factors(
            _empty(station), Ratio(rate ** (n + 1), sp.factorial(n + 1)), tails, tail(y)
        )
        argument.define(more, longer)
        argument.say("It satisfies {}, whatever the tail is:", balance.steps[-1])
        check = Chain(argument, flow).equals(Factors(n + 1, longer), by(guess))
        check.comes_to(balance.current)
    argument.say(
        "So this density is stationary. By Sevastyanov's theorem, the process has no other steady "
        "state, and tends to this one from every start."
    )
    return guess


def _explain_balance(
    station: Station, now: sp.Expr, more: sp.Expr, x: sp.Symbol, y: sp.Symbol
) -> None:
    argument, n = station.argument, station.setting.n
    argument.say(
        "The count alone is not a Markov chain, but together with the remaining service times it "
        "is a Markov process. List the jobs in random order. Let {} be the steady density of "
        "having {} jobs whose remaining times form the list {}, and {} that with one more job, "
        "whose remaining time is {}.",
        *(now, n, x, more, y),
    )
    argument.say(
        "A remaining time falls at unit speed. So any one of {} jobs passes the level {} downward "
        "at the rate on the left below, and an arrival brings a service above that level at the "
        "rate on the right. At the level 0 this equation balances the departures into a state with "
        "the arrivals out of it, and a full system has neither. At other levels it balances the "
        "ageing of each job with the arrival of new ones. These are all the flows of a state, so a "
        "density is stationary if it satisfies",
        *(n + 1, y),
    )


@per_variate
def _integrated(x: Variate, station: Station) -> tuple[Known, Step]:
    """The probability of the empty system, and the step that gives the others from it."""
    guess, load = product_of_tails(station), offered_load(station).name
    argument, n, c = x.argument, x.letter, station.queue.servers
    k = x.setting.letters.own("j", "i", "l", role="normalization")
    empty, rate = _empty(station), station.arrival_rate()
    x.section("Distribution")
    argument.say("Integrate {} over each remaining time. Each integral gives", guess)
    area = tail_formula(station)
    argument.say("Hence the service law enters only through its mean:")
    inside = relation(n, ">=", ZERO), relation(n, "<=", c)
    with argument.locally(integers=(n,)):
        chain = Chain(argument, chance(x, n), inside)
        product = Factors(empty, Ratio(rate**n, sp.factorial(n)), station.service.E() ** n)
        chain.cited(product, by(area)).equals(empty * load**n / sp.factorial(n))
    argument.say("This is a Poisson law cut off at {}. The probabilities add up to 1, so", c)
    total = big(sp.Sum, load**k / sp.factorial(k), k, ZERO, c)
    return Chain(argument, empty).defined_as(1 / total).result(slack=-1000), chain.steps[-1]


@dataclass(frozen=True)
class Truncated(Law):
    station: Station

    @property
    def name(self) -> Text:
        return Text("truncated Poisson")

    @property
    def support(self) -> Support:
        return Support(ZERO, self.station.queue.servers, is_count=True, span=ONE)

    def introduce(self, x: Variate) -> None:
        """The derivation of the masses says what the variable is."""

    def at(self, x: Variate, k: sp.Expr) -> sp.Expr:
        empty, _ = _integrated(x, self.station)
        return empty.name * offered_load(self.station).name ** k / sp.factorial(k)

    def shape(self, x: Variate) -> Shape:
        return Shape(masses=(Piece(self.at(x, x.letter), ZERO, self.support.high),))

    def moment(self, x: Variate, order: int) -> Known:
        if order != 1:
            return super().moment(x, order)
        lost, load = blocking(x, self.station), offered_load(self.station).name
        k, c = x.setting.k, self.support.high
        x.section("Mean")
        chain = Chain(x.argument, x.E()).defined_as(
            big(sp.Sum, Factors(k, self.at(x, k)), k, ONE, c)
        )
        chain.equals(Factors(load, big(sp.Sum, self.at(x, k), k, ZERO, c - 1)), "shift the index")
        return chain.equals(Factors(load, terms(ONE, -lost.name)), by(lost.step)).result()


@per_variate
def blocking(x: Variate, station: Station) -> Known:
    (_, step), argument, c = _integrated(x, station), x.argument, station.queue.servers
    value = Truncated(station).at(x, c)
    argument.section("Blocking probability")
    argument.say(
        "Poisson arrivals see time averages (PASTA), so the share of them that is lost is Erlang's "
        "loss formula, as with exponential service:"
    )
    argument.define(chance(x, c), value)
    chain = Chain(argument, rate_of(station, "P_b", "P_l")).by_theorem(chance(x, c), "PASTA")
    return chain.equals(value, by(step)).result(slack=-1000)
