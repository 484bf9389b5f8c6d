"""Closed forms of products, in the factorials and binomials of a textbook."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.hypergeometric import parameters
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, free, raw


@dataclass(frozen=True)
class Factored:
    """A function of i as ``constant``, times linear factors with slope ±1, times ``rest``."""

    constant: sp.Expr
    linear: list[tuple[sp.Expr, int]]
    rest: sp.Expr

    @property
    def expr(self) -> sp.Expr:
        return self.constant * self.rest * sp.Mul(*(factor**k for factor, k in self.linear))


def factored(
    function: sp.Expr, i: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> Factored:
    """Each linear factor is turned so that it is positive for ``low <= i <= high``."""
    inside = scope.in_range(i, low, high)
    constant, rest = sp.S.One, sp.S.One
    linear: dict[sp.Expr, int] = {}
    for factor in sp.Mul.make_args(tidy(function, inside)):
        found = parameters(factor, i, scope) if i in free(factor) else None
        if found is None:
            constant, rest = (
                (constant, rest * factor) if i in free(factor) else (constant * factor, rest)
            )
            continue
        own = [(i + a, 1) for a in found.upper] + [(i + b, -1) for b in found.lower]
        falling = [(f, k) for f, k in own if inside.proves(f, "<=", sp.S.Zero)]
        if not all(scope.is_integer(f - i) for f, _ in falling):
            rest *= factor
            continue
        constant *= found.argument * (-1) ** len(falling)
        for f, k in own:
            turned = -f if (f, k) in falling else f
            linear[turned] = linear.get(turned, 0) + k
    return Factored(tidy(constant, scope), list(linear.items()), rest)


def closed_product(
    parts: Factored, i: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr:
    """The product for ``low <= i <= high``. Factors without a closed form stay in a ``Product``."""
    count = high - low + 1
    factorials: dict[sp.Expr, int] = {}
    result = sp.Pow(parts.constant, count, evaluate=parts.constant == 1 or count.is_Integer)
    for factor, k in parts.linear:
        first, last = (factor.xreplace({i: end}) for end in (low, high))
        if not scope.with_integers(i).is_integer(factor):
            result *= raw(sp.RisingFactorial, tidy(first, scope), count) ** k
            continue
        smallest, largest = (first, last) if factor.coeff(i) == 1 else (last, first)
        for argument, exponent in ((largest, k), (smallest - 1, -k)):
            factorials[argument] = factorials.get(argument, 0) + exponent
    stays = sp.S.One
    for factor in sp.Mul.make_args(parts.rest):
        closed = _closed_power(factor, i, low, high, scope)
        result, stays = (result, stays * factor) if closed is None else (result * closed, stays)
    result *= _with_binomials(factorials, scope)
    return result if stays == 1 else result * big(sp.Product, stays, i, low, high)


def _closed_power(
    factor: sp.Expr, i: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr | None:
    """The product of q^(a i + b), or of a power of a product that has a closed form."""
    base, exponent = factor.as_base_exp()
    if i not in free(base) and i not in free(exponent.diff(i)):
        ends = exponent.xreplace({i: low}) + exponent.xreplace({i: high})
        return base ** tidy(ends * (high - low + 1) / 2, scope)
    if i not in free(exponent) and not exponent.is_Integer:
        parts = factored(base, i, low, high, scope)
        if parts.rest == 1:
            return closed_product(parts, i, low, high, scope) ** exponent
    return None


def _with_binomials(factorials: dict[sp.Expr, int], scope: Scope) -> sp.Expr:
    """The product of the factorials, with m!/(n! (m-n)!) as a binomial coefficient."""
    binomials = sp.S.One
    for top in factorials:
        for bottom in sorted(factorials, key=lambda x: (-x.count_ops(), str(x)), reverse=True):
            other = top - bottom
            while (
                factorials[top] > 0 > max(factorials[bottom], factorials.get(other, 0))
                and free(bottom)
                and free(other)
                and bottom != other
            ):
                binomials *= sp.binomial(top, bottom)
                for argument, change in ((top, -1), (bottom, 1), (other, 1)):
                    factorials[argument] += change
    return binomials * tidy(sp.Mul(*(sp.factorial(x) ** k for x, k in factorials.items())), scope)
