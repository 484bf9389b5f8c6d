"""The maximal minors of a matrix of polynomials, from their values modulo primes.

The points form a grid, cut off at the total degree. On such a set Newton's differences can be taken
along one axis after another. Bounds on the degrees from the entries can be far too high, so before
long work the degrees are measured along random lines. A wrong measurement is all but impossible,
and the residual would show it.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import accumulate, chain, islice, repeat
from math import prod
from operator import mul, sub, truediv

from flint import fmpz, fmpz_mat, fmpz_poly, nmod, nmod_mat, nmod_poly

from symq.algebra.linear.modular import primes
from symq.algebra.linear.sizes import Poly, check_bytes, check_seconds
from symq.algebra.progress import report

Point = tuple[int, ...]
Layers = dict[Point, nmod_mat]
"""A matrix of polynomials, as the matrix of coefficients of each monomial."""

PRIME_BITS = 62
MAX_UNMEASURED_SECONDS = 0.1
MAX_LINE_SECONDS = 5


class Interpolation:
    """For t - 1 rows of length t, where the minor without the first column is not zero."""

    def __init__(self, matrix: list[list[Poly]]) -> None:
        self._context = matrix[0][0].context()
        self._order = len(matrix) + 1
        highest = (map(max, zip(*(a.degrees() for a in row), strict=True)) for row in matrix)
        bounds = [int(sum(column)) for column in zip(*highest, strict=True)]
        self.variables = [v for v, degree in enumerate(bounds) if degree > 0]
        check_bytes(sum(bounds) * 1000)
        self._layers = self._split(matrix)
        self._random = random.Random(0)
        squares = (sum(sum(map(abs, a.coeffs())) ** 2 for a in row) for row in matrix)
        hadamard = prod(squares).bit_length() // 2 + 2
        self.prime_count = hadamard // (PRIME_BITS - 1) + 1
        self._degrees = [bounds[v] for v in self.variables]
        self._total = int(sum(max(a.total_degree() for a in row) for row in matrix))
        if self.seconds > MAX_UNMEASURED_SECONDS:
            self._degrees, self._total = self._measured()

    @property
    def points(self) -> int:
        """The number of monomials within the degrees."""
        series = fmpz_poly([1])
        for degree in self._degrees:
            series = series.mul_low(fmpz_poly([1] * (degree + 1)), self._total + 1)
        return int(series(1))

    @property
    def seconds(self) -> float:
        order, count = self._order, self.prime_count
        layers = 1 + max(powers[-1] for powers in self._layers) if self.variables else 1
        solve = 2e-5 + 1e-6 * order + 2e-9 * order**3 + layers * (2e-6 + 3e-9 * order**2)
        differences = sum(self._degrees) / 2 * (8e-7 + 5e-9 * order)
        return min(self.points, 10**30) * count * (solve + differences + 2e-9 * order * count)

    def _split(self, matrix: list[list[Poly]]) -> dict[Point, fmpz_mat]:
        """The layers over the integers, with a last row (1, 0, ..., 0) to make them square."""
        order = self._order
        layers: dict[Point, fmpz_mat] = defaultdict(lambda: fmpz_mat(order, order))
        layers[(0,) * len(self.variables)][order - 1, 0] = 1
        for j, row in enumerate(matrix):
            for i, entry in enumerate(row):
                for powers, c in entry.terms():
                    layers[tuple(int(powers[v]) for v in self.variables)][j, i] = c
                check_bytes(16 * len(layers) * order**2)
        return layers

    def _measured(self) -> tuple[list[int], int]:
        """The degree in each variable, and the total degree."""
        prime = next(primes(PRIME_BITS))
        layers, last = self._reduced(prime), self._last(prime)
        count = len(self.variables)
        pace = 2e-9 * self._order**3 + len(layers) * (3e-6 + 3e-9 * self._order**2)

        def degree(direction: list[int]) -> int:
            start = [self._random.randrange(prime) for _ in direction]
            mixture = nmod_mat(1, self._order, self._randoms(self._order, prime), prime)
            differences: list[nmod] = []
            while not differences or differences[-1]:
                x, rest = len(differences), layers
                check_seconds(x * x * 1e-7 + x * pace, MAX_LINE_SECONDS)
                for a, b in zip(start, direction, strict=True):
                    rest = _substituted(rest, (a + b * x) % prime)
                value = (mixture * rest[()].solve(last))[0, 0] * rest[()].det()
                differences = list(accumulate(differences, sub, initial=value))
            return len(differences) - 2

        total = degree(self._randoms(count, prime))
        axes = ([int(v == axis) for v in range(count)] for axis in range(count))
        return [degree(axis) for axis in axes] if count > 1 else [total] * count, total

    def _randoms(self, count: int, prime: int) -> list[int]:
        return [self._random.randrange(prime) for _ in range(count)]

    def _last(self, prime: int) -> nmod_mat:
        """With this right side, the solution times the determinant is the column of minors."""
        return nmod_mat(self._order, 1, [0] * (self._order - 1) + [1], prime)

    def _reduced(self, prime: int) -> Layers:
        return {powers: nmod_mat(layer, prime) for powers, layer in self._layers.items()}

    def minors(self) -> list[Poly]:
        """The minors with the signs that make them a solution."""
        check_bytes(self.points * self._order * (200 + 16 * self.prime_count))
        moduli = list(islice(primes(PRIME_BITS), self.prime_count))
        modulus = prod(moduli)
        table: dict[Point, fmpz_poly] = defaultdict(fmpz_poly)
        for done, prime in enumerate(moduli):
            rest = modulus // prime
            unit = fmpz(rest * pow(rest, -1, prime))
            tell = partial(report, "interpolating modulo primes", done, len(moduli))
            for powers, vector in self._residues(prime, tell).items():
                table[powers] += fmpz_poly(list(map(int, vector.coeffs()))) * unit
        return self._polynomials(table, modulus)

    def _residues(self, prime: int, tell: Callable[[], None]) -> dict[Point, nmod_poly]:
        """For each monomial, its coefficients in the minors. Polynomials serve as vectors."""
        origin = self._randoms(len(self.variables), prime)
        last = self._last(prime)
        table = {}
        for point, matrix in self._grid(self._reduced(prime), origin, ()):
            tell()
            table[point] = nmod_poly(matrix.solve(last).entries(), prime) * matrix.det()
        axes = [_lines(axis, table) for axis in range(len(origin))]
        inverses = list(accumulate(range(1, self._total + 1), truediv, initial=nmod(1, prime)))
        for line in chain(*axes):
            table.update(zip(line, _newton_form([table[p] for p in line], inverses), strict=True))
        for first, lines in zip(origin, axes, strict=True):
            for line in lines:
                powers = _power_form([table[p] for p in line], nmod(first, prime))
                table.update(zip(line, powers, strict=True))
        return table

    def _grid(
        self, layers: Layers, origin: list[int], point: Point
    ) -> Iterator[tuple[Point, nmod_mat]]:
        axis = len(point)
        if axis == len(origin):
            yield point, layers[()]
            return
        for k in range(1 + min(self._degrees[axis], self._total - sum(point))):
            yield from self._grid(_substituted(layers, origin[axis] + k), origin, (*point, k))

    def _polynomials(self, table: dict[Point, fmpz_poly], modulus: int) -> list[Poly]:
        minors: list[dict[Point, fmpz]] = [{} for _ in range(self._order)]
        whole, half = fmpz(modulus), fmpz(modulus // 2)
        for point, vector in table.items():
            own = dict(zip(self.variables, point, strict=True))
            powers = tuple(own.get(v, 0) for v in range(self._context.nvars()))
            for minor, c in zip(minors, vector.coeffs(), strict=False):
                minor[powers] = (c + half) % whole - half
        return [self._context.from_dict(minor) for minor in minors]


def _substituted(layers: Layers, value: int) -> Layers:
    """The layers with a value for the first variable."""
    found: Layers = {}
    for powers, layer in layers.items():
        term = layer * pow(value, powers[0], layer.modulus()) if powers[0] else layer
        rest = powers[1:]
        found[rest] = found[rest] + term if rest in found else term
    return found


def _lines(axis: int, points: Iterable[Point]) -> list[list[Point]]:
    lines = defaultdict(list)
    for point in points:
        lines[point[:axis], point[axis + 1 :]].append(point)
    return list(lines.values())


def _newton_form(line: list[nmod_poly], inverse_factorials: list[nmod]) -> list[nmod_poly]:
    """From values at consecutive integers to the coefficients of Newton's form."""
    for k in range(1, len(line)):
        line[k:] = map(sub, line[k:], line[k - 1 :])
    return list(map(mul, line, inverse_factorials))


def _power_form(line: list[nmod_poly], first: nmod) -> list[nmod_poly]:
    """From Newton's form at ``first``, ``first + 1``, ... to the coefficients of the powers."""
    for k in reversed(range(len(line) - 1)):
        line[k:-1] = map(sub, line[k:], map(mul, line[k + 1 :], repeat(first + k)))
    return line
