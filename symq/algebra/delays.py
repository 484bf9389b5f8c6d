"""A Laplace transform as a series in its delays exp(-s d).

The term F(s) exp(-s d) belongs to f(t - d) from time d on. So up to any time only finitely many
terms count, even where a delay stands in the denominator.
"""

from __future__ import annotations

from dataclasses import dataclass
from dataclasses import replace as changed
from functools import reduce

import sympy as sp

from symq.algebra.exact.fraction import Frac
from symq.algebra.laplace import Laplace
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.tidy import shortened
from symq.algebra.trees import free, nodes, relation, replace

MAX_TERMS = 400
MAX_DEGREE = 24
MAX_LEADING_TERMS = 12
ZERO = sp.S.Zero

Terms = dict[sp.Expr, Frac]
"""The factor of exp(-s d) for each delay d."""


def delay_of(part: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(d, c) if the part is exp(c - s d)."""
    if not isinstance(part, sp.exp) or s not in free(part):
        return None
    slope = sp.expand(part.exp.diff(s))
    return None if s in free(slope) else (-slope, replace(part.exp, {s: ZERO}))


def denested(formula: sp.Expr) -> sp.Expr:
    """With exp(-s d)^n as exp(-n s d)."""
    powers = (n for n in nodes(formula) if n.is_Pow and isinstance(n.base, sp.exp))
    return replace(formula, {n: sp.exp(n.base.exp * n.exp) for n in powers})


def on_a_lattice(
    formula: sp.Expr, s: sp.Symbol, y: sp.Symbol
) -> tuple[sp.Expr, sp.Expr, int] | None:
    """(G, d, k) if the formula is G(exp(-s d))/s^k for a number d. G is a formula in y."""
    for k in range(3):
        found = lattice_delays(formula * s**k, s)
        delays = [d for d, _ in found.values()]
        if found and all(d.is_number and (d / delays[0]).is_Rational for d in delays):
            span = abs(reduce(sp.gcd, (d / delays[0] for d in delays), ZERO) * delays[0])
            powers = {node: sp.exp(c) * y ** (d / span) for node, (d, c) in found.items()}
            return replace(formula * s**k, powers), span, k
    return None


def lattice_delays(formula: sp.Expr, s: sp.Symbol) -> dict[sp.Expr, tuple[sp.Expr, sp.Expr]]:
    """The exponentials with their ``delay_of``, if the formula depends on s through them alone."""
    forms = ((node, delay_of(node, s)) for node in nodes(formula))
    found = {node: form for node, form in forms if form and free(form[0]) <= free(formula)}
    return {} if s in free(replace(formula, {node: sp.Dummy() for node in found})) else found


@dataclass(frozen=True)
class Geometric:
    """The ``leading`` terms, and the sum of ``factor`` (``ratio`` exp(-s d))^k from k = ``start``.

    ``function`` belongs to the k-th term without its delay.
    """

    leading: dict[sp.Expr, sp.Expr]
    factor: sp.Expr
    ratio: sp.Expr
    delay: sp.Expr
    start: int
    function: sp.Expr


@dataclass(frozen=True)
class Delays:
    """The quotient of two sums of delayed terms. The first delay of the ``bottom`` is 0."""

    laplace: Laplace
    functions: Functions
    top: Terms
    bottom: Terms

    @classmethod
    def of(cls, transform: sp.Expr, laplace: Laplace) -> Delays | None:
        """None if it has no delay, or if it is not known which is the shortest."""
        s, scope = laplace.s, laplace.scope
        found = {p: form for p in irrational_parts(transform, s) if (form := delay_of(p, s))}
        letters = {d: sp.Dummy() for d, _ in found.values()}
        others = (part for part in irrational_parts(transform, s) if part not in found)
        if not letters or any(node in found for part in others for node in nodes(part)):
            return None
        plain = replace(transform, {p: sp.exp(c) * letters[d] for p, (d, c) in found.items()})
        functions, delays = Functions([plain], s, laplace.x), {y: d for d, y in letters.items()}
        value, sides = functions.read(plain), []
        for side in (value.num, value.den):
            sums: Terms = {}
            for powers, factor in functions.by_monomials(Frac(side), delays) or ():
                _add(sums, sp.Add(*(k * delays[y] for y, k in powers.items())), factor)
            sides.append(sums)
        first = next(
            (a for a in sides[1] if all(a == b or scope.proves(a, "<", b) for b in sides[1])), None
        )
        if first is None:
            return None
        top, bottom = ({sp.expand(d - first): f for d, f in side.items()} for side in sides)
        if not all(scope.holds(d, ">=", ZERO) for d in top):
            return None
        return cls(laplace, functions, top, bottom)

    def finite(self) -> dict[sp.Expr, sp.Expr] | None:
        """All the terms, if the denominator has no delay."""
        if len(self.bottom) > 1:
            return None
        return self._written({d: f / self.bottom[ZERO] for d, f in self.top.items()})

    def until(self, time: sp.Expr) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr, sp.Expr] | None:
        """By long division: the terms up to a time, the next delay, and the rest of the series."""
        if any(map(free, (time, *self.top, *self.bottom))):
            return None
        rest, found = dict(self.top), {}
        while rest and (delay := min(rest)) <= time:
            found[delay] = factor = rest[delay] / self.bottom[ZERO]
            for later, part in self.bottom.items():
                _add(rest, delay + later, -factor * part)
            if len(found) > MAX_TERMS or self.functions.degree_in_s(Frac(factor.den)) > MAX_DEGREE:
                return None
        following = min(rest, default=time + 1)
        return self._written(found), following, self._sum(rest) / self._sum(self.bottom)

    def geometric(self, k: sp.Symbol) -> Geometric | None:
        """With one delay in the denominator, if the k-th term can be inverted for a letter k."""
        if len(self.bottom) != 2:
            return None
        delay = next(d for d in self.bottom if d != 0)
        powers = {sp.cancel(d / delay): f / self.bottom[ZERO] for d, f in self.top.items()}
        if not all(j.is_Integer and j <= MAX_LEADING_TERMS for j in powers):
            return None
        ratio = -self.bottom[delay] / self.bottom[ZERO]
        factor = sum((f / ratio ** int(j) for j, f in powers.items()), ratio * 0)
        last = int(max(powers))
        for start in range(last + 2):
            function = self._of_term(factor, ratio, k, start)
            if function is None:
                continue
            leading: Terms = {}
            for i in range(max(start, last)):
                exact = sum(
                    (f * ratio ** (i - int(j)) for j, f in powers.items() if j <= i), ratio * 0
                )
                _add(leading, i * delay, exact - factor * ratio**i * int(i >= start))
            forms = self._short(factor), self._short(ratio)
            return Geometric(self._written(leading), *forms, delay, start, function)
        return None

    def _of_term(self, factor: Frac, ratio: Frac, k: sp.Symbol, start: int) -> sp.Expr | None:
        laplace, multiplier = self.laplace, self._short(factor)
        form = laplace.as_power(self._short(ratio))
        if form is None or form[2] < 0 or irrational_parts(multiplier, laplace.s):
            return None
        scale, root, order = form
        if order == 0:
            original = laplace.original(multiplier)
            is_plain = original and original.impulse == 0 and not original.conditions
            return scale**k * original.function if original and is_plain else None
        scope = laplace.scope.with_integers(k).assume(relation(k, ">=", sp.Integer(start)))
        function = changed(laplace, scope=scope).times_power(multiplier, root, order * k)
        return None if function is None else scale**k * function

    def _short(self, value: Frac) -> sp.Expr:
        return shortened(self.functions.written(value), self.laplace.scope)

    def _written(self, sums: Terms) -> dict[sp.Expr, sp.Expr]:
        return {d: self._short(f) for d, f in sums.items()}

    def _sum(self, sums: Terms) -> sp.Expr:
        s = self.laplace.s
        return sp.Add(*(self.functions.written(f) * sp.exp(-s * d) for d, f in sums.items()))


def _add(sums: Terms, delay: sp.Expr, factor: Frac) -> None:
    delay = sp.expand(delay)
    total = sums.pop(delay, factor * 0) + factor
    if total:
        sums[delay] = total
