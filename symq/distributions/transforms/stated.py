"""A transform as a user wrote it, and what its form shows about the values of the law."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.delays import lattice_delays
from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.limits import limit_at_infinity
from symq.algebra.partial_fractions import irrational_parts
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.trees import free, nodes, replace
from symq.distributions.law import Support
from symq.distributions.transforms.exponentials import first_singularity
from symq.distributions.transforms.infinity import far_out, is_aperiodic

LETTERS = {"lst": "s", "pgf": "z", "mgf": "t"}
NOUNS = {
    "lst": "Laplace–Stieltjes transform",
    "pgf": "generating function",
    "mgf": "moment generating function",
}
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Stated:
    kind: str
    formula: sp.Expr
    letter: sp.Symbol

    @property
    def as_lst(self) -> sp.Expr:
        """For the transform of a time, or a moment generating function."""
        return (
            replace(self.formula, {self.letter: -self.letter})
            if self.kind == "mgf"
            else self.formula
        )

    def in_powers(self) -> sp.Expr:
        """The formula with the letter in place of exp(-s)."""
        powers = {
            n: sp.exp(c) * self.letter**d
            for n, (d, c) in lattice_delays(self.as_lst, self.letter).items()
        }
        return replace(self.as_lst, powers)

    def support(self, scope: Scope) -> Support:
        if self.kind == "pgf":
            return _of_count(self.formula, self.letter)
        delays = [d for d, _ in lattice_delays(self.as_lst, self.letter).values()]
        is_whole = bool(delays) and all(d.is_Integer for d in delays)
        has_no_expansion = is_whole and bool(irrational_parts(self.in_powers(), self.letter))
        if is_whole and (self.kind == "mgf" or has_no_expansion) and self._is_series(scope):
            return _of_count(self.in_powers(), self.letter)
        s, formula = self.letter, self.as_lst
        far = far_out(formula, s, scope)
        if far is None:
            limit = _limit(formula, s, scope.conditions)
            is_continuous = limit == 0 and is_aperiodic(formula, s)
        else:
            limit, is_continuous = far.limit, far.limit == 0
        if self.kind == "mgf":
            is_bounded = limit is not None and not limit.has(sp.oo, -sp.oo)
            if not is_bounded or first_singularity(formula, s, ZERO, scope) not in (None, sp.oo):
                return Support(-sp.oo)
        return Support(is_continuous=is_continuous, span=_span(delays, scope))

    def _is_series(self, scope: Scope) -> bool:
        try:
            expansion(self.in_powers(), self.letter, ZERO, 0, scope)
        except (NoSeriesError, UndecidedError):
            return False
        pole = first_singularity(self.in_powers(), self.letter, ZERO, scope)
        return pole is None or pole is sp.oo or not scope.proves(pole, "<", ONE)


@lru_cache(maxsize=32)
def _limit(formula: sp.Expr, s: sp.Symbol, conditions: tuple[Boolean, ...]) -> sp.Expr | None:
    """A model is read several times, and SymPy's limits are slow."""
    return limit_at_infinity(formula, s, Scope(conditions=conditions))


def _of_count(formula: sp.Expr, z: sp.Symbol) -> Support:
    """The span is that of the powers of z, apart from which the formula must not hold z."""
    powers = {n: n.exp for n in nodes(formula) if n.is_Pow and n.base == z and n.exp.is_Integer}
    is_bare = z in free(replace(formula, {power: sp.Dummy() for power in powers}))
    span = ONE if is_bare or not powers else abs(reduce(sp.gcd, powers.values()))
    is_finite = formula.is_polynomial(z) is True and not formula.has(sp.Piecewise)
    return Support(high=_degree(formula, z) if is_finite else sp.oo, is_count=True, span=span)


def _degree(polynomial: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """A bound, found without multiplying out."""
    if z not in free(polynomial) or polynomial == z:
        return sp.Integer(polynomial == z)
    if polynomial.is_Pow:
        return _degree(polynomial.base, z) * polynomial.exp
    degrees = [_degree(arg, z) for arg in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees)


def _span(delays: list[sp.Expr], scope: Scope) -> sp.Expr | None:
    ratios = [sp.cancel(d / delays[0]) for d in delays]
    if not ratios or not all(r.is_Rational for r in ratios):
        return None
    span = reduce(sp.gcd, ratios, ZERO) * delays[0]
    return -span if scope.proves(span, "<", ZERO) else span
