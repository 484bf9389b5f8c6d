"""Polynomials over the parts of some expressions, and the way back to SymPy."""

from collections.abc import Iterable
from typing import TypeAlias

import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

Poly: TypeAlias = fmpz_mpoly


class Ring:
    """The generators are the symbols and all other parts that are not rational, taken as opaque."""

    def __init__(self, exprs: Iterable[sp.Expr]) -> None:
        self.generators = tuple(sp.ordered({g for expr in set(exprs) for g in _parts(sp.S(expr))}))
        self.context = fmpz_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self.one = self.context.constant(1)
        self.zero = self.context.constant(0)
        self._known = {g: (self.context.gen(i), self.one) for i, g in enumerate(self.generators)}

    def fraction(self, expr: sp.Expr) -> tuple[Poly, Poly]:
        if expr not in self._known:
            num, den = self._fraction(sp.S(expr))
            common = num.gcd(den)
            self._known[expr] = num / common, den / common
        return self._known[expr]

    def _fraction(self, expr: sp.Expr) -> tuple[Poly, Poly]:
        if expr.is_Rational:
            return self.one * expr.p, self.one * expr.q
        if expr.is_Pow:
            a, b = self.fraction(expr.base)
            k = int(expr.exp)
            return (a**k, b**k) if k >= 0 else (b**-k, a**-k)
        num, den = self.zero if expr.is_Add else self.one, self.one
        for a, b in map(self.fraction, expr.args):
            num, den = (num * b + a * den if expr.is_Add else num * a), den * b
        return num, den

    def lifted(self, poly: Poly, source: "Ring") -> Poly:
        places = {i: self.generators.index(g) for i, g in enumerate(source.generators)}
        return (
            poly.project_to_context(self.context, places)
            if places
            else self.one * poly.leading_coefficient()
        )

    def expression(self, poly: Poly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(int(c), *(g ** int(k) for g, k in zip(self.generators, e, strict=True)))
                for e, c in poly.terms()
            )
        )

    def quotient(self, num: Poly, den: Poly) -> sp.Expr:
        common = num.gcd(den) * (1 if den.leading_coefficient() > 0 else -1)
        return self.expression(num / common) / self.expression(den / common)


def _parts(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Rational:
        return set()
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(_parts, expr.args))
    return _parts(expr.base) if expr.is_Pow and expr.exp.is_Integer else {expr}
