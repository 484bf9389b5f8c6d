"""A birth-death process in time, and what the parts of its derivation share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import ByState, Factors, Terms
from symq.algebra.trees import raw, relation
from symq.chains.birth_death.transient.rates import Linear, Rates
from symq.derivation.argument import Argument
from symq.derivation.letters import Letters
from symq.derivation.record import Step, Text

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Evolution:
    """In ``discrete`` time the rates are the probabilities of a step."""

    argument: Argument
    letters: Letters
    rates: Rates
    discrete: bool

    @property
    def linear(self) -> Linear:
        assert self.rates.linear is not None
        return self.rates.linear

    @property
    def n(self) -> sp.Symbol:
        return self.rates.n

    @property
    def t(self) -> sp.Symbol:
        return self.letters.variable("t", "tau", "u")

    @property
    def s(self) -> sp.Symbol:
        """A time between 0 and t."""
        return self.letters.own("s", "u", "tau", "v")

    @property
    def z(self) -> sp.Symbol:
        return self.letters.variable("z", "x", "y")

    @property
    def k(self) -> sp.Symbol:
        """The number of those present at time 0 that are still there."""
        return self.letters.own("k", "j", "i", "l")

    @property
    def j(self) -> sp.Symbol:
        """The index of any other sum."""
        return self.letters.own("j", "i", "l", role="index")

    def count(self, time: sp.Expr) -> sp.Expr:
        """The state at a time."""
        return sp.Function(self.letters.variable("N", "X", "Y").name)(time)

    def function(self, *options: str) -> Any:
        return sp.Function(self.letters.own(*options).name)

    def p(self, state: sp.Expr, time: sp.Expr | None = None) -> sp.Expr:
        letter = self.letters.own("p", "P", "q", "w").name
        return ByState(letter, sp.Tuple(state), self.t if time is None else time)

    def cite(
        self,
        left: sp.Expr,
        right: sp.Expr,
        reason: Text | None = None,
        when: Sequence[Boolean] = (),
        continues: bool = False,
    ) -> Step:
        """State an equation that a theorem gives. It defines nothing."""
        argument = self.argument
        step = Step(left, "==", right, argument.scope, "cited", reason, tuple(when), continues)
        argument.add(step)
        return step

    @contextmanager
    def inside(self, *conditions: Boolean) -> Iterator[None]:
        """Work at a positive time, and with z between 0 and 1."""
        t, z = self.t, self.z
        bounds = relation(t, ">", ZERO), relation(z, ">", ZERO), relation(z, "<=", ONE)
        with self.argument.locally(*bounds, *conditions, integers=(t,) * self.discrete):
            yield


def slope(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative, not worked out. That of a product is written with a bracket."""
    is_product = expr.is_Mul or isinstance(expr, Factors)
    return raw(sp.Derivative, Terms(expr) if is_product else expr, variable)
