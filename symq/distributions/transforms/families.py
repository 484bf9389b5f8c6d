"""The laws that a user gives by a transform."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.distributions.law import Law, Support
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.distributions.transforms.law import ByTransform, general_transform
from symq.distributions.variate import Variate


@dataclass(frozen=True)
class Given(ByTransform):
    kind: str
    formula: sp.Expr
    letter: sp.Symbol

    @property
    def name(self) -> Text:
        return Text("given")

    @property
    def support(self) -> Support:
        return Support(is_count=self.kind == "pgf")

    def introduce(self, x: Variate) -> None:
        general_transform(x)

    def transform(self, x: Variate) -> Known:
        head = x.G(x.setting.z) if self.kind == "pgf" else x.L(x.setting.s)
        return (
            Chain(x.argument, head)
            .defined_as(replace(self.formula, {self.letter: head.args[0]}))
            .result()
        )


@family("Lst", "formula")
def _lst(given: Arguments) -> Law:
    s = sp.Symbol("s")
    return Given("lst", given.formula("formula", bound=[s]), s)


@family("Pgf", "formula")
def _pgf(given: Arguments) -> Law:
    s = sp.Symbol("z")
    return Given("pgf", given.formula("formula", bound=[s]), s)
