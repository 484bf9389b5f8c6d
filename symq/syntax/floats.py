"""What a binary floating-point number stands for.

A program that means 1/3 or 3/10 hands over 0.3333333333333333 or 0.30000000000000004. A number that
uses all its digits is read as a simple fraction or a short decimal if one lies within its rounding
error, and so near that chance would put it there about once in a thousand times.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

ULPS = 4
ODDS = 1000
DOUBLE = 53  # bits


@dataclass(frozen=True)
class Rounded:
    """A number that rounding may have moved by the fraction ``error`` of its size."""

    written: Fraction
    error: Fraction
    evident: sp.Rational


Entry: TypeAlias = sp.Expr | Rounded


def of_float(number: float, bits: int = DOUBLE) -> Entry:
    """A finite float whose type has this many bits of precision."""
    written = Decimal(repr(number))
    if bits < DOUBLE:
        half_unit = math.ulp(number) * 2.0 ** (DOUBLE - bits - 1)
        shorter = (Decimal(f"{number:.{k}e}") for k in range(17))
        written = next(x for x in shorter if abs(float(x) - number) <= half_unit)
    if 10 ** _digits(written) * ODDS < 2**bits:
        return sp.Rational(*written.as_integer_ratio())
    return _rounded(Fraction(written), Fraction(2 * ULPS, 2**bits))


def _digits(number: Decimal) -> int:
    return len("".join(map(str, number.as_tuple().digits)).rstrip("0"))


def of_decimal(number: Decimal) -> Entry:
    """A decimal in a file. With 15 to 19 digits it is what programs print for a float."""
    digits = _digits(number)
    if not 15 <= digits <= 19 or number == number.to_integral_value():
        return sp.Rational(*number.as_integer_ratio())
    last_place = Fraction(10) ** (number.adjusted() - 14) / abs(Fraction(number))
    error = max(Fraction(2 * ULPS, 2**DOUBLE), last_place if digits == 15 else Fraction(0))
    return _rounded(Fraction(number), error)


def _rounded(written: Fraction, error: Fraction) -> Rounded:
    return Rounded(written, error, _simplest(written, error * abs(written)))


def _simplest(number: Fraction, tolerance: Fraction) -> sp.Rational:
    """The evident value within the tolerance, or else the number itself."""
    coarse = ODDS * tolerance
    fraction = number.limit_denominator(max(math.isqrt(int(1 / coarse)), 1))
    places = math.floor(math.log10(coarse.denominator) - math.log10(coarse.numerator))
    # What a subtraction leaves of zero has few bits, unlike a small probability.
    is_residue = abs(float(number).as_integer_ratio()[0]) < 256
    for near in (fraction, round(number, places)):
        if abs(near - number) <= tolerance and (near or is_residue):
            return sp.Rational(near.numerator, near.denominator)
    return sp.Rational(number.numerator, number.denominator)


def alone(entry: Entry) -> sp.Expr:
    return entry.evident if isinstance(entry, Rounded) else entry


def total(parts: Iterable[sp.Expr]) -> sp.Expr:
    """The sum, at the speed of Python's integers where the parts are fractions."""
    numerators: dict[int, int] = {}
    others = []
    for part in parts:
        if part.is_Rational:
            numerators[part.q] = numerators.get(part.q, 0) + part.p
        else:
            others.append(part)
    number = sum((Fraction(p, q) for q, p in numerators.items()), Fraction(0))
    return sp.Add(sp.Rational(number.numerator, number.denominator), *others)


def exact_row(row: Sequence[Entry], wanted: int, diagonal: int | None = None) -> list[sp.Expr]:
    """The reading of the entries that has the wanted sum, if there is one.

    An entry such as 1 - 0.9999 carries the rounding error of the row's largest entry. A miss of no
    more than such errors goes to the ``diagonal`` of a generator, or else to the largest float.
    """
    rounded = [x for x in row if isinstance(x, Rounded)]
    if not rounded:
        return list(row)
    evident = [alone(x) for x in row]
    miss = total(evident) - wanted
    if miss == 0 or not all(x.is_Rational for x in evident):
        return evident
    written = [sp.Rational(x.written) if isinstance(x, Rounded) else x for x in row]
    if total(written) == wanted:
        return written
    largest = max([Fraction(wanted), *(abs(Fraction(x.p, x.q)) for x in evident)])
    tolerance = max(x.error for x in rounded) * largest
    loose = [_simplest(x.written, tolerance) if isinstance(x, Rounded) else x for x in row]
    if total(loose) == wanted:
        return loose
    if abs(miss) <= tolerance * len(row) and (wanted or diagonal is not None):
        floats = (k for k, x in enumerate(row) if isinstance(x, Rounded))
        place = max(floats, key=evident.__getitem__) if diagonal is None else diagonal
        evident[place] -= miss
    return evident
