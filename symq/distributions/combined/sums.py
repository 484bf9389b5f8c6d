"""Sums of independent variables: transforms multiply, and so do the means in an expanded power."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb

import sympy as sp
from sympy.ntheory.multinomial import multinomial_coefficients
from sympy.utilities.iterables import partitions

from symq.algebra.nodes import terms
from symq.algebra.trees import raw, relation
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.distributions.combined.parts import (
    INFINITE,
    MOMENTS,
    Combined,
    Given,
    Transform,
    begin,
    common_span,
    infinite_moment,
    listed,
    numbered,
    parts_of,
    product,
)
from symq.distributions.law import Law, Shape, Support
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_TERMS = 21


@dataclass(frozen=True)
class Sum(Combined):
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
            common_span([one.span for one in each]),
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
        letter = numbered(
            x.setting.letters.named(("S", "V", "Q"), "partial", sp.Symbol), len(first)
        )
        return [x.part(Sum(tuple(map(Given, first))), letter), last]

    def moment(self, x: Variate, order: int) -> Known:
        is_long = order > 1 and comb(len(self.laws) + order - 1, order) > MAX_TERMS
        parts = self.halves(x) if is_long else parts_of(x, self.laws)
        infinite = [known for part in parts if (known := first_infinite(part, order))]
        begin(x, MOMENTS)
        if infinite:
            return _infinite(x, order, infinite, parts)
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
        line = product(*(known.name for known in each))
        return Chain(x.argument, kind.name(x)).by_theorem(line, "independence").finished()

    def shape(self, x: Variate) -> Shape:
        raise NotImplementedError


@dataclass(frozen=True)
class Copies(Combined):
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
            return _infinite(x, order, [infinite], [term])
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
        line = raw(sp.Pow, one.name, self.count)
        return Chain(x.argument, kind.name(x)).by_theorem(line, "independence").finished()

    def shape(self, x: Variate) -> Shape:
        raise NotImplementedError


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


def _infinite(x: Variate, order: int, first: Sequence[Known], parts: Sequence[Variate]) -> Known:
    """A sum of independent terms has a finite moment only if each term has."""
    highest = [known for part in parts if (known := part.moment(order)).formula in INFINITE]
    if len({known.formula for known in highest}) > 1:
        raise NoAnswerError(f"{TEXT(x.E(order))} does not exist: it is infinite in both directions")
    return infinite_moment(x, order, (highest or first)[0])
