"""Operations on exact fractions and balls."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import flint
import sympy as sp
from flint import arb, fmpq, fmpz

from symq.algebra.special import Phi, PhiInverse

Number = Any  # fmpq or arb
Function = Callable[[Number], Number]

MAX_EXACT_BITS = 4_000_000


class UndefinedError(Exception):
    """The expression has no real value at this point."""


class DivergentError(UndefinedError):
    """A series or an integral does not converge at this point."""


class CannotEvaluateError(Exception):
    """The expression may have a value, but it was not found."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    before = flint.ctx.prec
    try:
        flint.ctx.prec = bits
        yield
    finally:
        flint.ctx.prec = before


def widened(value: Number, error: Number) -> arb:
    return arb(value) + arb(0, arb(error).abs_upper())


def whole(value: Number) -> int:
    if not isinstance(value, fmpq) or value.q != 1:
        raise UndefinedError("an index is not a whole number")
    return int(value.p)


def _is_natural(value: Number) -> bool:
    return isinstance(value, fmpq) and value.q == 1 and value >= 0


def sign(value: Number) -> int:
    if value > 0:
        return 1
    if value < 0:
        return -1
    if value == 0:
        return 0
    raise CannotEvaluateError("too close to call")


def power(base: Number, exponent: Number, exact: bool) -> Number:
    if isinstance(exponent, fmpq) and exponent.q == 1:
        if exponent < 0 and base == 0:
            raise UndefinedError("division by zero")
        k = int(exponent.p)
        if isinstance(base, fmpq):
            bits = abs(k) * (base.p.bit_length() + base.q.bit_length())
            if bits <= (MAX_EXACT_BITS if exact else 200) or abs(k) <= 2:
                return base**k
        return arb(base) ** k if not arb(base).contains(0) else _near_zero(arb(base), k)
    if base < 0 or (base == 0 and not exponent > 0):
        raise UndefinedError("not a real number")
    if abs(exponent) > 10**100 and not abs(base - 1) < 1:
        raise CannotEvaluateError("the power is too large")
    return fmpq(0) if base == 0 else arb(base) ** arb(exponent)


def _near_zero(base: arb, exponent: int) -> Number:
    if exponent < 0:
        raise UndefinedError("division by zero")
    return arb(0, base.abs_upper() ** exponent) if exponent else fmpq(1)


def gamma(value: Number, exact: bool) -> Number:
    if _is_natural(-value):
        raise UndefinedError("the factorial of a negative number")
    if _is_natural(value) and value <= (100_000 if exact else 30):
        return fmpq(fmpz.fac_ui(int(value.p) - 1))
    return arb(value).gamma()


def rising(start: Number, count: Number, exact: bool) -> Number:
    if _is_natural(count) and isinstance(start, fmpq) and count <= (20_000 if exact else 12):
        steps = range(int(count.p))
        return fmpq(reduce(operator.mul, (start.p + k * start.q for k in steps), fmpz(1))) / (
            start.q ** len(steps)
        )
    return arb(start).rising(arb(count))


def binomial(top: Number, count: Number, exact: bool) -> Number:
    if isinstance(count, fmpq) and count.q == 1:
        if count < 0 or (_is_natural(top) and count > top):
            return fmpq(0)
        if _is_natural(top) and top <= (100_000 if exact else 200):
            return fmpq(fmpz.bin_uiui(int(top.p), int(count.p)))
        if _is_natural(top) and top < 2**62:
            return arb.bin_uiui(int(top.p), int(count.p))
    return rising(top - count + 1, count, exact) / gamma(count + 1, exact)


def _logarithm(value: Number) -> Number:
    if not value > 0:
        raise UndefinedError("the logarithm of a number that is not positive")
    return fmpq(0) if value == 1 else arb(value).log()


def _floor(value: Number) -> Number:
    result = value.floor()
    result = result.unique_fmpz() if isinstance(result, arb) else result
    if result is None:
        raise CannotEvaluateError("too close to call")
    return fmpq(result)


def _larger(first: Number, second: Number) -> Number:
    if first >= second:
        return first
    return second if second >= first else arb(first).max(arb(second))


def _dirac(value: Number) -> Number:
    if sign(value) == 0:
        raise UndefinedError("an atom has no density")
    return fmpq(0)


def _polygamma(order: Number, value: Number) -> Number:
    k = whole(order)
    if k == 0:
        return arb(value).digamma()
    return (-1) ** (k + 1) * fmpz.fac_ui(k) * arb(k + 1).zeta(arb(value))


def _ball(method: str) -> Callable[..., Number]:
    """The method of ``arb``, which takes the main argument first where SymPy takes it last."""
    return lambda *args: getattr(arb(args[-1]), method)(*map(arb, args[:-1]))


def operations(exact: bool) -> dict[type, Callable[..., Number]]:
    """How to compute each kind of node. Unless ``exact``, large fractions become balls."""
    elementary = "sin cos tan atan asin acos sinh cosh tanh erf erfc erfi zeta"
    table: dict[Any, Any] = {
        sp.Add: lambda *args: reduce(operator.add, args),
        sp.Mul: lambda *args: reduce(operator.mul, args),
        sp.Pow: lambda base, exponent: power(base, exponent, exact),
        sp.exp: lambda x: fmpq(1) if x == 0 else arb(x).exp(),
        sp.log: _logarithm,
        sp.gamma: lambda x: gamma(x, exact),
        sp.factorial: lambda x: gamma(x + 1, exact),
        sp.binomial: lambda top, count: binomial(top, count, exact),
        sp.RisingFactorial: lambda start, count: rising(start, count, exact),
        sp.FallingFactorial: lambda top, count: rising(top - count + 1, count, exact),
        sp.Max: lambda *args: reduce(_larger, args),
        sp.Min: lambda *args: -reduce(_larger, (-arg for arg in args)),
        sp.floor: _floor,
        sp.ceiling: lambda x: -_floor(-x),
        sp.DiracDelta: _dirac,
        sp.KroneckerDelta: lambda a, b: fmpq(int(sign(a - b) == 0)),
        sp.besseli: _ball("bessel_i"),
        sp.uppergamma: _ball("gamma_upper"),
        sp.lowergamma: _ball("gamma_lower"),
        sp.LambertW: _ball("lambertw"),
        sp.erfinv: _ball("erfinv"),
        sp.expint: _ball("expint"),
        sp.Ei: _ball("ei"),
        sp.polygamma: _polygamma,
        Phi: lambda x: (-arb(x) / arb(2).sqrt()).erfc() / 2,
        PhiInverse: lambda p: -arb(2 * p).erfcinv() * arb(2).sqrt(),
        sp.Abs: abs,
    }
    return table | {getattr(sp, name): _ball(name) for name in elementary.split()}
