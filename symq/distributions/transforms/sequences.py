"""From a generating function to its general term, with steps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.coefficients import Coefficients, Extraction
from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.nodes import as_measure
from symq.algebra.scope import Scope
from symq.algebra.tidy import shortened
from symq.algebra.trees import contains, evaluated, free, piecewise, relation, replace
from symq.algebra.values import specialized
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.families.general import unknown_law
from symq.distributions.setting import Setting
from symq.distributions.transforms.results import poles_apart
from symq.distributions.transforms.series import agreement, quotient
from symq.distributions.transforms.written import (
    calls_in,
    in_numbers,
    variate_of,
    with_values,
    written,
)
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_LISTED = 200
CHECKED_TERMS = 3
ZERO = sp.S.Zero


@dataclass(frozen=True)
class Sequence:
    """``formula`` holds from ``start`` on. Before that the terms are ``first``, or else 0."""

    formula: sp.Expr
    start: sp.Expr
    first: tuple[sp.Expr, ...]
    reason: Text


def _prepared(setting: Setting, series: Known) -> sp.Expr:
    """Names such as rho stay, unless values or a case could change the form of the answer."""
    argument, formula = setting.argument, written(setting, series.formula)
    if argument.concrete.solved:
        formula = with_values(argument, formula)
    return formula


def _extracted(setting: Setting, series: Known) -> Coefficients | None:
    def work() -> Coefficients | None:
        formula, scope = _prepared(setting, series), setting.argument.concrete
        root = setting.letters.own("r", "x", "w", role="root")
        if any(setting.z in free(call) for call in calls_in(formula)):
            return None
        try:
            found = Extraction(setting.z, setting.n, setting.k, root, scope)(formula)
        except NoNormalFormError:
            return None
        return None if found and found.start.is_Integer and found.start > MAX_LISTED else found

    return setting.argument.once(("coefficients", series.name), work, mark=False)


def has_closed_form(setting: Setting, series: Known) -> bool:
    return _extracted(setting, series) is not None


def closed_sequence(setting: Setting, series: Known) -> Sequence | None:
    """The coefficients in closed form, if they have one. Its steps are written once."""

    def work() -> Sequence | None:
        found = _extracted(setting, series)
        try:
            return _shown(setting, series, _prepared(setting, series), found) if found else None
        except NoSeriesError:
            return None

    return setting.argument.once(("closed sequence", series.name), work, mark=False)


def _shown(setting: Setting, series: Known, formula: sp.Expr, found: Coefficients) -> Sequence:
    argument, z, n = setting.argument, setting.z, setting.n
    poles_apart(argument, found.conditions)
    scope = argument.concrete.with_integers(n).assume(relation(n, ">=", found.start))
    term = found.formula if contains(found.formula, sp.Sum) else shortened(found.formula, scope)
    first: list[sp.Expr] = []
    if found.start.is_Integer and found.start:
        first = expansion(formula, z, ZERO, int(found.start) - 1, argument.concrete)
        while first and _gives(term, n, len(first) - 1, first[-1], argument.concrete):
            first.pop()
    start = sp.Integer(len(first)) if found.start.is_Integer else found.start
    if found.fractions is None:
        _confirm(setting, formula, term, first, start)
        names = Text.listing(list(found.series))
        return Sequence(
            term, start, tuple(first), Text("the {} series in {}", names, series.step or "")
        )
    step: Step | None = series.step
    if evaluated(found.fractions) != formula or not series.name.is_Function:
        argument.say("In partial fractions,")
        chain = Chain(argument, series.name).equals(found.fractions, by(series.step))
        step = in_numbers(chain).steps[-1]
    reason = Text("the geometric series in {}", step or "") if term != 0 else by(step)
    return Sequence(term, start, tuple(first), reason or Text(""))


def _gives(term: sp.Expr, n: sp.Symbol, k: int, value: sp.Expr, scope: Scope) -> bool:
    """Whether the general term is right at an index before its start."""
    if contains(term, sp.Sum, sp.factorial, sp.binomial):
        return False
    there = replace(term, {n: sp.Integer(k)})
    return not there.has(sp.zoo, sp.nan) and scope.proves(there, "==", value)


def _confirm(
    setting: Setting, formula: sp.Expr, term: sp.Expr, first: list[sp.Expr], start: sp.Expr
) -> None:
    """Have the judge compare the first terms with the derivatives of the function."""
    if not start.is_Integer or start > CHECKED_TERMS:
        return
    z, sides = setting.z, quotient(formula, setting.z)
    later = (specialized(term, {setting.n: start + i}) for i in range(CHECKED_TERMS))
    values = [*first, *later]
    polynomial = sp.Add(*(c * z**k for k, c in enumerate(values)))
    if claim := agreement(*sides, polynomial, z, len(values) - 1):
        setting.argument.confirm(*claim, setting.argument.concrete)


def general_term(setting: Setting, series: Known, function: Any) -> Known:
    """The coefficient of z^n, named ``function(n)``."""
    argument, n = setting.argument, setting.n
    found = closed_sequence(setting, series)
    if found is None:
        raise no_closed_form(setting, series, function)
    if function(n) in argument.known:
        return argument.known[function(n)]
    listed = [(p, relation(n, "==", sp.Integer(k))) for k, p in enumerate(found.first) if p != 0]
    has_zeros = free(found.start) or (ZERO in found.first and found.formula != 0)
    zeros = [(ZERO, relation(n, "<", found.start))] * bool(has_zeros)
    argument.say("The coefficient of {} is", setting.z**n)
    value = piecewise([*listed, *zeros, (found.formula, sp.true)])
    return Chain(argument, function(n)).by_theorem(value, found.reason).result()


def no_closed_form(setting: Setting, series: Known, function: Any) -> NoAnswerError:
    if calls := calls_in(written(setting, series.formula, kept=False)):
        return unknown_law(variate_of(setting, calls[-1]))
    general, special = (TEXT(as_measure(function(point))) for point in (setting.n, sp.Integer(3)))
    return NoAnswerError(
        f"symq finds no closed form for {general} from the generating function",
        f"ask at a number, as in {special}",
    )
