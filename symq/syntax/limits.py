"""Limits on a text and on the numbers that it may make, checked before SymPy computes them."""

import sympy as sp

from symq.algebra.nodes import Filled, Measure, Ratio
from symq.algebra.trees import rebuild
from symq.errors import InputError, excerpt

MAX_LENGTH = 5000
MAX_DEPTH = 60
MAX_DIGITS = 2000
MAX_EXPONENT = 100_000
MAX_FACTORIAL = 20_000
MAX_BITS = 400_000


def check_size(plain: str, text: str) -> None:
    """Refuse a text that is too long, or whose brackets are too deep or do not match."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{excerpt(text)} is longer than {MAX_LENGTH} characters")
    expected = []
    for sign in plain:
        if sign in "([{":
            expected.append(")]}"["([{".index(sign)])
        elif sign in ")]}" and (not expected or expected.pop() != sign):
            raise InputError(f"cannot read {excerpt(text)}: the {sign!r} has no bracket to match")
        if len(expected) > MAX_DEPTH:
            raise InputError(f"{excerpt(text)} has more than {MAX_DEPTH} levels of brackets")
    if expected:
        raise InputError(f"cannot read {excerpt(text)}: a closing {expected[-1]!r} is missing")


def guarded(expr: sp.Basic, text: str) -> sp.Basic:
    """The expression, if evaluating it divides by no zero and makes no huge number."""
    _evaluate(expr, text)
    return expr


def _evaluate(expr: sp.Basic, text: str) -> sp.Basic:
    if isinstance(expr, Filled):
        return expr.args[1]
    if not expr.args:
        return expr
    args = [_evaluate(arg, text) for arg in expr.args]
    if isinstance(expr, Measure | sp.Limit):
        return expr
    if _too_large(expr, args):
        raise InputError(f"{excerpt(text)} makes a number that is too large to work with")
    if isinstance(expr, Ratio) and args[1] == 0:
        raise InputError(f"{excerpt(text)} divides by zero")
    try:
        result = rebuild(expr, args)
    except (TypeError, ValueError):
        result = sp.nan
    if result.has(sp.zoo, sp.nan, sp.I, sp.AccumBounds):
        raise InputError(f"{excerpt(text)} has no real value")
    if result.is_Rational and _bits(result) > MAX_BITS:
        raise InputError(f"{excerpt(text)} makes a number that is too large to work with")
    return result


def _bits(expr: sp.Basic) -> int:
    return max((n.p.bit_length() + n.q.bit_length() for n in expr.atoms(sp.Rational)), default=0)


def _too_large(expr: sp.Basic, args: list[sp.Basic]) -> bool:
    def largest(part: sp.Basic) -> sp.Expr:
        return max(map(abs, part.atoms(sp.Rational)), default=0)

    if expr.is_Pow:
        exponent = largest(args[1]) * (largest(args[0].exp) or 1 if args[0].is_Pow else 1)
        root = args[1].is_Rational and args[1].q > 1 and _bits(args[0]) > 2000
        return bool(root or exponent > MAX_EXPONENT or exponent * _bits(args[0]) > MAX_BITS)
    if isinstance(expr, sp.exp):
        numbers = sp.Tuple(*(term for term in sp.Add.make_args(args[0]) if term.is_number))
        return bool(
            largest(numbers) > MAX_EXPONENT or (args[0].has(sp.log) and _bits(args[0]) > 12)
        )
    if isinstance(expr, sp.factorial | sp.binomial | sp.gamma):
        return any(largest(arg) > MAX_FACTORIAL for arg in args)
    return False
