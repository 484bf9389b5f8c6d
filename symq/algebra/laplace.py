"""From a Laplace transform without delays back to its function.

The transform is rational, or a sum of rational multiples of real powers of s - a. A constant in it
belongs to an impulse at 0.
"""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.exact.fraction import Frac
from symq.algebra.inversion import Inversion
from symq.algebra.nodes import terms
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.scope import Scope
from symq.algebra.tidy import shortened
from symq.algebra.trees import free, replace
from symq.errors import NoAnswerError

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Original:
    """``fractions`` is the transform, written as the sum that was inverted term by term."""

    fractions: sp.Expr
    function: sp.Expr
    impulse: sp.Expr = ZERO
    conditions: tuple[Boolean, ...] = ()


@dataclass(frozen=True)
class Laplace:
    """``x`` is the letter for a root of a polynomial."""

    s: sp.Symbol
    t: sp.Symbol
    x: sp.Symbol
    scope: Scope

    def original(self, transform: sp.Expr) -> Original | None:
        if irrational_parts(transform, self.s):
            return self._of_powers(transform)
        return self._of_rational(transform)

    def _of_rational(self, transform: sp.Expr) -> Original:
        functions = Functions([transform], self.s, self.x)
        limit = functions.at_infinity(functions.read(transform))
        if limit is None:
            raise NoAnswerError(
                "the transform grows without bound, so it belongs to no function and no law"
            )
        impulse = shortened(functions.written(limit), self.scope)
        inversion = Inversion(self.s, self.t, self.x, False, self.scope)
        (modes,), conditions = inversion([functions.written(functions.read(transform) - limit)])
        return Original(
            terms(impulse, *(mode.fraction for mode in modes)),
            terms(*(term for mode in modes for term in mode.terms)),
            impulse,
            tuple(conditions),
        )

    def _of_powers(self, transform: sp.Expr) -> Original | None:
        parts = irrational_parts(transform, self.s)
        if not all(part.is_Pow and self.s not in free(part.exp) for part in parts):
            return None
        functions = Functions([transform], self.s, self.x)
        groups = functions.by_monomials(functions.read(transform), parts)
        if groups is None:
            return None
        plain, fractions, found = ZERO, [], []
        for powers, multiplier in groups:
            factor = functions.written(multiplier)
            if not powers:
                plain = factor
                continue
            function = self._of_product(factor, powers)
            if function is None:
                return None
            fractions.append(factor * sp.Mul(*(part**k for part, k in powers.items())))
            found.append(function)
        rest = self._of_rational(plain)
        return Original(
            terms(rest.fractions, *fractions),
            terms(rest.function, *found),
            rest.impulse,
            rest.conditions,
        )

    def _of_product(self, factor: sp.Expr, powers: dict[sp.Expr, int]) -> sp.Expr | None:
        scale, order, roots = ONE, ZERO, set()
        for part, times in powers.items():
            form = self.as_power(part.base)
            if form is None or not self.scope.proves(form[0], ">", ZERO):
                return None
            scale *= form[0] ** (part.exp * times)
            order += form[2] * part.exp * times
            roots.add(form[1])
        function = None if len(roots) > 1 else self.times_power(factor, roots.pop(), order)
        return None if function is None else scale * function

    def as_power(self, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr, int] | None:
        """(c, a, m) if the formula is c/(s - a)^m."""
        if irrational_parts(formula, self.s):
            return None
        functions = Functions([formula], self.s, self.x)
        value = functions.read(formula)
        factors = [(f, k) for f, k in value.factored()[1] if functions.degree_in_s(f)]
        if not factors:
            return formula, ZERO, 0
        (factor, k), *others = factors
        if others or functions.degree_in_s(factor) > 1:
            return None
        root = functions.root(factor)
        scale = value / (functions.s - root) ** k
        return self._short(functions, scale), self._short(functions, root), -k

    def times_power(self, factor: sp.Expr, root: sp.Expr, order: sp.Expr) -> sp.Expr | None:
        """The function that belongs to a rational factor over (s - root)^order."""
        functions = Functions([factor, root], self.s, self.x)
        rest, centre, found = functions.read(factor), functions.read(root), []
        for pole in functions.poles(rest):
            if functions.degree(pole.polynomial) > 1:
                return None
            place = functions.root(pole.polynomial)
            for k, coefficient in enumerate(pole.coefficients):
                if weight := functions.at(coefficient, place):
                    rest -= weight / (functions.s - place) ** (k + 1)
                    other = self._short(functions, place)
                    found.append((weight, self._with_pole(root, order, other, k)))
        for k, weight in enumerate(functions.around(rest, centre)):
            if weight:
                found.append((weight, self._power(root, order - k)))
        if any(function is None for _, function in found):
            return None
        return sp.Add(*(self._short(functions, weight) * function for weight, function in found))

    def _short(self, functions: Functions, value: Frac) -> sp.Expr:
        return shortened(functions.written(value), self.scope)

    def _gamma(self, order: sp.Expr) -> sp.Expr:
        return sp.factorial(order - 1) if self.scope.is_integer(order) else sp.gamma(order)

    def _power(self, root: sp.Expr, order: sp.Expr) -> sp.Expr | None:
        """1/(s - a)^r belongs to t^(r-1) exp(a t)/Gamma(r)."""
        if not self.scope.proves(order, ">", ZERO):
            return None
        return self.t ** (order - 1) * sp.exp(root * self.t) / self._gamma(order)

    def _with_pole(self, root: sp.Expr, order: sp.Expr, pole: sp.Expr, k: int) -> sp.Expr | None:
        """With 1/(s - b)^(k+1) as a factor, the function is a convolution."""
        gap, t = shortened(pole - root, self.scope), self.t
        if self.scope.proves(gap, "==", ZERO):
            return self._power(root, order + k + 1)
        if not (self.scope.proves(gap, ">", ZERO) and self.scope.proves(order, ">", ZERO)):
            return None
        parts = (
            sp.binomial(k, i) * (-1) ** i * t ** (k - i) / gap ** (order + i)
            * sp.lowergamma(order + i, gap * t, evaluate=False)
            for i in range(k + 1)
        )  # fmt: skip
        return sp.exp(pole * t) * sp.Add(*parts) / (sp.factorial(k) * self._gamma(order))

    def delayed(self, function: sp.Expr, delay: sp.Expr) -> sp.Expr:
        return replace(function, {self.t: self.t - delay}) if delay != 0 else function
