"""The sum of independent exponential times with one rate."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import big


@dataclass(frozen=True)
class Erlang:
    phases: sp.Expr
    rate: sp.Expr

    def moment(self, order: int) -> sp.Expr:
        return sp.Mul(*(self.phases + j for j in range(order))) / self.rate**order

    def lst(self, s: sp.Expr) -> sp.Expr:
        return (self.rate / (self.rate + s)) ** self.phases

    def density(self, t: sp.Expr) -> sp.Expr:
        earlier = self.phases - 1
        return (
            self.rate * (self.rate * t) ** earlier / sp.factorial(earlier) * sp.exp(-self.rate * t)
        )

    def tail(self, t: sp.Expr, j: sp.Symbol) -> sp.Expr:
        """P(X > t): fewer phases than needed have ended by t. ``j`` is a free letter."""
        term = (self.rate * t) ** j / sp.factorial(j)
        return sp.exp(-self.rate * t) * big(sp.Sum, term, j, sp.S.Zero, self.phases - 1)

    def density_with_phase(self, slower: sp.Expr, t: sp.Expr, j: sp.Symbol) -> sp.Expr:
        """The density after one more phase is added, whose rate is ``slower``."""
        gap = sp.factor_terms(self.rate - slower)
        ended = 1 - Erlang(self.phases, gap).tail(t, j)
        return slower * sp.exp(-slower * t) * (self.rate / gap) ** self.phases * ended
