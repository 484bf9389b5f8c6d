"""What the laws that are made of independent parts share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, RandomVariable, function_of
from symq.algebra.trees import free, raw, relation
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.families.named import ByFormula, ByTable, common_step
from symq.distributions.law import Law, Shape, Support
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
STEMS = ("Y", "U", "Z", "C", "D", "H", "J")
MOMENTS, DISTRIBUTION = "Moments", "Distribution"


@dataclass(frozen=True)
class Transform:
    """One of the three transforms. They obey the same rules for sums and mixtures."""

    operator: str
    topic: str
    of: Callable[[Variate], Known]
    variable: Callable[[Variate], sp.Symbol]

    def name(self, x: Variate, point: sp.Expr | None = None) -> sp.Expr:
        return function_of(self.operator, x.symbol)(self.variable(x) if point is None else point)

    def region(self, x: Variate) -> tuple[Boolean, ...]:
        """Where the ``lst`` or the ``pgf`` is derived."""
        v = self.variable(x)
        return (
            (relation(v, ">=", -ONE), relation(v, "<", ONE))
            if self is PGF
            else (relation(v, ">", ZERO),)
        )


LST = Transform("lst", "Laplace–Stieltjes transform", Variate.lst, lambda x: x.setting.s)
PGF = Transform("pgf", "Generating function", Variate.pgf, lambda x: x.setting.z)
MGF = Transform("mgf", "Moment generating function", Variate.mgf, lambda x: x.setting.t)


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


class Invertible(Combined, ByTransform):
    """A law whose shape comes from its transform where that is the better way."""

    is_compound: ClassVar[bool] = False
    """Whether its number of parts is random."""

    @abstractmethod
    def is_inverted(self, x: Variate) -> bool: ...

    @abstractmethod
    def built(self, x: Variate) -> Shape:
        """The shape from those of its parts."""

    def _inverts(self, x: Variate) -> bool:
        if not self.is_inverted(x):
            return False
        if not x.argument.scope.proves(self.support.low, ">=", ZERO):
            raise NoAnswerError(
                f"symq finds the law of {TEXT(x.symbol)} only from its transform, and inverts "
                "none of a variable that may be negative",
                "ask for its moments or its transforms",
            )
        return True

    def transform(self, x: Variate) -> Known:
        return x.pgf() if self.support.is_count else x.lst()

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        if self._inverts(x):
            return super().expectation(x, function)
        return Law.expectation(self, x, function)

    def shape(self, x: Variate) -> Shape:
        return super().shape(x) if self._inverts(x) else self.built(x)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return super().tail(x, point) if self._inverts(x) else Law.tail(self, x, point)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if self._inverts(x):
            return super().density(x, point)
        return _stated(x, x.density_function(point)) or Law.density(self, x, point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if self._inverts(x):
            return super().mass(x, point)
        return _stated(x, x.mass_function(point)) or Law.mass(self, x, point)


def _stated(x: Variate, name: sp.Expr) -> Known | None:
    """The density or the mass function, if the derivation of the shape ends in it."""
    x.shape()
    known = x.argument.known
    return known[name] if name.args == (x.letter,) and name in known else None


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
    def kendall(self) -> str:
        return self.variate.law.kendall

    @property
    def is_known(self) -> bool:
        return self.variate.law.is_known

    def introduce(self, x: Variate) -> None:
        self.variate.introduce()

    def shape(self, x: Variate) -> Shape:
        return self.variate.shape()


def unwrapped(law: Law) -> Law:
    return law.variate.law if isinstance(law, Given) else law


def family_of(law: Law) -> tuple[str, tuple[sp.Expr, ...]]:
    """The name and the parameters of a named law. Both are empty for any other."""
    law = unwrapped(law)
    return (law.family, law.parameters) if isinstance(law, ByFormula | ByTable) else ("", ())


def is_phase_type(law: Law) -> bool:
    return law.kendall not in ("G", "D")


def needs_inverting(law: Law) -> bool:
    """Whether only its transform tells its shape, and that may be so only in numbers."""
    law = unwrapped(law)
    if not isinstance(law, ByTransform) or law.support.low is -sp.oo or is_phase_type(law):
        return False
    return not isinstance(law, Invertible) or law.is_compound


def stem(x: Variate) -> sp.Symbol:
    """The letter of the parts of ``x``."""
    return x.setting.letters.named(STEMS, ("parts", x.symbol), RandomVariable)


def numbered(letter: sp.Symbol, index: object) -> str:
    return f"{letter.name}{'' if '_' in letter.name else '_'}{index}"


def own_part(x: Variate, law: Law, role: str) -> Variate:
    """A part with a letter of its own. Each role of ``x`` has one."""
    symbol = x.setting.letters.named(STEMS, (role, x.symbol), RandomVariable)
    return x.setting.variates.setdefault(symbol, Variate(x.setting, symbol, law, whole=x))


def parts_of(x: Variate, laws: Sequence[Law]) -> list[Variate]:
    """Y_1, Y_2, ..., or Y if there is only one."""
    if len(laws) == 1 and not isinstance(laws[0], Given):
        return [own_part(x, laws[0], "only part")]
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
    return None if any(span is None for span in spans) else common_step(list(spans))


def spans_of(supports: Sequence[Support]) -> sp.Expr | None:
    return common_span([ZERO if one.low == one.high == 0 else one.span for one in supports])


def sign_of(value: sp.Expr) -> int:
    """1 or -1 where that is so for all positive values of the letters, and else 0."""
    positive = value.xreplace({s: sp.Dummy(positive=True) for s in free(value)})
    return 1 if positive.is_extended_positive else -1 if positive.is_extended_negative else 0


def range_of(x: Variate, transforms: Sequence[Known]) -> tuple[Boolean, ...]:
    """The conditions on t under which all these moment generating functions are finite."""
    conditions = (c for known in transforms if known.step for c in known.step.when)
    own = (c for c in conditions if x.setting.t in free(c) and c not in x.argument.when)
    return tuple(dict.fromkeys(own))


def infinite_moment(x: Variate, order: int, because: Known) -> Known:
    reason = Text("{} is infinite", because.name)
    return Chain(x.argument, x.E(order)).cited(because.formula, reason).result()
