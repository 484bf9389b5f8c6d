"""Partial fractions of a rational function, without finding a root.

Each irreducible factor d of the denominator is treated once, for an unnamed root x. Its part is
the sum over the roots of c_1/(s - x) + ... + c_m/(s - x)^m, where the c_k are Taylor coefficients.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from symq.algebra.exact.fraction import Frac
from symq.algebra.linear.ring import Ring
from symq.algebra.trees import free


def irrational_parts(formula: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """The formula is a rational function of s and of these parts, which hold s."""
    if formula == s or s not in free(formula):
        return []
    if formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
        return list(dict.fromkeys(p for arg in formula.args for p in irrational_parts(arg, s)))
    return [formula]


@dataclass(frozen=True)
class Pole:
    """``coefficients[k]`` belongs to 1/(s - x)^(k + 1). All are in terms of the root x."""

    polynomial: Frac
    coefficients: tuple[Frac, ...]


class Functions:
    """Rational functions of ``s``, of a root ``x``, and of whatever else the expressions hold."""

    def __init__(self, exprs: Iterable[sp.Expr], s: sp.Symbol, x: sp.Symbol) -> None:
        self.ring = Ring([s, x, *exprs])
        self.s, self.x = self.read(s), self.read(x)
        self._s, self._x = min(self.s.atoms), min(self.x.atoms)

    def read(self, expr: sp.Expr) -> Frac:
        return Frac(*self.ring.fraction(expr))

    def written(self, value: Frac) -> sp.Expr:
        return self.ring.quotient(value.num, value.den)

    def degree(self, polynomial: Frac) -> int:
        return polynomial.degree(self._x)

    def coefficients(self, polynomial: Frac) -> list[Frac]:
        """Those of a polynomial in x, from the constant up."""
        return [polynomial.coefficient(self._x, k) for k in range(self.degree(polynomial) + 1)]

    def at(self, value: Frac, root: Frac) -> Frac:
        return value.composed({self._x: root})

    def degree_in_s(self, polynomial: Frac) -> int:
        return polynomial.degree(self._s)

    def root(self, linear: Frac) -> Frac:
        """That of a polynomial of degree 1 in s or in x."""
        constant, lead = self.coefficients(self._in_x(linear))
        return -constant / lead

    def around(self, polynomial: Frac, centre: Frac) -> list[Frac]:
        """The coefficients of a polynomial in s, by powers of s - centre."""
        return self.coefficients(polynomial.composed({self._s: self.x + centre}))

    def at_infinity(self, function: Frac) -> Frac | None:
        """The limit as s grows; None if it is infinite."""
        top, bottom = Frac(function.num), Frac(function.den)
        degree = bottom.degree(self._s)
        if top.degree(self._s) > degree:
            return None
        return top.coefficient(self._s, degree) / bottom.coefficient(self._s, degree)

    def by_monomials(
        self, function: Frac, parts: Iterable[sp.Expr]
    ) -> list[tuple[dict[sp.Expr, int], Frac]] | None:
        """The powers of the parts in each term, and its factor; None unless it is a polynomial."""
        places = {self.ring.generators.index(p): p for p in parts if p in self.ring.generators}
        if not all(map(function.is_polynomial_in, places)):
            return None
        return [
            ({places[i]: monomial.degree(i) for i in sorted(monomial.atoms)}, factor)
            for monomial, factor in function.collected(places)
        ]

    def poles(self, function: Frac) -> list[Pole]:
        """Those of a function of s that vanishes at infinity."""
        found = []
        for factor, order in Frac(function.den).factored()[1]:
            if self._s in factor.atoms:
                polynomial = self._in_x(factor)
                slope = (factor - polynomial) / (self.s - self.x)
                rest, taylor = function * factor**order / slope**order, []
                for k in range(order):
                    rest = self._derivative(rest) / k if k else rest
                    taylor.append(self._in_x(rest))
                found.append(Pole(polynomial, tuple(reversed(taylor))))
        return found

    def conjugates(self, value: Frac, centre: Frac, square: Frac) -> tuple[Frac, Frac]:
        """(a, b) such that the value is a + b w at x = centre + w, where w^2 is ``square``."""

        def split(polynomial: Frac) -> tuple[Frac, Frac]:
            even = odd = centre * 0
            for coefficient in reversed(self.coefficients(polynomial)):
                even, odd = even * centre + odd * square + coefficient, even + odd * centre
            return even, odd

        (a, b), (c, d) = split(Frac(value.num)), split(Frac(value.den))
        norm = c * c - d * d * square
        return (a * c - b * d * square) / norm, (b * c - a * d) / norm

    def resultant(self, first: Frac, second: Frac) -> Frac:
        """It is zero exactly when the numerators have a root x in common."""
        return Frac(first.num.resultant(second.num, self._x))

    def _in_x(self, value: Frac) -> Frac:
        images = list(self.ring.context.gens())
        images[self._s] = self.x.num
        return Frac(value.num.compose(*images), value.den.compose(*images))

    def _derivative(self, value: Frac) -> Frac:
        num, den = value.num, value.den
        return Frac(num.derivative(self._s) * den - num * den.derivative(self._s), den * den)
