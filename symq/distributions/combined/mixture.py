"""A mixture: one of several laws is drawn first. Everything follows by conditioning on which."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import Measure, terms
from symq.algebra.trees import relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    MGF,
    MOMENTS,
    Combined,
    Transform,
    begin,
    extreme,
    needs_inverting,
    parts_of,
    product,
    range_of,
    spans_of,
)
from symq.distributions.law import Law, Shape, Support
from symq.distributions.questions.lines import INFINITE, finished
from symq.distributions.questions.probabilities import probability
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT


@dataclass(frozen=True)
class Mixture(Combined):
    weights: tuple[sp.Expr, ...]
    laws: tuple[Law, ...]

    @property
    def name(self) -> Text:
        return Text("mixed")

    @property
    def support(self) -> Support:
        each = [law.support for law in self.laws]
        return Support(
            extreme(sp.Min, [one.low for one in each]),
            extreme(sp.Max, [one.high for one in each]),
            all(one.is_count for one in each),
            all(one.is_continuous for one in each),
            spans_of(each),
        )

    @property
    def rate(self) -> sp.Expr | None:
        rates = {law.rate for law in self.laws}
        return rates.pop() if len(rates) == 1 else None

    @property
    def kendall(self) -> str:
        letters = {law.kendall for law in self.laws}
        if letters == {"M"}:
            return f"H{len(self.laws)}"
        return "G" if letters & {"G", "D"} else "PH"

    @property
    def is_known(self) -> bool:
        return all(law.is_known for law in self.laws)

    def introduce(self, x: Variate) -> None:
        parts = parts_of(x, self.laws)
        pairs = zip(parts, self.weights, strict=True)
        choices = [Text("{} with probability {}", part.symbol, weight) for part, weight in pairs]
        x.argument.say("{} is a mixture: it equals {}.", x.subject, Text.listing(choices))
        for part in parts:
            part.introduce()

    def _conditioned(self, x: Variate, head: sp.Expr, each: Sequence[Known], topic: str) -> Known:
        begin(x, topic)
        if x.argument.is_first(("conditioning", x.symbol, topic)):
            x.argument.say("Condition on which part is drawn:")
        parts = (product(w, known.name) for w, known in zip(self.weights, each, strict=True))
        chain = Chain(x.argument, head, range_of(x, each) if topic == MGF.topic else ()).by_theorem(
            terms(*parts), "total probability"
        )
        infinite = {known.formula for known in each}.intersection(INFINITE)
        if len(infinite) > 1:
            raise NoAnswerError(f"{TEXT(head)} does not exist: it is infinite in both directions")
        if infinite:
            return chain.cited(infinite.pop(), "a part is infinite").result()
        return finished(chain)

    def moment(self, x: Variate, order: int) -> Known:
        each = [part.moment(order) for part in parts_of(x, self.laws)]
        return self._conditioned(x, x.E(order), each, MOMENTS)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        parts = parts_of(x, self.laws)
        each = [part.expectation(replace(function, {x.symbol: part.symbol})) for part in parts]
        return self._conditioned(x, Measure("E", function), each, MOMENTS)

    def transformed(self, x: Variate, kind: Transform) -> Known:
        each = [kind.of(part) for part in parts_of(x, self.laws)]
        return self._conditioned(x, kind.name(x), each, kind.topic)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if not self._is_pointwise(point):
            return super().tail(x, point)
        each = [probability(y, relation(y.symbol, ">", point)) for y in parts_of(x, self.laws)]
        return self._conditioned(
            x, Measure("P", relation(x.symbol, ">", point)), each, DISTRIBUTION
        )

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if not self._is_pointwise(point):
            return super().mass(x, point)
        each = [probability(y, relation(y.symbol, "==", point)) for y in parts_of(x, self.laws)]
        return self._conditioned(
            x, Measure("P", relation(x.symbol, "==", point)), each, DISTRIBUTION
        )

    def _is_pointwise(self, point: sp.Expr) -> bool:
        """A part that is known by its transform may have values only at numbers."""
        return point.is_number and any(map(needs_inverting, self.laws))

    def shape(self, x: Variate) -> Shape:
        shapes = [part.shape() for part in parts_of(x, self.laws)]
        begin(x, DISTRIBUTION)
        x.argument.say("By total probability, the law of each part counts with its weight.")
        return weighted(self.weights, shapes)


def weighted(weights: Sequence[sp.Expr], shapes: Sequence[Shape]) -> Shape:
    pairs = list(zip(weights, shapes, strict=True))
    atoms: dict[sp.Expr, sp.Expr] = {}
    for value, p in ((value, w * p) for w, one in pairs for value, p in one.atoms):
        atoms[value] = atoms.get(value, sp.S.Zero) + p
    return Shape(
        tuple(changed(p, formula=w * p.formula) for w, one in pairs for p in one.densities),
        tuple(changed(p, formula=w * p.formula) for w, one in pairs for p in one.masses),
        tuple(atoms.items()),
    )


def mixture(weights: Sequence[sp.Expr], laws: Sequence[Law]) -> Law:
    """A part that is never drawn is left out."""
    kept = [(weight, law) for weight, law in zip(weights, laws, strict=True) if weight != 0]
    return Mixture(*zip(*kept, strict=True)) if kept[1:] else kept[0][1]
