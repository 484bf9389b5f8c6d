"""Polynomials over the parts of some expressions: into FLINT, and back to SymPy.

A part such as sqrt(2) is a generator like a symbol. What holds for an unknown holds for its value.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import TypeAlias

import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from symq.algebra.linear.sizes import Fraction, check_terms, gcd, power, summed, times
from symq.algebra.linear.writer import Writer, collection_paused
from symq.errors import NoAnswerError

Poly: TypeAlias = fmpz_mpoly


class Ring:
    """The generators are the symbols and all other parts that are not rational."""

    def __init__(self, exprs: Iterable[sp.Expr]) -> None:
        self.generators = tuple(sorted(_parts(exprs), key=Writer.order))
        self.context = fmpz_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self.one = self.context.constant(1)
        self.zero = self.context.constant(0)
        self._known = {g: (self.context.gen(i), self.one) for i, g in enumerate(self.generators)}

    def fraction(self, expr: sp.Expr) -> Fraction:
        """Numerator and denominator in lowest terms; the denominator leads with a plus sign."""
        known = self._known.get(expr)
        if known is None:
            known = self._known[expr] = self._fraction(sp.S(expr))
        return known

    def _fraction(self, expr: sp.Expr) -> Fraction:
        if expr.is_Rational:
            return self.context.constant(expr.p), self.context.constant(expr.q)
        if expr.is_Add:
            return _lowest(*summed([self.fraction(term) for term in expr.args]))
        if expr.is_Mul:
            num = den = self.one
            for a, b in map(self.fraction, expr.args):
                num, den = times(num, a), times(den, b)
            return _lowest(num, den)
        if not _is_whole_power(expr):
            raise KeyError(expr)
        num, den = self.fraction(expr.base)
        if expr.exp.p < 0:
            num, den = _lowest(den, num)
        return power(num, abs(expr.exp.p)), power(den, abs(expr.exp.p))

    def extended(self, exprs: Iterable[sp.Expr]) -> "Ring":
        """A ring that also holds these expressions; this one, if it does."""
        new = _parts(expr for expr in exprs if expr not in self._known) - self._known.keys()
        return Ring([*self.generators, *new]) if new else self

    def lifted(self, poly: Poly, source: "Ring") -> Poly:
        """A polynomial of a ring whose generators are among these."""
        if source is self:
            return poly
        if poly.is_constant():
            return self.context.constant(poly.leading_coefficient())
        places = {i: self.generators.index(g) for i, g in enumerate(source.generators)}
        return poly.project_to_context(self.context, places)

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self.generators)

    def expression(self, poly: Poly) -> sp.Expr:
        """The polynomial, expanded."""
        check_terms(len(poly))
        with collection_paused(len(poly)):
            return self._writer.polynomial(poly)

    def quotient(self, num: Poly, den: Poly) -> sp.Expr:
        """``num / den`` in lowest terms, and factored as far as that is cheap."""
        return self.quotients([num], den)[0]

    def quotients(self, nums: list[Poly], den: Poly) -> list[sp.Expr]:
        """Many quotients, which share the work on their denominator."""
        _check_divisor(den)
        terms = len(den) + sum(map(len, nums))
        check_terms(terms)
        with collection_paused(terms):
            return self._writer.quotients(nums, den)


def _check_divisor(den: Poly) -> None:
    if den.is_zero():
        raise NoAnswerError("a denominator is zero for all values of the parameters")


def _lowest(num: Poly, den: Poly) -> Fraction:
    if den.is_one():
        return num, den
    _check_divisor(den)
    common = gcd(num, den)
    num, den = num / common, den / common
    return (num, den) if den.leading_coefficient() > 0 else (-num, -den)


def _is_whole_power(expr: sp.Expr) -> bool:
    return expr.is_Pow and expr.exp.is_Integer


def _parts(exprs: Iterable[sp.Expr]) -> set[sp.Expr]:
    found, seen = set(), set(exprs)
    waiting = [sp.S(expr) for expr in seen]
    while waiting:
        expr = waiting.pop()
        if expr.is_Add or expr.is_Mul or _is_whole_power(expr):
            new = set(expr.args) - seen
            seen |= new
            waiting += new
        elif not expr.is_Rational:
            found.add(expr)
    return found
