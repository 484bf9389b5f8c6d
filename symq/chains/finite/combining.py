"""Results that are formulas in earlier results."""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.nodes import OverRoots, Terms, terms
from symq.algebra.trees import contains, evaluated, free, replace
from symq.chains.finite.in_time.stepping import DIGITS, WORKING_DIGITS, with_digits_that_count
from symq.chains.finite.showing import is_readable, result
from symq.chains.finite.study import Study
from symq.derivation.results import Known
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT


def combined(study: Study, head: sp.Expr, formula: sp.Expr, parts: Sequence[Known]) -> Known:
    value = joined(
        study, replace(evaluated(formula), {p.name: evaluated(p.formula) for p in parts})
    )
    decimals = [abs(p.formula) for p in parts if p.formula.is_Float]
    if decimals and free(value):
        value = value.xreplace({x: with_digits_that_count(x) for x in value.atoms(sp.Float)})
    elif decimals:
        value = _without_noise(head, value, max(decimals), is_difference=isinstance(formula, Terms))
    are_named = all(is_readable(p.formula) and not p.formula.is_Float for p in parts)
    return result(study, head, value, formula if are_named else None)


def _without_noise(head: sp.Expr, value: sp.Expr, scale: sp.Expr, is_difference: bool) -> sp.Expr:
    value = value.n(WORKING_DIGITS)
    if is_difference and not abs(value) > scale * sp.Integer(10) ** (DIGITS + 5 - WORKING_DIGITS):
        raise NoAnswerError(
            f"{TEXT(head)} is a difference of decimals that agree in {WORKING_DIGITS - DIGITS - 5} "
            "digits, so it is 0 or too small to be found",
        )
    return value


def joined(study: Study, value: sp.Expr) -> sp.Expr:
    """A rational function in lowest terms; anything else in a short form."""
    if contains(value, sp.Float, OverRoots):
        return value
    is_rational = not value.has(sp.Function) and all(x.exp.is_Integer for x in value.atoms(sp.Pow))
    if is_rational:
        return study.reduced(value)
    if (short := study.short(value)) != value:
        study.argument.confirm_at_a_point(value, short)
    return short


def variance(study: Study, head: sp.Expr, mean: Known, square: Known) -> Known:
    study.argument.section("Variance")
    study.argument.say("From the first two moments,")
    return combined(study, head, terms(square.name, -(mean.name**2)), [mean, square])
