"""The Bernoulli process with ever shorter slots, whose count becomes Poisson."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import big, fresh, raw, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.derivation.results import Known
from symq.processes.poisson.counts import Lecture, solved
from symq.processes.poisson.process import Process, binomial_mass, poisson_mass

ZERO, ONE = sp.S.Zero, sp.S.One


def letters(process: Process) -> tuple[sp.Symbol, sp.Symbol, sp.Symbol]:
    """The rate, the time and the count of the limit."""
    return process.letter("lambda", "nu"), process.letter("t", "x"), Lecture.of(process).n


def poisson_limit(process: Process, at: tuple[sp.Expr, ...]) -> Known:
    """``at`` holds a value for each of the ``letters``."""
    general = _limit(process)
    if at == letters(process):
        return general
    values = dict(zip(letters(process), at, strict=True))
    rate, t, k = at
    head = Measure("P", relation(process.count(0, t), "==", k))
    process.argument.say("So in the limit, with the rate {},", rate)
    chain = Chain(process.argument, head)
    return chain.by_theorem(replace(general.formula, values), by(general.step) or "").result()


@lemma
def _limit(process: Process) -> Known:
    binomial, argument, n = solved(process).mass.step, process.argument, process.time
    rate, t, k = letters(process)
    mean = rate * t
    argument.section("The Poisson limit")
    argument.say(
        "Cut a time {} into {} slots of length {}, and let each hold an arrival with probability "
        "{}. Then {} arrivals are expected, however short the slots. Keep {} fixed:",
        *(t, n, t / n, mean / n, mean, k),
    )
    j, miss = fresh({*process.taken, n, k}, "j", "i"), terms(ONE, -mean / n)
    factors = {
        big(sp.Product, terms(ONE, -j / n), j, ZERO, k - 1): ONE,
        raw(sp.Pow, Ratio(n, terms(n, -mean)), k): ONE,
        raw(sp.Pow, miss, n): sp.exp(-mean),
    }
    ranges = [relation(x, ">", ZERO) for x in (rate, t)] + [relation(k, ">=", ZERO)]
    with argument.locally(*ranges, integers=(k,)):
        head = Measure("P", relation(process.count(0, n), "==", k))
        enough = relation(n, ">", mean), relation(n, ">", k)
        mass = binomial_mass(n, mean / n, k)
        with argument.locally(*enough, integers=(n,)):
            chain = Chain(argument, head).cited(mass, by(binomial))
            chain.equals(Factors(Ratio(mean**k, sp.factorial(k)), *factors))
        steps = _factor_by_factor(process, factors)
        argument.say("So the binomial law tends to the Poisson law with mean {}:", mean)
        limit = Chain(argument, _at_infinity(head, n))
        limit.cited(poisson_mass(mean, k), by(chain.steps[-1], *steps))
    return Known(limit.head, limit.current, limit.steps[-1], limit.steps[-1])


def _at_infinity(expr: sp.Expr, n: sp.Symbol) -> sp.Expr:
    return raw(sp.Limit, expr, n, sp.oo, sp.Symbol("-"))


def _factor_by_factor(process: Process, limits: dict[sp.Expr, sp.Expr]) -> list[Step]:
    argument = process.argument
    argument.say(
        "The first factor is constant. The next two consist of a fixed number of terms that each "
        "tend to 1, and the last is the limit that defines the exponential function:"
    )
    return [
        Chain(argument, _at_infinity(factor, process.time)).equals(value).steps[-1]
        for factor, value in limits.items()
    ]
