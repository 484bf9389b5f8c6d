"""Rational functions with integer coefficients, in lowest terms."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from math import comb

from flint import fmpq_mpoly_ctx, fmpz_mpoly

MAX_TERMS = 200_000
MAX_BITS = 20_000_000
MAX_GCD_BITS = 8000
MAX_GCD_TERMS = 5000
MAX_GCD_DEGREE = 3000


class NoNormalFormError(Exception):
    """The expression is outside what the normal form covers."""


class Frac:
    """``num / den``, where the leading coefficient of ``den`` is positive."""

    def __init__(self, num: fmpz_mpoly, den: fmpz_mpoly | None = None) -> None:
        if den is None:
            den = num.context().constant(1)
        elif not den.is_one():
            if den.is_zero():
                raise NoNormalFormError("division by zero")
            if len(num) > 1 and len(den) > 1:
                _check_weight(num)
                _check_weight(den)
            common = num.gcd(den)
            if den.leading_coefficient() < 0:
                common = -common
            num, den = num / common, den / common
        self.num = num
        self.den = den

    def _lift(self, other: Frac | int) -> Frac:
        return other if isinstance(other, Frac) else Frac(self.num.context().constant(other))

    def __add__(self, other: Frac | int) -> Frac:
        other = self._lift(other)
        if self.den == other.den:
            return Frac(self.num + other.num, self.den)
        return Frac(
            _times(self.num, other.den) + _times(other.num, self.den), _times(self.den, other.den)
        )

    def __neg__(self) -> Frac:
        return Frac(-self.num, self.den)

    def __sub__(self, other: Frac | int) -> Frac:
        return self + -other

    def __rsub__(self, other: int) -> Frac:
        return -self + other

    def __mul__(self, other: Frac | int) -> Frac:
        other = self._lift(other)
        return Frac(_times(self.num, other.num), _times(self.den, other.den))

    def __truediv__(self, other: Frac | int) -> Frac:
        other = self._lift(other)
        return Frac(_times(self.num, other.den), _times(self.den, other.num))

    def __pow__(self, exponent: int) -> Frac:
        top, bottom = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        return Frac(_power(top, abs(exponent)), _power(bottom, abs(exponent)))

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frac | int):
            return NotImplemented
        other = self._lift(other)
        return self.num == other.num and self.den == other.den

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((str(self.num), str(self.den)))

    @cached_property
    def atoms(self) -> frozenset[int]:
        """The numbers of the atoms that occur."""
        polys = (poly for poly in (self.num, self.den) if not poly.is_constant())
        return frozenset(i for poly in polys for i, degree in enumerate(poly.degrees()) if degree)

    @property
    def constant(self) -> Fraction | None:
        if not (self.num.is_constant() and self.den.is_constant()):
            return None
        return Fraction(int(self.num.leading_coefficient()), int(self.den.leading_coefficient()))

    @property
    def integer(self) -> int | None:
        is_integer = self.den.is_one() and self.num.is_constant()
        return int(self.num.leading_coefficient()) if is_integer else None

    def factored(self) -> tuple[Fraction, list[tuple[Frac, int]]]:
        """The numeric coefficient, and the irreducible factors with their signed exponents."""
        (top, above), (bottom, below) = _factor(self.num), _factor(self.den)
        factors = [(Frac(p), int(k)) for p, k in above] + [(Frac(p), -int(k)) for p, k in below]
        return Fraction(int(top), int(bottom)), factors

    def collected(self, atoms: Collection[int]) -> list[tuple[Frac, Frac]]:
        """Pairs of a monomial in these atoms and its coefficient, which keeps the denominator."""
        ring = self.num.context()
        groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
        for exponents, coefficient in self.num.terms():
            own = tuple(e if i in atoms else 0 for i, e in enumerate(exponents))
            rest = tuple(0 if i in atoms else e for i, e in enumerate(exponents))
            groups.setdefault(own, {})[rest] = coefficient
        return [
            (Frac(ring.from_dict({own: 1})), Frac(ring.from_dict(rest), self.den))
            for own, rest in groups.items()
        ]

    def degree(self, atom: int) -> int:
        """The degree of the numerator in one atom; -1 for zero."""
        return int(self.num.degrees()[atom])

    def coefficient(self, atom: int, degree: int) -> Frac:
        """The coefficient of a power of an atom that the denominator does not contain."""
        part = self.num
        for step in range(1, degree + 1):
            part = part.derivative(atom) / step
        return Frac(part.subs({atom: 0}), self.den)

    def is_polynomial_in(self, atom: int) -> bool:
        return self.den.degrees()[atom] <= 0

    def composed(self, values: dict[int, Frac]) -> Frac:
        """The result of putting values for atoms, all at once."""
        return _composed(Frac(self.num), values) / _composed(Frac(self.den), values)


def _check_weight(poly: fmpz_mpoly) -> None:
    """A gcd or a factorization is one call into C, which no time limit can cut short."""
    bits = max(poly.coefficient(place).bit_length() for place in (0, len(poly) - 1))
    if bits > MAX_GCD_BITS or len(poly) > MAX_GCD_TERMS or poly.total_degree() > MAX_GCD_DEGREE:
        raise NoNormalFormError("too large to factor in time")


def _factor(poly: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
    if len(poly) > 1:
        _check_weight(poly)
    try:
        return poly.factor()
    except OverflowError:
        # python-flint cannot sort integer factors with long coefficients, but it can rational ones.
        ring = poly.context()
        rational = fmpq_mpoly_ctx.get(ring.names(), "lex").from_dict(poly.to_dict())
        content, factors = rational.factor()
        whole = [(ring.from_dict({m: c.p for m, c in f.terms()}), k) for f, k in factors]
        return content.p, whole


def _composed(poly: Frac, values: dict[int, Frac]) -> Frac:
    present = poly.atoms & values.keys()
    if not present:
        return poly
    result = poly * 0
    for monomial, coefficient in poly.collected(present):
        for atom in monomial.atoms:
            coefficient *= values[atom] ** monomial.degree(atom)
        result += coefficient
    return result


def _times(first: fmpz_mpoly, second: fmpz_mpoly) -> fmpz_mpoly:
    if len(first) * len(second) > 50 * MAX_TERMS:
        raise NoNormalFormError("the product is too large")
    return first * second


def _power(poly: fmpz_mpoly, exponent: int) -> fmpz_mpoly:
    if exponent > 1 and not poly.is_zero():
        bits = exponent * int(sum(map(abs, poly.coeffs())).bit_length())
        if bits > MAX_BITS:
            raise NoNormalFormError("the power is too large")
        dense = 1
        for degree in poly.degrees():
            dense *= int(degree) * exponent + 1
        count = min(dense, comb(exponent + len(poly) - 1, exponent))
        if count > MAX_TERMS or count * bits > 20 * MAX_BITS:
            raise NoNormalFormError("the power is too large")
    return poly**exponent
