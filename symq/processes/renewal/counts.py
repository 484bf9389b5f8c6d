"""The law of N(t). It rests on one fact: N(t) >= n exactly if S_n <= t."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import big, evaluated, free, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.distributions.law import Piece, Shape, Support
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal import convolutions, function
from symq.processes.renewal.in_time import PLACE, InTime, named, original
from symq.processes.renewal.process import AtATime, Renewals, chance
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


def count_at(process: Renewals, time: sp.Expr) -> Variate:
    law = Count(process, time)
    return AtATime.registered(
        process.setting, process.count(time), law, "number of renewals", process.index(time)
    )


@dataclass(frozen=True)
class Count(ByTransform):
    process: Renewals
    time: sp.Expr

    @property
    def name(self) -> Text:
        return Text("renewal count")

    @property
    def support(self) -> Support:
        return Support(is_count=True, span=ONE)

    def moment(self, x: Variate, order: int) -> Known:
        return function.moment(self.process, order, self.time)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if point != x.letter and not point.is_Integer:
            return x.at(x.tail(x.letter), point)
        head = x.tail_function(point) if point == x.letter else chance(x.symbol, ">", point)
        line = self.process.convolved(point + 1, self.time)
        if point == x.letter or not self.process.gap.law.is_known:
            return convolutions.in_convolutions(self.process, head, line, x.letter)
        in_time = convolutions.of_sum(self.process, point + 1)
        return self._inverted(head, line, in_time)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if point != x.letter and not point.is_Integer:
            return x.at(x.mass(x.letter), point)
        process = self.process
        head = x.mass_function(point) if point == x.letter else chance(x.symbol, "==", point)
        first = process.convolved(point, self.time) if point != 0 else ONE
        line = terms(first, -process.convolved(point + 1, self.time))
        if not process.gap.law.is_known:
            return convolutions.in_convolutions(process, head, line, x.letter)
        name = sp.Function(f"{process.letter('p', 'q')}_{point}")
        in_time = InTime(process, name, PLACE**point * (1 - PLACE), convolutions.TOPIC)
        if point.is_Integer:
            return self._inverted(head, line, in_time)
        self._state(chance(x.symbol, "==", point), line, in_time)
        if not in_time.is_closed():
            return convolutions.in_convolutions(process, head, line, x.letter)
        known = in_time.at(self.time, chance(x.symbol, "==", point))
        return named(process.argument, known, head)

    def _state(self, head: sp.Expr, line: sp.Expr, in_time: InTime) -> None:
        process, argument = self.process, self.process.argument
        process.transform_of_gap()
        convolutions.duality(process)
        argument.section(convolutions.TOPIC)
        argument.say("Therefore")
        Chain(argument, head).cited(line)
        if not line.is_Function:
            argument.say("Call this {}.", in_time.function(self.time))
        convolutions.say_powers(process)

    def _inverted(self, head: sp.Expr, line: sp.Expr, in_time: InTime) -> Known:
        self._state(head, line, in_time)
        return in_time.at(self.time, head)

    def transform(self, x: Variate) -> Known:
        process, argument = self.process, x.argument
        s, z, t, n = x.setting.s, x.setting.z, x.setting.t, x.letter
        self._keep_apart(z, "pgf")
        gap, _ = process.gap.lst(), convolutions.duality(process)
        argument.section("Generating function of the number of renewals")
        if not process.gap.law.is_known:
            mass = x.mass(n)
            series = big(sp.Sum, Factors(z**n, mass.formula), n, ZERO, sp.oo)
            return Chain(argument, x.G(z)).defined_as(series).result()
        g = process.function("g", "h")
        argument.say(
            "As a function of the time, {} has the Laplace transform {}. Multiply by {} and add "
            "the geometric series. So {} has the transform {}.",
            chance(process.count(t), "==", n),
            Ratio(gap.name**n * (1 - gap.name), s),
            z**n,
            relation(g(t), "==", Measure("E", z ** process.count(t))),
            name := Ratio(1 - gap.name, Factors(s, 1 - z * gap.name)),
        )
        head = Measure("E", z**x.symbol)
        known = original(process, Known(name, evaluated(name)), g, self.time, head)
        return named(argument, known, x.G(z))

    def lst(self, x: Variate) -> Known:
        self._keep_apart(x.setting.s, "lst")
        return super().lst(x)

    def mgf(self, x: Variate) -> Known:
        self._keep_apart(x.setting.t, "mgf")
        return super().mgf(x)

    def shape(self, x: Variate) -> Shape:
        self._keep_apart(x.setting.n, "mass function")
        mass = replace(x.mass(x.letter).formula, {x.letter: x.setting.n})
        return Shape(masses=(Piece(mass, ZERO, sp.oo),))

    def _keep_apart(self, letter: sp.Symbol, noun: str) -> None:
        if letter in free(self.time):
            raise NoAnswerError(
                f"{TEXT(letter)} is the variable of the {noun}, so it cannot be the time too",
                "give the time another letter, as in N(tau)",
            )
