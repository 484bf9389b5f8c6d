"""The steps that give a decimal where a transform has no inverse in closed form."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symq.algebra.delays import lattice_delays
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.inversion import coefficient_value, laplace_value, real_values
from symq.algebra.trees import free
from symq.derivation.argument import Known
from symq.derivation.substitution import value_of
from symq.distributions.families.general import unknown_law
from symq.distributions.setting import Setting
from symq.distributions.transforms.results import decimal_result
from symq.distributions.transforms.written import calls_in, variate_of, with_values, written
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

LABEL = "numerical inversion"
CHECK = "two contours agree to these digits"


def by_bromwich(setting: Setting, transform: Known, head: sp.Expr, point: sp.Expr) -> Known:
    """The original of a Laplace transform at a time. It must grow at most like a power."""
    s, time = setting.s, value_of(setting.argument, point)
    formula = _in_numbers(setting, transform.formula, s, head, time)
    if any(lattice_delays(formula * s**k, s) for k in range(3)):
        raise NoAnswerError(
            f"symq finds no exact sum for {TEXT(head)}, and numerical inversion cannot resolve "
            "the jumps of a law on a lattice",
            "ask at a smaller time",
        )
    value = _found(
        head, lambda: laplace_value(formula, s, time, _least_terms(setting, transform, time))
    )
    setting.argument.say(
        "We invert {} numerically: by the trapezoidal rule on a vertical line, with Euler's "
        "summation. Two lines give the same digits.",
        transform.name,
    )
    return decimal_result(setting, head, value, LABEL, CHECK)


def by_cauchy(setting: Setting, series: Known, head: sp.Expr, n: int) -> Known:
    """The coefficient of z^n."""
    formula = _in_numbers(setting, series.formula, setting.z, head, sp.Integer(n))
    value = _found(head, lambda: coefficient_value(formula, setting.z, n))
    setting.argument.say(
        "We invert {} numerically: by the trapezoidal rule in Cauchy's formula. Two circles give "
        "the same digits.",
        series.name,
    )
    return decimal_result(setting, head, value, LABEL, CHECK)


def _in_numbers(
    setting: Setting, formula: sp.Expr, letter: sp.Symbol, head: sp.Expr, point: sp.Expr
) -> sp.Expr:
    formula = with_values(setting.argument, written(setting, formula, kept=False))
    if calls := calls_in(formula):
        raise unknown_law(variate_of(setting, calls[-1]))
    if letters := sorted(s.name for s in free(formula) - {letter} | free(point)):
        raise NoAnswerError(
            f"symq finds no closed form for {TEXT(head)}, and numerical inversion needs numbers",
            "give values, as in " + " ".join(f"--set {name}=..." for name in letters),
        )
    return formula


def _found(head: sp.Expr, work: Callable[[], sp.Float | None]) -> sp.Float:
    try:
        value = work()
    except (CannotEvaluateError, UndefinedError) as error:
        raise NoAnswerError(
            f"symq finds no closed form for {TEXT(head)}, and cannot invert numerically: {error}"
        ) from None
    if value is None:
        raise NoAnswerError(
            f"symq finds no closed form for {TEXT(head)}, and two numerical inversions disagree",
            "the point may lie at a jump or a kink, or the value may be 0 or too small to resolve",
        )
    return value


def _least_terms(setting: Setting, transform: Known, time: sp.Expr) -> int:
    """A sum of nearly constant times makes the function ripple, with their mean as the period.

    The ripple fades after about 1/scv periods. Until then the series must reach its frequency.
    """
    s, least = setting.s, 0
    for call in calls_in(transform.formula):
        if call.describes[0] == "lst":
            inner = with_values(setting.argument, written(setting, call.func(s), kept=False))
            one, two = (float(v.log()) for v in real_values(inner, s, [1 / time, 2 / time]))
            mean, variance = two / 2 - 2 * one, two - 2 * one  # in units of the time
            if 0 < mean < 1:
                least = max(least, int(min(8 / mean, 12 * mean**2 / max(variance, 1e-300))))
    return least
