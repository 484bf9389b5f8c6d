"""One coefficient of a generating function, with steps.

The first few come from the series at 0, as formulas. Later ones come from the general term, or
from the same recurrences in fractions or balls.
"""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symq.algebra.expansion import NoSeriesError, expansion, numerical_expansion
from symq.algebra.numeric.evaluator import working_precision
from symq.algebra.tidy import shortened
from symq.algebra.trees import free
from symq.algebra.values import specialized
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.setting import Setting
from symq.distributions.transforms.kept import with_kept_transforms
from symq.distributions.transforms.numerical import by_cauchy
from symq.distributions.transforms.results import BALL_DIGITS, by_balls, exact_result
from symq.distributions.transforms.sequences import closed_sequence, general_term
from symq.distributions.transforms.series import coefficient_of, series_at_zero
from symq.distributions.transforms.written import (
    calls_in,
    with_values,
    written,
)
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_EARLY, MAX_WITH_LETTERS, MAX_IN_NUMBERS = 6, 30, 2000
MAX_EXACT_IN_BALLS = 10
ZERO = sp.S.Zero


def coefficient_at(setting: Setting, series: Known, function: Any, head: sp.Expr, n: int) -> Known:
    """The coefficient of z^n, named ``head``. The general term would be named by ``function``."""
    z, formula = setting.z, written(setting, series.formula)
    try:
        if any(z in free(call) for call in calls_in(formula)):
            return with_kept_transforms(setting, series, formula, head, n)
        valued = with_values(setting.argument, written(setting, formula, kept=False))
        is_numeric = free(valued) <= {z} and not calls_in(valued)
        if n <= MAX_EARLY:
            return _early(setting, series, valued if is_numeric else formula, head, n)
        is_reached = is_numeric and n <= MAX_IN_NUMBERS
        if is_reached and (found := _in_fractions(setting, series, valued, head, n)):
            return found
        if closed_sequence(setting, series):
            return _from_general_term(setting, series, function, head, n)
        if is_reached and n > MAX_EXACT_IN_BALLS:
            return _in_balls(setting, series, valued, head, n)
        if n <= MAX_WITH_LETTERS:
            return _early(setting, series, valued if is_numeric else formula, head, n)
    except NoSeriesError:
        if closed_sequence(setting, series):
            return _from_general_term(setting, series, function, head, n)
        return by_cauchy(setting, series, head, n)
    raise NoAnswerError(
        f"{TEXT(head)} has no closed form that symq finds, and is too far out for its series",
        f"with values for all parameters, the series reaches the power {MAX_IN_NUMBERS}",
    )


def _early(setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int) -> Known:
    found = expansion(formula, setting.z, ZERO, n, setting.argument.concrete)
    return exact_result(setting, head, found[n], series_at_zero(setting, series, formula, found))


def _from_general_term(
    setting: Setting, series: Known, function: Any, head: sp.Expr, n: int
) -> Known:
    argument = setting.argument
    general = general_term(setting, series, function)
    argument.define(head, function(sp.Integer(n)))
    value = shortened(specialized(general.formula, {setting.n: sp.Integer(n)}), argument.concrete)
    return exact_result(setting, head, value, by(general.step), is_judged=True)


def _say_recurrence(setting: Setting, series: Known, how: str) -> None:
    setting.argument.say(
        "The coefficients of a quotient, a power or an exponential each follow from the earlier "
        "ones. For {}, these recurrences {} give",
        *(series.name, how),
    )


def _in_fractions(
    setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int
) -> Known | None:
    with working_precision():
        if not all(isinstance(c, fmpq) for c in numerical_expansion(formula, setting.z, 3)):
            return None
        value = numerical_expansion(formula, setting.z, n)[n]
    if not isinstance(value, fmpq):
        return None
    exact = sp.Rational.from_coprime_ints(int(value.p), int(value.q))
    _say_recurrence(setting, series, "in exact fractions")
    reason = coefficient_of(setting, n, series.name)
    return exact_result(setting, head, exact, reason)


def _in_balls(setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int) -> Known:
    for bits in (256 + 4 * n, 1024 + 16 * n):
        with working_precision(bits):
            value = arb(numerical_expansion(formula, setting.z, n)[n])
            if value.is_zero():
                reason = coefficient_of(setting, n, series.name)
                return Chain(setting.argument, head).by_theorem(ZERO, reason).result()
            if value.rel_accuracy_bits() > 4 * BALL_DIGITS:
                digits = Decimal(value.mid().str(BALL_DIGITS + 8, radius=False))
                rounded = sp.Float(f"{digits:.{BALL_DIGITS - 1}e}", BALL_DIGITS)
                _say_recurrence(setting, series, "in ball arithmetic")
                return by_balls(setting, head, rounded)
    raise NoSeriesError("the digits cancel")
