"""Sums of sequences that come in pieces, and short forms with powers of the abbreviations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.regimes import Regime
from symq.algebra.scope import UndecidedError
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import contains, evaluated, free, replace, size, transform
from symq.chains.birth_death.passage.weights import abbreviations
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.steady_state import is_later
from symq.derivation.chain import Chain
from symq.derivation.record import Text

ZERO, ONE = sp.S.Zero, sp.S.One
SLACK = 2  # by how much a formula may grow when it is written in the model's own letters


def parts_of(
    process: Process, factor: sp.Expr, term: sp.Expr, n: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> list[Series]:
    """``factor`` times the sum of the term, in parts that may each have a closed form."""
    if process.argument.scope.proves(high, "<", low):
        return []
    parts = []
    for addend in _addends(term, n):
        constant, weight, rest = split_weight(joined(process, addend), n)
        parts.append(Series(joined(process, factor * constant), weight, rest, n, low, high))
    return parts


def joined(process: Process, product: sp.Expr) -> sp.Expr:
    """The product with all powers of one base joined."""
    return transform(merged(transform(product, _upright), process.argument.scope), _turned)


def _like_terms_joined(parts: Sequence[Series]) -> list[Series]:
    found: dict[tuple[sp.Expr, ...], Series] = {}
    for part in parts:
        key = (part.weight, part.base, part.low, part.high)
        earlier = found[key].factor if key in found else ZERO
        found[key] = changed(part, factor=part.factor + earlier)
    return list(found.values())


def shift_index(process: Process) -> sp.Symbol:
    return process.letters.own("k", "l", "v", role="shifted sum")


def _addends(term: sp.Expr, n: sp.Symbol) -> Iterator[sp.Expr]:
    factors = sp.Mul.make_args(term)
    for bracket in factors:
        if bracket.is_Add and n in free(bracket) and not bracket.is_polynomial(n):
            rest = sp.Mul(*(factor for factor in factors if factor is not bracket))
            for part in bracket.args:
                yield from _addends(part * rest, n)
            return
    yield term


def clipped(
    process: Process, pieces: Sequence[Regime], low: sp.Expr, high: sp.Expr, factor: sp.Expr = ONE
) -> list[Series]:
    """The sum from ``low`` to ``high`` of a sequence with one formula on each piece."""
    scope, found = process.argument.scope, []
    for piece in pieces:
        if is_later(piece.high + 1, low, scope) and is_later(high + 1, piece.low, scope):
            first = piece.low if is_later(piece.low, low, scope) else low
            last = piece.high if is_later(high, piece.high, scope) else high
            found += parts_of(process, factor, piece.formula, process.n, first, last)
    return found


def worked_out(
    process: Process,
    chain: Chain,
    parts: Sequence[Series],
    reason: Text | None = None,
    plus: sp.Expr = ZERO,
    is_last: bool = True,
) -> sp.Expr:
    """Continue the chain with these sums, their closed forms, and if ``is_last`` a short form."""
    parts, k = _like_terms_joined(parts), shift_index(process)
    chain.equals(terms(plus, *(part.expr for part in parts)), reason)
    try:
        for part in parts:
            stages(part, k, process.argument.scope)
    except UndecidedError as open_case:
        if process.n not in free(open_case.condition):
            raise
    else:
        chain.summed(parts, k, plus)
    closed = evaluated(chain.current)
    if is_last and size(short := shortened(process, closed)) <= size(closed):
        chain.equals(short)
    return evaluated(chain.current)


def shortened(process: Process, formula: sp.Expr) -> sp.Expr:
    """A short form. An abbreviation may be written out wherever it is not raised to a letter."""
    scope, names = process.argument.scope, abbreviations(process)
    fixed = {s: tidy(scope.unfold(s), scope) for s in free(formula) & {*names, *scope.solved}}
    fixed = {s: x for s, x in fixed.items() if x.is_Rational or s in scope.solved}
    formula = transform(replace(evaluated(formula), fixed), _upright)

    def written_out(node: sp.Basic) -> sp.Basic | None:
        if node.is_Pow and not node.exp.is_Number:
            constant, rest = node.exp.as_coeff_Add()
            return node.base**rest * replace(node.base, names) ** constant
        return node if isinstance(node, sp.Sum | sp.Product) else names.get(node)

    plain = tidy(formula, scope)
    if contains(formula, sp.Sum, sp.Product):
        return transform(min(formula, plain, key=size), _turned)
    other = tidy(transform(formula, written_out), scope)
    return transform(other if size(other) <= size(plain) + SLACK else plain, _turned)


def _upright(node: sp.Basic) -> sp.Basic | None:
    """(1/r)^n as r^(-n), which cancels against r^n."""
    if node.is_Pow and not node.exp.is_Number and sp.numer(node.base) == 1:
        return sp.denom(node.base) ** -node.exp
    return None


def _turned(node: sp.Basic) -> sp.Basic | None:
    """r^(-n) as (1/r)^n, which reads better once r is written out."""
    if node.is_Pow and not node.exp.is_Number and not node.base.is_Add:
        letters = sp.Add.make_args(node.exp.as_coeff_Add()[1])
        if all(letter.could_extract_minus_sign() for letter in letters):
            return (1 / node.base) ** -node.exp
    return None


def with_sums_closed(process: Process, formula: sp.Expr) -> sp.Expr:
    """A sum may have a closed form for the start in question, and none for a general state."""
    scope = process.argument.scope

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Sum):
            return None
        term, (index, low, high) = node.args
        parts = parts_of(process, ONE, term, index, low, high)
        found = stages(parts[0], shift_index(process), scope) if len(parts) == 1 else []
        return evaluated(found[-1].expr) if found else node

    closed = transform(formula, change)
    return formula if closed == formula else shortened(process, closed)
