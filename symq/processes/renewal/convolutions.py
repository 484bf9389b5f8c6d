"""The time S_n of a renewal, and its distribution function F_n, the n-fold convolution."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Ratio, terms
from symq.algebra.regimes import settled
from symq.algebra.trees import big, evaluated, free, piecewise, raw, relation, replace, transform
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.combined.closure import guess
from symq.distributions.combined.parts import Given
from symq.distributions.combined.sums import Copies
from symq.distributions.questions.lines import folded
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal.in_time import PLACE, InTime
from symq.processes.renewal.process import Renewals, chance
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "The law of the number of renewals"


@dataclass(frozen=True)
class Epoch(Copies):
    def introduce(self, x: Variate) -> None:
        """The model has said what it is."""

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        """Where the sum has no named law, its convolution may still have a formula."""
        assert isinstance(self.law, Given)
        process, t = Renewals(self.law.variate), x.setting.t
        if self.law.is_known and not (free(self.count) and _uniform_ends(process)):
            return super().tail(x, point)
        if point != x.letter:
            return x.at(x.tail(t), point)
        line = terms(ONE, -process.convolved(self.count, t))
        return in_convolutions(process, x.tail_function(t), line, process.index())


def epoch_at(process: Renewals, index: sp.Expr) -> Variate:
    symbol, setting = process.epoch(index), process.setting
    x = Variate(setting, symbol, Epoch(Given(process.gap), index), "renewal time")
    return setting.variates.setdefault(symbol, x)


@lemma
def duality(process: Renewals) -> None:
    argument, t, u, n = process.argument, process.setting.t, process.setting.u, process.index()
    each = process.convolved(n, t)
    argument.section(TOPIC)
    argument.say(
        "There are at least {} renewals by the time {} exactly if {}. So {} is the distribution "
        "function {} of {}. It starts from {}, and each further {} is added by a convolution with "
        "the distribution function {} of {}:",
        *(n, t, relation(process.epoch(n), "<=", t), chance(process.count(t), ">=", n)),
        *(each, process.epoch(n), relation(process.convolved(ZERO, t), "==", ONE)),
        *(process.gap.noun, process.F(t), process.gap.symbol),
    )
    integral = process.over_gaps(process.convolved(n, t - u), t)
    Chain(argument, process.convolved(n + 1, t)).cited(integral, "independence")


def say_powers(process: Renewals) -> None:
    if process.is_stepped:
        return  # the paragraph on the generating function says it
    n, gap = process.index(), process.gap.lst()
    process.argument.say(
        "A convolution multiplies transforms, so {} has the transform {}.",
        process.epoch(n),
        gap.name**n,
    )


def of_sum(process: Renewals, count: sp.Expr) -> InTime:
    """F_n for a number or a letter n."""
    name = process.convolved(count, ZERO).name
    return InTime(process, sp.Function(f"{name}{count}"), PLACE**count, TOPIC)


@lemma
def convolution(process: Renewals, n: sp.Symbol) -> Known | None:
    """F_n(t) for all n >= 1, if it has a closed form."""
    argument, in_time = process.argument, of_sum(process, n)
    if not process.gap.law.is_known:
        return None
    process.transform_of_gap()
    duality(process)
    argument.section(TOPIC)
    say_powers(process)
    with argument.locally(relation(n, ">=", ONE), integers=(n,)):
        if ends := _uniform_ends(process):
            return _of_uniform(process, n, *ends)
        if not in_time.is_closed():
            return _by_family(process, n)
        known = in_time.general()
    return Known(process.convolved(n, process.clock), known.formula, known.step)


def _by_family(process: Renewals, n: sp.Symbol) -> Known | None:
    """From the tail of S_n, if that is of a named family."""
    if guess([process.gap.law], n) is None:
        return None
    tail = epoch_at(process, n).tail(process.clock)
    process.argument.section(TOPIC)
    chain = Chain(process.argument, process.convolved(n, process.clock))
    chain.cited(folded(1 - tail.formula, process.argument.scope), by(tail.step))
    return Known(chain.head, chain.current, chain.steps[-1])


def _uniform_ends(process: Renewals) -> tuple[sp.Expr, ...]:
    law = process.gap.law
    return getattr(law, "parameters", ()) if getattr(law, "family", "") == "uniform" else ()


def _of_uniform(process: Renewals, n: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Known:
    """The power of a difference of two delays, expanded."""
    argument, setting, gap = process.argument, process.setting, process.gap.lst()
    s, t, k = setting.s, setting.t, setting.k
    width = high - low
    weight, delay = (-1) ** k * sp.binomial(n, k), n * low + k * width
    argument.say("Expand the power by the binomial theorem:")
    with argument.locally(relation(s, ">", ZERO)):
        series = big(sp.Sum, weight * sp.exp(-s * delay), k, ZERO, n)
        line = Factors(Ratio(ONE, width**n * s ** (n + 1)), series)
        step = Chain(argument, Ratio(gap.name**n, s)).equals(line, by(gap.step)).steps[-1]
    argument.say(
        "This is the ordinary Laplace transform of {}. Now {} is that of {}, and an exponential "
        "factor is a delay:",
        *(process.convolved(n, t), 1 / s ** (n + 1), t**n / sp.factorial(n)),
    )
    series = big(sp.Sum, weight * raw(sp.Max, t - delay, ZERO) ** n, k, ZERO, n)
    chain = Chain(argument, process.convolved(n, t))
    chain.cited(series / (sp.factorial(n) * width**n), by(step))
    return Known(chain.head, chain.current, chain.steps[-1])


def written_out(process: Renewals, line: sp.Expr, closed: Known) -> sp.Expr:
    """The line with the formula for each F_n(t) in it."""
    n, clock = closed.name.args

    def change(node: sp.Basic) -> sp.Basic | None:
        if node.func != closed.name.func:
            return None
        count, time = node.args
        return replace(closed.formula, {n: count, clock: process.whole(time)})

    return transform(evaluated(line), change)


def _closed(process: Renewals, n: sp.Symbol) -> Known:
    closed = convolution(process, n)
    if closed is None:
        raise NoAnswerError(
            f"the sum of {TEXT(n)} such {process.gap.noun}s has no law in closed form that symq "
            "finds",
            "ask for a number of renewals, as in P(N(t)=2)",
        )
    return closed


def in_convolutions(process: Renewals, head: sp.Expr, line: sp.Expr, n: sp.Symbol) -> Known:
    """The head is the line, a formula in the F_n for n >= 1. They stay if the law is general."""
    argument = process.argument
    closed = _closed(process, n) if process.gap.law.is_known else None
    duality(process)
    argument.section(TOPIC)
    argument.say("Therefore")
    chain = Chain(argument, head).by_theorem(line, "")
    if closed:
        chain.cited(written_out(process, line, closed), by(closed.step))
    return chain.result()


def as_difference(process: Renewals, head: sp.Expr, time: sp.Expr) -> Known:
    """The mass function of N(t), from the formula for F_n. That need not hold for n = 0."""
    (n,) = head.args
    closed = _closed(process, n)
    now, later = (written_out(process, process.convolved(k, time), closed) for k in (n, n + 1))
    value = now - later
    if not _uniform_ends(process):
        first = 1 - settled(replace(later, {n: ZERO}), process.argument.scope)
        value = piecewise([(first, relation(n, "==", ZERO)), (value, sp.true)])
    process.argument.section(TOPIC)
    process.argument.say("The difference of two such convolutions is")
    return Chain(process.argument, head).by_theorem(value, by(closed.step) or "").result()
