"""FLINT polynomials as SymPy expressions, at a few microseconds a term.

``Add`` and ``Mul`` would spend a hundred times the solve on finding that nothing cancels and on
sorting. Over symbols the result is known, so the nodes are made directly, in SymPy's order:
numbers, symbols, powers, products by length and then by factors, dummies.
"""

import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cmp_to_key
from math import inf
from operator import itemgetter

import sympy as sp
from flint import fmpz
from sympy.polys.domains import EXRAW
from sympy.polys.matrices import DomainMatrix

from symq.algebra.linear.sizes import Poly, gcd
from symq.algebra.progress import report
from symq.algebra.trees import raw

# Factoring is tried only where the answer is short enough to be read.
MAX_FACTORED_TERMS = 120
MAX_FACTORED_DEGREE = 40
MAX_FACTORED_BITS = 60
MAX_TIDIED_TERMS = 12

_NUMBER, _SYMBOL, _POWER, _DUMMY = range(4)
_STAGE = "writing the answer"

Key = tuple[int, ...]
Factors = list[tuple[sp.Expr, int]]


@contextmanager
def collection_paused(terms: int) -> Iterator[None]:
    """The new nodes hold no cycles, and looking for some would take longer than making them."""
    if terms < 2000 or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This files the nodes under the oldest generation without a look at them.
            gc.freeze()
            gc.unfreeze()
        gc.enable()


class Writer:
    """Writes polynomials in these generators, which are sorted by ``Writer.order``."""

    order = staticmethod(cmp_to_key(sp.Basic.compare))

    def __init__(self, generators: tuple[sp.Expr, ...]) -> None:
        self._generators = generators
        self._plain = all(type(g) in (sp.Symbol, sp.Dummy) for g in generators)
        self._powers: dict[str, tuple[Key, sp.Expr]] = {}
        self._monomials: dict[str, tuple[tuple[Key, ...], tuple[sp.Expr, ...]]] = {}

    def polynomial(self, poly: Poly) -> sp.Expr:
        if poly.is_constant():
            return sp.Integer(int(poly.leading_coefficient()))
        nodes = self._terms(poly)
        if self._plain:
            return raw(sp.Add, *nodes)
        return sp.Add(*(sp.Mul(*sp.Mul.make_args(node)) for node in nodes))

    def _terms(self, poly: Poly) -> list[sp.Expr]:
        """The terms in order. FLINT's text is the quickest way to them: "-x0*x1 + 3*x2^2 - 1".

        The loop runs millions of times, so it makes its nodes in place.
        """
        new, integer, product = object.__new__, sp.Integer, sp.Mul
        integer_facts, product_facts = integer.default_assumptions, product.default_assumptions
        monomials = self._monomials
        rank: float
        singles: list[tuple[Key, sp.Expr]] = []
        products: dict[int, list[tuple[float, tuple[Key, ...], sp.Expr]]] = defaultdict(list)
        for text in str(poly).replace(" - ", " + -").split(" + "):
            digits, _, letters = text.partition("x")
            if not letters:
                singles.append(((_NUMBER,), sp.Integer(int(fmpz(digits)))))
                continue
            keys, factors = monomials.get(letters) or self._monomial(letters)
            if len(digits) > 1:
                number = new(integer)
                number._assumptions, number._mhash, number._args = integer_facts, None, ()
                number.p = rank = int(digits[:-1] if len(digits) < 600 else fmpz(digits[:-1]))
                factors = (number,) + factors  # noqa: RUF005
            elif digits:
                rank, factors = -inf, (sp.S.NegativeOne, *factors)
            elif len(factors) > 1:
                rank = inf
            else:
                singles.append((keys[0], factors[0]))
                continue
            node = new(product)
            node._assumptions, node._mhash, node._args = product_facts, None, factors
            node.is_commutative = True
            products[len(factors)].append((rank, keys, node))
        singles.sort()
        nodes = [node for key, node in singles if key[0] != _DUMMY]
        for length in sorted(products):
            nodes += map(itemgetter(2), sorted(products[length]))
        return nodes + [node for key, node in singles if key[0] == _DUMMY]

    def _monomial(self, letters: str) -> tuple[tuple[Key, ...], tuple[sp.Expr, ...]]:
        powers = [self._powers.get(part) or self._power(part) for part in letters.split("*x")]
        powers.sort()
        keys, factors = self._monomials[letters] = tuple(zip(*powers, strict=True))
        return keys, factors

    def _power(self, text: str) -> tuple[Key, sp.Expr]:
        place, _, exponent = text.partition("^")
        base, k = self._generators[int(place)], int(exponent or 1)
        kind = _POWER if k > 1 else _DUMMY if base.is_Dummy else _SYMBOL
        self._powers[text] = (kind, int(place), k), self._raised(base, k)
        return self._powers[text]

    def _raised(self, base: sp.Expr, exponent: int) -> sp.Expr:
        if exponent == 1 or not self._plain:
            return base**exponent if exponent != 1 else base
        node = sp.Basic.__new__(sp.Pow, base, sp.Integer(exponent))
        node.is_commutative = True
        return node

    def quotients(self, nums: list[Poly], den: Poly) -> list[sp.Expr]:
        """Each ``num / den`` in lowest terms."""
        if den.is_constant() and all(num.is_constant() for num in nums):
            return _rationals(nums, den.leading_coefficient())
        is_short = _is_short(den)
        below: dict[str, tuple[int, Factors]] = {}
        found = []
        for done, num in enumerate(nums):
            report(_STAGE, done, len(nums))
            if num.is_zero():
                found.append(sp.S.Zero)
                continue
            common = gcd(num, den)
            name = str(common)
            if name not in below:
                below[name] = self._factored(den / common, True)
            q, lower = below[name]
            rest = num if common.is_one() else num / common
            p, upper = self._factored(rest, is_short or len(nums) == 1)
            found.append(self._joined(p, q, upper + [(base, -k) for base, k in lower]))
        return found

    def _factored(self, poly: Poly, thorough: bool) -> tuple[int, Factors]:
        """A number and powers. Each sum ends with a plus sign, as 1 - p does in its usual order."""
        if not thorough and len(poly) > MAX_TIDIED_TERMS:
            # Left whole, the numerators of one law share their monomials.
            return 1, [(self.polynomial(poly), 1)]
        monomial = poly.term_content()
        number, rest = int(monomial.leading_coefficient()), poly / monomial
        degrees = zip(self._generators, monomial.degrees(), strict=True)
        factors = [(generator, int(k)) for generator, k in degrees if k]
        if rest.is_constant() or (thorough and _is_short(rest)):
            sign, sums = rest.factor()
            number *= int(sign)
        else:
            sums = [(rest, 1)]
        for part, k in sums:
            if part.coefficient(len(part) - 1) < 0:
                part, number = -part, number * (-1) ** int(k)
            factors.append((self.polynomial(part), int(k)))
        return number, factors

    def _joined(self, p: int, q: int, factors: Factors) -> sp.Expr:
        """The product, where a minus sign goes into a difference if there is one."""
        number = sp.Rational(p, q)
        if number.p < 0:
            for place, (base, k) in enumerate(factors):
                if k % 2 and _is_short_difference(base):
                    factors[place], number = (-base, k), -number
                    break
        powers = [self._raised(base, k) for base, k in factors]
        if not self._plain or len(powers) < 2:
            return sp.Mul(number, *powers) if number != 1 or len(powers) != 1 else powers[0]
        powers.sort(key=Writer.order)
        return raw(sp.Mul, *powers) if number is sp.S.One else raw(sp.Mul, number, *powers)


def matrix_of(rows: Sequence[Sequence[sp.Expr]]) -> sp.ImmutableMatrix:
    """A matrix that keeps its entries. SymPy's own redoes a fraction's gcd at every access."""
    entries = ({j: x for j, x in enumerate(row) if x is not sp.S.Zero} for row in rows)
    filled = {i: row for i, row in enumerate(entries) if row}
    return sp.ImmutableMatrix._fromrep(DomainMatrix(filled, (len(rows), len(rows[0])), EXRAW))


def _is_short(poly: Poly) -> bool:
    return (
        len(poly) <= MAX_FACTORED_TERMS
        and poly.total_degree() <= MAX_FACTORED_DEGREE
        and max(c.bit_length() for c in poly.coeffs()) <= MAX_FACTORED_BITS
    )


def _is_short_difference(expr: sp.Expr) -> bool:
    short = expr.is_Add and len(expr.args) <= MAX_FACTORED_TERMS
    return short and any(term.as_coeff_Mul()[0].is_negative for term in expr.args)


def _rationals(nums: list[Poly], den: fmpz) -> list[sp.Expr]:
    """A factor of ``den`` and a numerator is one of their product, so one long gcd serves all."""
    sign, den, product = 1 if den > 0 else -1, abs(den), fmpz(1)
    for done, num in enumerate(nums):
        report("reducing fractions", done, len(nums))
        product = product * (num.leading_coefficient() or 1) % den
    shared = den.gcd(product)
    below: dict[fmpz, int] = {}
    found = []
    for done, num in enumerate(nums):
        report(_STAGE, done, len(nums))
        top = sign * num.leading_coefficient()
        common = top.gcd(shared) if top else den
        if common not in below:
            below[common] = int(den // common)
        found.append(sp.Rational.from_coprime_ints(int(top // common), below[common]))
    return found
