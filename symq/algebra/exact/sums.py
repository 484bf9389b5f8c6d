"""The normal form of a sum.

What telescopes is summed, and a complete named series gets its closed form. Any other sum is
written through the sums seen so far if it can be, and becomes a new atom if not.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra import named_series
from symq.algebra.exact import telescoping
from symq.algebra.exact.facts import Facts
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.functions import accumulation, substitute
from symq.algebra.exact.ranges import (
    MAX_WRITTEN_OUT,
    Piece,
    alignments,
    pieces,
    require_nonzero,
    shifted,
)
from symq.algebra.trees import free

if TYPE_CHECKING:
    from symq.algebra.exact.normal import Normalizer


def normal_sum(normal: Normalizer, expr: sp.Sum) -> Frac:
    total = normal.field.number(0)
    for piece in pieces(normal, expr):
        total += piece if isinstance(piece, Frac) else sum_of(normal, piece)
    return total


def sum_of(normal: Normalizer, piece: Piece) -> Frac:
    field, index = normal.field, piece.index
    total = field.number(0)
    for monomial, coefficient in piece.term.collected(field.functions_of(index, piece.term)):
        _, factors = Frac(coefficient.den).factored()
        base = monomial
        for factor, k in factors:
            if index in field.depends(factor):
                base /= factor**k
        weight = monomial * coefficient / base
        part = replace(piece, term=base)
        ratio = telescoping.term_ratio(normal.facts, base, index)
        if ratio is None:
            total += _general_sum(normal.facts, part, weight)
        else:
            total += _hypergeometric_sum(normal, part, weight, ratio)
    return total


def _hypergeometric_sum(normal: Normalizer, piece: Piece, weight: Frac, ratio: Frac) -> Frac:
    facts, index = normal.facts, piece.index
    reduction = _reduced(facts, weight, ratio, index, [])
    total = _between(facts, replace(piece, term=piece.term * reduction.certificate))
    if not reduction.remainder:
        return total
    if reduction.remainder.degree(index) == 0:
        closed = _named_sum(normal, piece, ratio)
        if closed is not None:
            return total + closed * reduction.remainder
    return total + _through_known_sums(facts, piece, reduction.remainder)


def _reduced(
    facts: Facts, weight: Frac, ratio: Frac, index: int, known: list[Frac]
) -> telescoping.Reduction:
    reduction = telescoping.reduce_weight(facts, weight, ratio, index, known)
    for part in (reduction.certificate, reduction.remainder, *reduction.multiples):
        require_nonzero(facts, Frac(part.den) / Frac(weight.den), only_integers=True)
    return reduction


def _between(facts: Facts, piece: Piece) -> Frac:
    """The term at ``high + 1`` less the term at ``low``."""
    if not piece.term:
        return piece.term
    start = substitute(facts, piece.term, piece.index, piece.low)
    if piece.high is not None:
        return substitute(facts, piece.term, piece.index, piece.high + 1) - start
    if not facts.field.functions_of(piece.index, piece.term):
        degree, lead, _ = telescoping.asymptotics(piece.term, piece.index)
        if degree <= 0:
            return lead * int(degree == 0) - start
    elif ratio := telescoping.term_ratio(facts, piece.term, piece.index):
        degree, lead, decay = telescoping.asymptotics(ratio, piece.index)
        slowly = lead == 1 and facts.positive(decay)
        if degree < 0 or (degree == 0 and (slowly or _inside_unit_circle(facts, lead))):
            return -start
    raise NoNormalFormError("the series is not known to converge")


def _inside_unit_circle(facts: Facts, value: Frac) -> bool:
    return facts.positive(1 - value) and (facts.positive(value) or facts.positive(value + 1))


def _named_sum(normal: Normalizer, piece: Piece, ratio: Frac) -> Frac | None:
    facts, field = normal.facts, normal.field
    found = telescoping.parameters(ratio, piece.index)
    if found is None:
        return None
    plain = type(normal)(facts)
    upper, lower = ([field.expression(p) for p in side] for side in (found.upper, found.lower))
    series = named_series.recognize(upper, lower, lambda p: facts.is_integer(plain(p)))
    if series is None or (not upper and not lower):
        return None
    start = plain(series.start)
    extra = field.number(0)
    if piece.high is not None:
        if series.last is None or (start + plain(series.last) - piece.high).integer is None:
            return None
        extra = _finite_sum(facts, piece, start + plain(series.last) + 1, piece.high + 1)
    elif not series.entire and not _inside_unit_circle(facts, found.argument):
        return None
    try:
        first = substitute(facts, piece.term, piece.index, start)
        own = {s: plain(s) for s in free(series.closed) - {named_series.X}}
        closed = plain.binding({**own, named_series.X: found.argument})(series.closed)
        return first * closed + extra - _finite_sum(facts, piece, start, piece.low)
    except NoNormalFormError:
        return None


def _finite_sum(facts: Facts, piece: Piece, start: Frac, stop: Frac) -> Frac:
    """The sum from ``start`` up to but without ``stop``; negative if ``stop`` comes first."""
    count = (stop - start).integer
    if count is None or abs(count) > MAX_WRITTEN_OUT:
        return _through_known_sums(facts, replace(piece, low=start, high=stop - 1), start**0)
    total = facts.field.number(0)
    for step in range(min(count, 0), max(count, 0)):
        total += substitute(facts, piece.term, piece.index, start + step)
    return total if count >= 0 else -total


def _aligned(facts: Facts, piece: Piece) -> tuple[Piece, Frac, list[Frac]]:
    """The piece, shifted to be a rational multiple of known terms; the shift; those terms."""
    field, index = facts.field, piece.index
    known = [term for kind, own, term in field.bases if (kind, own) == ("sum", index)]
    for model in known:
        for shift in alignments(facts, piece.term, model, index):
            term = shifted(facts, piece.term, index, shift)
            if not field.functions_of(index, term / model):
                high = None if piece.high is None else piece.high - shift
                family = [other for other in known if not field.functions_of(index, other / model)]
                return replace(piece, term=term, low=piece.low - shift, high=high), shift, family
    return piece, field.number(0), []


def _through_known_sums(facts: Facts, piece: Piece, weight: Frac) -> Frac:
    index = piece.index
    piece, shift, family = _aligned(facts, piece)
    term = piece.term * shifted(facts, weight, index, shift)
    base = piece.term
    for other in family:
        for factor, k in Frac((other / base).den).factored()[1]:
            if factor.degree(index) > 0:
                base /= factor**k
    ratio = telescoping.term_ratio(facts, base, index)
    assert ratio is not None
    known = [other / base for other in family]
    reduction = _reduced(facts, term / base, ratio, index, known)
    if reduction.remainder:
        return _new_sum(facts, replace(piece, term=term))
    total = _between(facts, replace(piece, term=base * reduction.certificate))
    for multiple, other in zip(reduction.multiples, family, strict=True):
        if multiple:
            total += multiple * _new_sum(facts, replace(piece, term=other))
    return total


def _general_sum(facts: Facts, piece: Piece, weight: Frac) -> Frac:
    """A sum that is not hypergeometric: linear in its weight, and shifted to match others."""
    index = piece.index
    piece, shift, family = _aligned(facts, piece)
    weight = shifted(facts, weight, index, shift)
    base = next((t for t in family if (piece.term / t).is_polynomial_in(index)), piece.term)
    total = facts.field.number(0)
    for monomial, coefficient in (weight * piece.term / base).collected([index]):
        total += coefficient * _new_sum(facts, replace(piece, term=base * monomial))
    return total


def _new_sum(facts: Facts, piece: Piece) -> Frac:
    if ("sum", piece.index, piece.term) not in facts.field.bases:
        facts.field.bases.append(("sum", piece.index, piece.term))
    stop = None if piece.high is None else piece.high + 1
    end, start = (accumulation(facts, "sum", piece.index, piece.term, x) for x in (stop, piece.low))
    return end - start
