"""The named laws that have a density."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symq.derivation.record import Text
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.distributions.variate import Variate


@dataclass(frozen=True)
class Density(Law):
    title: str
    formula: Callable[[sp.Symbol], sp.Expr]
    letter: str = "G"
    own_rate: sp.Expr | None = None

    @property
    def rate(self) -> sp.Expr | None:
        return self.own_rate

    @property
    def name(self) -> Text:
        return Text(self.title)

    @property
    def kendall(self) -> str:
        return self.letter

    @property
    def support(self) -> Support:
        return Support(is_continuous=True)

    def introduce(self, x: Variate) -> None:
        x.argument.say(
            "{} is {}, with density {}.", x.subject, self.title, self.formula(x.setting.t)
        )

    def shape(self, x: Variate) -> Shape:
        return Shape((Piece(self.formula(x.setting.t), sp.S.Zero, sp.oo),))


def exponential(rate: sp.Expr) -> Law:
    return Density("exponential", lambda t: rate * sp.exp(-rate * t), "M", rate)


def erlang(k: sp.Expr, rate: sp.Expr) -> Law:
    def density(t: sp.Symbol) -> sp.Expr:
        return rate**k * t ** (k - 1) * sp.exp(-rate * t) / sp.factorial(k - 1)

    return Density("Erlang", density, f"E{k}")


@family("Exponential", "rate", aliases=["Exp"])
def _exponential(given: Arguments) -> Law:
    return exponential(given.positive("rate"))


@family("Erlang", "k", "rate", is_fitted=True)
def _erlang(given: Arguments) -> Law:
    return erlang(given.whole("k"), given.positive("rate"))
