"""The steps that give a decimal where a transform has no inverse in closed form."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

import sympy as sp

from symq.algebra.delays import lattice_delays, on_a_lattice
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.inversion import (
    FEWEST_DIGITS,
    UnresolvedError,
    coefficient_value,
    laplace_value,
)
from symq.algebra.trees import free
from symq.algebra.values import decimal
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.families.general import unknown_law
from symq.distributions.setting import Setting
from symq.distributions.transforms.results import decimal_result
from symq.distributions.transforms.written import calls_in, variate_of, with_values, written
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

LABEL = "numerical inversion"
CHECK = "two contours agree to these digits"
BY_CIRCLES = "by the trapezoidal rule in Cauchy's formula. Two circles give the same digits."
MAX_LATTICE_POINTS = 10_000
OTHER_TIMES = (sp.Rational(11, 10), sp.Rational(1, 4))


def by_bromwich(setting: Setting, transform: Known, head: sp.Expr, point: sp.Expr) -> Known:
    """The original of a Laplace transform at a time. It must grow at most like a power."""
    s, time = setting.s, value_of(setting.argument, point)
    formula = _in_numbers(setting, transform.formula, s, head, time)
    if any(lattice_delays(formula * s**k, s) for k in range(3)):
        return _on_a_lattice(setting, formula, head, time)
    value = _found(
        head, lambda: laplace_value(formula, s, time), lambda: _other_time(formula, s, time)
    )
    setting.argument.say(
        "We invert {} numerically: by the trapezoidal rule on a vertical line, with Euler's "
        "summation. Two lines give the same digits.",
        transform.name,
    )
    return decimal_result(setting, head, value, LABEL, CHECK)


def _on_a_lattice(setting: Setting, formula: sp.Expr, head: sp.Expr, time: sp.Expr) -> Known:
    """G(exp(-s d))/s belongs to the sum of the coefficients of G up to the time."""
    y = sp.Dummy("y")
    series, span, k = on_a_lattice(formula, setting.s, y) or (formula, time, None)
    if k == 0:
        raise NoAnswerError(
            f"the law lies on a lattice, so it has only atoms and no density {TEXT(head)}",
            "ask for its tail or its distribution function",
        )
    n = int(sp.floor(time / span))
    if k is None or n > MAX_LATTICE_POINTS:
        raise NoAnswerError(
            f"symq finds no exact sum for {TEXT(head)}, and the jumps up to there are too many "
            "or too uneven for numerical inversion",
            f"the time and the law's values must be at most {MAX_LATTICE_POINTS} times one step",
        )
    weights = 1 / (1 - y) if k == 1 else (time - n * span + span * y / (1 - y)) / (1 - y)
    value = _found(head, lambda: coefficient_value(series * weights, y, n))
    setting.argument.say(
        "Apart from the factor {}, that is a power series in the delay {}, and only the powers up "
        "to {} count. We add them up numerically: " + BY_CIRCLES,
        *(1 / setting.s**k, sp.exp(-setting.s * span), sp.Integer(n)),
    )
    return decimal_result(setting, head, value, LABEL, CHECK)


def atom_on_a_lattice(setting: Setting, lst: Known, head: sp.Expr, time: sp.Expr) -> Known | None:
    """The probability of a time, if the transform is a power series in one delay, in numbers."""
    s, y = setting.s, sp.Dummy("y")
    formula = with_values(setting.argument, written(setting, lst.formula, kept=False))
    is_numeric = free(formula) == {s} and not calls_in(formula) and not free(time)
    lattice = on_a_lattice(formula, s, y) if is_numeric else None
    if lattice is None or (n := time / lattice[1]) > MAX_LATTICE_POINTS:
        return None
    series, span, _ = lattice
    if not n.is_Integer:
        reason = Text("each value is a multiple of {}", span)
        return Chain(setting.argument, head).cited(sp.S.Zero, reason).result()
    value = _found(head, lambda: coefficient_value(series, y, int(n)))
    setting.argument.say(
        "The transform {} is a power series in the delay {}. We find the coefficient of the power "
        "{} numerically: " + BY_CIRCLES,
        *(lst.name, sp.exp(-s * span), n),
    )
    return decimal_result(setting, head, value, LABEL, CHECK)


def by_cauchy(setting: Setting, series: Known, head: sp.Expr, n: int) -> Known:
    """The coefficient of z^n."""
    formula = _in_numbers(setting, series.formula, setting.z, head, sp.Integer(n))
    value = _found(head, lambda: coefficient_value(formula, setting.z, n))
    setting.argument.say("We invert {} numerically: " + BY_CIRCLES, series.name)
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


def _found(
    head: sp.Expr, work: Callable[[], sp.Float], way_out: Callable[[], str | None] = lambda: None
) -> sp.Float:
    opening = f"symq finds no closed form for {TEXT(head)}, and"
    try:
        return work()
    except (CannotEvaluateError, UndefinedError) as error:
        raise NoAnswerError(f"{opening} cannot invert numerically: {error}") from None
    except UnresolvedError as error:
        if error.power is not None:
            raise NoAnswerError(
                f"{opening} numerical inversion shows only that it is 0 or below 1e{error.power}"
            ) from None
        raise NoAnswerError(
            f"{opening} numerical inversion leaves fewer than {FEWEST_DIGITS} sure digits, as it "
            "does just beside a jump",
            way_out(),
        ) from None


def _other_time(formula: sp.Expr, s: sp.Symbol, time: sp.Expr) -> str | None:
    """A hint that names a time at which the inversion has succeeded."""
    for factor in OTHER_TIMES:
        other = Decimal(str(decimal(time * factor, 2)))
        with suppress(CannotEvaluateError, UndefinedError, UnresolvedError):
            laplace_value(formula, s, sp.Rational(*other.as_integer_ratio()))
            return f"it succeeds at the time {other:f}"
    return None
