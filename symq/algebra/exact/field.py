"""The table of atoms behind one normal form, and the way back to SymPy."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeVar

import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from symq.algebra.exact.fraction import Frac, NoNormalFormError

T = TypeVar("T")
Kind = Literal["symbol", "power", "gamma", "call", "sum", "product"]

# Arguments that differ by a larger constant get atoms of their own.
MAX_SHIFT = 120


@dataclass(frozen=True)
class Atom:
    """A generator of the field.

    symbol   ``head`` is any SymPy expression, taken as it stands
    power    ``args[0] ** args[1]``
    gamma    the gamma function of ``args[0]``
    call     the function ``head`` of ``args``
    sum      an antidifference F(``args[1]``) of the term ``args[0]`` in the atom numbered ``head``;
             F(infinity) if there is no ``args[1]``
    product  the same for a product
    """

    kind: Kind
    head: Any
    args: tuple[Frac, ...] = ()


class _FullError(Exception):
    pass


class Field:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._ring = fmpz_mpoly_ctx.get(("x", capacity), "lex")
        self._numbers: dict[Atom, int] = {}
        self._depends: list[frozenset[int]] = []
        self._anchors: dict[Hashable, list[Frac]] = {}
        self.atoms: list[Atom] = []
        self.bases: list[tuple[Kind, int, Frac]] = []
        """The terms of the sums and products that have atoms, each with its index."""
        self.trusts_sympy = False
        """Whether a result of SymPy's ``integrate`` or ``limit`` was used."""

    def copied(self) -> "Field":
        other = Field(self.capacity)
        other._numbers, other._depends = dict(self._numbers), list(self._depends)
        other._anchors = {family: list(found) for family, found in self._anchors.items()}
        other.atoms, other.bases = list(self.atoms), list(self.bases)
        other.trusts_sympy = self.trusts_sympy
        return other

    def number(self, value: int | Fraction) -> Frac:
        return Frac(self._ring.constant(value.numerator), self._ring.constant(value.denominator))

    def generator(self, number: int) -> Frac:
        return Frac(self._ring.gen(number))

    def register(self, atom: Atom) -> int:
        if atom not in self._numbers:
            number = len(self.atoms)
            if number == self.capacity:
                raise _FullError
            depends = {number}.union(*map(self.depends, atom.args))
            if atom.kind in ("sum", "product"):
                depends = {number}.union(
                    {i for i in self.depends(atom.args[0]) if atom.head not in self._depends[i]},
                    *map(self.depends, atom.args[1:]),
                )
            self._numbers[atom] = number
            self._depends.append(frozenset(depends))
            self.atoms.append(atom)
        return self._numbers[atom]

    def atom(self, kind: Kind, head: Any, *args: Frac) -> Frac:
        return self.generator(self.register(Atom(kind, head, args)))

    def depends(self, value: Frac) -> frozenset[int]:
        """The atoms that the value depends on, directly or through other atoms."""
        return frozenset().union(*(self._depends[i] for i in value.atoms))

    def functions_of(self, variable: int, value: Frac) -> list[int]:
        """The atoms in the value that depend on the variable, other than the variable."""
        return sorted(i for i in value.atoms if i != variable and variable in self._depends[i])

    def anchor(self, family: Hashable, argument: Frac) -> tuple[Frac, int]:
        """The argument as ``anchor + k``, for the first one seen that differs by an integer."""
        anchors = self._anchors.setdefault(family, [])
        for anchor in anchors:
            shift = (argument - anchor).integer
            if shift is not None and abs(shift) <= MAX_SHIFT:
                return anchor, shift
        anchors.append(argument)
        return argument, 0

    def expression(self, value: Frac) -> sp.Expr:
        """The value in SymPy, factored."""
        if value.den.is_constant() and value.num.total_degree() <= 1:
            return self.polynomial(value.num) / int(value.den.leading_coefficient())
        coefficient, factors = value.factored()
        powers = (self.polynomial(factor.num) ** k for factor, k in factors)
        return sp.Mul(sp.Rational(coefficient.numerator, coefficient.denominator), *powers)

    def polynomial(self, poly: fmpz_mpoly) -> sp.Expr:
        atoms = {i: self._atom_expression(i) for i in Frac(poly).atoms}
        return sp.Add(
            *(
                sp.Mul(int(c), *(atom ** int(e[i]) for i, atom in atoms.items() if e[i]))
                for e, c in poly.terms()
            )
        )

    def _atom_expression(self, number: int) -> sp.Expr:
        atom = self.atoms[number]
        if atom.kind == "symbol":
            return atom.head
        if atom.kind in ("sum", "product"):
            raise NoNormalFormError("an antidifference has no value of its own")
        function = {"power": sp.Pow, "gamma": sp.gamma}.get(atom.kind, atom.head)
        return function(*map(self.expression, atom.args))


def in_field(work: Callable[[Field], T]) -> T:
    """Run ``work`` in a new field, and again in a larger one if the atoms run out."""
    for capacity in (20, 80, 400):
        try:
            return work(Field(capacity))
        except _FullError:
            continue
    raise NoNormalFormError("too many different parts")
