"""Index ranges: cutting one where its body changes formula, and shifting an index."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.exact.facts import Facts
from symq.algebra.exact.field import Atom
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.functions import substitute
from symq.algebra.trees import free

if TYPE_CHECKING:
    from symq.algebra.exact.normal import Normalizer

MAX_WRITTEN_OUT = 24
MAX_CUTS = 24
MAX_NESTING = 6


class OpenCaseError(Exception):
    """The normal form depends on whether ``value sign 0``, which the facts leave open."""

    def __init__(self, value: Frac, sign: str) -> None:
        super().__init__()
        self.value = value
        self.sign = sign


class UndefinedCaseError(NoNormalFormError):
    """The expression itself divides by zero, so in this case it claims nothing."""


def require_nonzero(facts: Facts, divisor: Frac, only_integers: bool = False) -> None:
    """Open a case for each factor of a divisor that may be zero.

    A result that is continuous in its real parameters needs that ``only_integers``.
    """
    for factor, _ in Frac(divisor.num).factored()[1]:
        if (facts.is_integer(factor) or not only_integers) and not facts.nonzero(factor):
            raise OpenCaseError(factor, "==")


@dataclass(frozen=True)
class Piece:
    """One formula for ``low <= index <= high``; a ``high`` of None is infinity.

    ``facts`` hold inside the range.
    """

    term: Frac
    index: int
    low: Frac
    high: Frac | None
    facts: Facts


def bound_atom(normal: Normalizer, expr: sp.Expr) -> tuple[int, Facts]:
    """An atom for the variable that ``expr`` binds, and the facts that do not concern it.

    It is the first one after those that ``expr`` depends on, so that an expression gets the same
    normal form wherever it stands.
    """
    field = normal.field
    outer = {i for s in free(expr) & normal.values.keys() for i in field.depends(normal.values[s])}
    level = 0
    levels = {}
    for number, atom in enumerate(field.atoms):
        if atom.kind == "symbol" and atom.head in _INDICES:
            levels[number] = _INDICES.index(atom.head)
            if number in outer:
                level = max(level, levels[number] + 1)
    if level == MAX_NESTING:
        raise NoNormalFormError("nested too deeply")
    hidden = frozenset(number for number, own in levels.items() if own >= level)
    return field.register(Atom("symbol", _INDICES[level])), normal.facts.forgetting(hidden)


_INDICES = [sp.Symbol(f"_i{level}") for level in range(MAX_NESTING)]


def pieces(
    normal: Normalizer, expr: sp.Expr, written_out: int = MAX_WRITTEN_OUT
) -> Iterator[Piece | Frac]:
    """The range of a sum or product, as single terms and pieces with one formula each."""
    body, (variable, low, high) = expr.args
    index, facts = bound_atom(normal, expr)
    position = normal.field.generator(index)
    pending = [(normal(low), None if high is sp.oo else normal(high))]
    for _ in range(MAX_CUTS):
        if not pending:
            return
        first, last = pending.pop()
        count = None if last is None else (last - first + 1).integer
        if count is not None and count < 0:
            raise NoNormalFormError("the limits are reversed")
        if count is not None and count <= written_out:
            yield from (normal.binding({variable: first + k})(body) for k in range(count))
            continue
        inside = facts.with_integer(index).assuming(position - first, ">=")
        if last is not None:
            inside = inside.assuming(last - position, ">=")
        try:
            term = normal.binding({variable: position}, inside)(body)
        except OpenCaseError as case:
            if index not in normal.field.depends(case.value):
                raise
            cut = _cut(facts, case, index, first)
            if not normal.satisfies(cut - first, ">=") or (
                last is not None and not normal.satisfies(last + 1 - cut, ">=")
            ):
                raise NoNormalFormError("a case that cannot be placed") from None
            pending += [(cut, last), (first, cut - 1)]
        else:
            yield Piece(term, index, first, last, inside)
    if pending:
        raise NoNormalFormError("too many cases")


def _cut(facts: Facts, case: OpenCaseError, index: int, first: Frac) -> Frac:
    """The first index at which the open condition has changed its truth."""
    value = case.value
    if value.degree(index) == 1 and not facts.field.functions_of(index, value):
        slope = value.coefficient(index, 1)
        root = -value.coefficient(index, 0) / slope
        if case.sign in ("==", "!="):
            past = root == first
        else:
            past = facts.positive(slope) == (case.sign == ">")
        if root.constant is not None:
            return facts.field.number(floor(root.constant) + 1 if past else ceil(root.constant))
        if facts.is_integer(root):
            return root + int(past)
    raise NoNormalFormError("a condition that does not cut the range at an integer")


def shifted(facts: Facts, term: Frac, index: int, by: Frac | int) -> Frac:
    if by == 0:
        return term
    return substitute(facts.with_integer(index), term, index, facts.field.generator(index) + by)


def alignments(facts: Facts, term: Frac, model: Frac, index: int) -> list[Frac]:
    """The shifts of the index that give an atom of ``term`` the argument of one in ``model``."""
    field = facts.field
    found = [field.number(0)]
    for own in (field.atoms[i] for i in field.functions_of(index, term)):
        for other in (field.atoms[i] for i in field.functions_of(index, model)):
            if own.kind == "power" or (own.kind, own.head) != (other.kind, other.head):
                continue
            argument = own.args[-1]
            if argument.degree(index) == 1 and argument.is_polynomial_in(index):
                shift = (other.args[-1] - argument) / argument.coefficient(index, 1)
                if facts.is_integer(shift) and index not in shift.atoms and shift not in found:
                    found.append(shift)
    return found
