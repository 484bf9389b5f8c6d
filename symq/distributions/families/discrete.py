"""The named laws that have masses."""

from dataclasses import dataclass

import sympy as sp

from symq.derivation.record import Text
from symq.distributions.law import Law, Shape, Support
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.distributions.variate import Variate


@dataclass(frozen=True)
class Constant(Law):
    value: sp.Expr

    @property
    def name(self) -> Text:
        return Text("deterministic")

    @property
    def kendall(self) -> str:
        return "D"

    @property
    def support(self) -> Support:
        return Support(self.value, self.value, span=self.value)

    def introduce(self, x: Variate) -> None:
        x.argument.say("{} is the constant {}.", x.subject, self.value)

    def shape(self, x: Variate) -> Shape:
        return Shape(atoms=((self.value, sp.S.One),))


def deterministic(value: sp.Expr) -> Law:
    return Constant(value)


@family("Deterministic", "value", aliases=["Constant"])
def _deterministic(given: Arguments) -> Law:
    return deterministic(given.formula("value"))
