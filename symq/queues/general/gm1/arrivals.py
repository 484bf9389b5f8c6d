"""The chain embedded at arrivals, its geometric solution, and the root sigma."""

from typing import Any

import sympy as sp

from symq.algebra.nodes import (
    Factors,
    FixedPoint,
    Measure,
    RandomVariable,
    Ratio,
    function_of,
    sequence,
    terms,
)
from symq.algebra.series import Series
from symq.algebra.tidy import shortened
from symq.algebra.trees import all_of, big, evaluated, piecewise, raw, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Display, MatrixDisplay, Step
from symq.derivation.results import Known
from symq.derivation.substitution import put_in_values, value_of
from symq.distributions.taylor import by_moments
from symq.errors import NoAnswerError, WrongStepError
from symq.queues.general.flows import indices
from symq.queues.general.queue import Station
from symq.queues.general.roots import least_root

ZERO, ONE = sp.S.Zero, sp.S.One
SHOWN_STATES = 4
CHAIN = "The chain embedded at arrivals"


def sigma_of(station: Station) -> sp.Symbol:
    return station.setting.letters.own("sigma", "xi", "omega")


def service_rate(station: Station) -> sp.Expr:
    return station.queue.service.rate


def sequences(station: Station) -> tuple[Any, Any]:
    """q_j, that an arrival finds j jobs, and b_k, that k services fit between two arrivals."""
    letters = station.setting.letters
    found, served = letters.own("q", "r", role="found"), letters.own("b", "c", "d", role="served")
    return sequence(found.name), sequence(served.name)


def _served(station: Station) -> RandomVariable:
    return station.setting.letters.own("V", "Z", role="served", kind=RandomVariable)


def _poisson(station: Station, k: sp.Expr, time: sp.Expr) -> sp.Expr:
    mean = service_rate(station) * time
    return sp.exp(-mean) * raw(sp.Pow, mean, k) / sp.factorial(k)


def _right_side(station: Station, z: sp.Expr) -> sp.Expr:
    """L_A(mu (1 - z))"""
    rate, rest = service_rate(station), terms(ONE, -z)
    return station.gap.L(rest if rate == 1 else Factors(rate, rest))


def in_mean_services(station: Station, chain: Chain, time: sp.Symbol) -> None:
    """Have the judge measure the time in that unit. At a huge rate its series would be long."""
    unit = {time: time / service_rate(station)}
    for step in chain.steps:
        step.claim = (replace(step.left, unit), replace(step.right, unit))


@lemma
def _transitions(station: Station) -> None:
    argument, k, count = station.argument, station.setting.k, _served(station)
    (_, b), (i, j) = sequences(station), indices(station.setting)
    argument.section(CHAIN)
    argument.say(
        "In general the number of jobs is not a Markov process, since the future depends on the "
        "time since the last arrival. At an arrival that time is 0, and service has no memory, so "
        "the numbers that arrivals find form a Markov chain. While the server is busy, services "
        "end in a Poisson stream of rate {}. Let {} be the number that would end between two "
        "arrivals if the server never ran out of jobs. It equals {} with probability",
        *(service_rate(station), count, k),
    )
    mixed = Measure("E", _poisson(station, k, station.gap.symbol))
    Chain(argument, b(k)).cited(mixed, "total probability")
    argument.say(
        "An arrival that finds {} jobs makes them {}, so the next finds {} with probability {}. "
        "Otherwise it finds none, which has the probability {}. The transition matrix is",
        *(i, i + 1, relation(j, ">=", ONE), b(i + 1 - j)),
        Measure("P", relation(count, ">", i)),
    )
    rows = [
        (
            Measure("P", relation(count, ">", row)),
            *(b(row + 1 - to) if to <= row + 1 else ZERO for to in range(1, SHOWN_STATES + 1)),
            ZERO,
        )
        for row in range(SHOWN_STATES)
    ]
    name = station.setting.letters.own("P", "Q", role="matrix")
    argument.add(MatrixDisplay(name, (*rows, (None,) * (SHOWN_STATES + 2))))


def _mass_of_served(station: Station) -> tuple[sp.Symbol, sp.Expr]:
    """An index, and b at it, which stays an unknown unless the law of the arrivals gives it.

    A formula has an index of its own, since it may hold a sum over k.
    """
    k, unknown = station.setting.k, sequences(station)[1]
    if not station.gap.law.is_known:
        return k, unknown(k)
    index = station.setting.letters.own("r", "h", role="services")
    with station.argument.locally(relation(index, ">=", ZERO), integers=(index,)):
        try:
            known = station.gap.expectation(_poisson(station, index, station.gap.symbol))
        except NoAnswerError:
            return k, unknown(k)
    return index, known.formula


def embedded(station: Station) -> sp.Expr:
    """The probability of a step from i to j."""
    _transitions(station)
    (i, j), (k, mass) = indices(station.setting), _mass_of_served(station)
    some = all_of([relation(j, ">=", ONE), relation(j, "<=", i + 1)])
    return piecewise(
        [
            (1 - big(sp.Sum, mass, k, ZERO, i), relation(j, "==", ZERO)),
            (replace(mass, {k: i + 1 - j}), some),
            (ZERO, sp.true),
        ]
    )


@lemma
def balance(station: Station) -> Step:
    _transitions(station)
    (q, b), (_, j), k = sequences(station), indices(station.setting), station.setting.k
    station.argument.section(CHAIN)
    station.argument.say(
        "Its stationary probabilities {} satisfy the equations below. That of the state 0 follows "
        "from them, since each row adds up to 1.",
        q(j),
    )
    inflow = big(sp.Sum, Factors(q(j - 1 + k), b(k)), k, ZERO, sp.oo)
    return Chain(station.argument, q(j), when=[relation(j, ">=", ONE)]).cited(inflow).steps[-1]


def _generating_function(station: Station) -> Step:
    """G_V(z) = L_A(mu (1 - z))"""
    argument, setting, count = station.argument, station.setting, _served(station)
    k, u, z, rate = setting.k, setting.u, setting.z, service_rate(station)
    argument.say(
        "Given {}, the number {} is Poisson, so", relation(station.gap.symbol, "==", u), count
    )
    with argument.locally(relation(u, ">", ZERO)):
        given = Measure("E", z**count, relation(station.gap.symbol, "==", u))
        chain = Chain(argument, given)
        chain.by_theorem(big(sp.Sum, z**k * _poisson(station, k, u), k, ZERO, sp.oo), "")
        term = raw(sp.Pow, rate * u * z, k) / sp.factorial(k)
        chain.summed([Series(sp.exp(-rate * u), ONE, term, k, ZERO, sp.oo)], k).simplified()
    in_mean_services(station, chain, u)
    argument.say(
        "The mean of this over {} is the Laplace–Stieltjes transform {} at another argument:",
        station.gap.symbol,
        relation(
            station.gap.L(setting.s), "==", Measure("E", sp.exp(-setting.s * station.gap.symbol))
        ),
    )
    series = big(sp.Sum, Factors(sequences(station)[1](k), z**k), k, ZERO, sp.oo)
    chain = Chain(argument, function_of("pgf", count)(z)).by_definition(series, "")
    return chain.cited(_right_side(station, z), "total expectation").steps[-1]


@lemma
def equation(station: Station) -> Step:
    """sigma = L_A(mu (1 - sigma)), from a geometric trial solution."""
    equations, argument, sigma = balance(station), station.argument, sigma_of(station)
    (q, b), (_, j), k = sequences(station), indices(station.setting), station.setting.k
    argument.section("A geometric solution")
    transform = _generating_function(station)
    argument.say(
        "Every equation in {} is the one before with its indices shifted, so try {} with {}. "
        "After a division by {}, all of them become the same equation:",
        *(equations, relation(q(j), "==", Factors(terms(ONE, -sigma), sigma**j))),
        *(all_of(_in_the_unit_interval(sigma)), q(j - 1)),
    )
    chain = Chain(argument, sigma).cited(big(sp.Sum, Factors(b(k), sigma**k), k, ZERO, sp.oo))
    return chain.cited(_right_side(station, sigma), by(transform)).steps[-1]


def _in_the_unit_interval(x: sp.Expr) -> list[sp.Basic]:
    return [relation(ZERO, "<", x), relation(x, "<", ONE)]


def _one_root(station: Station, fixed: Step) -> None:
    argument, setting, sigma = station.argument, station.setting, sigma_of(station)
    z, count = setting.z, _served(station)
    station.gap.moment(1)
    function, slope = function_of("pgf", count), function_of("pgf'", count)
    argument.section("The root {}", sigma)
    argument.say(
        "The function {} is strictly convex between 0 and 1, since the coefficients of its series "
        "are positive. It starts at {} and ends at {}, with the slope",
        function(z),
        relation(sequences(station)[1](0), ">", ZERO),
        relation(function(ONE), "==", ONE),
    )
    general = _right_side(station, z)
    derivative = {slope(z): raw(sp.Derivative, general, sp.Tuple(z, ONE))}
    with by_moments(setting, general), argument.supposing(derivative):
        chain = Chain(argument, slope(ONE)).equals(Factors(service_rate(station), station.gap.E()))
        chain.equals(Ratio(ONE, station.rho))
    argument.say(
        "As {}, this slope exceeds 1, so just before 1 the curve lies below the diagonal, and at 0 "
        "it lies above. A strictly convex curve meets a line at most twice, and one of the places "
        "is 1. So {} has exactly one root {} between 0 and 1. The chain is irreducible, so the "
        "geometric solution is its only stationary law.",
        *(relation(station.rho, "<", ONE), fixed, sigma),
    )


@lemma
def root(station: Station) -> Known:
    """From here on sigma is a late parameter: formulas hold for any number between 0 and 1."""
    argument, sigma = station.argument, sigma_of(station)
    fixed = equation(station)
    _one_root(station, fixed)
    x = station.setting.letters.own("y", "w", "v", role="root")
    if station.gap.lst().step is not None:
        known = _specialized(station, fixed, x)
    else:
        known = Known(sigma, FixedPoint(evaluated(_right_side(station, x)), x), fixed, fixed)
    argument.remember(put_in_values(argument, known))
    argument.values = {**argument.values, sigma: known.formula}
    for bound in _in_the_unit_interval(sigma):
        argument.require(bound, lambda: WrongStepError("sigma is out of range"), stated=sp.true)
    return argument.known[sigma]


def _specialized(station: Station, fixed: Step, x: sp.Symbol) -> Known:
    argument, sigma, transform = station.argument, sigma_of(station), station.gap.lst()
    formula = value_of(argument, transform.formula)
    body = replace(formula, {station.setting.s: service_rate(station) * (1 - x)})
    if not body.is_Add and body.is_rational_function(x):
        body = shortened(body, argument.scope)
    argument.section("The value of {}", sigma)
    argument.say("With {}, the equation {} asks for the least root of", transform.step, fixed)
    argument.add(Display(relation(x, "==", body)))
    with argument.locally(*_in_the_unit_interval(x)):
        chain = least_root(argument, sigma, body, x)
    return Known(sigma, evaluated(chain.current), chain.steps[-1], chain.steps[-1])
