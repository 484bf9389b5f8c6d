"""The law of N(t). It rests on one fact: N(t) >= n exactly if S_n <= t."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Ratio, terms
from symq.algebra.trees import big, free, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.closure import guess
from symq.distributions.law import Piece, Shape, Support
from symq.distributions.questions.lines import finished
from symq.distributions.questions.points import at_point
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.renewal import convolutions, function
from symq.processes.renewal.in_time import PLACE, InTime, named
from symq.processes.renewal.process import AtATime, Renewals, chance, mean_of
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_POWER = 20  # beyond this, the formula for a letter is quicker than partial fractions
GENERATING = "Generating function of the number of renewals"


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
        is_far = point.is_Integer and point > MAX_POWER and guess([self.process.gap.law])
        if point != x.letter and (is_far or not point.is_Integer):
            return x.at(x.tail(x.letter), point)
        head = x.tail_function(point) if point == x.letter else chance(x.symbol, ">", point)
        line = self.process.convolved(point + 1, self.time)
        if point == x.letter or not self.process.gap.law.is_known:
            return convolutions.in_convolutions(self.process, head, line, x.letter)
        if point == 0:
            return finished(Chain(x.argument, head).defined_as(terms(ONE, -x.mass(ZERO).name)))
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
        if point == 0:
            return self._by_first_gap(head)
        name = sp.Function(f"{process.letter('p', 'q')}_{point}")
        in_time = InTime(process, name, PLACE**point * (1 - PLACE), convolutions.TOPIC)
        if point.is_Integer:
            return self._inverted(head, line, in_time)
        self._state(chance(x.symbol, "==", point), line, in_time)
        if not in_time.is_closed():
            return convolutions.as_difference(process, head, self.time)
        known = in_time.at(self.time, chance(x.symbol, "==", point))
        return named(process.argument, known, head)

    def _by_first_gap(self, head: sp.Expr) -> Known:
        gap, argument = self.process.gap, self.process.argument
        none_yet = at_point(gap, "tail", self.process.whole(self.time))
        argument.section(convolutions.TOPIC)
        argument.say(
            "There is no renewal by the time {} exactly if the first {} is longer. So",
            *(self.time, gap.noun),
        )
        return finished(Chain(argument, head).defined_as(none_yet.name))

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
        process, argument, z, n = self.process, x.argument, x.setting.z, x.letter
        self._keep_apart(z, "pgf")
        if not process.gap.law.is_known:
            series = big(sp.Sum, Factors(z**n, x.mass(n).formula), n, ZERO, sp.oo)
            argument.section(GENERATING)
            return Chain(argument, x.G(z)).defined_as(series).result()
        if not process.is_stepped:
            return named(argument, self._mean_power(x, z), x.G(z))
        w = x.setting.letters.own("w", "v", role="power")  # z marks the time here
        with argument.locally(relation(w, ">=", -ONE), relation(w, "<", ONE)):
            known = self._mean_power(x, w)
        argument.say("With {} in place of {},", z, w)
        value = replace(known.formula, {w: z})
        return Chain(argument, x.G(z)).defined_as(value, by(known.step)).result()

    def _mean_power(self, x: Variate, z: sp.Symbol) -> Known:
        process, argument, t, n = self.process, x.argument, x.setting.t, x.letter
        gap, g = process.transform_of_gap().name, process.function("g", "h")
        convolutions.duality(process)
        argument.section(GENERATING)
        argument.say(
            "As a function of the time, {} has the transform {}. Multiply by {} and add the "
            "geometric series. That gives {} as the transform of {}.",
            chance(process.count(t), "==", n),
            Factors(gap**n, terms(ONE, -gap)),
            z**n,
            Ratio(terms(ONE, -gap), terms(ONE, -z * gap)),
            relation(g(t), "==", mean_of(z ** process.count(t))),
        )
        in_time = InTime(process, g, (1 - PLACE) / (1 - z * PLACE), GENERATING)
        return in_time.at(self.time, mean_of(z**x.symbol))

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
