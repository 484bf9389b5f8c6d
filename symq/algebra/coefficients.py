"""The coefficient of z^n in a generating function, in closed form for a letter n.

A rational function goes by partial fractions. Any other must be a sum of terms, each a power of z
times at most two exponential, binomial or logarithmic series. With an exponential in the
denominator, a geometric series leads back to such terms.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.delays import delay_of
from symq.algebra.exact.fraction import Frac
from symq.algebra.inversion import Inversion
from symq.algebra.nodes import terms
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, evaluated, free, nodes, replace

ZERO, ONE, HALF = sp.S.Zero, sp.S.One, sp.S.Half


@dataclass(frozen=True)
class Coefficients:
    """``formula`` holds from ``start`` on. Below a start that is not a number, all are 0.

    ``fractions`` is the function in partial fractions, and ``series`` names the series used.
    """

    formula: sp.Expr
    start: sp.Expr
    fractions: sp.Expr | None = None
    series: tuple[str, ...] = ()
    conditions: tuple[Boolean, ...] = ()


@dataclass(frozen=True)
class _Series:
    """``term`` gives the coefficient of z^(step k) for k from ``start`` on. Earlier ones are 0."""

    name: str
    term: Callable[[sp.Expr], sp.Expr]
    step: int = 1
    start: int = 0


class _NotRecognizedError(Exception):
    pass


@dataclass(frozen=True)
class Extraction:
    """``k`` is the index of a sum, and ``x`` the letter for a root of a polynomial."""

    z: sp.Symbol
    n: sp.Symbol
    k: sp.Symbol
    x: sp.Symbol
    scope: Scope

    def __call__(self, function: sp.Expr) -> Coefficients | None:
        parts = irrational_parts(function, self.z)
        functions = Functions([function], self.z, self.x)
        value = functions.read(function)
        if not parts and not self._is_high_power(functions, value):
            return self._rational(function)
        groups = functions.by_monomials(value, parts)
        try:
            if groups is not None:
                found = [self._product(functions, *group) for group in groups]
            elif function.is_Add and None not in (each := [self(term) for term in function.args]):
                found = [part for part in each if part]
            else:
                return self._geometric(function, parts)
        except _NotRecognizedError:
            return None
        if any(part.conditions for part in found):
            return None
        starts = [part.start for part in found]
        if len(found) > 1 and any(map(free, starts)):
            return None
        names = tuple(dict.fromkeys(name for part in found for name in part.series))
        return Coefficients(sp.Add(*(part.formula for part in found)), max(starts), None, names)

    def _is_high_power(self, functions: Functions, value: Frac) -> bool:
        factors = [
            (functions.degree_in_s(f), abs(k))
            for f, k in value.factored()[1]
            if functions.degree_in_s(f) and f != functions.s
        ]
        return len(factors) == 1 and factors[0][0] == 1 and factors[0][1] > 2

    def _rational(self, function: sp.Expr) -> Coefficients:
        (modes,), conditions = Inversion(self.z, self.n, self.x, True, self.scope)([function])
        formula = evaluated(terms(*(term for mode in modes for term in mode.terms)))
        deltas = [node for node in nodes(formula) if isinstance(node, sp.KroneckerDelta)]
        start = max((arg + 1 for d in deltas for arg in d.args if arg.is_Integer), default=ZERO)
        return Coefficients(
            replace(formula, dict.fromkeys(deltas, ZERO)),
            start,
            terms(*(mode.fraction for mode in modes)),
            conditions=tuple(conditions),
        )

    def _product(
        self, functions: Functions, powers: dict[sp.Expr, int], multiplier: Frac
    ) -> Coefficients:
        """A rational multiple of a product of exponentials, real powers and logarithms."""
        exponent, bases, series, polynomial = ZERO, [], [], multiplier
        for part, times in powers.items():
            if isinstance(part, sp.exp):
                exponent += times * part.exp
            elif part.is_Pow and self.z not in free(part.base):
                exponent += times * part.exp * sp.log(part.base)
            elif part.is_Pow and self.z not in free(part.exp):
                bases.append((part.base, part.exp * times))
            elif isinstance(part, sp.log) and times == 1:
                series.append(self._logarithmic(part.args[0]))
            else:
                raise _NotRecognizedError
        for factor, k in multiplier.factored()[1]:
            is_high = k > 2 and functions.degree_in_s(factor) == 1
            if functions.degree_in_s(factor) and (k < 0 or is_high):
                bases.append((functions.written(factor), sp.Integer(k)))
                polynomial /= factor**k
        scale, shift, binomials = self._binomials(bases)
        series += binomials + ([self._exponential(exponent)] if exponent != 0 else [])
        weights = functions.around(polynomial, polynomial * 0)
        shifts = {shift + i: scale * functions.written(w) for i, w in enumerate(weights) if w}
        if free(shift) and len(shifts) > 1:
            raise _NotRecognizedError
        if not series:
            return Coefficients(ZERO, max(shifts) + 1)
        term, lowest = self._convolved(series)
        formula = sp.Add(*(weight * term(self.n - i) for i, weight in shifts.items()))
        start = max(shifts) + lowest
        return Coefficients(
            formula, start if free(start) else max(start, ZERO), None, tuple(s.name for s in series)
        )

    def _binomials(
        self, bases: list[tuple[sp.Expr, sp.Expr]]
    ) -> tuple[sp.Expr, sp.Expr, list[_Series]]:
        """The product of the powers as a constant, a power of z, and series that start with 1."""
        scale, shift, exponents = ONE, ZERO, dict[tuple[sp.Expr, int], sp.Expr]()
        for base, exponent in bases:
            if irrational_parts(base, self.z):
                raise _NotRecognizedError
            for factor, times in self._factors(base):
                if factor == self.z:
                    shift, base = shift + times * exponent, base / self.z**times
                else:
                    constant, slope, step = self._two_terms(factor)
                    key = (tidy(slope / constant, self.scope), step)
                    exponents[key] = exponents.get(key, ZERO) + times * exponent
            scale *= tidy(replace(sp.cancel(base), {self.z: ZERO}), self.scope) ** exponent
        if not self.scope.is_integer(shift):
            raise _NotRecognizedError
        return scale, shift, [self._binomial(*key, e) for key, e in exponents.items() if e != 0]

    def _factors(self, base: sp.Expr) -> list[tuple[sp.Expr, int]]:
        """Those that hold z. A base such as 1 - z^2 stays whole."""
        has_constant = base.is_polynomial(self.z) and replace(base, {self.z: ZERO}) != 0
        if has_constant and len(sp.Poly(base, self.z).terms()) == 2:
            return [(base, 1)]
        functions = Functions([base], self.z, self.x)
        factors = functions.read(base).factored()[1]
        return [(functions.written(f), k) for f, k in factors if functions.degree_in_s(f)]

    def _two_terms(self, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr, int]:
        """(a, b, g) for the formula a + b z^g."""
        if not formula.is_polynomial(self.z):
            raise _NotRecognizedError
        found = {k: c for (k,), c in sp.Poly(formula, self.z).terms()}
        constant = found.pop(0, ZERO)
        if len(found) != 1:
            raise _NotRecognizedError
        ((step, slope),) = found.items()
        return tidy(constant, self.scope), tidy(slope, self.scope), step

    def _binomial(self, slope: sp.Expr, step: int, exponent: sp.Expr) -> _Series:
        """That of (1 + slope z^step)^exponent, with the signs taken where they cancel."""
        ratio = tidy(-slope, self.scope)

        def term(k: sp.Expr) -> sp.Expr:
            if abs(exponent) == HALF:
                central = sp.binomial(2 * k, k) * (ratio / 4) ** k
                return -central / (2 * k - 1) if exponent > 0 else central
            if exponent == -1:
                return ratio**k
            if self.scope.proves(exponent, "<", ZERO):
                return sp.binomial(k - exponent - 1, k) * ratio**k
            top, bottom = sp.fraction(slope) if free(slope) else (slope, ONE)
            return sp.binomial(exponent, k) * top**k * bottom ** (-k)

        return _Series("geometric" if exponent == -1 else "binomial", term, step)

    def _exponential(self, exponent: sp.Expr) -> _Series:
        constant, slope, step = self._two_terms(exponent)
        return _Series("exponential", lambda k: sp.exp(constant) * slope**k / sp.factorial(k), step)

    def _logarithmic(self, argument: sp.Expr) -> _Series:
        constant, slope, step = self._two_terms(argument)
        if constant != 1:
            raise _NotRecognizedError
        return _Series("logarithmic", lambda k: -((-slope) ** k) / k, step, start=1)

    def _convolved(self, series: list[_Series]) -> tuple[Callable[[sp.Expr], sp.Expr], int]:
        """The coefficient of a power in the product, and the power from which that holds."""
        first, *others = sorted(series, key=lambda s: -s.step)
        if not others:
            return (lambda m: self._spread(first, m)), first.start * first.step
        if len(others) > 1 or others[0].step > 1:
            raise _NotRecognizedError
        k, second = self.k, others[0]

        def term(m: sp.Expr) -> sp.Expr:
            body = first.term(k) * second.term(m - first.step * k)
            last = (
                m - second.start if first.step == 1 else sp.floor((m - second.start) / first.step)
            )
            constant, body = body.as_independent(k, as_Add=False)
            return constant * big(sp.Sum, body, k, sp.Integer(first.start), last)

        return term, first.start * first.step + second.start

    def _spread(self, series: _Series, m: sp.Expr) -> sp.Expr:
        """A series in z^g has only every g-th power."""
        if series.step == 1:
            return series.term(m)
        k = sp.floor(m / series.step)
        there = (1 + (-1) ** m) / 2 if series.step == 2 else sp.KroneckerDelta(m, series.step * k)
        return there * series.term(k)

    def _geometric(self, function: sp.Expr, parts: list[sp.Expr]) -> Coefficients:
        """For the denominator 1 - c z exp(a z), whose powers are exponential series."""
        z, k, n = self.z, self.k, self.n
        forms = {part: delay_of(part, z) for part in parts}
        letters = {part: sp.Dummy() for part in parts}
        if None in forms.values():
            raise _NotRecognizedError
        plain = replace(function, letters)
        functions, exponents = Functions([plain], z, self.x), {y: p.exp for p, y in letters.items()}

        def monomials(side: Frac) -> list[tuple[int, sp.Expr, sp.Expr]]:
            return sorted(
                (
                    (
                        powers.pop(z, 0),
                        sum(exponents[y] * j for y, j in powers.items()) + ZERO,
                        functions.written(c),
                    )
                    for powers, c in functions.by_monomials(side, [z, *exponents]) or ()
                ),
                key=lambda monomial: monomial[0],
            )

        value = functions.read(plain)
        top, bottom = monomials(Frac(value.num)), monomials(Frac(value.den))
        if [power for power, _, _ in bottom] != [0, 1]:
            raise _NotRecognizedError
        (_, lead, divisor), (_, growth, weight) = bottom
        sums = []
        for power, exponent, factor in top:
            whole = sp.expand(exponent - lead + k * (growth - lead))
            slope, m = tidy(whole.diff(z), self.scope), n - power - k
            body = (-weight / divisor) ** k * sp.exp(tidy(replace(whole, {z: ZERO}), self.scope))
            body *= slope**m / sp.factorial(m)
            sums.append((factor / divisor, power, body))
        first = sums[0][0]
        total = sp.Add(
            *(tidy(c / first, self.scope) * big(sp.Sum, f, k, ZERO, n - i) for c, i, f in sums)
        )
        start = sp.Integer(max(top[-1][0] - 1, 0))  # there the last sum is empty
        return Coefficients(
            tidy(first, self.scope) * total, start, None, ("geometric", "exponential")
        )
