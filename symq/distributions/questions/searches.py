"""Where a falling function gets down to a value, found from its values at numbers."""

from collections.abc import Callable
from functools import cache

import mpmath
import sympy as sp
from flint import fmpq

from symq.algebra.nodes import as_printed
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.scope import Scope
from symq.algebra.values import decimal
from symq.distributions.questions.lines import last_place
from symq.errors import NoAnswerError

DIGITS = 15
SEARCHED_DIGITS = (8, 6, 4)
MAX_HALVINGS = 4000
PRECISIONS = (192, 4096)
TIE = fmpq(1, 2**2048)
ZERO = sp.S.Zero

Test = Callable[[sp.Rational], bool]
Function = Callable[[sp.Rational], sp.Expr]
"""Its values are exact numbers, or decimals that are sure but for their last place."""


def reaches(function: sp.Expr, x: sp.Symbol, value: sp.Expr) -> Test:
    """The test whether the function is at most the value at a point, in ball arithmetic.

    Two numbers that agree to thousands of bits count as equal.
    """
    excess = Scope().unfold(function - value)

    def test(point: sp.Rational) -> bool:
        for bits in PRECISIONS:
            try:
                with working_precision(bits):
                    found = Evaluator(converges=True).value(excess, {x: fmpq(point.p, point.q)})
            except (CannotEvaluateError, UndefinedError) as error:
                raise NoAnswerError(f"the tail has no numerical value here: {error}") from None
            if found > 0 or found <= 0:
                return bool(found <= 0)
        if not abs(found) < TIE:
            raise NoAnswerError("the tail cannot be evaluated closely enough to place the quantile")
        return True

    return test


def bracket(test: Test) -> tuple[sp.Rational, sp.Rational]:
    """A point that fails the test and a greater one that passes it. The first is 0 or more,
    unless 0 passes."""
    side = -1 if test(ZERO) else 1
    near, far = ZERO, sp.Integer(side)
    for _ in range(MAX_HALVINGS):
        if test(far) == (side == 1):
            return min(near, far), max(near, far)
        near, far = far, 2 * far
    raise NoAnswerError("the quantile is too large to be found")


def least_whole(test: Test, low: sp.Integer, high: sp.Integer) -> sp.Integer:
    """The least whole number that passes, where ``low`` fails and ``high`` passes."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if test(middle) else (middle, high)
    return high


def least_decimal(
    test: Test, low: sp.Rational, high: sp.Rational, digits: int = DIGITS
) -> sp.Float:
    """The least number that passes, to so many digits."""
    for _ in range(MAX_HALVINGS):
        if (high - low) * 10 ** (digits + 2) < min(abs(low), abs(high)):
            break
        middle = (low + high) / 2
        low, high = (low, middle) if test(middle) else (middle, high)
    else:
        return sp.Float(0)
    return decimal(high, digits)


def _side(found: sp.Expr, value: sp.Expr) -> int:
    """1 if the number is surely above the value, -1 if it is surely not, and else 0."""
    if not found.is_Float:
        return -1 if Scope().holds(found, "<=", value) else 1
    gap = as_printed(found) - value
    return 0 if abs(gap) <= last_place(found) else 1 if gap > 0 else -1


def is_below(function: Function, value: sp.Expr, point: sp.Rational) -> bool:
    if not (side := _side(function(point), value)):
        raise NoAnswerError("the numerical values of the tail are too coarse to place the quantile")
    return side < 0


def crossing(function: Function, value: sp.Expr) -> sp.Float:
    """The point above 0, to the digits at which the values on its two sides are surely apart.

    Each value is costly, so secants take the place of halving.
    """
    function = cache(function)

    def excess(point: mpmath.mpf) -> float:
        found = decimal(function(sp.Rational(f"{float(point):.9e}")), DIGITS)
        return float(found - value)

    low, high = bracket(lambda point: bool(point > 0) and excess(point) <= 0)
    while low == 0:
        low, high = (low, high / 4) if excess(high / 4) <= 0 else (high / 4, high)
    ends = float(low), float(high)
    root = mpmath.findroot(excess, ends, solver="anderson", tol=1e-12, maxsteps=12, verify=False)
    for digits in SEARCHED_DIGITS:
        near = sp.Float(f"{float(root):.{digits - 1}e}", digits)
        around = (as_printed(near) + side * last_place(near) for side in (-1, 1))
        if [_side(function(point), value) for point in around] == [1, -1]:
            return near
    raise NoAnswerError("the numerical values of the tail are too coarse to place the quantile")
