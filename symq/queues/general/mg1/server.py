"""What the parts of an M/G/1 derivation share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Measure, Named, RandomVariable, continuous, name_parts, terms
from symq.algebra.trees import relation
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.variate import Variate
from symq.queues.general.queue import Station

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Server(Station):
    """``variables`` is filled by the model, under the names by which a user asks.

    ``asked`` holds the names of those that a question is about.
    """

    variables: dict[str, Variate]
    asked: set[str]

    def __getitem__(self, name: str) -> Variate:
        return self.variables[name]

    @property
    def rate(self) -> sp.Expr:
        return self.arrival_rate()

    @property
    def idle_share(self) -> sp.Expr:
        return terms(ONE, -self.rho)

    @property
    def p0(self) -> Named:
        return self.setting.letters.own(f"{self.stem('p', 'pi', 'q', 'w')}_0", kind=Named)

    @property
    def indices(self) -> tuple[sp.Symbol, sp.Symbol]:
        """Those of the states that a step leaves and enters."""
        letters = self.setting.letters
        return letters.own("i", "l", role="from"), letters.own("j", "m", role="to")

    def stem(self, *options: str) -> str:
        """A letter for a sequence that no parameter has, with or without a subscript."""
        taken = {name_parts(symbol.name)[0] for symbol in self.setting.parameters}
        taken |= {"p"} if self.service.law.kendall[0] in "CH" else set()
        return next((x for x in options if x not in taken), options[0] * 2)

    @property
    def residual(self) -> RandomVariable:
        return self.setting.letters.own("R", "U", kind=RandomVariable)

    @contextmanager
    def for_any_moments(self, order: int = 1) -> Iterator[None]:
        """Have the judge take E[S] and E[S^2] as letters, which is quicker than long formulas.

        A step for a higher ``order`` rests on lower moments of the law at hand, so it keeps them.
        """
        if order > 1:
            yield
            return
        bodies = {self.service.E(k): sp.Symbol(f"_m{k}") for k in (1, 2)}
        bodies[self.rho] = self.rate * self.service.E()
        with self.argument.supposing(bodies), self.argument.locally(relation(self.rho, "<", ONE)):
            yield

    @contextmanager
    def for_any_law(self, *general: Known) -> Iterator[None]:
        """Have the judge take these formulas as they stand, and L_S as any function."""
        s = self.setting.s
        bodies = {known.name: known.formula for known in general}
        with self.argument.supposing({**bodies, self.service.L(s): continuous("L")(s)}):
            yield


def is_infinite(x: Variate, order: int) -> bool:
    return x.moment(order).formula is sp.oo


def infinite(x: Variate, order: int, cause: Measure) -> Known:
    """A moment that is finite exactly if a moment of the service time is."""
    x.section("Moments")
    x.argument.say("{} is finite only if {} is, so", x.E(order), cause)
    return Chain(x.argument, x.E(order)).cited(sp.oo).result()
