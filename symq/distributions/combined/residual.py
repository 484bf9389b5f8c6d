"""The residual life: what is left, at a random moment, of the interval that is then running."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.integrals import stretches
from symq.algebra.nodes import Measure, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, piecewise, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    LST,
    MOMENTS,
    Combined,
    Given,
    Transform,
    begin,
    infinite_moment,
    parts_of,
    product,
    range_of,
)
from symq.distributions.combined.stretches import with_masses_listed
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.questions.lines import INFINITE, UndefinedError, finished, written_out
from symq.distributions.questions.means import mean
from symq.distributions.variate import Variate
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Residual(Combined):
    """``life`` is the law of a whole interval."""

    life: Law

    @property
    def name(self) -> Text:
        return Text("residual {}", self.life.name)

    @property
    def support(self) -> Support:
        return Support(ZERO, self.life.support.high, is_continuous=True)

    @property
    def rate(self) -> sp.Expr | None:
        return self.life.rate

    @property
    def kendall(self) -> str:
        return {"M": "M", "G": "G", "D": "G"}.get(self.life.kendall, "PH")

    @property
    def is_known(self) -> bool:
        return self.life.is_known

    def introduce(self, x: Variate) -> None:
        (life,), t = parts_of(x, [self.life]), x.setting.t
        x.argument.say(
            "{} is what is left, at a random moment, of the interval that is then running, where "
            "the intervals have the law of {}. A long interval is hit in proportion to its length, "
            "and the moment is uniform in it, so {} has the density {} for {}.",
            x.subject,
            life.symbol,
            x.symbol,
            Ratio(_exceeds(life, t), life.E()),
            relation(t, ">", ZERO),
        )
        if not isinstance(self.life, Given):
            life.introduce()

    def _life(self, x: Variate) -> Variate:
        """The whole interval, once its mean is seen to be positive and finite."""
        (life,) = parts_of(x, [self.life])
        length = life.moment(1).formula
        if length is sp.oo or x.argument.scope.proves(length, "==", ZERO):
            raise UndefinedError(
                f"there is no residual life, since the mean of {TEXT(life.symbol)} is "
                + ("infinite" if length is sp.oo else "0"),
                "it needs a law with a positive and finite mean",
            )
        return life

    def moment(self, x: Variate, order: int) -> Known:
        life, u = self._life(x), x.setting.u
        higher = life.moment(order + 1)
        begin(x, MOMENTS)
        if higher.formula is sp.oo:
            return infinite_moment(x, order, higher)
        value = Ratio(higher.name, product(order + 1, life.E()))
        chain = Chain(x.argument, x.E(order))
        return _exchanged(x, life, chain, u**order, u ** (order + 1) / (order + 1), value)

    def transformed(self, x: Variate, kind: Transform) -> Known:
        life, u, v = self._life(x), x.setting.u, kind.variable(x)
        whole = kind.of(life)
        begin(x, kind.topic)
        rate = -v if kind is LST else v
        when = () if kind is LST else (*range_of(x, [whole]), relation(v, "!=", ZERO))
        chain, function = Chain(x.argument, kind.name(x), when), sp.exp(rate * u)
        top = terms(ONE, -whole.name) if kind is LST else terms(whole.name, -ONE)
        value = Ratio(top, product(v, life.E()))
        return _exchanged(x, life, chain, function, (function - 1) / rate, value)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        """The tail of a law with atoms is a staircase, so its integral is not taken directly."""
        if self.life.support.is_continuous or (whole := _integral(x, function)) is None:
            return super().expectation(x, function)
        life, u = self._life(x), x.setting.u
        upto = mean(life, replace(whole, {u: life.symbol}))
        begin(x, MOMENTS)
        x.argument.say(
            "By the form of its density, the mean of {} is that of the integral {}, over {}:",
            function,
            big(sp.Integral, replace(function, {x.symbol: u}), u, ZERO, life.symbol),
            life.E(),
        )
        chain = Chain(x.argument, Measure("E", function))
        if upto.formula in INFINITE:
            return chain.by_theorem(upto.formula, Text("{} is infinite", upto.name)).result()
        return finished(chain.by_theorem(Ratio(upto.name, life.E()), "Fubini's theorem"))

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        """The integral of the tail of a law with atoms, from a number on, is a mean excess."""
        if self.life.support.is_continuous or not point.is_number:
            return super().tail(x, point)
        life = self._life(x)
        excess = mean(life, raw(sp.Max, life.symbol - point, ZERO))
        begin(x, DISTRIBUTION)
        chain = Chain(x.argument, _exceeds(x, point))
        return finished(chain.by_theorem(Ratio(excess.name, life.E()), "Tonelli's theorem"))

    def shape(self, x: Variate) -> Shape:
        life, argument, t = self._life(x), x.argument, x.setting.t
        length = written_out(argument, life.E())
        tail = life.tail(life.letter)
        begin(x, DISTRIBUTION)
        argument.say("The density of {} is the tail {} over the mean.", x.symbol, tail.step)
        if life.law.support.is_count and not (shape := with_masses_listed(life)).masses:
            return Shape(
                tuple(Piece(p / length, ZERO, value) for value, p in shape.atoms if value != 0)
            )
        formula = written_out(argument, tail.formula)
        if life.law.support.is_count:
            formula = replace(formula, {life.letter: sp.floor(t)})
        density = Piece(tidy(formula / length, argument.scope), ZERO, self.support.high)
        return Shape((density,))


def residual(life: Variate, *letters: str, noun: str = "") -> Variate:
    """The residual life of a variable of the derivation, whose results it shares."""
    return Variate.of(life.setting, Residual(Given(life)), *(letters or ("R",)), noun=noun)


def _integral(x: Variate, function: sp.Expr) -> sp.Expr | None:
    """That of the function from 0 to u, if it is a polynomial on each of some stretches."""
    u, scope = x.setting.u, x.argument.scope
    pieces = stretches(replace(function, {x.symbol: u}), u, ZERO, sp.oo, scope)
    if not all(piece.formula.is_polynomial(u) for piece in pieces):
        return None
    branches, before = [], ZERO
    for piece in pieces:
        primitive = sp.Poly(piece.formula, u).integrate().as_expr()
        value = sp.expand(before + primitive - replace(primitive, {u: piece.low}))
        is_last = piece.high is sp.oo
        branches.append((value, sp.true if is_last else relation(u, "<=", piece.high)))
        before = value if is_last else replace(value, {u: piece.high})
    return piecewise(branches)


def _exceeds(life: Variate, point: sp.Expr) -> sp.Expr:
    return Measure("P", relation(life.symbol, ">", point))


def _exchanged(
    x: Variate, life: Variate, chain: Chain, function: sp.Expr, integral: sp.Expr, value: sp.Expr
) -> Known:
    """The mean of a function of the residual life, whose ``integral`` from 0 gives the value."""
    u = x.setting.u
    if x.argument.is_first(("indicator", x.symbol)):
        x.argument.say(
            "The probability {} is the mean of the indicator of {}. So the integral and the mean "
            "may change places, and the integral then ends at {}:",
            _exceeds(life, u),
            relation(u, "<", life.symbol),
            life.symbol,
        )
    weighted = product(function, Ratio(_exceeds(life, u), life.E()))
    inner = big(sp.Integral, function, u, ZERO, life.symbol)
    chain.defined_as(big(sp.Integral, weighted, u, ZERO, sp.oo))
    chain.cited(product(Ratio(ONE, life.E()), Measure("E", inner)), "Tonelli's theorem")
    chain.equals(value).steps[-1].claim = inner, replace(integral, {u: life.symbol})
    return chain.finished()
