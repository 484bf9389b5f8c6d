"""Laws of product form, where neighbours' weights differ by a few factors of the rates.

Their minors are huge and nearly all cancel. So the form is guessed from the rates' values at a
random point, as rules along a spanning tree. A guess must still be checked exactly.
"""

import random
from collections.abc import Callable, Iterator
from functools import cache
from math import prod

from flint import fmpq, fmpz

from symq.algebra.linear.sizes import Poly, Vector
from symq.algebra.linear.tearing import Rule

PRIME = 2**127 - 1
VALUE_BITS = 64
MAX_CONSTANT_BITS = 40
MAX_RATE_TERMS = 20
MAX_RATE_DEGREE = 20


def _tree(rows: list[Vector]) -> Iterator[tuple[int, int]]:
    seen, order = {0}, [0]
    for i in order:
        for j in rows[i]:
            if j not in seen:
                seen.add(j)
                order.append(j)
                yield i, j


def _point(rows: list[Vector]) -> list[int]:
    choose, count = random.Random(0), next(iter(rows[0].values())).context().nvars()
    return [choose.getrandbits(VALUE_BITS) | 1 << VALUE_BITS for _ in range(count)]


def detailed_balance(rows: list[Vector]) -> list[Rule] | None:
    """The rules w_j q_ji = w_i q_ij, if at the point they hold along every edge."""
    if any(i not in rows[j] for i, row in enumerate(rows) for j in row):
        return None
    point = _point(rows)

    @cache
    def rate(i: int, j: int) -> int:
        return sum(
            int(c) * prod(pow(x, int(k), PRIME) for x, k in zip(point, powers, strict=True) if k)
            for powers, c in rows[i][j].terms()
        )

    weights, rules = {0: (1, 1)}, []
    for i, j in _tree(rows):
        weights[j] = weights[i][0] * rate(i, j) % PRIME, weights[i][1] * rate(j, i) % PRIME
        rules.append((j, {i: rows[i][j], j: -rows[j][i]}))
    for i, (a, b) in weights.items():
        for j in rows[i]:
            if (
                not a * b
                or (a * rate(i, j) * weights[j][1] - b * rate(j, i) * weights[j][0]) % PRIME
            ):
                return None
    return rules


def product_form(
    rows: list[Vector], solve: Callable[[list[Vector]], list[Poly]], one: Poly
) -> list[Rule] | None:
    """Rules that fit the numeric solution at the point, as in a closed network of queues."""
    rates = {str(rate): rate for row in rows for rate in row.values() if not rate.is_constant()}
    if any(len(r) > MAX_RATE_TERMS or r.total_degree() > MAX_RATE_DEGREE for r in rates.values()):
        return None
    point = _point(rows)
    parts = (rate.primitive()[1] for rate in rates.values())
    small = (part for part in parts if max(c.bit_length() for c in part.coeffs()) < 60)
    factors = {factor(*point): factor for part in small for factor, _ in part.factor()[1]}
    values = solve([{j: one * rate(*point) for j, rate in row.items()} for row in rows])
    rules = []
    for i, j in _tree(rows):
        ratio = fmpq(values[j].leading_coefficient(), values[i].leading_coefficient())
        found = _recognized(ratio, factors, one)
        if found is None:
            return None
        rules.append((j, {i: found[0], j: -found[1]}))
    return rules


def _recognized(ratio: fmpq, factors: dict[fmpz, Poly], one: Poly) -> tuple[Poly, Poly] | None:
    """The ratio as a short constant times powers of the factors, which are filed by value."""
    num = den = one
    for value, factor in factors.items():
        while 2 * ratio.p.gcd(value).bit_length() > value.bit_length() + 1:
            ratio, num = ratio / value, num * factor
        while 2 * ratio.q.gcd(value).bit_length() > value.bit_length() + 1:
            ratio, den = ratio * value, den * factor
    return (num * ratio.p, den * ratio.q) if ratio.height_bits() <= MAX_CONSTANT_BITS else None
