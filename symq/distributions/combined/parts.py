"""What the laws that are made of independent parts share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, RandomVariable
from symq.algebra.trees import raw
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.distributions.law import Law, Shape, Support
from symq.distributions.variate import Variate

ZERO, ONE = sp.S.Zero, sp.S.One
INFINITE = (sp.oo, -sp.oo)
STEMS = ("Y", "U", "Z", "C", "D", "H", "J")
MOMENTS, DISTRIBUTION = "Moments", "Distribution"


@dataclass(frozen=True)
class Transform:
    """One of the three transforms. They obey the same rules for sums and mixtures."""

    operator: str
    topic: str
    function: str
    letter: str

    def of(self, x: Variate) -> Known:
        known: Known = getattr(x, self.operator)()
        return known

    def variable(self, x: Variate) -> sp.Symbol:
        return getattr(x.setting, self.letter)

    def name(self, x: Variate, point: sp.Expr | None = None) -> sp.Expr:
        return getattr(x, self.function)(self.variable(x) if point is None else point)


LST = Transform("lst", "Laplace–Stieltjes transform", "L", "s")
PGF = Transform("pgf", "Generating function", "G", "z")
MGF = Transform("mgf", "Moment generating function", "M", "t")


class Combined(Law):
    """A law with one rule for all three transforms."""

    @abstractmethod
    def transformed(self, x: Variate, kind: Transform) -> Known: ...

    def lst(self, x: Variate) -> Known:
        return self.transformed(x, LST)

    def pgf(self, x: Variate) -> Known:
        return self.transformed(x, PGF)

    def mgf(self, x: Variate) -> Known:
        return self.transformed(x, MGF)


@dataclass(frozen=True)
class Given(Law):
    """Stands for a variable that the derivation has already, so that a whole shares its results."""

    variate: Variate

    @property
    def name(self) -> Text:
        return self.variate.law.name

    @property
    def support(self) -> Support:
        return self.variate.law.support

    @property
    def rate(self) -> sp.Expr | None:
        return self.variate.law.rate

    @property
    def is_known(self) -> bool:
        return self.variate.law.is_known

    def introduce(self, x: Variate) -> None:
        self.variate.introduce()

    def shape(self, x: Variate) -> Shape:
        return self.variate.shape()


def stem(x: Variate) -> sp.Symbol:
    """The letter of the parts of ``x``."""
    return x.setting.letters.named(STEMS, ("parts", x.symbol), RandomVariable)


def numbered(letter: sp.Symbol, index: object) -> str:
    return f"{letter.name}{'' if '_' in letter.name else '_'}{index}"


def parts_of(x: Variate, laws: Sequence[Law]) -> list[Variate]:
    """Y_1, Y_2, ..., or Y if there is only one."""
    if len(laws) == 1 and not isinstance(laws[0], Given):
        return [x.part(laws[0], *STEMS)]
    return [
        law.variate if isinstance(law, Given) else x.part(law, numbered(stem(x), i))
        for i, law in enumerate(laws, 1)
    ]


def listed(parts: Sequence[Variate]) -> Text:
    return Text.listing([part.symbol for part in parts])


def begin(x: Variate, topic: str) -> None:
    """Start the section. A variable that comes up in the middle of an argument is introduced."""
    x.section(topic)
    x.introduce()


def product(*factors: sp.Expr) -> sp.Expr:
    """The product of the factors other than 1, in this order."""
    kept = [factor for factor in map(sp.S, factors) if factor != 1]
    return Factors(*kept) if kept[1:] else sp.Mul(*kept)


def extreme(kind: type, values: Sequence[sp.Expr]) -> sp.Expr:
    """``Min`` or ``Max`` of the bounds of supports, whose letters may have any sign."""
    winner, loser = (-sp.oo, sp.oo) if kind is sp.Min else (sp.oo, -sp.oo)
    left = [value for value in dict.fromkeys(values) if value != loser]
    if winner in left or not left:
        return winner if left else loser
    numbers = [value for value in left if value.is_number]
    left = [value for value in left if not value.is_number] + [kind(*numbers)] * bool(numbers)
    return raw(kind, *left) if left[1:] else left[0]


def common_span(spans: Sequence[sp.Expr | None]) -> sp.Expr | None:
    """The largest step of which all these are multiples. A span of 0 is that of the constant 0."""
    steps = [span for span in spans if span != 0]
    if not steps or steps[0] is None or any(step is None for step in steps):
        return None if steps else ZERO
    ratios = [sp.cancel(step / steps[0]) for step in steps]
    return steps[0] * sp.gcd_list(ratios) if all(r.is_Rational for r in ratios) else None


def infinite_moment(x: Variate, order: int, because: Known, sign: int = 1) -> Known:
    reason = Text("{} is infinite", because.name)
    return Chain(x.argument, x.E(order)).cited(sign * because.formula, reason).result()
