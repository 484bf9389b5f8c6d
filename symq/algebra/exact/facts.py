"""What follows from assumed inequalities.

A polynomial is shown to be non-negative by subtracting non-negative multiples of the facts until
only non-negative terms are left. The search is short. It may miss a consequence, but what it
finds is a proof.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from enum import IntEnum
from fractions import Fraction
from math import prod

import sympy as sp

from symq.algebra.exact.field import Atom, Field
from symq.algebra.exact.fraction import Frac
from symq.algebra.special import Phi

Monomial = tuple[int, ...]  # atom numbers in order, repeated for powers
Polynomial = dict[Monomial, int]

MAX_DEPTH = 5
MAX_STEPS = 150
MAX_DEGREE = 24
MAX_BOUNDED_ATOMS = 4


class Sign(IntEnum):
    UNKNOWN = 0
    NONNEGATIVE = 1
    POSITIVE = 2


@dataclass(frozen=True)
class _Fact:
    polynomial: Polynomial
    sign: Sign
    atoms: frozenset[int]


@dataclass(frozen=True)
class Facts:
    field: Field
    integers: frozenset[int] = frozenset()
    _facts: tuple[_Fact, ...] = ()
    _nonzero: tuple[Frac, ...] = ()
    _signs: dict[int, Sign] = dataclass_field(default_factory=dict)
    _pending: set[int] = dataclass_field(default_factory=set)
    _memo: dict[Frac, Sign] = dataclass_field(default_factory=dict, init=False)

    def copied(self) -> Facts:
        """The same facts in a copy of the field."""
        return replace(self, field=self.field.copied(), _pending=set())

    def is_integer(self, value: Frac) -> bool:
        return value.den.is_one() and value.atoms <= self.integers

    def positive(self, value: Frac) -> bool:
        return self.sign(value) is Sign.POSITIVE

    def nonnegative(self, value: Frac) -> bool:
        return self.sign(value) >= Sign.NONNEGATIVE

    def nonzero(self, value: Frac) -> bool:
        if self.positive(value) or self.positive(-value):
            return True
        return bool(value) and all(
            factor in self._nonzero or self.positive(factor) or self.positive(-factor)
            for factor, _ in Frac(value.num).factored()[1]
        )

    def decide(self, value: Frac, sign: str) -> bool | None:
        """Whether ``value sign 0``, for a sign among ``== != > >=``."""
        if sign in ("==", "!="):
            if not value or self.nonzero(value):
                return bool(value) == (sign == "!=")
            return None
        needed = Sign.POSITIVE if sign == ">" else Sign.NONNEGATIVE
        if self.sign(value) >= needed:
            return True
        return False if self.sign(-value) + needed > Sign.POSITIVE else None

    def sign(self, value: Frac) -> Sign:
        constant = value.constant
        if constant is not None:
            return Sign((constant >= 0) + (constant > 0))
        if value not in self._memo:
            self._memo[value] = self._sign(value)
        return self._memo[value]

    def essential(self, value: Frac) -> Frac:
        """A polynomial with the sign and the zeros of the value, less factors of known sign."""
        if value.den.is_constant() and value.num.total_degree() <= 1:
            return Frac(value.num.primitive()[1])
        coefficient, factors = value.factored()
        result = self.field.number((coefficient > 0) - (coefficient < 0))
        for factor, k in factors:
            if self.positive(-factor):
                result *= (-1) ** (k % 2)
            elif not self.positive(factor):
                result *= factor ** (2 - k % 2)
        return result

    def assuming(self, value: Frac, sign: str) -> Facts:
        """These facts and ``value sign 0``, for a sign among ``!= > >=``."""
        value = self.essential(value)
        if sign == "!=":
            for oriented in (value, -value):
                if self.nonnegative(oriented):
                    return self.assuming(oriented, ">")
            factors = [factor for factor, _ in value.factored()[1]]
            return replace(self, _nonzero=(*self._nonzero, *factors))
        strict = sign == ">" or value in self._nonzero or -value in self._nonzero
        if strict and self.is_integer(value):
            value, strict = value - 1, False
        polynomial = _terms(value)
        if polynomial is None or not value.atoms:
            return self
        fact = _Fact(polynomial, Sign(1 + strict), value.atoms)
        if len(value.atoms) == 1 and value == self.field.generator(min(value.atoms)):
            known = max(fact.sign, self._atom_sign(min(value.atoms)))
            return replace(self, _signs={**self._signs, min(value.atoms): known})._closed()
        return replace(self, _facts=(*self._facts, fact))._closed()

    def inequalities(self) -> list[tuple[Frac, str]]:
        """All that is known, as values with their signs against 0."""
        atom, signs = self.field.generator, {Sign.POSITIVE: ">", Sign.NONNEGATIVE: ">="}
        found = [(atom(number), signs[sign]) for number, sign in self._signs.items()]
        for fact in self._facts:
            parts = (
                prod(map(atom, m), start=self.field.number(c)) for m, c in fact.polynomial.items()
            )
            found.append((sum(parts, self.field.number(0)), signs[fact.sign]))
        return found + [(value, "!=") for value in self._nonzero]

    def with_integer(self, atom: int) -> Facts:
        return replace(self, integers=self.integers | {atom})

    def forgetting(self, atoms: frozenset[int]) -> Facts:
        """The facts that do not mention these atoms."""
        return Facts(
            self.field,
            self.integers - atoms,
            tuple(fact for fact in self._facts if not fact.atoms & atoms),
            tuple(value for value in self._nonzero if not value.atoms & atoms),
            {atom: sign for atom, sign in self._signs.items() if atom not in atoms},
        )

    def _closed(self) -> Facts:
        """Record the signs of single atoms that follow from the facts."""
        for atom in sorted({atom for fact in self._facts for atom in fact.atoms}):
            if self._atom_sign(atom) is not Sign.POSITIVE:
                known = self._signs.pop(atom, Sign.UNKNOWN)
                found = max(known, self._search({(atom,): 1}, 0, [MAX_STEPS]))
                if found:
                    self._signs[atom] = found
        return self

    def _atom_sign(self, number: int) -> Sign:
        if number in self._signs:
            return self._signs[number]
        atom = self.field.atoms[number]
        if atom.kind == "symbol":
            head = atom.head
            return Sign.POSITIVE if head.is_NumberSymbol else Sign.UNKNOWN
        if atom.kind in ("power", "gamma"):
            return self._sign_by_argument(number, atom)
        if atom.head is sp.log and (atom.args[0].constant or 0) > 1:
            return Sign.POSITIVE
        return Sign.POSITIVE if atom.head in (Phi, sp.erfc, sp.uppergamma) else Sign.UNKNOWN

    def _sign_by_argument(self, number: int, atom: Atom) -> Sign:
        """The search for the argument's sign may meet the atom again, in a fact."""
        if number not in self._pending:
            self._pending.add(number)
            try:
                if self.positive(atom.args[0]):
                    return Sign.POSITIVE
            finally:
                self._pending.remove(number)
        is_root = atom.kind == "power" and atom.args[1].constant == Fraction(1, 2)
        return Sign.NONNEGATIVE if is_root else Sign.UNKNOWN

    def _sign(self, value: Frac) -> Sign:
        if value.den.is_constant():
            direct = self._polynomial_sign(value)
            if direct or value.num.total_degree() <= 1:
                return direct
        coefficient, factors = value.factored()
        negative, result = coefficient < 0, Sign.POSITIVE
        for factor, k in factors:
            sign = self._polynomial_sign(factor)
            if not sign:
                sign = self._polynomial_sign(-factor)
                negative ^= bool(k % 2)
            if not sign and k % 2:
                return Sign.UNKNOWN
            if k > 0 and sign is not Sign.POSITIVE and factor not in self._nonzero:
                result = Sign.NONNEGATIVE
        return Sign.UNKNOWN if negative else result

    def _polynomial_sign(self, value: Frac) -> Sign:
        polynomial = _terms(value)
        if polynomial is None:
            return Sign.UNKNOWN
        found = self._search(polynomial, 0, [MAX_STEPS])
        if not found and (bounds := self._exponentials(value)):
            found = replace(self, _facts=(*self._facts, *bounds))._search(
                polynomial, 0, [MAX_STEPS]
            )
        return found or self._between_bounds(value)

    def _between_bounds(self, value: Frac) -> Sign:
        """What is linear in an atom between two numbers, as p and z are, is least at an end."""
        if value.num.total_degree() < 2 or len(value.atoms) > MAX_BOUNDED_ATOMS:
            return Sign.UNKNOWN
        for atom in sorted(value.atoms):
            ends = self._bounds(atom)
            if len(ends) == 2 and value.degree(atom) == 1:
                slope, offset = value.coefficient(atom, 1), value.coefficient(atom, 0)
                low, high = (self.sign(offset + slope * ends[side][0]) for side in (1, -1))
                is_above = (low is Sign.POSITIVE and ends[-1][1] is Sign.POSITIVE) or (
                    high is Sign.POSITIVE and ends[1][1] is Sign.POSITIVE
                )
                return Sign.POSITIVE if low and high and is_above else min(low, high)
        return Sign.UNKNOWN

    def _bounds(self, atom: int) -> dict[int, tuple[Frac, Sign]]:
        """A number below the atom (1) and one above it (-1), and how far off each stays."""
        found = {}
        for fact in self._facts:
            if fact.polynomial.keys() == {(atom,), ()}:
                slope = fact.polynomial[atom,]
                end = self.field.number(Fraction(-fact.polynomial[()], slope))
                found[1 if slope > 0 else -1] = (end, fact.sign)
        if atom in self._signs and not (1 in found and self.positive(found[1][0])):
            found[1] = (self.field.number(0), self._signs[atom])
        return found

    def _exponentials(self, value: Frac) -> list[_Fact]:
        """That each exponential in the value is at least 1, if its exponent is at least 0."""
        atoms, found = self.field.atoms, []
        for number in sorted(i for i in value.atoms if atoms[i].kind == "power"):
            base, exponent = atoms[number].args
            is_e = any(
                atoms[i].head is sp.E and base == self.field.generator(i) for i in base.atoms
            )
            if is_e and (sign := self.sign(exponent)):
                found.append(_Fact({(number,): 1, (): -1}, sign, frozenset({number})))
        return found

    def _monomial_sign(self, monomial: Monomial) -> Sign:
        result = Sign.POSITIVE
        for atom in set(monomial):
            result = min(result, self._atom_sign(atom) or Sign(monomial.count(atom) % 2 == 0))
        return result

    def _search(self, polynomial: Polynomial, depth: int, budget: list[int]) -> Sign:
        signs = {m: self._monomial_sign(m) if c > 0 else 0 for m, c in polynomial.items()}
        doubtful = [monomial for monomial, sign in signs.items() if not sign]
        if not doubtful:
            return Sign(max(signs.values(), default=Sign.NONNEGATIVE))
        best = Sign.UNKNOWN
        if depth == MAX_DEPTH:
            return best
        target = max(doubtful, key=len)
        for fact in self._facts:
            for monomial, coefficient in fact.polynomial.items():
                multiplier = _quotient(target, monomial) if monomial or not target else None
                if multiplier is None or (coefficient > 0) != (polynomial[target] > 0):
                    continue
                used = min(self._monomial_sign(multiplier), fact.sign)
                if not used or budget[0] <= 0:
                    continue
                budget[0] -= 1
                rest = {m: c * abs(coefficient) for m, c in polynomial.items()}
                for m, c in fact.polynomial.items():
                    product = tuple(sorted(m + multiplier))
                    rest[product] = rest.get(product, 0) - c * abs(polynomial[target])
                found = self._search({m: c for m, c in rest.items() if c}, depth + 1, budget)
                if found:
                    best = max(best, found, used)
                if best is Sign.POSITIVE:
                    return best
        return best


def _terms(value: Frac) -> Polynomial | None:
    if value.num.total_degree() > MAX_DEGREE or len(value.num) > 200:
        return None
    atoms = sorted(value.atoms)
    return {
        tuple(atom for atom in atoms for _ in range(exponents[atom])): int(coefficient)
        for exponents, coefficient in value.num.terms()
    }


def _quotient(monomial: Monomial, divisor: Monomial) -> Monomial | None:
    rest = list(monomial)
    for atom in divisor:
        if atom not in rest:
            return None
        rest.remove(atom)
    return tuple(rest)
