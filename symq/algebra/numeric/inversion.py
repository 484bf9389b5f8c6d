"""Numerical inversion by the trapezoidal rule, for a function that grows at most like a power.

For a Laplace transform the rule runs along a vertical line in the right half plane, where every
such transform is analytic, and Euler's averages sum its alternating series. For a generating
function it runs round a circle. Two contours must agree, and only the digits that they share count.
"""

from decimal import Decimal
from math import comb

import sympy as sp
from flint import acb, arb, fmpq

from symq.algebra.nodes import FixedPoint
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.complex_values import Continuation
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.scope import Scope
from symq.algebra.special import in_error_functions
from symq.algebra.trees import contains

BITS = 192
MOST_DIGITS, ENOUGH_DIGITS, FEWEST_DIGITS = 12, 7, 4
MARGIN = 40  # the error is taken to be this many times the largest difference
MAX_TERMS, MAX_SLOW_TERMS, MAX_TERMS_WITH_INTEGRALS = 3200, 800, 400


def laplace_value(transform: sp.Expr, s: sp.Symbol, time: sp.Expr, least: int) -> sp.Float | None:
    """The function at a positive time, from at least so many terms; None without agreement."""
    has_integrals = contains(transform, sp.Integral)
    is_slow = has_integrals or contains(transform, FixedPoint, sp.uppergamma, sp.expint)
    shifts = (
        (22, 25) if has_integrals else (40, 46) if is_slow or transform.has(sp.exp) else (70, 76)
    )
    most = MAX_TERMS_WITH_INTEGRALS if has_integrals else MAX_SLOW_TERMS if is_slow else MAX_TERMS
    count, best = max(least, 48 if has_integrals else 100 if is_slow else 400), None
    with working_precision(BITS):
        function, t = _prepared(transform, s), _number(time)
        while count <= most and (best is None or _digits(best) < ENOUGH_DIGITS):
            fine = _bromwich_terms(function, t, shifts[0], count * 3 // 2)
            coarse = _bromwich_terms(function, t, shifts[1], count)
            found = _agreed([_euler_sum(terms) for terms in (fine, coarse, fine[: count * 5 // 4])])
            best, count = found or best, 2 * count
    return best


def _bromwich_terms(function: Continuation, t: arb, shift: int, count: int) -> list[arb]:
    """The rule on Re s = shift/(2t) is off by about exp(-shift) f(3t)."""
    path = [acb(shift, 2 * k * arb.pi()) / (2 * t) for k in range(count)]
    scale = (arb(shift) / 2).exp() / t
    terms = [(-1) ** k * scale * value.real for k, value in enumerate(function.along(path))]
    return [terms[0] / 2, *terms[1:]]


def _euler_sum(terms: list[arb]) -> arb:
    """The binomial average of the later half of the partial sums."""
    m = len(terms) // 2
    total, average = sum(terms[: -m - 1], arb(0)), arb(0)
    for j, term in enumerate(terms[-m - 1 :]):
        total += term
        average += total * comb(m, j)
    return average / 2**m


def coefficient_value(series: sp.Expr, z: sp.Symbol, n: int) -> sp.Float | None:
    """The coefficient of z^n, by Cauchy's formula; None if there is no agreement."""
    with working_precision(BITS):
        function = _prepared(series, z)
        depth = 15 if contains(series, sp.Integral) else 40
        halves = (max(3 * n, 16), max(4 * n, 20) + 1)
        return _agreed([_cauchy_sum(function, n, half, depth + i) for i, half in enumerate(halves)])


def _cauchy_sum(function: Continuation, n: int, half: int, depth: int) -> arb:
    """With 2 ``half`` points on a circle, chosen so that later coefficients weigh 10^-depth."""
    radius = arb(10) ** fmpq(-depth, 2 * half)
    path = [radius * acb(fmpq(j, half)).exp_pi_i() for j in range(half + 1)]
    terms = [(value / z**n).real for value, z in zip(function.along(path), path, strict=True)]
    return (sum(terms, arb(0)) - (terms[0] + terms[-1]) / 2) / half


def real_values(formula: sp.Expr, x: sp.Symbol, places: list[sp.Expr]) -> list[arb]:
    with working_precision(BITS):
        return [v.real for v in _prepared(formula, x).along([acb(_number(p)) for p in places])]


def _prepared(formula: sp.Expr, x: sp.Symbol) -> Continuation:
    return Continuation(Scope().unfold(in_error_functions(formula)), x)


def _number(value: sp.Expr) -> arb:
    try:
        return arb(Evaluator().value(Scope().unfold(value), {}))
    except UndefinedError as error:
        raise CannotEvaluateError(str(error)) from None


def _agreed(estimates: list[arb]) -> sp.Float | None:
    first, *others = (estimate.mid() for estimate in estimates)
    error = MARGIN * max(abs(first - other).mid() for other in others)
    sure = (d for d in range(MOST_DIGITS, FEWEST_DIGITS - 1, -1) if error * 10**d < abs(first))
    digits = next(sure, None)
    if digits is None:
        return None
    return sp.Float(f"{Decimal(first.str(digits + 8, radius=False)):.{digits - 1}e}", digits)


def _digits(value: sp.Float) -> int:
    return len(Decimal(str(value)).as_tuple().digits)
