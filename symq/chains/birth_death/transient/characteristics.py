"""From the forward equations to a partial differential equation for G(z, t), and its solution."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import ByState, DerivativeAt, Factors, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, relation, size
from symq.chains.birth_death.transient.clock import clock
from symq.chains.birth_death.transient.evolution import Evolution, slope
from symq.chains.birth_death.transient.forward import forward
from symq.chains.birth_death.transient.law import law_from, names_in, newcomers
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Generating:
    """G(z, t), and its partial derivatives, which stand for those of the ``formula``."""

    evolution: Evolution
    formula: sp.Expr

    def __call__(self, z: sp.Expr, time: sp.Expr) -> sp.Expr:
        evolution = self.evolution
        name = evolution.function("G", "H", "F")
        evolution.argument.define(name(evolution.z, evolution.t), self.formula)
        return name(z, time)

    def partial(self, variable: sp.Symbol, order: int, z: sp.Expr, time: sp.Expr) -> sp.Expr:
        evolution, own = self.evolution, sp.Dummy()
        name = ByState(self(z, time).name, sp.Tuple(*[variable] * order), z, time)
        body, point = (self(own, time), z) if variable == evolution.z else (self(z, own), time)
        evolution.argument.define(name, DerivativeAt(body, own, sp.Integer(order), point))
        return name


def _right_side(evolution: Evolution, value: sp.Expr, by_z: sp.Expr) -> sp.Expr:
    linear, z = evolution.linear, evolution.z
    drift = (z - 1) * (linear.b * z - linear.d)
    return terms(
        sp.Mul(linear.a, z - 1, value), sp.Mul(tidy(drift, evolution.argument.scope), by_z)
    )


@lemma
def differential_equation(evolution: Evolution) -> Step:
    """The judge checks the rearranged sums for an arbitrary sequence p_n(t) z^n."""
    stated = forward(evolution)
    argument, rates = evolution.argument, evolution.rates
    n, t, z, top = evolution.n, evolution.t, evolution.z, rates.top
    arbitrary = sp.Function("_p")

    def p(state: sp.Expr) -> sp.Expr:
        argument.define(evolution.p(state), arbitrary(t, state) / z**state)
        return evolution.p(state)

    def total(rate: sp.Expr, state: sp.Expr, power: sp.Expr, low: int, high: sp.Expr) -> sp.Expr:
        factors = [x for x in (rate, p(state), z**power) if x != 1]
        return big(sp.Sum, Factors(*factors), n, sp.Integer(low), high)

    series = total(ONE, n, n, 0, top)
    g = Generating(evolution, series)
    value, by_t, by_z = g(z, t), g.partial(t, 1, z, t), g.partial(z, 1, z, t)
    argument.define(by_z, total(n, n, n - 1, 0, top))
    argument.section("An equation for the generating function")
    argument.say(
        "Let {}, and let subscripts mark its partial derivatives. Multiply the equation of state "
        "{} by {}, and add over all states:",
        relation(value, "==", series),
        n,
        z**n,
    )
    flows = terms(
        total(rates.birth_at(n - 1), n - 1, n, 1, top),
        Factors(-ONE, total(terms(rates.birth, rates.death), n, n, 0, top)),
        total(rates.death_at(n + 1), n + 1, n, 0, top - 1),
    )
    chain = Chain(argument, by_t)
    with evolution.inside():
        chain.steps.append(evolution.cite(by_t, flows, by(*stated)))
        births, deaths = total(rates.birth, n, n, 0, top), total(rates.death, n, n - 1, 0, top)
        chain.equals(terms(Factors(z - 1, births), Factors(1 - z, deaths)), "shift the indices")
        chain.equals(_right_side(evolution, value, by_z), "the rates are linear")
    return chain.steps[-1]


def _introduce(evolution: Evolution, names: list[sp.Expr]) -> None:
    """Say what those of the functions of time stand for that are new."""
    argument, known = evolution.argument, clock(evolution).names
    if new := [name for name in names if name not in argument.known]:
        argument.say("To shorten the formulas, write")
    for name in new:
        (step,) = Chain(argument, name).defined_as(known[name].formula).steps
        argument.remember(Known(name, step.right, step))


def _curve(evolution: Evolution, equation: Step) -> sp.Expr:
    """The characteristic curve through (z, t), as a function of the time s."""
    argument, timing = evolution.argument, clock(evolution)
    a, b, d = timing.linear.a, timing.linear.b, timing.linear.d
    s, t, z = evolution.s, evolution.t, evolution.z
    x = evolution.function("x", "y", "zeta")
    motion = tidy((1 - x(s)) * (b * x(s) - d), argument.scope)
    along = evolution.function("G", "H", "F")(x(s), s)
    change = Text("has the logarithmic derivative {}", a * (x(s) - 1)) if a != 0 else "is constant"
    argument.say(
        "Along a curve with {}, equation {} says that {} {}. Separating the variables gives the "
        "curve with {}:",
        *(relation(slope(x(s), s), "==", motion), equation, along, change),
        relation(x(t), "==", z),
    )
    back = t - s
    scale = (
        ONE
        if timing.trend == 0 or b == 0
        else -timing.trend
        if timing.linear.dwindle
        else timing.trend
    )
    above = timing.shortened(scale * (1 - z) * timing.growth(back), back)
    below = terms(scale, timing.shortened(scale * b * (1 - z) * timing.exposure(back), back))
    Chain(argument, x(s)).defined_as(
        terms(ONE, Factors(-ONE, Ratio(above, below) if b != 0 else above))
    )
    argument.confirm(slope(x(s), s), motion)
    argument.confirm(x(t), z)
    return x


def _gain(evolution: Evolution, x: sp.Expr) -> sp.Expr:
    """Integrate the logarithmic derivative, and give the factor by which G grows on the curve."""
    argument, timing = evolution.argument, clock(evolution)
    a, b, s, z = timing.linear.a, timing.linear.b, evolution.s, evolution.z
    back = evolution.t - s
    load = timing.exposure(back) * (z - 1)
    if b == 0:
        integral = timing.shortened(-a * load, back)
    else:
        share = tidy(a / b, argument.scope)
        integral = share * sp.log(terms(ONE, timing.shortened(-b * load, back)), evaluate=False)
    argument.say("On this curve")
    Chain(argument, a * (x(s) - 1)).equals(slope(integral, s))
    return newcomers(timing, ZERO, ZERO).pgf(z)


@lemma
def solution(evolution: Evolution, m: sp.Expr) -> Step:
    """G(z, t) for the start m."""
    equation = differential_equation(evolution)
    argument, timing, law = evolution.argument, clock(evolution), law_from(evolution, m)
    t, z, g = evolution.t, evolution.z, Generating(evolution, law.pgf)
    argument.section("Solution by characteristics")
    with evolution.inside():
        x = argument.once("curve", lambda: _curve(evolution, equation), mark=False)
        gain = ONE
        if timing.linear.a != 0:
            gain = argument.once("gain", lambda: _gain(evolution, x), mark=False)
        _introduce(evolution, names_in(law.pgf, gain))
        argument.say(
            "The chain starts in state {}, so {}. Following the curve from time 0 to time {},",
            *(m, relation(g(z, ZERO), "==", z**m), t),
        )
        chain = Chain(argument, g(z, t))
        carried = Factors(x(ZERO) ** m, gain) if m != 0 and gain != 1 else x(ZERO) ** m * gain
        chain.steps.append(evolution.cite(g(z, t), carried))
        chain.equals(law.pgf)
        _check(evolution, g, m, equation)
    return chain.steps[-1]


def _check(evolution: Evolution, g: Generating, m: sp.Expr, equation: Step) -> None:
    argument, t, z = evolution.argument, evolution.t, evolution.z
    argument.say("Substitution confirms that this solves {} and has the right start:", equation)
    _state_slopes(evolution, names_in(g.formula))
    rate = logarithmic_slope(evolution, g.formula)
    change = Factors(rate, g(z, t))
    if m == 1 and evolution.linear.a == 0:
        change = tidy(rate * g.formula, argument.scope)
    chain = Chain(argument, g.partial(t, 1, z, t)).equals(change)
    chain.equals(_right_side(evolution, g(z, t), g.partial(z, 1, z, t)))
    Chain(argument, g(z, ZERO)).equals(z**m)


def _state_slopes(evolution: Evolution, names: list[sp.Expr]) -> None:
    known = clock(evolution).names
    for name in names:
        Chain(evolution.argument, slope(name, evolution.t)).equals(known[name].slope)


def logarithmic_slope(evolution: Evolution, product: sp.Expr) -> sp.Expr:
    """The derivative in time of the logarithm of a product of powers, by the chain rule."""
    timing, t, scope = clock(evolution), evolution.t, evolution.argument.scope
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(product)]

    def by_factors(x: sp.Expr) -> list[sp.Expr]:
        return [k.diff(x) if base is sp.E else k * base.diff(x) / base for base, k in powers]

    names = names_in(product)
    held = {name.diff(t): ZERO for name in names}
    parts = [timing.shortened(sp.Add(*by_factors(t)).xreplace(held), t)]
    for name in names:
        share = sp.Add(*(min(x, tidy(x, scope), key=size) for x in by_factors(name)))
        parts.append(Factors(min(share, tidy(share, scope), key=size), timing.names[name].slope))
    return terms(*parts)
