"""An integrand as a sum of terms, each a polynomial times a kernel that a rule may know."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as changed
from functools import cached_property
from itertools import product

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.exponents import apart, neat
from symq.algebra.nodes import OverRoots
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, free, relation, replace

MAX_TERMS = 2000
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Range:
    """``low <= x <= high``. ``y`` and ``k`` are free letters for a new variable and an index."""

    x: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    scope: Scope
    y: sp.Symbol
    k: sp.Symbol

    @cached_property
    def inside(self) -> Scope:
        return between(self.scope, self.x, self.low, self.high)

    def integral(self, integrand: sp.Expr) -> sp.Expr:
        return big(sp.Integral, integrand, self.x, self.low, self.high)

    def in_y(self, low: sp.Expr, high: sp.Expr) -> Range:
        return changed(self, x=self.y, y=self.x, low=low, high=high)

    def image(self, function: sp.Expr, rises: bool = True) -> Range:
        """The range of a new variable that is a monotone function, and is infinite where x is."""
        sign = 1 if rises else -1
        ends = [
            sign * end if end.is_infinite else neat(replace(function, {self.x: end}), self.scope)
            for end in (self.low, self.high)
        ]
        return self.in_y(*ends[::sign])

    def across(self, antiderivative: sp.Expr) -> list[sp.Expr]:
        """F(high) and -F(low), for an F that vanishes at an infinite end."""
        ends = ((1, self.high), (-1, self.low))
        return [s * replace(antiderivative, {self.x: e}) for s, e in ends if not e.is_infinite]


@dataclass(frozen=True)
class Working:
    """The value and the rule that gives it. A ``substitution`` leads to ``rewritten`` first."""

    value: sp.Expr
    reason: str
    rewritten: sp.Expr | None = None
    substitution: Relational | None = None
    preparation: str = ""


Solver = Callable[[sp.Expr, Range], Working | None]


@dataclass(frozen=True)
class Term:
    """``weight`` times the ``powers``, the exponential of ``exponent``, and ``others``.

    The weight is a polynomial. ``powers`` maps bases to exponents that are no natural numbers, and
    ``exponent`` maps functions of x to their coefficients.
    """

    weight: sp.Expr
    powers: dict[sp.Expr, sp.Expr]
    exponent: dict[sp.Expr, sp.Expr]
    others: sp.Expr
    range: Range

    @property
    def kernel(self) -> sp.Expr:
        exponent = sp.Add(*(c * f for f, c in self.exponent.items()))
        return sp.Mul(*(b**e for b, e in self.powers.items()), sp.exp(exponent), self.others)

    @property
    def expr(self) -> sp.Expr:
        return self.weight * self.kernel

    @property
    def coefficients(self) -> dict[int, sp.Expr]:
        return coefficients(self.weight, self.range.x)

    @property
    def monomials(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The coefficients and exponents of the weight times the power of x."""
        power = self.powers.get(self.range.x, ZERO)
        return [(c, sp.expand(power + j)) for j, c in self.coefficients.items()]

    @property
    def has_only_powers_of_x(self) -> bool:
        return self.others == 1 and self.powers.keys() <= {self.range.x}


def between(scope: Scope, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Scope:
    """The scope for low < x < high, where an end may be infinite."""
    bounds = ((">", low), ("<", high))
    return scope.assume(*(relation(x, sign, end) for sign, end in bounds if not end.is_infinite))


def coefficients(polynomial: sp.Expr, x: sp.Symbol) -> dict[int, sp.Expr]:
    """By degree. Nothing without x is expanded."""
    if x not in free(polynomial):
        return {0: polynomial} if polynomial != 0 else {}
    if polynomial.is_Pow and polynomial.base == x:
        return {int(polynomial.exp): ONE}
    if polynomial == x:
        return {1: ONE}
    parts = [polynomial.base] * int(polynomial.exp) if polynomial.is_Pow else polynomial.args
    found = {} if polynomial.is_Add else {0: ONE}
    for part in parts:
        own, sums = coefficients(part, x), defaultdict(list)
        if polynomial.is_Add:
            pairs = [*found.items(), *own.items()]
        else:
            pairs = [(i + j, a * b) for i, a in found.items() for j, b in own.items()]
        for degree, value in pairs:
            sums[degree].append(value)
        found = {degree: sp.Add(*values) for degree, values in sums.items()}
    return {degree: c for degree, c in sorted(found.items()) if c != 0}


def is_polynomial(expr: sp.Expr, x: sp.Symbol) -> bool:
    if x not in free(expr) or expr == x:
        return True
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0) and is_polynomial(expr.base, x)
    return bool(expr.is_Add or expr.is_Mul) and all(is_polynomial(a, x) for a in expr.args)


def line(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the value at 0, if the expression is linear in x."""
    found = coefficients(expr, x) if is_polynomial(expr, x) else {}
    return (found[1], found.get(0, ZERO)) if found and max(found) == 1 else None


def split(product: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factors without x, and the others."""
    factors = sp.Mul.make_args(product)
    return (
        sp.Mul(*(f for f in factors if x not in free(f))),
        sp.Mul(*(f for f in factors if x in free(f))),
    )


def distributed(expr: sp.Expr, is_whole: Callable[[sp.Expr], bool]) -> list[sp.Expr]:
    """The terms after multiplying out. What ``is_whole`` stays in one piece."""
    if is_whole(expr):
        return [expr]
    if expr.is_Add:
        return [part for term in expr.args for part in distributed(term, is_whole)]
    is_repeated = expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer and expr.exp > 0
    if not (expr.is_Mul or is_repeated):
        return [expr]
    found = [ONE]
    for factor in [expr.base] * int(expr.exp) if is_repeated else expr.args:
        pairs = product(found, distributed(factor, is_whole))
        products = [a * b for a, b in pairs]
        found = list(sp.Add.make_args(sp.Add(*products))) if is_repeated else products
        if len(found) > MAX_TERMS:
            return [expr]
    return found


def over_one_denominator(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A rational function as one fraction: its terms may diverge where the whole does not."""
    parts = distributed(expr, lambda e: is_polynomial(e, x))
    is_rational = parts[1:] and not contains(expr, OverRoots) and expr.is_rational_function(x)
    return sp.factor(expr) if is_rational else expr


def by_function(expr: sp.Expr, x: sp.Symbol, scope: Scope) -> dict[sp.Expr, sp.Expr]:
    """The expression as a combination of functions of x, among which may be 1."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: ZERO)
    for part in distributed(expr, lambda e: x not in free(e)):
        coefficient, function = split(part, x)
        found[function] += coefficient
    tidied = {function: tidy(c, scope) for function, c in found.items()}
    return {function: c for function, c in tidied.items() if c != 0}


def terms_of(integrand: sp.Expr, on: Range) -> list[Term]:
    """Those with the same kernel are one term."""
    found: dict[sp.Expr, Term] = {}
    for part in distributed(apart(integrand, on.inside), lambda e: is_polynomial(e, on.x)):
        term = _term(part, on)
        if earlier := found.get(term.kernel):
            term = changed(term, weight=earlier.weight + term.weight)
        found[term.kernel] = term
    kept = map(_without_zeros, found.values()) if on.scope.solved else found.values()
    return [term for term in kept if term.weight != 0]


def _without_zeros(term: Term) -> Term:
    """A special case may make a coefficient 0, whose own integral would diverge."""
    x, scope, every = term.range.x, term.range.scope, term.coefficients
    left = [c * x**j for j, c in every.items() if not scope.proves(c, "==", ZERO)]
    return term if len(left) == len(every) else changed(term, weight=sp.Add(*left))


def _term(product: sp.Expr, on: Range) -> Term:
    x, weight, exponent, others = on.x, ONE, ZERO, ONE
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: ZERO)
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if is_polynomial(factor, x):
            weight *= factor
        elif base is sp.E or (x not in free(base) and on.scope.proves(base, ">", ZERO)):
            exponent += power * sp.log(base)
        elif x not in free(power) and (base == x or base.is_Add or base.is_Mul):
            powers[base] += power
        else:
            others *= factor
    for base, power in list(powers.items()):
        powers[base] = power = sp.expand(power)
        if power.is_Integer and power >= 0 and is_polynomial(base, x):
            weight *= base ** powers.pop(base)
    parts = by_function(exponent, x, on.scope)
    return Term(weight * sp.exp(parts.pop(ONE, ZERO)), dict(powers), parts, others, on)


def substituted(
    integrand: sp.Expr, new: sp.Expr, on: Range, solve: Solver, preparation: str = ""
) -> Working | None:
    """The integral in the variable of ``on``, which stands for ``new``."""
    inner = solve(integrand, on)
    if inner is None:
        return None
    rewritten = shown(integrand, on)
    return Working(inner.value, inner.reason, rewritten, relation(on.x, "==", new), preparation)


def shown(integrand: sp.Expr, on: Range) -> sp.Expr:
    """The integral, with the constant factors in front."""
    constant, rest = split(integrand, on.x)
    return tidy(apart(constant, on.scope), on.scope) * on.integral(rest)
