"""Conditions in the form in which a person states them."""

import re
from collections.abc import Sequence

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.exact.normal import Normalizer
from symq.algebra.exact.ranges import OpenCaseError
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import (
    all_of,
    evaluated,
    free,
    fresh,
    negation,
    piecewise,
    raw,
    rebuild,
    relation,
)

_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">="}


def in_parameters(condition: Boolean, scope: Scope) -> Boolean:
    """The condition without defined names or fractions: rho < 1 becomes lambda < c*mu."""
    if isinstance(condition, sp.And | sp.Or):
        parts = []
        for part in condition._args:
            parts.append(in_parameters(part, scope))
            if isinstance(condition, sp.And) and isinstance(part, sp.Eq):
                scope = scope.assume(part)
        decisive = sp.true if isinstance(condition, sp.Or) else sp.false
        if any(part is decisive for part in parts):
            return decisive
        parts = [part for part in parts if part is not ~decisive]
        return raw(type(condition), *parts) if len(parts) > 1 else (parts or [~decisive])[0]
    if not isinstance(condition, Relational):
        return condition
    if sp.oo in condition.args:
        return condition
    return _with_plain_indices(_compared(condition, scope))


def _with_plain_indices(expr: sp.Basic) -> sp.Basic:
    """Unfolding gives bound variables names such as _0, which no reader should meet."""
    symbols = expr.atoms(sp.Symbol)
    letters: dict[sp.Symbol, sp.Symbol] = {}
    for bound in sorted((s for s in symbols if re.fullmatch(r"_\d+", s.name)), key=str):
        letters[bound] = fresh([*symbols, *letters.values()], "j", "i", "k", "m")
    return _renamed(expr, letters) if letters else expr


def _renamed(expr: sp.Basic, letters: dict[sp.Symbol, sp.Symbol]) -> sp.Basic:
    if not expr.args:
        return letters.get(expr, expr)
    return rebuild(expr, [_renamed(arg, letters) for arg in expr.args])


def _compared(condition: Relational, scope: Scope) -> Boolean:
    unfolded = scope.unfold(condition)
    if unfolded.rhs == 1 and unfolded.rel_op != "==":
        top, bottom = sp.fraction(tidy(unfolded.lhs, scope))
        are_rates = all(free(side) and not scope.is_integer(side) for side in (top, bottom))
        is_plain = are_rates and not top.is_Add and not _share_a_term(top, bottom)
        if is_plain and scope.proves(bottom, ">", sp.S.Zero):
            return relation(top, condition.rel_op, bottom)

    def cleared(normal: Normalizer) -> Boolean:
        value, sign = normal.comparison(unfolded)
        essential = normal.facts.essential(value)
        if not essential.atoms and not value.atoms:
            return sp.S(bool(normal.facts.decide(value, sign)))
        difference = normal.field.polynomial((essential if essential.atoms else value).num)
        return _two_sided(difference, sign, scope)

    try:
        return scope.exactly(cleared)
    except (NoNormalFormError, OpenCaseError):
        return evaluated(unfolded)


def _share_a_term(first: sp.Expr, second: sp.Expr) -> bool:
    """As p (1 - q) and q (1 - p) do, which compare as p and q."""
    if not (first.has(sp.Add) and second.has(sp.Add)):
        return False
    return not set(sp.Add.make_args(first.expand())).isdisjoint(sp.Add.make_args(second.expand()))


def _two_sided(difference: sp.Expr, sign: str, scope: Scope) -> Relational:
    """``difference sign 0`` with positive terms on both sides, and the subject on the left."""
    constant, rest = difference.as_coeff_Add()
    if sign == ">" and constant == 1 and scope.is_integer(difference) and rest.is_Add:
        difference, sign = rest, ">="
    if sign == ">=" and constant == -1 and scope.is_integer(difference) and rest.is_Add:
        difference, sign = rest, ">"
    coefficient, letter = rest.as_coeff_Mul()
    if letter.is_Symbol and difference == constant + rest:
        return relation(
            letter, sign if coefficient > 0 else _MIRRORED.get(sign, sign), -constant / coefficient
        )
    parts = sp.Add.make_args(difference)
    left = sp.Add(*(term for term in parts if not term.as_coeff_Mul()[0].is_negative))
    right = left - difference

    def rank(side: sp.Expr) -> tuple[bool, ...]:
        names = {symbol.name for symbol in free(side)}
        return bool(names), bool(names & set("nkjstz")), "lambda" in names, side.is_Symbol

    if rank(right) > rank(left) or (rank(right) == rank(left) and sign in _MIRRORED):
        left, sign, right = right, _MIRRORED.get(sign, sign), left
    return relation(left, sign, right)


def by_cases(cases: Sequence[tuple[Sequence[Boolean], sp.Basic]]) -> sp.Basic:
    """A ``Piecewise`` for cases that exclude each other and cover all, special ones first."""
    if all(value == cases[0][1] for _, value in cases):
        return cases[0][1]
    shapes = {value.shape if isinstance(value, sp.MatrixBase) else None for _, value in cases}
    if len(shapes) == 1 and (shape := shapes.pop()):
        return sp.ImmutableMatrix(*shape, lambda i, j: by_cases([(c, m[i, j]) for c, m in cases]))
    ordered = sorted(cases, key=lambda case: -sum(isinstance(c, sp.Eq) for c in case[0]))
    earlier: list[set[Boolean]] = []
    branches = []
    for conditions, value in ordered:
        kept = list(conditions)
        for condition in conditions:
            opposite = {negation(condition), *(c for c in kept if c != condition)}
            if any(before <= opposite for before in earlier):
                kept.remove(condition)
        earlier.append(set(kept))
        branches.append((value, all_of(kept)))
    while branches[-2][0] == branches[-1][0]:
        branches.pop()
    return piecewise([*branches[:-1], (branches[-1][0], sp.true)])
