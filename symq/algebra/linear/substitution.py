"""Substitution along a plan: forward with the torn unknowns as parameters, then with values."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from flint.utils.flint_exceptions import DomainError

from symq.algebra.linear.sizes import (
    MAX_BYTES,
    Poly,
    Vector,
    check_bytes,
    content,
    gcd,
    primitive,
    product_cost,
    size,
    times,
)
from symq.algebra.linear.tearing import Plan, Rule
from symq.algebra.progress import report

# With this few tears open, a spare equation closes one at once. With more, that swells the forms,
# and pays only if it makes the core much smaller.
NARROW = 6


@dataclass(frozen=True)
class _Form:
    """A linear form in the torn unknowns, over a denominator."""

    terms: Vector
    den: Poly

    @cached_property
    def room(self) -> int:
        """At most about this many bytes."""
        return len(self.terms) * size(max(self.terms.values(), key=len, default=self.den))

    def plus(self, factor: Poly, other: "_Form") -> "_Form":
        """self + factor * other"""
        common = gcd(self.den, other.den)
        own, factor = other.den / common, times(factor, self.den / common)
        if self.room * len(own) + other.room * len(factor) > MAX_BYTES:
            for form, poly in ((self, own), (other, factor)):
                check_bytes(sum(product_cost(poly, a)[1] for a in form.terms.values()))
        terms = {i: times(own, a) for i, a in self.terms.items()} if own != 1 else dict(self.terms)
        for i, a in other.terms.items():
            terms[i] = terms[i] + times(factor, a) if i in terms else times(factor, a)
        return _Form(terms, times(self.den, own))

    def over(self, divisor: Poly) -> "_Form":
        common = content(self.terms.values(), divisor)
        terms = self.terms if common == 1 else {i: a / common for i, a in self.terms.items()}
        return _Form(terms, times(self.den, divisor / common))

    def without(self, unknown: int, equation: Vector) -> "_Form":
        """The form with one unknown replaced by what the equation gives for it."""
        if unknown not in self.terms:
            return self
        one = self.den.context().constant(1)
        total = _Form(self.terms, one).plus(
            -self.terms[unknown], _Form(equation, equation[unknown])
        )
        terms = {i: a for i, a in total.terms.items() if a}
        return _Form(terms, one).over(times(total.den, self.den))


def core(plan: Plan, one: Poly) -> tuple[list[int], list[Vector], list[Rule]]:
    """The tears that stay open, their equations, and the rules for the tears that were closed."""
    uses = defaultdict(list)
    for k in (j for _, j in plan.steps if j is not None):
        for unknown in plan.equations[k]:
            uses[unknown].append(k)
    empty = _Form({}, one)
    sums: dict[int, _Form] = {}
    tears: list[int] = []
    rows: list[Vector] = []
    rules: list[Rule] = []
    to_tear, to_spare = len(plan.tears), len(plan.spares)
    pays = 3 * plan.width <= 2 * to_tear
    # There is a weight for each state, and each outgrows a form's terms, the more so if wide.
    held, copies = 0, len(plan.equations) * max(1, plan.width - NARROW) / 4
    for done, (i, j) in enumerate(plan.steps):
        if not to_spare:
            break
        report("eliminating states", done, len(plan.steps))
        known = empty if j is None else sums.pop(j, empty)
        held -= known.room
        if i is None:
            to_spare -= 1
            row = primitive(known.terms)
            if to_tear and not rows and (pays or len(tears) <= NARROW):
                closed = min(row.keys() - {tears[0]}, key=lambda k: size(row[k]))
                sums = {k: form.without(closed, row) for k, form in sums.items()}
                held = sum(form.room for form in sums.values())
                tears.remove(closed)
                rules.insert(0, (closed, row))
            else:
                rows.append(row)
            continue
        if j is None:
            tears.append(i)
            to_tear -= 1
        form = _Form({i: one}, one) if j is None else known.over(-plan.equations[j][i])
        check_bytes(copies * max(map(size, form.terms.values()), default=0))
        for k in uses[i]:
            if k != j:
                held -= sums.get(k, empty).room
                sums[k] = sums.get(k, empty).plus(plan.equations[k][i], form)
                held += sums[k].room
                check_bytes(held)
    return tears or plan.tears, rows, rules


def propagated(known: Vector, rules: list[Rule]) -> list[Poly]:
    """All the unknowns, with no common divisor if the known ones have none.

    Where a division leaves a remainder, all values so far must grow by a factor. Each value notes
    how many of those factors it has had, and gets the others when it is next used.
    """
    values = {i: (poly, 0) for i, poly in known.items()}
    factors: list[Poly] = []
    zero = next(iter(known.values())).context().constant(0)
    held = 0
    for done, (unknown, equation) in enumerate(rules):
        report("substituting back", done, len(rules))
        total = zero
        for i, coefficient in equation.items():
            if i != unknown:
                poly, had = values[i]
                if had < len(factors):
                    poly = times(poly, _product(factors[had:]))
                    values[i] = poly, len(factors)
                total += times(coefficient, poly)
        total, factor = _divided(total, -equation[unknown])
        if not factor.is_one():
            factors.append(factor)
        values[unknown] = total, len(factors)
        held += size(total)
        check_bytes(held)
    return _levelled(values, factors, zero + 1)


def _divided(num: Poly, den: Poly) -> tuple[Poly, Poly]:
    """Lowest terms. Trying the division is cheaper than a gcd, except with a monomial."""
    if len(den) > 1:
        with suppress(DomainError):
            return num / den, den.context().constant(1)
    common = gcd(num, den)
    if (common.leading_coefficient() < 0) != (den.leading_coefficient() < 0):
        common = -common
    return num / common, den / common


def _product(factors: list[Poly]) -> Poly:
    half = len(factors) // 2
    return times(_product(factors[:half]), _product(factors[half:])) if half else factors[0]


def _levelled(values: dict[int, tuple[Poly, int]], factors: list[Poly], owed: Poly) -> list[Poly]:
    """Each value with the factors that it has not had, the newest first."""
    polys = [owed] * len(values)
    held = 0
    for done, i in enumerate(sorted(values, key=lambda i: -values[i][1])):
        report("clearing denominators", done, len(polys))
        poly, had = values.pop(i)
        while len(factors) > had:
            owed = times(owed, factors.pop())
        polys[i] = poly if owed.is_one() else times(poly, owed)
        held += size(polys[i])
        check_bytes(held)
    return polys
