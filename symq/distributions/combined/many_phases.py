"""Hyperexponential and Cox laws whose number of phases is a letter.

Their parameters are sequences, so moments and transforms are sums and products over the phases.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.nodes import Ratio, sequence, terms
from symq.algebra.trees import big, relation
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.combined import phases
from symq.distributions.combined.parts import LST, MOMENTS, begin, product
from symq.distributions.law import Law, Shape, Support
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ONE = sp.S.One


@dataclass(frozen=True)
class _ManyPhases(Law):
    """``stems`` name the probabilities and the rates."""

    count: sp.Expr
    stems: tuple[str, str]

    @property
    def support(self) -> Support:
        return Support(is_continuous=True)

    @property
    def is_known(self) -> bool:
        return False

    @property
    def p(self) -> Any:
        return sequence(self.stems[0])

    @property
    def mu(self) -> Any:
        return sequence(self.stems[1])

    def shape(self, x: Variate) -> Shape:
        raise NoAnswerError(
            f"this needs the number of phases, which is the letter {TEXT(self.count)}",
            f"give it a value, as in --set {TEXT(self.count)}=2; moments and transforms need none",
        )


class ManyBranches(_ManyPhases):
    @property
    def name(self) -> Text:
        return Text("hyperexponential")

    @property
    def kendall(self) -> str:
        return f"H{self.count}"

    def introduce(self, x: Variate) -> None:
        i = index(x, 0)
        x.argument.say(
            "{} is hyperexponential: it is one exponential phase, whose rate is {} with "
            "probability {}, where {}.",
            *(x.subject, self.mu(i), self.p(i)),
            relation(big(sp.Sum, self.p(i), i, ONE, self.count), "==", ONE),
        )

    def _conditioned(self, x: Variate, head: sp.Expr, one: Known) -> Known:
        i = index(x, 0)
        x.argument.say("Condition on which phase is drawn:")
        line = big(sp.Sum, self.p(i) * phases.at_rate(x, one, self.mu(i)), i, ONE, self.count)
        reason = Text("total probability and {}", one.step)
        return Chain(x.argument, head).by_theorem(line, reason).result()

    def moment(self, x: Variate, order: int) -> Known:
        return self._conditioned(x, x.E(order), phases.phase_moment(x, order))

    def lst(self, x: Variate) -> Known:
        return self._conditioned(x, LST.name(x), phases.phase_transform(x))


class ManyStages(_ManyPhases):
    @property
    def name(self) -> Text:
        return Text("Cox")

    @property
    def kendall(self) -> str:
        return f"C{self.count}"

    def introduce(self, x: Variate) -> None:
        i = index(x, 0)
        x.argument.say(
            "{} has a Cox law: it runs through at most {} independent exponential phases. Phase "
            "{} has the rate {}, and unless it is the last, the next one follows with "
            "probability {}.",
            *(x.subject, self.count, i, self.mu(i), self.p(i)),
        )

    def _reached(self, x: Variate, phase: sp.Expr) -> sp.Expr:
        j = index(x, 1)
        return big(sp.Product, self.p(j), j, ONE, phase - 1)

    def moment(self, x: Variate, order: int) -> Known:
        used = [phases.phase_moment(x, k) for k in range(1, order + 1)]
        begin(x, MOMENTS)
        phases.explain_moment(x, order, is_sum=False)
        i = index(x, 0)
        body = product(Ratio(ONE, self.mu(i)), self._reached(x, i))
        if order > 1:
            body = product(body, ordered_products(x, self.mu, i, order - 1, 2))
        line = product(sp.factorial(order), big(sp.Sum, body, i, ONE, self.count))
        reason = by(*(known.step for known in used)) or ""
        return Chain(x.argument, x.E(order)).by_theorem(line, reason).result()

    def lst(self, x: Variate) -> Known:
        one, i, j = phases.phase_transform(x), index(x, 0), index(x, 1)
        phases.explain_transform(x, is_sum=False)

        def through(last: sp.Expr) -> sp.Expr:
            each = big(sp.Product, phases.at_rate(x, one, self.mu(j)), j, ONE, last)
            return self._reached(x, last) * each

        early = big(sp.Sum, (1 - self.p(i)) * through(i), i, ONE, self.count - 1)
        reason = Text("independence and {}", one.step)
        chain = Chain(x.argument, LST.name(x))
        return chain.by_theorem(terms(early, through(self.count)), reason).result()


def index(x: Variate, depth: int) -> sp.Symbol:
    return x.setting.letters.own("i", "j", "l", "m", "h", role=("phase", depth))


def ordered_products(x: Variate, rate: Any, last: sp.Expr, factors: int, depth: int) -> sp.Expr:
    """The sum of the products of so many means of the phases up to the last, with repeats."""
    if not factors:
        return ONE
    i = index(x, depth)
    return big(sp.Sum, ordered_products(x, rate, i, factors - 1, depth + 1) / rate(i), i, ONE, last)
