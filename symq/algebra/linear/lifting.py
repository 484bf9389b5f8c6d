"""The torn unknowns of a numeric system, by Dixon's p-adic lifting.

Each round solves the system modulo one prime, which gives the next digit of the solution. That
takes two sweeps along the plan and one product with an inverse of the size of the tears, all in
short numbers. Digits are turned into fractions now and then, so a short answer comes early.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from math import inf, log2
from operator import mul

from flint import (
    fmpq_mat,
    fmpz,
    fmpz_mat,
    fmpz_mod_ctx,
    fmpz_mod_mat,
    fmpz_mod_poly,
    fmpz_mod_poly_ctx,
)

from symq.algebra.linear.modular import primes, reconstructed
from symq.algebra.linear.sizes import Poly, Vector, bits, check_bytes, check_seconds
from symq.algebra.linear.tearing import Plan
from symq.algebra.progress import report
from symq.errors import NoAnswerError

MAX_CALL_SECONDS = 30
# A system whose bound is past the limits gets this long to show that its answer is short.
TRIAL_SECONDS = 2
# A longer prime means fewer sweeps and a dearer inverse: bits, by entries of the inverse per rate.
PRIME_BITS = {510: 0.5, 254: 4, 126: 30, 62: inf}
# A fraction is believed once it is this many bits shorter than its residue.
MARGIN = 80

Row = tuple[list[int], list[int]]
"""The unknowns of an equation, and their coefficients."""


def _length(equations: list[Vector]) -> float:
    """A bound on the bits of each weight: it is a sum of products of one rate from each state."""
    return sum(
        log2(abs(int(e[i].leading_coefficient()))) for i, e in enumerate(equations) if i in e
    )


def dense_solution(equations: list[Vector], anchor: int, one: Poly) -> list[Poly]:
    """All the unknowns of a system with few zeros, by FLINT's own lifting."""
    count, length = len(equations), _length(equations)
    entry = 1 + length / count / 30
    check_seconds(count**2 * (count + length * entry / 4) / 1e9, MAX_CALL_SECONDS)
    report("solving a dense system", 0, 1)
    matrix, right = fmpz_mat(count, count), fmpz_mat(count, 1)
    for j, equation in enumerate(equations):
        for i, a in equation.items() if j != anchor else ():
            matrix[j, i] = a.leading_coefficient()
    matrix[anchor, anchor] = right[anchor, 0] = 1
    solution, _ = fmpq_mat(matrix).solve(fmpq_mat(right)).numer_denom()
    return [one * value for value in solution.entries()]


def lifted(plan: Plan, one: Poly) -> Vector:
    """Whole values of the torn unknowns, with no common divisor."""
    equations, tears = plan.equations, plan.tears
    entries = sum(map(len, equations))
    width = next(w for w, most in PRIME_BITS.items() if len(tears) ** 2 < most * entries)
    source = max(bits(equation[tears[0]]) for equation in equations if tears[0] in equation)
    length = _length(equations) + source
    rounds = int(2 * length + 2 * MARGIN) // width + 2
    pace = entries * (2e-7 + width * 6e-10) + len(tears) ** 2 * width**2 * 7e-13
    setup = len(tears) ** 3 * 6e-9
    check_seconds(setup, MAX_CALL_SECONDS)
    for done, values in _attempts(_modular(plan, width), rounds):
        if values is not None:
            break
        if setup + done * pace > TRIAL_SECONDS:
            check_bytes(len(equations) * length / 8)
            check_seconds(setup + max(done, rounds) * pace)
    return {i: one * value for i, value in zip(tears, values or (), strict=True)}


def _modular(plan: Plan, width: int) -> "_Modular":
    """A prime that divides a pivot or the determinant is passed over."""
    for prime in islice(primes(width), 20):
        with suppress(ZeroDivisionError):
            return _Modular(plan, prime)
    raise NoAnswerError("the balance equations have no single solution")


def _attempts(system: "_Modular", rounds: int) -> Iterator[tuple[int, list[fmpz] | None]]:
    """After every eighth more of digits, their number, and the values if they suffice."""
    base, modulus = fmpz(system.prime), fmpz(1)
    residues = [fmpz(0)] * len(system.tears)
    pending = []
    for done, digits in enumerate(system.digits(), 1):
        report("lifting digits", min(done, rounds), rounds)
        pending.append(digits)
        if len(pending) >= done // 8 or done == rounds:
            columns = zip(residues, zip(*pending, strict=True), strict=True)
            residues = [low + modulus * _joined(high, base) for low, high in columns]
            modulus, pending = modulus * base ** len(pending), []
            yield done, _whole(residues, modulus)


def _joined(digits: tuple[int, ...], base: fmpz) -> fmpz:
    half = len(digits) // 2
    if not half:
        return fmpz(digits[0])
    return _joined(digits[:half], base) + base**half * _joined(digits[half:], base)


def _whole(residues: list[fmpz], modulus: fmpz) -> list[fmpz] | None:
    """The least common denominator and the numerators, if the residues are those of fractions."""
    values = [fmpz(1)]
    for residue in residues:
        num, den = reconstructed(residue * values[0], modulus)
        if num.bit_length() + (den * values[0]).bit_length() + MARGIN > modulus.bit_length():
            return None
        values = [*(values if den == 1 else [value * den for value in values]), num]
    return values


class _Modular:
    """The system modulo a prime, with the first tear set to 1."""

    def __init__(self, plan: Plan, prime: int) -> None:
        self.prime, self._field = prime, fmpz_mod_ctx(prime)
        self._count = len(plan.equations)
        anchor, *self.tears = plan.tears
        self._pivots: list[tuple[int, int, int, Row]] = []
        self._spares: list[Row] = []
        self._right = []
        for i, j in [*plan.pivots, *((None, j) for j in plan.spares)]:
            row = {k: int(a.leading_coefficient()) for k, a in plan.equations[j].items()}
            self._right.append(-row.pop(anchor, 0))
            if i is None:
                self._spares.append((list(row), list(row.values())))
            else:
                pivot = row.pop(i)
                inverse = int(1 / self._field(pivot))
                self._pivots.append((i, pivot, inverse, (list(row), list(row.values()))))
        self._inverse = self._core().inv()

    def _core(self) -> fmpz_mod_mat:
        """The spare equations in the torn unknowns. Polynomials serve as vectors."""
        vector, order = fmpz_mod_poly_ctx(self._field), len(self.tears)
        zero = vector(0)
        forms = [zero] * self._count
        for place, i in enumerate(self.tears):
            forms[i] = vector(1).left_shift(place)

        def combined(row: Row) -> fmpz_mod_poly:
            return sum(map(mul, map(forms.__getitem__, row[0]), row[1]), zero)

        for done, (i, _, inverse, row) in enumerate(self._pivots):
            report("eliminating states", done, len(self._pivots))
            forms[i] = combined(row) * -inverse
        rows = (combined(row).coeffs() for row in self._spares)
        return fmpz_mod_mat([row + [0] * (order - len(row)) for row in rows], self._field)

    def digits(self) -> Iterator[list[int]]:
        """The digits of the torn unknowns, lowest first."""
        prime, right = self.prime, self._right
        while True:
            x = [0] * self._count
            at = x.__getitem__
            for (i, _, inverse, (places, row)), b in zip(self._pivots, right, strict=False):
                x[i] = (b - sum(map(mul, map(at, places), row))) * inverse % prime
            spare = right[len(self._pivots) :]
            column = fmpz_mod_mat(len(spare), 1, self._missed(spare, x), self._field)
            digits = list(map(int, (self._inverse * column).entries()))
            yield digits
            for i, digit in zip(self.tears, digits, strict=True):
                x[i] = digit
            carried = []
            for (i, pivot, inverse, (places, row)), b in zip(self._pivots, right, strict=False):
                b -= sum(map(mul, map(at, places), row))
                x[i] = digit = b * inverse % prime
                carried.append((b - pivot * digit) // prime)
            right = carried + [b // prime for b in self._missed(spare, x)]

    def _missed(self, right: list[int], x: list[int]) -> list[int]:
        """The residuals of the spare equations."""
        pairs = zip(self._spares, right, strict=True)
        return [b - sum(map(mul, map(x.__getitem__, places), row)) for (places, row), b in pairs]
