"""Polynomial arithmetic that refuses what would not end in time or fit in memory.

No time limit can cut short a call into FLINT, so a long call is judged by its operands before it
is made. Seconds here are estimates for an ordinary machine; the same input always fares the same.
"""

from collections.abc import Iterable
from math import prod
from typing import NoReturn, TypeAlias

from flint import fmpz_mpoly

from symq.errors import NoAnswerError

Poly: TypeAlias = fmpz_mpoly
Vector: TypeAlias = dict[int, Poly]
Fraction: TypeAlias = tuple[Poly, Poly]

MAX_BYTES = 400_000_000
MAX_SECONDS = 90
MAX_CALL_SECONDS = 10
MAX_TERMS = 2_500_000
MAX_GCD_BYTES = 20_000_000
MAX_GCD_DEGREE = 50_000


def refuse(reason: str) -> NoReturn:
    raise NoAnswerError(
        f"the exact solution is too large: {reason}",
        "give values to some parameters, use numbers with fewer digits, or take fewer states",
    )


def check_bytes(count: float) -> None:
    if count > MAX_BYTES:
        refuse(f"its numbers and polynomials would pass the limit of {MAX_BYTES // 10**6} MB")


def check_seconds(seconds: float, limit: int = MAX_SECONDS) -> None:
    if seconds > limit:
        refuse(f"one stage would take longer than its limit of {limit} seconds")


def check_terms(count: int) -> None:
    if count > MAX_TERMS:
        refuse(f"it has {count:,} terms, and the limit is {MAX_TERMS:,}")


def bits(poly: Poly) -> int:
    """The length of a typical coefficient."""
    return poly.coefficient(len(poly) // 2).bit_length() if poly else 0


def size(poly: Poly) -> int:
    """Roughly the bytes that a polynomial takes."""
    return len(poly) * _term_size(poly, bits(poly))


def _term_size(poly: Poly, length: int) -> int:
    return 16 + poly.context().nvars() + (32 + length // 8 if length > 62 else 0)


def product_cost(a: Poly, b: Poly) -> tuple[float, int]:
    """Seconds and bytes. FLINT goes by terms, or by a transform if the product fills its box."""
    pairs, length = len(a) * len(b), bits(a) + bits(b)
    box = prod(int(i + j + 1) for i, j in zip(a.degrees(), b.degrees(), strict=True))
    words = (1 + bits(a) // 64) * (1 + bits(b) // 64)
    steps = 5 * box * (length + 20) if 128 * box < pairs else pairs * (10 + words)
    return steps / 1e9, min(pairs, box) * _term_size(a, length)


def times(a: Poly, b: Poly) -> Poly:
    if len(a) * len(b) > 20_000:
        seconds, room = product_cost(a, b)
        check_bytes(room)
        check_seconds(seconds, MAX_CALL_SECONDS)
    return a * b


def power(base: Poly, exponent: int) -> Poly:
    check_bytes(exponent * (bits(base) - 1) * 10)
    if len(base) < 2 or exponent < 2:
        return base**exponent
    half = power(base, exponent // 2)
    square = times(half, half)
    return times(square, base) if exponent % 2 else square


def gcd(a: Poly, b: Poly) -> Poly:
    """The greatest common divisor; for huge polynomials, only the greatest common monomial."""
    if len(a) > 1 and len(b) > 1 and (_is_huge(a) or _is_huge(b)):
        if a in (b, -b):
            return a
        return a.term_content().gcd(b.term_content())
    return a.gcd(b)


def _is_huge(poly: Poly) -> bool:
    return size(poly) > MAX_GCD_BYTES or poly.total_degree() > MAX_GCD_DEGREE


def content(polys: Iterable[Poly], common: Poly) -> Poly:
    """The divisor that the polynomials share with ``common``, which may be zero."""
    for poly in polys:
        if common.is_one():
            break
        common = gcd(common, poly)
    return common


def primitive(vector: Vector) -> Vector:
    """The nonzero entries, over their common divisor."""
    polys = sorted(filter(None, vector.values()), key=len)
    common = content(polys[1:], polys[0]) if polys else None
    return {i: poly if common == 1 else poly / common for i, poly in vector.items() if poly}


def summed(fractions: list[Fraction]) -> Fraction:
    """The sum of one or more fractions, taken in pairs so that no long sum is copied often."""
    if len(fractions) == 1:
        return fractions[0]
    half = len(fractions) // 2
    (a, b), (c, d) = summed(fractions[:half]), summed(fractions[half:])
    if b == d:
        return a + c, b
    common = gcd(b, d)
    b, rest = b / common, d / common
    return times(a, rest) + times(c, b), times(b, d)
