"""Where a falling function takes a value: exactly, by undoing it from the outside in."""

from dataclasses import dataclass
from functools import reduce

import sympy as sp

from symq.algebra.scope import Scope
from symq.algebra.special import Phi, PhiInverse
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, nodes

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Inverse:
    """The ``scope`` confines x to a range on which the function falls and takes the value."""

    x: sp.Symbol
    scope: Scope

    def of(self, function: sp.Expr, value: sp.Expr, slope: int | None = -1) -> sp.Expr | None:
        """``slope`` is the sign of the derivative, if that is known. None if no form is found."""
        x = self.x
        constant, rest = function.as_independent(x, as_Add=True)
        factor, inner = rest.as_independent(x, as_Add=False)
        value, slope = tidy((value - constant) / factor, self.scope), self._turned(slope, factor)
        base, exponent = inner.as_base_exp()
        if inner == x:
            return value
        if inner.is_Add and factor != 1:
            return self.of(inner, value, slope)
        if isinstance(inner, Phi):
            return self.of(inner.args[0], PhiInverse(value), slope)
        if isinstance(inner, sp.log):
            return self.of(inner.args[0], sp.exp(value), slope)
        if x not in free(base):
            return self.of(exponent, _log(value) / _log(base), self._turned(slope, base - 1))
        if exponent != 1 and x not in free(exponent):
            return self._of_power(base, exponent, value, slope)
        return self._of_product(inner, value, slope) or self._of_polynomial(inner, value, slope)

    def _turned(self, slope: int | None, factor: sp.Expr) -> int | None:
        signs = (k for k, sign in ((1, ">="), (-1, "<=")) if self.scope.proves(factor, sign, ZERO))
        sign = next(signs, None)
        return slope and sign and slope * sign

    def _of_power(
        self, base: sp.Expr, order: sp.Expr, value: sp.Expr, slope: int | None
    ) -> sp.Expr | None:
        sign = self._turned(1, base) if order.is_Integer else 1
        if sign is None:
            return None
        size = value * sign**order
        root = (
            size ** (1 / order)
            if not order.could_extract_minus_sign()
            else (1 / size) ** (-1 / order)
        )
        return self.of(sign * base, root, self._turned(slope, order * sign**order))

    def _of_product(self, function: sp.Expr, value: sp.Expr, slope: int | None) -> sp.Expr | None:
        """One that is a single power or exponential once its factors are joined."""
        joined = sp.powsimp(function)
        if function.is_Mul and not joined.is_Mul:
            return self.of(joined, value, slope)
        return None

    def _of_polynomial(
        self, function: sp.Expr, value: sp.Expr, slope: int | None
    ) -> sp.Expr | None:
        """A function of x, or of one exponential y, that is a quadratic or a single power in it."""
        y, inner = sp.Dummy("y"), self._common_exponential(function)
        rate = sp.log(inner).expand(force=True).diff(self.x)
        powers = {
            e: y ** sp.cancel(e.exp.diff(self.x) / rate) * sp.exp(e.exp.subs(self.x, 0))
            for e in function.atoms(sp.exp)
            if e.has(self.x)
        }
        written = function.xreplace(powers or {self.x: y})
        if written.has(self.x) or not written.is_rational_function(y):
            return None
        direction = self._turned(slope, rate) if powers else slope
        root = _root(sp.cancel(written), y, value, direction, self, inner)
        return None if root is None else self.of(inner, root, None)

    def _common_exponential(self, function: sp.Expr) -> sp.Expr:
        """The exponential of which all others may be powers; x itself if there is none."""
        rates = [n.exp.diff(self.x) for n in nodes(function) if isinstance(n, sp.exp)]
        rates = [rate for rate in rates if rate != 0]
        ratios = [sp.cancel(rate / rates[0]) for rate in rates]
        if not rates or not all(ratio.is_Rational for ratio in ratios):
            return self.x
        return sp.exp(rates[0] * reduce(sp.gcd, ratios) * self.x)


def _root(
    function: sp.Expr,
    y: sp.Dummy,
    value: sp.Expr,
    slope: int | None,
    inverse: Inverse,
    inner: sp.Expr,
) -> sp.Expr | None:
    top, bottom = sp.fraction(function)
    polynomial = sp.Poly(top - value * bottom, y)
    degree, coefficients = polynomial.degree(), polynomial.all_coeffs()
    if degree == 1:
        return -coefficients[1] / coefficients[0]
    if bottom.has(y) or slope is None or degree < 2:
        return None
    lead, centre = coefficients[0] / bottom, -coefficients[1] / (degree * coefficients[0])
    rest = sp.cancel(function - lead * (y - centre) ** degree)
    if rest.has(y):
        return None
    side = inverse._turned(slope, lead) if degree % 2 == 0 else inverse._turned(1, inner - centre)
    if side is None:
        return None
    size = tidy(side**degree * (value - rest) / lead, inverse.scope)
    return centre + side * size ** sp.Rational(1, degree)


def _log(value: sp.Expr) -> sp.Expr:
    """With its exponential factors taken out, and log(1/2) as -log(2)."""
    powers = [factor for factor in sp.Mul.make_args(value) if isinstance(factor, sp.exp)]
    if powers:
        return powers[0].exp + _log(value / powers[0])
    top, bottom = sp.fraction(value)
    return -sp.log(bottom / top) if top == 1 or free(bottom) else sp.log(value)
