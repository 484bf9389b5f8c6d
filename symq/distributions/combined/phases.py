"""Exponential phases side by side (hyperexponential), or in a row (hypoexponential, Cox)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import comb
from operator import mul

import sympy as sp

from symq.algebra.nodes import Label, Ratio, terms
from symq.algebra.trees import evaluated, is_longer, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import GraphDiagram, Step, Text
from symq.derivation.results import Known
from symq.distributions.combined.parts import LST, MOMENTS, begin, own_part, product
from symq.distributions.families.continuous import exponential
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate, per_variate

MAX_DRAWN = 6
MAX_EXPANDED = 6
MAX_LABEL = 12
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Hyperexponential(Law):
    weights: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]

    @property
    def name(self) -> Text:
        return Text("hyperexponential")

    @property
    def support(self) -> Support:
        return Support(is_continuous=True)

    @property
    def kendall(self) -> str:
        return f"H{len(self.rates)}"

    @property
    def rate(self) -> sp.Expr | None:
        rates = {rate for _, rate in self._branches}
        return rates.pop() if len(rates) == 1 else None

    @property
    def _branches(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(w, rate) for w, rate in zip(self.weights, self.rates, strict=True) if w != 0]

    def introduce(self, x: Variate) -> None:
        t = x.setting.t
        choices = [Text("{} with probability {}", rate, w) for w, rate in self._branches]
        x.argument.say(
            "{} is hyperexponential: it is one exponential phase, whose rate is {}. By total "
            "probability its density, for {}, is",
            x.subject,
            Text.listing(choices),
            relation(t, ">=", ZERO),
        )
        line = terms(*(product(w, rate, sp.exp(-rate * t)) for w, rate in self._branches))
        x.argument.add(Step(x.density_function(t), "==", line, x.argument.scope, "defined"))
        draw(x, self.weights, [{} for _ in self.rates], self.rates)

    def shape(self, x: Variate) -> Shape:
        t = x.setting.t
        return Shape(tuple(Piece(w * r * sp.exp(-r * t), ZERO, sp.oo) for w, r in self._branches))


@dataclass(frozen=True)
class Cox(ByTransform):
    """``onward[i]`` is the probability of going on after the phase with the rate ``rates[i]``."""

    onward: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]

    @property
    def _is_sum(self) -> bool:
        return all(p == 1 for p in self.onward)

    @property
    def name(self) -> Text:
        return Text("hypoexponential" if self._is_sum else "Cox")

    @property
    def support(self) -> Support:
        return Support(is_continuous=True)

    @property
    def kendall(self) -> str:
        return f"C{len(self.rates)}"

    @property
    def rate(self) -> sp.Expr | None:
        """It is exponential if the rate of ending is the same in all phases that it reaches."""
        phases = zip(self._reached, self._ending, self.rates, strict=True)
        exits = {sp.cancel(end * rate) for reached, end, rate in phases if reached != 0}
        return exits.pop() if len(exits) == 1 else None

    @property
    def _reached(self) -> list[sp.Expr]:
        return list(accumulate(self.onward, mul, initial=ONE))

    @property
    def _ending(self) -> list[sp.Expr]:
        return [*(1 - p for p in self.onward), ONE]

    def introduce(self, x: Variate) -> None:
        rates = Text.listing(self.rates)
        if self._is_sum:
            x.argument.say(
                "{} is hypoexponential: the sum of independent exponential phases with the "
                "rates {}.",
                x.subject,
                rates,
            )
        else:
            chances = [
                Text("{} after phase {}", p, str(i)) for i, p in enumerate(self.onward, start=1)
            ]
            x.argument.say(
                "{} has a Cox law: it runs through independent exponential phases with the rates "
                "{}. It goes on with probability {}, and otherwise it ends there.",
                x.subject,
                rates,
                Text.listing(chances),
            )
        moves = [
            {i + 1: p * r} for i, (p, r) in enumerate(zip(self.onward, self.rates, strict=False))
        ]
        exits = [end * rate for end, rate in zip(self._ending, self.rates, strict=True)]
        draw(x, [ONE] + [ZERO] * len(moves), [*moves, {}], exits)

    def transform(self, x: Variate) -> Known:
        one = phase_transform(x)
        begin(x, LST.topic)
        explain_transform(x, self._is_sum)
        factors = [Ratio(*sp.fraction(at_rate(x, one, rate))) for rate in self.rates]
        chances = (r * e for r, e in zip(self._reached, self._ending, strict=True))
        line = terms(*(product(c, *factors[: j + 1]) for j, c in enumerate(chances) if c != 0))
        reason = Text("independence and {}", one.step)
        return Chain(x.argument, LST.name(x)).by_theorem(line, reason).finished()

    def moment(self, x: Variate, order: int) -> Known:
        used = [phase_moment(x, k) for k in range(1, order + 1)]
        begin(x, MOMENTS)
        explain_moment(x, order, self._is_sum)
        means = [1 / rate for rate in self.rates]
        earlier = [ONE] * len(means)
        for _ in range(order - 1):
            earlier = list(
                accumulate(sp.expand(m * e) for m, e in zip(means, earlier, strict=True))
            )
        rows = zip(self._reached, self.rates, earlier, strict=True)
        line = terms(*(product(Ratio(b, r) if r != 1 else b, e) for b, r, e in rows if b != 0))
        chain = Chain(x.argument, x.E(order))
        reason = by(*(known.step for known in used)) or ""
        chain.by_theorem(product(sp.factorial(order), line), reason)
        if order > 1 and comb(len(means) + order - 1, order) <= MAX_EXPANDED:
            return chain.comes_to(sp.expand_mul(evaluated(chain.current))).result()
        return chain.finished()


def draw(
    x: Variate,
    start: Sequence[sp.Expr],
    moves: Sequence[dict[int, sp.Expr]],
    exits: Sequence[sp.Expr],
) -> None:
    """The phases with their rates, if they are few and the law is not part of a larger one."""
    count = len(exits)
    edges = [(i, j, rate) for i, row in enumerate(moves) for j, rate in row.items()]
    edges = [e for e in (*edges, *((i, count, rate) for i, rate in enumerate(exits))) if e[2] != 0]
    if not 1 < count <= MAX_DRAWN or x.whole or any(is_longer(e[2], MAX_LABEL) for e in edges):
        return
    first = [str(i + 1) for i, p in enumerate(start) if p != 0]
    x.argument.say(
        "The diagram shows the rates at which the phases are left. The start is in phase {}.",
        Text.listing(first, " or "),
    )
    states = (*map(sp.Integer, range(1, count + 1)), Label("end"))
    x.argument.add(GraphDiagram(states, tuple(edges)))


def _rate(x: Variate) -> sp.Symbol:
    return x.setting.letters.own("r", "nu", "gamma", role="rate of a phase")


@per_variate
def _phase(x: Variate) -> Variate:
    """One phase, with a letter for its rate. Its results serve for all phases."""
    return own_part(x, exponential(_rate(x)), "phase")


def _of_a_phase(x: Variate, topic: str, work: Callable[[Variate], Known]) -> Known:
    phase = _phase(x)
    begin(x, topic)
    if x.argument.is_first(("a phase", x.symbol)):
        x.argument.say(
            "Let {} be the length of one phase, with the rate {}.", phase.symbol, _rate(x)
        )
    with x.argument.locally(relation(_rate(x), ">", ZERO)):
        return work(phase)


def phase_transform(x: Variate) -> Known:
    return _of_a_phase(x, LST.topic, lambda phase: phase.lst())


def phase_moment(x: Variate, order: int) -> Known:
    return _of_a_phase(x, MOMENTS, lambda phase: phase.moment(order))


def at_rate(x: Variate, known: Known, rate: sp.Expr) -> sp.Expr:
    return replace(known.formula, {_rate(x): rate})


def explain_transform(x: Variate, is_sum: bool) -> None:
    x.argument.say(
        "The phases are independent, so their transforms multiply:"
        if is_sum
        else "Condition on the phase after which it ends. Given that, it is a sum of independent "
        "phases, whose transforms multiply:"
    )


def explain_moment(x: Variate, order: int, is_sum: bool) -> None:
    if order == 1:
        weight = "" if is_sum else ", times the probability that it is reached"
        x.argument.say("Each phase adds its mean{}:", weight)
        return
    x.argument.say(
        "Expand the power of the sum of the phases. The factorials in the moments of the phases "
        "cancel those in the multinomial coefficients, so each product of {} means counts {} "
        "times{}. Grouped by their last phase, the products give",
        sp.Integer(order),
        sp.factorial(order),
        "" if is_sum else ", weighted by the probability that its last phase is reached",
    )
