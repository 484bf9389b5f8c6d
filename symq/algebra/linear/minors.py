"""The solution of t - 1 dense equations in t unknowns: their signed maximal minors.

Expansion by minors never divides, and multiplies only entries with minors. It is best for a small
t, and for many symbols, where the products in Bareiss's method are far larger than the result.
Its 2^t minors are too many for a large t; then the minors are interpolated.
"""

from collections.abc import Collection

from symq.algebra.linear.interpolation import Interpolation
from symq.algebra.linear.sizes import (
    MAX_SECONDS,
    Poly,
    Vector,
    check_bytes,
    check_seconds,
    primitive,
    product_cost,
    size,
    times,
)
from symq.algebra.progress import report

# Numbers of unknowns.
ALWAYS_EXPANDED = 7
MAX_EXPANDED = 18
# Numbers of generators.
MAX_SCALED = 8
MAX_INTERPOLATED = 24
# For all the minors of one order.
MAX_LEVEL_SECONDS = 20


def null_vector(unknowns: list[int], rows: list[Vector], one: Poly) -> Vector:
    """A solution with no common divisor. The first unknown must not be zero in it."""
    if not rows:
        return {unknowns[0]: one}
    weights = list(map(sum, zip(*(a.degrees() for row in rows for a in row.values()), strict=True)))
    variables = sum(map(bool, weights))
    is_worth_scaling = 0 < variables <= MAX_SCALED and len(rows) > 2
    degrees = _column_degrees(rows) if is_worth_scaling else None
    if degrees is None:
        found = _minors(unknowns, rows, variables)
    else:
        unit = weights.index(max(weights))
        affine = [{i: a.subs({unit: 1}) for i, a in row.items()} for row in rows]
        found = _homogenized(_minors(unknowns, affine, variables - 1), degrees, unit)
    return {i: found.get(i, one * 0) for i in unknowns}


def _column_degrees(rows: list[Vector]) -> dict[int, int] | None:
    """Numbers c_i, if each entry (j, i) is homogeneous of a degree r_j + c_i.

    Then one generator can be set to 1, as a choice of the unit of time.
    """
    columns: dict[int, int] = {}
    for row in sorted(rows, key=len, reverse=True):
        degrees = {i: int(a.total_degree()) for i, a in row.items()}
        shift = next((d - columns[i] for i, d in degrees.items() if i in columns), 0)
        for i, degree in degrees.items():
            if columns.setdefault(i, degree - shift) != degree - shift:
                return None
            if any(sum(powers) != degree for powers in row[i].monoms()):
                return None
    return columns


def _homogenized(vector: Vector, columns: dict[int, int], unit: int) -> Vector:
    top = max(a.total_degree() + columns.get(i, 0) for i, a in vector.items())
    found = {}
    for i, a in vector.items():
        degree = top - columns.get(i, 0)
        terms = {(*e[:unit], degree - sum(e), *e[unit + 1 :]): c for e, c in a.terms()}
        found[i] = a.context().from_dict(terms)
    return found


def _minors(unknowns: list[int], rows: list[Vector], variables: int) -> Vector:
    count = len(unknowns)
    one = next(iter(rows[0].values())).context().constant(1)
    matrix = [[row.get(i, one * 0) for i in unknowns] for row in rows]
    if count > ALWAYS_EXPANDED and variables <= MAX_INTERPOLATED:
        method = Interpolation(matrix)
        if count > MAX_EXPANDED or method.seconds < _expansion_seconds(matrix, method):
            check_seconds(method.seconds)
            return primitive(dict(zip(unknowns, method.minors(), strict=True)))
    return primitive(dict(zip(unknowns, _expanded(matrix, one), strict=True)))


def _expansion_seconds(matrix: list[list[Poly]], rival: Interpolation) -> float:
    """A minor of half the size has half the degree. Past the limit, only trying can tell."""
    count = len(matrix) + 1
    entry = min(sum(len(a) for row in matrix for a in row) / count**2, 100)
    terms = min(rival.points, 10**30) / 2 ** len(rival.variables) * (1 + rival.prime_count / 8)
    return min(count * 2 ** (count - 1) * (3e-6 + 3e-8 * entry * terms), MAX_SECONDS)


def _expanded(matrix: list[list[Poly]], one: Poly) -> list[Poly]:
    """Row by row, all the minors of the rows so far. Each is filed under its set of columns."""
    count = len(matrix) + 1
    minors = {0: one}
    for done, row in enumerate(sorted(matrix, key=lambda row: sum(map(len, row)))):
        signed = [(a, -a) for a in row]
        sets = {old | 1 << k for old in minors for k, a in enumerate(row) if a and not old >> k & 1}
        seconds, _ = product_cost(_typical(row), _typical(minors.values()))
        check_seconds(len(sets) * (count * 1e-6 + (done + 1) * (seconds + 2e-5)), MAX_LEVEL_SECONDS)
        larger: Vector = {}
        held = 0
        for columns in sets:
            report(f"expanding minors of order {done + 1}", len(larger), len(sets))
            total = one * 0
            for place, k in enumerate(k for k in range(count) if columns >> k & 1):
                if row[k] and columns ^ 1 << k in minors:
                    total += times(signed[k][place % 2], minors[columns ^ 1 << k])
            larger[columns] = total
            held += size(total)
            check_bytes(held * min(len(sets) / len(larger), 4))
        minors = larger
    return [minors.get(2**count - 1 - 2**k, one * 0) * (-1) ** k for k in range(count)]


def _typical(polys: Collection[Poly]) -> Poly:
    return sorted(polys, key=len)[len(polys) // 2]
