"""The normal form of a product: powers and gamma functions, factor by factor."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.functions import accumulation, gamma, power
from symq.algebra.exact.ranges import Piece, alignments, pieces, shifted
from symq.algebra.exact.sums import sum_of

if TYPE_CHECKING:
    from symq.algebra.exact.normal import Normalizer


def normal_product(normal: Normalizer, expr: sp.Product) -> Frac:
    result = normal.field.number(1)
    for piece in pieces(normal, expr):
        result *= piece if isinstance(piece, Frac) else _product_of(normal, piece)
    return result


def _product_of(normal: Normalizer, piece: Piece) -> Frac:
    if piece.high is None:
        raise NoNormalFormError("an infinite product")
    field, facts, index = normal.field, normal.facts, piece.index
    constant, result = piece.term, field.number(1)
    for factor, k in piece.term.factored()[1]:
        if index not in field.depends(factor):
            continue
        if factor.degree(index) == 1 and not field.functions_of(index, factor):
            slope = factor.coefficient(index, 1)
            monic = factor / slope
            root = -monic.coefficient(index, 0)
            if piece.facts.nonnegative(-monic):
                factor = -monic
                value = gamma(facts, root - piece.low + 1) / gamma(facts, root - piece.high)
            else:
                factor = monic
                value = gamma(facts, piece.high + 1 - root) / gamma(facts, piece.low - root)
        else:
            value = _other_factor(normal, replace(piece, term=factor), piece.high)
        constant /= factor**k
        result *= value**k
    return result * power(facts, constant, piece.high - piece.low + 1)


def _other_factor(normal: Normalizer, piece: Piece, high: Frac) -> Frac:
    field, facts, index, term = normal.field, normal.facts, piece.index, piece.term
    atom = field.atoms[min(term.atoms)]
    if term == field.generator(min(term.atoms)) and atom.kind == "power":
        base, exponent = atom.args
        if index not in field.depends(base):
            return power(facts, base, sum_of(normal, replace(piece, term=exponent)))
        if index not in field.depends(exponent) and piece.facts.positive(base):
            return power(facts, _product_of(normal, replace(piece, term=base)), exponent)
    shift = field.number(0)
    for kind, own, model in field.bases:
        if (kind, own) == ("product", index):
            for candidate in alignments(facts, term, model, index):
                if shifted(facts, term, index, candidate) == model:
                    shift = candidate
    term = shifted(facts, term, index, shift)
    if ("product", index, term) not in field.bases:
        field.bases.append(("product", index, term))
    end = accumulation(facts, "product", index, term, high + 1 - shift)
    return end / accumulation(facts, "product", index, term, piece.low - shift)
