"""Sums of independent variables: transforms multiply, and so do the means in an expanded power."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb

import sympy as sp
from sympy.ntheory.multinomial import multinomial_coefficients
from sympy.utilities.iterables import partitions

from symq.algebra.nodes import Measure, terms
from symq.algebra.regimes import CHOICES
from symq.algebra.trees import contains, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined import closure
from symq.distributions.combined.conditioning import over_event
from symq.distributions.combined.convolution import convolved, is_closed
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    MOMENTS,
    Given,
    Transform,
    begin,
    family_of,
    infinite_moment,
    is_phase_type,
    listed,
    needs_inverting,
    numbered,
    own_part,
    parts_of,
    product,
    range_of,
    spans_of,
)
from symq.distributions.combined.scaled import Scaled
from symq.distributions.law import Law, Shape, Support
from symq.distributions.questions.lines import INFINITE, finished
from symq.distributions.questions.summaries import variance
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_TERMS = 21
MAX_UNIFORM, MAX_CONVOLVED, MAX_SIGNED, MAX_ONE_BY_ONE = 3, 12, 200, 6
EASILY_CONVOLVED = ("exponential", "Poisson", "geometric")


@dataclass(frozen=True)
class Sum(closure.Recognizable):
    laws: tuple[Law, ...]

    @property
    def name(self) -> Text:
        return Text("convolution")

    @property
    def support(self) -> Support:
        each = [law.support for law in self.laws]
        return Support(
            sp.Add(*(one.low for one in each)),
            sp.Add(*(one.high for one in each)),
            all(one.is_count for one in each),
            any(one.is_continuous for one in each),
            spans_of(each),
        )

    @property
    def kendall(self) -> str:
        letters, rates = {law.kendall for law in self.laws}, {law.rate for law in self.laws}
        if letters == {"M"}:
            return f"{'E' if len(rates) == 1 else 'C'}{len(self.laws)}"
        return "D" if letters == {"D"} else "G" if letters & {"G", "D"} else "PH"

    @property
    def is_known(self) -> bool:
        return all(law.is_known for law in self.laws)

    def introduce(self, x: Variate) -> None:
        parts = parts_of(x, self.laws)
        equation = relation(x.symbol, "==", terms(*(part.symbol for part in parts)))
        if all(isinstance(law, Given) for law in self.laws):
            x.argument.say("Write {}.", equation)
            return
        x.argument.say(
            "{} is the sum {}, where {} are independent.", x.subject, equation.rhs, listed(parts)
        )
        for part in parts:
            part.introduce()

    def halves(self, x: Variate) -> list[Variate]:
        """The sum of all parts but the last, and the last."""
        *first, last = parts_of(x, self.laws)
        if len(first) == 1:
            return [*first, last]
        letter = x.setting.letters.own("S", "V", "Q", role=("partial sums", first[0].symbol))
        return [x.part(Sum(tuple(map(Given, first))), numbered(letter, len(first))), last]

    def moment(self, x: Variate, order: int) -> Known:
        is_long = order > 1 and comb(len(self.laws) + order - 1, order) > MAX_TERMS
        parts = self.halves(x) if is_long else parts_of(x, self.laws)
        infinite = [known for part in parts if (known := first_infinite(part, order))]
        begin(x, MOMENTS)
        if infinite:
            return infinite_sum(x, order, infinite, parts)
        if order == 1:
            line = terms(*(part.E() for part in parts))
            return Chain(x.argument, x.E()).by_theorem(line, "linearity").finished()
        if x.argument.is_first(("expanding", x.symbol)):
            x.argument.say(
                "Expand the power of {}. The mean of a product of independent factors is the "
                "product of their means:",
                terms(*(part.symbol for part in parts)),
            )
        counts = sorted(multinomial_coefficients(len(parts), order).items(), reverse=True)
        line = terms(
            *(
                product(count, *(part.E(k) for part, k in zip(parts, powers, strict=True) if k))
                for powers, count in counts
            )
        )
        return Chain(x.argument, x.E(order)).by_theorem(line, "independence").finished()

    def transformed(self, x: Variate, kind: Transform) -> Known:
        each = [kind.of(part) for part in parts_of(x, self.laws)]
        begin(x, kind.topic)
        x.argument.say("The transform of a sum of independent terms is the product of theirs:")
        chain = Chain(x.argument, kind.name(x), range_of(x, each))
        return finished(chain.by_theorem(product(*(known.name for known in each)), "independence"))

    def variance(self, x: Variate) -> Known | None:
        parts = parts_of(x, self.laws)
        if any(first_infinite(part, 2) for part in parts):
            return None
        return _added(x, terms(*(variance(part).name for part in parts)))

    def named(self) -> Law | None:
        """The convolution of two terms is shown in full where it is short."""
        first, *others = (family_of(law)[0] for law in self.laws)
        return None if others == [first] and first in EASILY_CONVOLVED else closure.guess(self.laws)

    def is_inverted(self, x: Variate) -> bool:
        if self.named():
            return False
        is_plain = len(self.laws) == 2 and all(law.kendall[0] in "MEH" for law in self.laws)
        return (all(map(is_phase_type, self.laws)) and not is_plain) or any(
            map(needs_inverting, self.laws)
        )

    def _is_conditioned(self, x: Variate) -> bool:
        """Where the density has no closed form, conditioning saves one integral."""
        return not (self.named() or self.is_inverted(x) or is_closed(x, *self.halves(x)))

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        if not (contains(function, *CHOICES) and self._is_conditioned(x)):
            return super().expectation(x, function)
        first, last = halves = self.halves(x)
        begin(x, MOMENTS)
        inner = replace(function, {x.symbol: first.symbol + last.symbol})
        return over_event(halves, Measure("E", function), inner, sp.true, MOMENTS)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if not self._is_conditioned(x):
            return super().tail(x, point)
        halves = self.halves(x)
        begin(x, DISTRIBUTION)
        head = (
            x.tail_function(point)
            if point == x.letter
            else Measure("P", relation(x.symbol, ">", point))
        )
        event = relation(halves[0].symbol + halves[1].symbol, ">", point)
        return over_event(halves, head, sp.S.One, event, DISTRIBUTION)

    def built(self, x: Variate) -> Shape:
        return convolved(x, *self.halves(x))


@dataclass(frozen=True)
class Copies(closure.Recognizable):
    """The sum of ``count`` independent variables with one law. The count may be a letter."""

    law: Law
    count: sp.Expr

    @property
    def name(self) -> Text:
        return Text("convolved {}", self.law.name)

    @property
    def support(self) -> Support:
        one = self.law.support
        low, high = (end if end in INFINITE else self.count * end for end in (one.low, one.high))
        span = low if low == high else one.span
        return Support(low, high, one.is_count, one.is_continuous, span)

    @property
    def kendall(self) -> str:
        return {"M": f"E{self.count}", "D": "D", "G": "G"}.get(self.law.kendall, "PH")

    @property
    def is_known(self) -> bool:
        return self.law.is_known

    def introduce(self, x: Variate) -> None:
        (term,) = parts_of(x, [self.law])
        x.argument.say(
            "{} is the sum of {} independent copies of {}.", x.subject, self.count, term.symbol
        )
        term.introduce()

    def moment(self, x: Variate, order: int) -> Known:
        (term,) = parts_of(x, [self.law])
        infinite = first_infinite(term, order)
        begin(x, MOMENTS)
        if infinite:
            return infinite_sum(x, order, [infinite], [term])
        if order > 1 and x.argument.is_first(("expanding", x.symbol)):
            x.argument.say(
                "Expand the power of the sum, and group the products by how many different "
                "copies they hold. Different copies are independent, so"
            )
        line = by_patterns(term, order, lambda j: falling(self.count, j))
        reason = "linearity" if order == 1 else "independence"
        return Chain(x.argument, x.E(order)).by_theorem(line, reason).finished()

    def transformed(self, x: Variate, kind: Transform) -> Known:
        one = kind.of(parts_of(x, [self.law])[0])
        begin(x, kind.topic)
        x.argument.say("The transform of a sum of independent terms is the product of theirs:")
        chain = Chain(x.argument, kind.name(x), range_of(x, [one]))
        return finished(chain.by_theorem(raw(sp.Pow, one.name, self.count), "independence"))

    def variance(self, x: Variate) -> Known | None:
        (term,) = parts_of(x, [self.law])
        return (
            None if first_infinite(term, 2) else _added(x, product(self.count, variance(term).name))
        )

    @property
    def _is_constant(self) -> bool:
        return self.law.support.low == self.law.support.high

    def named(self) -> Law | None:
        return closure.guess([self.law], self.count)

    def is_inverted(self, x: Variate) -> bool:
        if self.named() or self._is_constant:
            return False
        if not x.argument.scope.proves(self.law.support.low, ">=", sp.S.Zero):
            return not (self.count.is_Integer and self.count <= MAX_SIGNED)
        is_few = self.count.is_Integer and self.count <= MAX_CONVOLVED
        return not is_few or self._is_even or is_phase_type(self.law) or needs_inverting(self.law)

    @property
    def _is_even(self) -> bool:
        """Whether it adds many uniform terms, whose transform is far shorter than their pieces."""
        law = self.law.law if isinstance(self.law, Scaled) and self.law.factor == 1 else self.law
        family, ends = family_of(law)
        has_numbers = all(end.is_number for end in ends)
        is_uniform = family == "uniform" or (family == "discrete uniform" and has_numbers)
        return is_uniform and bool(self.count > MAX_UNIFORM)

    def built(self, x: Variate) -> Shape:
        if self._is_constant:
            return Shape(atoms=((self.support.low, sp.S.One),))
        (term,) = parts_of(x, [self.law])
        if self.count == 1:
            return term.shape()
        if self._is_even:
            return self._from_zero(x, term)
        later = self.count // 2 if self.count > MAX_ONE_BY_ONE else sp.S.One
        return convolved(x, *(sum_of_so_many(x, term, k) for k in (self.count - later, later)))

    def _from_zero(self, x: Variate, term: Variate) -> Shape:
        """Terms that may be negative are shifted first, so that the transform can be inverted."""
        low = self.law.support.low
        shifted = Scaled(Given(term), sp.S.One, -low)
        same = own_part(
            x, Scaled(Copies(shifted, self.count), sp.S.One, self.count * low), "shifted"
        )
        begin(x, DISTRIBUTION)
        x.argument.say(
            "Shift each term to start at 0. Then {} has the law of {}.", x.symbol, same.symbol
        )
        same.introduce()
        return same.shape()


def sum_of_so_many(x: Variate, term: Variate, count: sp.Expr) -> Variate:
    """The sum of the first copies of the term. Longer sums of one whole share it."""
    if count == 1:
        return term
    letter = x.setting.letters.own("S", "V", "Q", role=("partial sums", term.symbol))
    return (term.whole or term).part(Copies(Given(term), count), numbered(letter, count))


def _added(x: Variate, line: sp.Expr) -> Known:
    begin(x, "Variance")
    x.argument.say("The variances of independent terms add up:")
    return Chain(x.argument, Measure("Var", x.symbol)).by_theorem(line, "independence").finished()


def sum_of(laws: Sequence[Law]) -> Law:
    return Sum(tuple(laws)) if laws[1:] else laws[0]


def copies(law: Law, count: sp.Expr) -> Law:
    """With ``Given(variate)`` as the law, the sum shares the results of that variable."""
    return law if count == 1 and not isinstance(law, Given) else Copies(law, count)


def falling(count: sp.Expr, j: int) -> sp.Expr:
    """The number of ways to pick j different terms in order."""
    return sp.Mul(*(count - i for i in range(j)))


def by_patterns(term: Variate, order: int, picks: Callable[[int], sp.Expr]) -> sp.Expr:
    """The mean of a power of a sum of copies. ``picks(j)`` counts the choices of j copies."""
    lines = []
    for pattern in partitions(order):
        ways = sp.factorial(order)
        for power, times in pattern.items():
            ways /= sp.factorial(power) ** times * sp.factorial(times)
        means = (term.E(power) ** times for power, times in pattern.items())
        if (count := picks(sum(pattern.values()))) != 0:
            lines.append(product(*([ways * count] if count.is_Number else [ways, count]), *means))
    return terms(*lines)


def first_infinite(x: Variate, order: int) -> Known | None:
    """Derive the moments up to the order, and stop at one that is infinite."""
    found = (x.moment(k) for k in range(1, order + 1))
    return next((known for known in found if known.formula in INFINITE), None)


def infinite_sum(x: Variate, order: int, first: Sequence[Known], parts: Sequence[Variate]) -> Known:
    """A sum of independent terms has a finite moment only if each term has."""
    highest = [known for part in parts if (known := part.moment(order)).formula in INFINITE]
    if len({known.formula for known in highest}) > 1:
        raise NoAnswerError(f"{TEXT(x.E(order))} does not exist: it is infinite in both directions")
    return infinite_moment(x, order, (highest or first)[0])
