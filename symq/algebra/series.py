"""Summing a series in the stages that a lecture would show.

The term is a polynomial weight times a base. The base is recognized by its ratio. A named series
takes its weight by differentiation; any other hypergeometric base loses its weight by summation
by parts; and what has no closed form stays a sum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as changed
from enum import IntEnum
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra import hypergeometric
from symq.algebra.limits import limit_at_infinity
from symq.algebra.named_series import NamedSeries, X, recognize
from symq.algebra.nodes import Factors, Named, terms
from symq.algebra.scope import Scope
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import big, contains, free, raw, replace
from symq.algebra.values import specialized
from symq.errors import NoAnswerError

MAX_WRITTEN_OUT = 6
ZERO, ONE = sp.S.Zero, sp.S.One


class Phase(IntEnum):
    """Stages of the same phase, in different sums, can share a line."""

    REWRITTEN = 1
    RECOGNIZED = 2
    CLOSED = 3


@dataclass(frozen=True)
class Stage:
    """``shift`` is set if the index was moved: the new index is the old one less ``shift``."""

    phase: Phase
    expr: sp.Expr
    reason: str = ""
    shift: sp.Expr | None = None


@dataclass(frozen=True)
class Series:
    """``factor`` times the sum of ``weight * base`` for ``low <= n <= high``.

    ``name_at`` may give a shorter name for ``factor * base`` at an index. ``by_parts`` allows
    trading the weight for the sum of the bare base, which is worth it if that sum is known.
    """

    factor: sp.Expr
    weight: sp.Expr
    base: sp.Expr
    n: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    name_at: Callable[[sp.Expr], sp.Expr | None] = lambda index: None
    by_parts: bool = False

    @property
    def expr(self) -> sp.Expr:
        term = self.weight * self.base
        if self.low == self.high:
            return self.factor * specialized(term, {self.n: self.low})
        return self.factor * big(sp.Sum, term, self.n, self.low, self.high)

    @property
    def count(self) -> sp.Expr:
        return sp.oo if self.high is sp.oo else self.high - self.low + 1

    def at(self, index: sp.Expr) -> sp.Expr:
        return self.name_at(index) or self.factor * replace(self.base, {self.n: index})


def split_weight(term: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The factors of a term: those without n, the polynomials in n, and the others."""
    constant = weight = rest = ONE
    for factor in sp.Mul.make_args(term):
        if n not in free(factor):
            constant *= factor
        elif factor.is_polynomial(n):
            weight *= factor
        else:
            rest *= factor
    return constant, weight, rest


def stages(series: Series, k: sp.Symbol, scope: Scope) -> list[Stage]:
    """The stages after the sum itself; ``k`` is a free letter for a shifted index.

    Raises ``UndecidedError`` where the closed form has a special case.
    """
    n, count = series.n, series.count
    if count.is_Integer and count <= MAX_WRITTEN_OUT:
        if count == 1:
            return []
        term = series.weight * series.base
        written = terms(
            *(merged(specialized(term, {n: series.low + j}), scope) for j in range(count))
        )
        return [Stage(Phase.REWRITTEN, series.factor * written)]
    if count is sp.oo and (fixed := _constants(series, scope)):
        factor, base = (replace(part, fixed) for part in (series.factor, series.base))
        special = changed(series, factor=factor, base=base)
        later = stages(special, k, scope)
        return (
            later
            if later[:1] and later[0].phase is Phase.REWRITTEN
            else [Stage(Phase.REWRITTEN, special.expr), *later]
        )
    _, polynomial, base = split_weight(series.base, n)
    if polynomial != 1:
        weight, bare = series.weight * polynomial, series.base / polynomial
        series = Series(series.factor, weight, bare, n, series.low, series.high)
    ratio = hypergeometric.term_ratio(base, n, scope)
    if ratio is None:
        return _differences(series, scope)
    if count is sp.oo and _diverges(series, ratio, scope):
        return _infinite(series, k, scope)
    return _named(series, ratio, k, scope) or _by_parts(series, ratio, scope)


def _infinite(series: Series, k: sp.Symbol, scope: Scope) -> list[Stage]:
    """The leading term diverges, unless a special case makes its coefficient 0."""
    known = [f for f in sp.Mul.make_args(series.factor) if not contains(f, Named, AppliedUndef)]
    weight = sp.Poly(series.weight, series.n)
    lead = sp.Mul(weight.LC(), *known)
    if scope.proves(lead, ">", ZERO) or scope.holds(lead, "!=", ZERO):
        return [Stage(Phase.CLOSED, sp.oo if scope.holds(lead, ">", ZERO) else -sp.oo)]
    lower = sp.Add(*(c * series.n**j for (j,), c in weight.terms()[1:]))
    if lower == 0 or scope.proves(sp.Mul(*known), "==", ZERO):
        return [Stage(Phase.CLOSED, ZERO, "every term is 0")]
    rest = changed(series, weight=lower)
    return stages(rest, k, scope) or [Stage(Phase.REWRITTEN, rest.expr)]


def _differences(series: Series, scope: Scope) -> list[Stage]:
    """A term that is written as f(n) - f(n + 1)."""
    n, term = series.n, series.weight * series.base
    for f in term.args if term.is_Add and len(term.args) == 2 else ():
        if sp.expand(f - replace(f, {n: n + 1}) - term) != 0:
            continue
        is_endless = series.high is sp.oo
        last = limit_at_infinity(f, n, scope) if is_endless else replace(f, {n: series.high + 1})
        if last is not None and not last.is_infinite:
            value = series.factor * terms(replace(f, {n: series.low}), -last)
            return [Stage(Phase.CLOSED, value, "the sum telescopes")]
    return []


def _constants(series: Series, scope: Scope) -> dict[sp.Symbol, sp.Expr]:
    """The symbols of the base that a special case has turned into numbers."""
    values = {
        s: tidy(scope.unfold(s), scope)
        for s in free(series.base) - {series.n} - scope.integers
        if scope.solved
    }
    return {symbol: value for symbol, value in values.items() if value.is_Rational and value}


def _diverges(series: Series, ratio: sp.Expr, scope: Scope) -> bool:
    """By the ratio test, and by Gauss's test where the ratio tends to 1."""
    growth = hypergeometric.growth(ratio, series.n, scope)
    assert growth is not None
    lead, needed = growth.lead, sp.degree(series.weight, series.n) + ONE
    bounded = scope.proves(lead, "<=", ONE) and scope.proves(lead, ">=", -ONE)
    if growth.degree < 0 or (
        growth.degree == 0 and bounded and scope.proves(growth.decay, ">", needed)
    ):
        return False
    is_positive = scope.proves(lead, ">", ZERO)
    if not is_positive and not scope.holds(lead, ">", ZERO if growth.degree else -ONE):
        raise NoAnswerError("the mean does not exist: its series oscillates without converging")
    if growth.degree == 0 and scope.holds(lead, "<", ONE):
        return False
    return (
        growth.degree > 0
        or scope.holds(lead, ">", ONE)
        or not scope.holds(growth.decay, ">", needed)
    )


def _named(series: Series, ratio: sp.Expr, k: sp.Symbol, scope: Scope) -> list[Stage]:
    n, low, last = series.n, series.low, series.count - 1
    index = n if low == 0 else k
    weight, base, ratio = (
        replace(x, {n: index + low}) for x in (series.weight, series.base, ratio)
    )
    found = hypergeometric.parameters(ratio, index, scope)
    named = found and recognize(found.upper, found.lower, scope.is_integer)
    if not found or not named or not -MAX_WRITTEN_OUT <= _integer(named.start) <= 0:
        return []
    # The complete series starts earlier; its first terms follow from the ratio.
    earlier = [replace(base, {index: ZERO})]
    for j in range(-1, named.start - 1, -1):
        earlier.insert(0, earlier[0] / replace(ratio, {index: j}))
    if any(term == 0 or term.has(sp.zoo, sp.nan) for term in earlier):
        return []
    argument = tidy(found.argument, scope)
    if not found.upper and not found.lower:
        named = _geometric(named, argument, last, scope)
    elif last is not sp.oo:
        if named.last is None or named.start + named.last != last:
            return []
        if not scope.holds(last, ">=", ZERO):
            return [Stage(Phase.CLOSED, ZERO, "the sum is empty")]
    elif not named.entire and not scope.holds(argument, "<", ONE):
        return []
    if named.start != 0 and not scope.holds(argument, "!=", ZERO):
        first = replace(weight, {index: ZERO}) * earlier[-1]
        return [Stage(Phase.CLOSED, series.factor * first, "only the first term is not zero")]
    constant, power, others = _gather_powers(base, index, scope)
    shifted = big(sp.Sum, weight * power * others, index, ZERO, last)
    shifted = merged(series.factor * constant, scope) * shifted
    result = []
    if low != 0 or (constant, power * others) != (1, base):
        result.append(Stage(Phase.REWRITTEN, shifted, shift=low if low != 0 else None))
    head = sp.Add(
        *(replace(weight, {index: named.start + j}) * t for j, t in enumerate(earlier[:-1]))
    )
    multiples = _falling_coefficients(replace(weight, {index: index + named.start}), index)

    def whole(value: sp.Expr) -> sp.Expr:
        if head == 0:
            return merged(series.factor * earlier[0], scope) * value
        return series.factor * terms(merged(earlier[0], scope) * value, -head)

    return result + _differentiated(named, argument, multiples, last, whole, scope)


def _integer(value: sp.Expr) -> float:
    return int(value) if value.is_Integer else float("inf")


_EQUAL_TERMS = NamedSeries("the ratio is 1", ONE)


def _geometric(named: NamedSeries, ratio: sp.Expr, last: sp.Expr, scope: Scope) -> NamedSeries:
    if last is sp.oo:
        return named
    if scope.holds(ratio, "!=", ONE):
        return NamedSeries("finite geometric series", (1 - X ** (last + 1)) / (1 - X))
    return _EQUAL_TERMS


def _gather_powers(base: sp.Expr, k: sp.Symbol, scope: Scope) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The base as a constant, one power x^k, and the other factors."""
    constant = x = others = ONE
    for factor in sp.Mul.make_args(base):
        root, exponent = factor.as_base_exp()
        if k not in free(factor):
            constant *= factor
        elif k not in free(root) and exponent.diff(k).is_Integer:
            constant *= root ** exponent.xreplace({k: ZERO})
            x *= root ** exponent.diff(k)
        else:
            others *= factor
    x = tidy(x, scope)
    return constant, ONE if x == 1 else sp.Pow(x, k, evaluate=False), others


def _falling_coefficients(weight: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """The b_j with weight = sum of b_j k(k-1)...(k-j+1), by Newton's forward differences."""
    values = [weight.xreplace({k: sp.Integer(j)}) for j in range(sp.degree(weight, k) + 1)]
    coefficients = []
    for order in range(len(values)):
        coefficients.append(sp.expand(values[0]) / sp.factorial(order))
        values = [after - before for before, after in pairwise(values)]
    return coefficients


def _differentiated(
    named: NamedSeries,
    argument: sp.Expr,
    multiples: list[sp.Expr],
    last: sp.Expr,
    whole: Callable[[sp.Expr], sp.Expr],
    scope: Scope,
) -> list[Stage]:
    """Sum k(k-1)...(k-j+1) t(k) as x^j times the j-th derivative of the closed form."""
    if named is _EQUAL_TERMS:
        total = sum(b * sp.ff(last + 1, j + 1) / (j + 1) for j, b in enumerate(multiples))
        return [Stage(Phase.CLOSED, whole(tidy(total, scope)), named.name)]
    scale, x = argument.as_coeff_Mul()
    if not x.is_Symbol or x in free(named.closed):
        scale, x = ONE, argument
    closed = named.closed.xreplace({X: scale * X})
    parts = [(j, tidy(b, scope)) for j, b in enumerate(multiples) if b != 0]

    def at_x(expr: sp.Expr) -> sp.Expr:
        return replace(expr, {X: x})

    if len(multiples) == 1:
        return [Stage(Phase.RECOGNIZED, whole(multiples[0] * at_x(closed)), named.name)]
    reason = f"differentiate the {named.name}".replace("the series of the", "the")
    values = terms(*(tidy(b * at_x(X**j * closed.diff(X, j)), scope) for j, b in parts))
    if not x.is_Symbol or x in free(named.closed):
        return [Stage(Phase.CLOSED, whole(values), reason)]
    derivatives = terms(
        *(
            b * x**j * raw(sp.Derivative, at_x(closed), sp.Tuple(x, j)) if j else b * at_x(closed)
            for j, b in parts
        )
    )
    return [Stage(Phase.RECOGNIZED, whole(derivatives), reason), Stage(Phase.CLOSED, whole(values))]


def _by_parts(series: Series, ratio: sp.Expr, scope: Scope) -> list[Stage]:
    n, low, high = series.n, series.low, series.high
    found = hypergeometric.reduction(series.weight, ratio, n, scope)
    if found is None or found[0] == 0:
        return []
    certificate, remainder = found
    if remainder != 0 and not series.by_parts:
        return []
    below = sp.denom(sp.together(certificate))
    if not scope.proves(below, "!=", ZERO) and not scope.holds(below, "!=", ZERO):
        return []
    ends = [-tidy(replace(certificate, {n: low}), scope) * series.at(low)]
    if high is sp.oo:
        growth = hypergeometric.growth(ratio, n, scope)
        assert growth is not None
        borderline = growth.degree == 0 and not scope.holds(growth.lead, "<", ONE)
        if borderline and not scope.holds(growth.decay, ">", sp.degree(certificate, n)):
            return []
    elif series.name_at(high + 1):
        ends.append(tidy(replace(certificate, {n: high + 1}), scope) * series.at(high + 1))
    elif not scope.proves(high, ">=", low):
        return []  # an empty range has no last term
    else:
        closing = tidy(replace(certificate, {n: n + 1}) * ratio, scope)
        ends.append(tidy(replace(closing, {n: high}), scope) * series.at(high))
    constant, weight, _ = split_weight(tidy(remainder, scope), n)
    left = Series(series.factor, weight, series.base, n, low, high).expr
    stays = ZERO if remainder == 0 else left if constant == 1 else Factors(constant, left)
    reason = "the sum telescopes" if remainder == 0 else "summation by parts"
    return [Stage(Phase.CLOSED, terms(stays, *ends), reason)]
