"""The three laws of which that of a linear birth-death process is made."""

from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from symq.algebra.trees import transform
from symq.derivation.record import Text

ZERO, ONE = sp.S.Zero, sp.S.One


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The power of a positive base, with that of an exponential written as one exponential."""
    if base == 1:
        return ONE
    return sp.exp(base.args[0] * exponent) if isinstance(base, sp.exp) else base**exponent


def multiplied_out(mass: sp.Expr) -> sp.Expr:
    """The mass with binomial coefficients such as (m choose m - 1) written as products."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.binomial):
            return None
        top, count = node.args
        few = next((x for x in (count, top - count) if x in (0, 1, 2)), None)
        return None if few is None else sp.Mul(*(top - i for i in range(few))) / sp.factorial(few)

    return transform(mass, change)


@dataclass(frozen=True)
class Poisson:
    mean: sp.Expr
    series: ClassVar[str] = "exponential series"

    @property
    def last(self) -> sp.Expr:
        return ZERO if self.mean == 0 else sp.oo

    def mass(self, j: sp.Expr) -> sp.Expr:
        return self.mean**j / sp.factorial(j) * sp.exp(-self.mean)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return sp.exp(self.mean * (z - 1))

    @property
    def name(self) -> Text:
        return Text("the Poisson law with mean {}", self.mean)


@dataclass(frozen=True)
class Binomial:
    """The number of successes in ``last`` trials."""

    last: sp.Expr
    chance: sp.Expr
    series: ClassVar[str] = "binomial theorem"

    def mass(self, j: sp.Expr) -> sp.Expr:
        failures = power(1 - self.chance, self.last - j)
        return sp.binomial(self.last, j) * power(self.chance, j) * failures

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return power(1 - self.chance + self.chance * z, self.last)

    @property
    def name(self) -> Text:
        return Text("the binomial law with parameters {} and {}", self.last, self.chance)


@dataclass(frozen=True)
class NegativeBinomial:
    """The number of failures before success number ``size``, which need not be ``whole``."""

    size: sp.Expr
    failure: sp.Expr
    whole: bool

    @property
    def series(self) -> str:
        return "geometric series" if self.size == 1 else "binomial series"

    @property
    def last(self) -> sp.Expr:
        return ZERO if self.size == 0 else sp.oo

    def mass(self, j: sp.Expr) -> sp.Expr:
        ways = sp.binomial(j + self.size - 1, self.size - 1 if self.whole else j)
        return ways * power(1 - self.failure, self.size) * self.failure**j

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return ((1 - self.failure) / (1 - self.failure * z)) ** self.size

    @property
    def name(self) -> Text:
        if self.size == 1:
            return Text("the geometric law with parameter {}", 1 - self.failure)
        return Text(
            "the negative binomial law with parameters {} and {}", self.size, 1 - self.failure
        )


Family = Poisson | Binomial | NegativeBinomial
