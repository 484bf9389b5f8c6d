"""A Laplace transform written as a sum whose terms have known inverses, with steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp

from symq.algebra.delays import Delays, Geometric, denested, on_a_lattice
from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.laplace import Laplace, Original
from symq.algebra.nodes import Factors, Terms, terms
from symq.algebra.partial_fractions import irrational_parts
from symq.algebra.scope import Scope
from symq.algebra.tidy import merged, shortened
from symq.algebra.trees import (
    big,
    contains,
    evaluated,
    free,
    nodes,
    raw,
    relation,
    replace,
    size,
)
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.derivation.results import Known
from symq.distributions.setting import Setting
from symq.distributions.transforms.results import poles_apart
from symq.distributions.transforms.series import agreement, polynomial, quotient
from symq.distributions.transforms.written import (
    calls_in,
    in_numbers,
    with_values,
    written,
)

MAX_SHOWN_SIZE = 220
MAX_LATTICE_POINTS = 16
ZERO = sp.S.Zero


@dataclass(frozen=True)
class Inverse:
    """Each of the ``pieces`` is a time, and a term of the function from then on.

    ``atoms`` are the times and weights of impulses. ``step`` shows the sum that was inverted.
    """

    pieces: tuple[tuple[sp.Expr, sp.Expr], ...]
    atoms: tuple[tuple[sp.Expr, sp.Expr], ...]
    step: Step
    is_finite: bool = True


def closed_inverse(setting: Setting, transform: Known) -> Inverse | None:
    """The inverse for all times, if it has a closed form. Its steps are written once."""

    def work() -> Inverse | None:
        formula, laplace = _prepared(setting, transform)
        if calls_in(formula):
            return None
        delays = Delays.of(formula, laplace)
        if delays is None:
            return _undelayed(setting, transform, formula, laplace)
        if (parts := delays.finite()) is not None:
            return _delayed(setting, transform, laplace, parts)
        geometric = delays.geometric(setting.k)
        return _geometric(setting, transform, laplace, geometric) if geometric else None

    return _once(setting, ("closed inverse", transform.name), work)


def inverse_until(setting: Setting, transform: Known, time: sp.Expr) -> Inverse | None:
    """The terms that count up to a time, where delays stand in the denominator."""

    def work() -> Inverse | None:
        formula, laplace = _prepared(setting, transform)
        delays = None if calls_in(formula) else Delays.of(formula, laplace)
        found = delays and delays.until(time)
        if not found:
            return (
                None
                if calls_in(formula)
                else _by_series(setting, transform, formula, laplace, time)
            )
        parts, following, rest = found
        later = sp.Function("O")(sp.exp(-setting.s * following))
        return _delayed(setting, transform, laplace, parts, (later, rest))

    return _once(setting, ("inverse until", transform.name, time), work)


def _once(
    setting: Setting, key: tuple[Any, ...], work: Callable[[], Inverse | None]
) -> Inverse | None:
    def attempt() -> Inverse | None:
        try:
            return work()
        except NoNormalFormError:
            return None

    return setting.argument.once(key, attempt, mark=False)


def _prepared(setting: Setting, transform: Known) -> tuple[sp.Expr, Laplace]:
    formula = denested(with_values(setting.argument, written(setting, transform.formula)))
    root = setting.letters.own("r", "x", "w", role="root")
    scope = setting.argument.concrete
    if scope.solved:
        formula = replace(formula, {p: evaluated(scope.unfold(p)) for p in scope.solved})
    return formula, Laplace(setting.s, setting.t, root, scope)


def _split(setting: Setting, transform: Known, line: sp.Expr, stands_for: sp.Expr) -> Step:
    """The step that writes the transform as a sum."""
    argument = setting.argument
    with argument.locally(relation(setting.s, ">", ZERO)):
        chain = in_numbers(Chain(argument, transform.name).equals(line, by(transform.step)))
    if stands_for is not line:
        chain.steps[-1].claim = (transform.name, stands_for)
    return chain.steps[-1]


def _undelayed(
    setting: Setting, transform: Known, formula: sp.Expr, laplace: Laplace
) -> Inverse | None:
    original = laplace.original(formula)
    if original is None:
        return None
    poles_apart(setting.argument, original.conditions)
    is_rational = not irrational_parts(formula, setting.s)
    setting.argument.say("In partial fractions," if is_rational else "As a sum of powers,")
    step = _split(setting, transform, original.fractions, original.fractions)
    _say_pairs(setting, original, is_rational)
    atoms = ((ZERO, original.impulse),) * (original.impulse != 0)
    parts = original.function.args if isinstance(original.function, Terms) else [original.function]
    function = terms(*(merged(evaluated(part), laplace.scope) for part in parts))
    return Inverse(((ZERO, function),), atoms, step)


def _say_pairs(setting: Setting, original: Original, is_rational: bool) -> None:
    """The one line of the table of transforms that the terms need."""
    argument, s, t, function = setting.argument, setting.s, setting.t, evaluated(original.function)
    a = setting.letters.own("a", "b", "c", role="pole")
    if is_rational and not any(n == t for n in nodes(replace(function, _waves(function)))):
        argument.say("Now {} is the transform of {}.", 1 / (s + a), sp.exp(-a * t))
    else:
        r = setting.k if is_rational else setting.letters.own("r", "m", "q", role="order")
        gamma = sp.factorial(r - 1) if is_rational else sp.gamma(r)
        power = t ** (r - 1) * sp.exp(-a * t) / gamma
        argument.say("Now {} is the transform of {}.", 1 / (s + a) ** r, power)
    if contains(function, sp.sin, sp.cos):
        argument.say("Two conjugate roots together give a cosine and a sine.")
    if contains(function, sp.lowergamma, sp.erf):
        argument.say("A product of transforms belongs to a convolution.")
    if original.impulse != 0:
        argument.say("A constant is the transform of an impulse at 0.")


def _waves(function: sp.Expr) -> dict[sp.Basic, sp.Basic]:
    return {n: sp.Dummy() for n in nodes(function) if isinstance(n, sp.exp | sp.sin | sp.cos)}


def _originals(laplace: Laplace, parts: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, Original] | None:
    found = {}
    for delay in in_order(list(parts), laplace.scope) or parts:
        original = laplace.original(parts[delay])
        if original is None:
            return None
        found[delay] = original
    return found


def in_order(delays: list[sp.Expr], scope: Scope) -> list[sp.Expr] | None:
    if not any(map(free, delays)):
        return sorted(delays)
    ranked = sorted(delays, key=lambda a: sum(scope.proves(b, "<=", a) for b in delays))
    is_chain = all(scope.proves(a, "<=", b) for a, b in pairwise(ranked))
    return ranked if is_chain else None


def _with_delay(factor: sp.Expr, delay: sp.Expr, s: sp.Symbol) -> sp.Expr:
    return factor if delay == 0 else factor * sp.exp(-s * delay)


def _assembled(
    setting: Setting, laplace: Laplace, originals: dict[sp.Expr, Original], step: Step
) -> Inverse:
    poles_apart(setting.argument, [c for o in originals.values() for c in o.conditions])
    d = setting.letters.own("d", "c", "b", role="delay")
    setting.argument.say(
        "A factor {} delays a function by {}, and the rest of each term is inverted by partial "
        "fractions.",
        *(sp.exp(-setting.s * d), d),
    )
    return Inverse(
        tuple((d, laplace.delayed(evaluated(o.function), d)) for d, o in originals.items()),
        tuple((d, o.impulse) for d, o in originals.items() if o.impulse != 0),
        step,
    )


def _delayed(
    setting: Setting,
    transform: Known,
    laplace: Laplace,
    parts: dict[sp.Expr, sp.Expr],
    rest: tuple[sp.Expr, sp.Expr] = (ZERO, ZERO),
) -> Inverse | None:
    """``rest`` holds the later terms, as they are shown and as they are."""
    originals = _originals(laplace, parts)
    if originals is None:
        return None
    summands = [_with_delay(parts[delay], delay, setting.s) for delay in originals]
    shown, later = list(summands), rest[0]
    while len(shown) > 1 and size(terms(*shown)) > MAX_SHOWN_SIZE and later != 0:
        shown.pop()
        later = sp.Function("O")(sp.exp(-setting.s * list(originals)[len(shown)]))
    setting.argument.say("Ordered by its delays,")
    line = terms(*shown, later)
    step = _split(setting, transform, line, line if later == 0 else terms(*summands, rest[1]))
    return _assembled(setting, laplace, originals, step)


def _by_series(
    setting: Setting, transform: Known, formula: sp.Expr, laplace: Laplace, time: sp.Expr
) -> Inverse | None:
    """On a lattice the transform is a power series in one delay, whatever else it is."""
    s, y = setting.s, sp.Dummy("y")
    lattice = None if free(time) else on_a_lattice(formula, s, y)
    if lattice is None or (last := int(sp.floor(time / lattice[1]))) > MAX_LATTICE_POINTS:
        return None
    series, span, k = lattice
    try:
        found = expansion(series, y, ZERO, last, laplace.scope)
    except NoSeriesError:
        return None
    parts = {j * span: c / s**k for j, c in enumerate(found) if c != 0}
    later = sp.Function("O")(sp.exp(-s * span * (last + 1)))
    claim = agreement(*quotient(series, y), polynomial(found, y), y, last)
    inverted = _delayed(setting, transform, laplace, parts, (later, ZERO)) if claim else None
    if inverted:
        inverted.step.claim = claim
    return inverted


def _geometric(
    setting: Setting, transform: Known, laplace: Laplace, series: Geometric
) -> Inverse | None:
    originals = _originals(laplace, series.leading)
    if originals is None:
        return None
    s, t, k, d, start = setting.s, setting.t, setting.k, series.delay, sp.Integer(series.start)
    leading = [_with_delay(series.leading[delay], delay, s) for delay in originals]
    ratio = series.ratio * sp.exp(-s * d)
    line = Factors(series.factor, big(sp.Sum, raw(sp.Pow, ratio, k), k, start, sp.oo))
    setting.argument.say("For large {}, the denominator gives a geometric series in the delay:", s)
    closed = series.factor * ratio**start / (1 - ratio)
    step = _split(setting, transform, terms(*leading, line), terms(*leading, closed))
    found = _assembled(setting, laplace, originals, step)
    scope = laplace.scope.with_integers(k).assume(relation(k, ">=", start))
    term, last = laplace.delayed(shortened(series.function, scope), k * d), sp.floor(t / d)
    constant, term = term.as_independent(k, as_Add=False)
    total = constant * (last + 1 - start if term == 1 else big(sp.Sum, term, k, start, last))
    pieces = (*found.pieces, (max(start - 1, 0) * d, total))
    return Inverse(pieces, found.atoms, step, is_finite=False)
