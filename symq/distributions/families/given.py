"""A law whose density or mass function the user writes down. It must be one."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.integrals import integral, stretches
from symq.algebra.integrals.ranges import zeros
from symq.algebra.integrals.terms import between, over_one_denominator
from symq.algebra.regimes import Regime, regimes
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.sums import total_of
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import big, contains, free, relation, replace
from symq.algebra.values import decimal, specialized
from symq.distributions.families.discrete import integer
from symq.distributions.families.named import POINT, ByDensity, ByMasses
from symq.distributions.law import Law, Piece
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.errors import NoAnswerError, excerpt
from symq.methods.parameters import positive
from symq.rendering.text import TEXT
from symq.syntax import plain

T = TypeVar("T")

DIGITS = 15
SECONDS = 10
MAX_CONDITIONS = 12
SAMPLES = 48
PI = sp.Symbol("pi")
ZERO, ONE = sp.S.Zero, sp.S.One


@family("Density", "formula", "low", "high", aliases=["Pdf"], keywords=["variable"])
def _density(given: Arguments) -> Law:
    x, formula, low, high = _definition(given, "tx")
    given.require(_rising(low, "<", high), f"low must be less than high, not {TEXT(low)}")
    parts = _parts(given, lambda scope: stretches(formula, x, low, high, scope))
    for part in parts:
        _check_signs(given, "density", part, x, _places(part, x, _scope(given)))
    total = _assuming(
        given, lambda scope: sp.Add(*(integral(p.formula, x, p.low, p.high, scope) for p in parts))
    )
    _check_total(given, "the density integrates", total)
    return ByDensity("given", "", (), _pieces(parts, x))


@family("Pmf", "formula", "low", "high", keywords=["variable"])
def _pmf(given: Arguments) -> Law:
    n, formula, low, high = _definition(given, "nk")
    if low is -sp.oo:
        raise given.refusal("low must be finite", "a mass function needs a least value")
    for name, end in (("low", low), ("high", high)):
        if end is not sp.oo:
            integer(given, name, end)
    given.require(_rising(low, "<=", high), f"low must not exceed high, as {TEXT(low)} does")
    parts = _parts(given, lambda scope: regimes(formula, n, low, high, scope.with_integers(n)))
    for part in parts:
        _check_signs(given, "mass function", part, n, _whole_places(part, _scope(given)))
    sums = [big(sp.Sum, part.formula, n, part.low, part.high) for part in parts]
    total = _assuming(given, lambda scope: sp.Add(*(total_of(one, scope) for one in sums)))
    _check_total(given, "the masses add up", total)
    return ByMasses("given", "", (), _pieces(parts, n), _span(parts, n))


def _rising(low: sp.Expr, sign: str, high: sp.Expr) -> sp.Basic:
    if low.is_infinite or high.is_infinite:
        return relation(ZERO, "<", ONE) if low is not sp.oo and high is not -sp.oo else sp.false
    return relation(low, sign, high)


def _definition(given: Arguments, letters: str) -> tuple[sp.Symbol, sp.Expr, sp.Expr, sp.Expr]:
    """The variable, the formula and its range. Here pi is the number."""
    defaults = {"low": ZERO, "high": sp.oo}
    x = _variable(given, letters)

    def read(name: str) -> sp.Expr:
        return replace(given.formula(name, bound=(x, PI)), {PI: sp.pi})

    low, high = (read(name) if name in given else end for name, end in defaults.items())
    if x in free(low) | free(high):
        raise given.refusal(f"the range cannot depend on the variable {x}")
    formula = read("formula")
    if formula.has(sp.oo, -sp.oo) and not contains(formula, sp.Sum, sp.Integral, sp.Piecewise):
        raise given.refusal("the formula must be finite")
    return x, formula, low, high


def _variable(given: Arguments, letters: str) -> sp.Symbol:
    if "variable" in given:
        chosen = plain.expression(given.text("variable"))
        if not chosen.is_Symbol:
            raise given.refusal(f"variable must be a letter, not {excerpt(given.text('variable'))}")
        return chosen
    used, *ends = (
        free(plain.expression(given.text(name)))
        if name == "formula" or name in given
        else frozenset()
        for name in ("formula", "low", "high")
    )
    options = [s for s in map(sp.Symbol, letters) if not any(s in end for end in ends)]
    found = [symbol for symbol in options if symbol in used]
    if len(found) > 1:
        raise given.refusal(
            f"either {found[0]} or {found[1]} could be the variable", f"add variable={found[0]}"
        )
    return (found or options or [sp.Symbol("_variable")])[0]


def _scope(given: Arguments) -> Scope:
    reading = given.reading
    signed = reading.reals - reading.positives
    scope = positive(reading.symbols - signed, frozenset(reading.integers))
    return scope.assume(*(condition for condition, _, _ in reading.conditions))


def _assuming(given: Arguments, work: Callable[[Scope], T]) -> T:
    """What the work leaves open becomes a condition: a threshold is inside, a total is finite."""
    for _ in range(MAX_CONDITIONS):
        try:
            return work(_scope(given))
        except UndecidedError as case:
            given.require(case.condition, f"the law needs {TEXT(case.condition)}")
        except NoAnswerError as error:
            raise given.refusal(
                "the formula is no law, or its total was not found", error.message
            ) from None
    raise given.refusal("the formula has too many cases", "give values to some of the parameters")


def _parts(given: Arguments, cut: Callable[[Scope], list[Regime]]) -> list[Regime]:
    return [part for part in _assuming(given, cut) if part.formula != 0]


def _pieces(parts: list[Regime], x: sp.Symbol) -> tuple[Piece, ...]:
    formulas = (replace(over_one_denominator(p.formula, x), {x: POINT}) for p in parts)
    return tuple(Piece(formula, p.low, p.high) for formula, p in zip(formulas, parts, strict=True))


def _places(part: Regime, x: sp.Symbol, scope: Scope) -> Iterator[sp.Expr]:
    """Where to look for a negative value: between the zeros if those are found, else all over."""
    low, high = part.low, part.high
    if low.is_Number and high.is_Number and (low + high).is_finite:
        yield (low + high) / 2
    if between(scope, x, low, high).proves(part.formula, ">=", ZERO):
        return
    if free(sp.Tuple(part.formula, low, high)) != {x}:
        yield from (end for end in (low, high) if not end.is_infinite)
        return
    try:
        roots = sorted(z for z in zeros(part.formula, x, scope) if low < z < high)
    except NoAnswerError:
        roots = []
    for a, b in zip([low, *roots], [*roots, high], strict=True):
        for step in range(1, SAMPLES):
            share, far = sp.Rational(step, SAMPLES), sp.Rational(3, 2) ** (step - SAMPLES // 3)
            if a.is_infinite or b.is_infinite:
                yield from [(ZERO if b.is_infinite else b) - far] * bool(a.is_infinite)
                yield from [(ZERO if a.is_infinite else a) + far] * bool(b.is_infinite)
            else:
                yield a + (b - a) * share


def _whole_places(part: Regime, scope: Scope) -> Iterator[sp.Expr]:
    ends = [part.low, *[part.high] * (part.high is not sp.oo)]
    if any(map(free, ends)) or len(free(part.formula)) > 1:
        yield from ends
        return
    far = (sp.Integer(int(1.3**k)) + SAMPLES for k in range(SAMPLES // 2))
    yield from (part.low + k for k in (*range(SAMPLES), *far) if part.low + k < part.high)
    yield from ends[1:]


def _check_signs(
    given: Arguments, noun: str, part: Regime, x: sp.Symbol, places: Iterator[sp.Expr]
) -> None:
    for factor in sp.Mul.make_args(part.formula):
        if (
            factor.is_Pow
            and x in free(factor.exp)
            and x not in free(factor.base)
            and free(factor.base)
        ):
            given.require(relation(factor.base, ">", ZERO), f"{TEXT(factor.base)} must be positive")
    for place in places:
        value = replace(part.formula, {x: place})
        where = f"at {x} = {TEXT(place)}"
        if value.has(sp.zoo, sp.nan) and noun == "density":
            continue
        if value.has(sp.zoo, sp.nan, sp.I) or (not free(value) and value.is_extended_real is False):
            raise given.refusal(f"the {noun} has no real value {where}", "check its range")
        sign = relation(neat(value, _scope(given)) if free(value) else value, ">=", ZERO)
        if free(value) and not _scope(given).decide(sign):
            given.require(sign, f"the {noun} is negative {where}")
        elif not free(value) and Scope().decide(sign) is False:
            raise given.refusal(f"the {noun} is negative {where}", "check its range")


def _check_total(given: Arguments, subject: str, total: sp.Expr) -> None:
    total = total if total is sp.oo else neat(specialized(total, {}), _scope(given))
    problem = f"{subject} to {TEXT(total)}, not 1"
    if total.is_infinite or total == 0:
        raise given.refusal(problem, "check the formula and its range")
    if free(total):
        if _scope(given).decide(relation(total, "==", ONE)) is False:
            raise given.refusal(problem, "divide the formula by that total")
        if not _scope(given).proves(total, "==", ONE):
            given.require(relation(total, "==", ONE), problem)
        return
    try:
        value = within(SECONDS, lambda: decimal(total, DIGITS))
    except TimeLimitError:
        value = None
    if value is None:
        raise given.refusal("the total of the formula could not be computed", "is it finite?")
    if total.is_Rational and total != 1:
        raise given.refusal(problem, "divide the formula by that total")
    if value != sp.Float(1, DIGITS):
        raise given.refusal(f"{subject} to {TEXT(value)}, not 1", "divide the formula by its total")


def _span(parts: list[Regime], n: sp.Symbol) -> sp.Expr:
    """The greatest common divisor of the first values that have a mass."""
    if not all(part.low.is_Integer for part in parts):
        return ONE
    values = [
        part.low + k
        for part in parts
        for k in range(SAMPLES)
        if (free(part.high) or part.low + k <= part.high)
        and replace(part.formula, {n: part.low + k}) != 0
    ]
    return sp.gcd_list(values) or ONE
