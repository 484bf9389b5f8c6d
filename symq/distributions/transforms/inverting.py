"""From a Laplace transform to its function, with steps. It need not be the transform of a law.

At a jump the function takes the value on the right.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp

from symq.algebra.delays import Delays, Geometric
from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.laplace import Laplace, Original
from symq.algebra.nodes import Factors, as_measure, terms
from symq.algebra.partial_fractions import irrational_parts
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import shortened
from symq.algebra.trees import big, evaluated, free, piecewise, raw, relation, replace, size
from symq.algebra.values import specialized
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.substitution import value_of
from symq.distributions.setting import Setting
from symq.distributions.transforms.infinity import at_infinity
from symq.distributions.transforms.numerical import by_bromwich
from symq.distributions.transforms.results import exact_result
from symq.distributions.transforms.written import calls_in, in_numbers, with_values, written
from symq.errors import NoAnswerError

MAX_SHOWN_SIZE = 220
MAX_SUMMED_TERMS = 3000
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


def inverse(
    setting: Setting, transform: Known, function: Any, point: sp.Expr, head: sp.Expr | None = None
) -> Known:
    """The value at a point of the ``function`` that has this transform.

    At the setting's t it is named ``function(t)``, and elsewhere ``head``.
    """
    argument, t = setting.argument, setting.t
    if point == t:
        head = function(t)
    elif head is None:
        head = as_measure(function(point))
    found = closed_inverse(setting, transform)
    if found and point == t:
        return _in_general(setting, found, head)
    time = value_of(argument, point)
    if found and (found.is_finite or _is_summable(setting, found, time)):
        general = argument.once(
            ("inverse", function), lambda: _in_general(setting, found, function(t)), mark=False
        )
        return _at(setting, general, head, point)
    if time == 0 and (start := at_infinity(setting, transform, setting.s, head)):
        return start
    if found := inverse_until(setting, transform, time):
        return _at_a_time(setting, found, head, time)
    return by_bromwich(setting, transform, head, point)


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
        return geometric and _geometric(setting, transform, laplace, geometric)

    return _once(setting, ("closed inverse", transform.name), work)


def inverse_until(setting: Setting, transform: Known, time: sp.Expr) -> Inverse | None:
    """The terms that count up to a time, where delays stand in the denominator."""

    def work() -> Inverse | None:
        formula, laplace = _prepared(setting, transform)
        delays = None if calls_in(formula) else Delays.of(formula, laplace)
        found = delays and delays.until(time)
        if not found:
            return None
        parts, following, rest = found
        later = sp.Function("O")(sp.exp(-setting.s * following))
        return _delayed(setting, transform, laplace, parts, (later, rest))

    return _once(setting, ("inverse until", transform.name, time), work)


def _once(setting: Setting, key: tuple[Any, ...], work: Any) -> Inverse | None:
    def attempt() -> Inverse | None:
        try:
            return work()  # type: ignore[no-any-return]
        except NoNormalFormError:
            return None

    return setting.argument.once(key, attempt, mark=False)


def _prepared(setting: Setting, transform: Known) -> tuple[sp.Expr, Laplace]:
    formula = with_values(setting.argument, written(setting, transform.formula))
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


def _require(setting: Setting, originals: list[Original]) -> None:
    for condition in (c for original in originals for c in original.conditions):
        setting.argument.require(
            condition, lambda: NoAnswerError("two poles of the transform meet")
        )


def _undelayed(
    setting: Setting, transform: Known, formula: sp.Expr, laplace: Laplace
) -> Inverse | None:
    original = laplace.original(formula)
    if original is None:
        return None
    _require(setting, [original])
    argument, s, t = setting.argument, setting.s, setting.t
    a, r = (
        setting.letters.own("a", "b", "c", role="pole"),
        setting.letters.own("m", "j", role="order"),
    )
    is_rational = not irrational_parts(formula, s)
    argument.say("In partial fractions," if is_rational else "As a sum of powers,")
    step = _split(setting, transform, original.fractions, original.fractions)
    gamma = sp.factorial(r - 1) if is_rational else sp.gamma(r)
    argument.say(
        "Now {} is the transform of {}"
        + ", and a constant that of an impulse at 0" * (original.impulse != 0)
        + ".",
        *(1 / (s + a) ** r, t ** (r - 1) * sp.exp(-a * t) / gamma),
    )
    atoms = ((ZERO, original.impulse),) * (original.impulse != 0)
    return Inverse(((ZERO, original.function),), atoms, step)


def _originals(laplace: Laplace, parts: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, Original] | None:
    found = {}
    for delay in _in_order(list(parts), laplace.scope) or parts:
        original = laplace.original(parts[delay])
        if original is None:
            return None
        found[delay] = original
    return found


def _in_order(delays: list[sp.Expr], scope: Scope) -> list[sp.Expr] | None:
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
    _require(setting, list(originals.values()))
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


def _is_summable(setting: Setting, found: Inverse, time: sp.Expr) -> bool:
    counts = (replace(n, {setting.t: time}) for _, f in found.pieces for n in f.atoms(sp.floor))
    return not any(count.is_Integer and count > MAX_SUMMED_TERMS for count in counts)


def _formula(setting: Setting, found: Inverse) -> sp.Expr:
    """One branch between each two delays, if their order is known."""
    t, scope = setting.t, setting.argument.concrete
    delays = _in_order(list(dict.fromkeys([ZERO, *(d for d, _ in found.pieces)])), scope)
    impulses = [Factors(weight, sp.DiracDelta(t - d)) for d, weight in found.atoms]
    impulses = [part.args[1] if part.args[0] == 1 else part for part in impulses]
    if delays is None:
        parts = [
            f if d == 0 else piecewise([(ZERO, relation(t, "<", d)), (f, sp.true)])
            for d, f in found.pieces
        ]
        return terms(*impulses, *parts)
    branches: list[tuple[sp.Expr, Any]] = []
    for i, end in enumerate([*delays[1:], None]):
        total = terms(*(f for d, f in found.pieces if d in delays[: i + 1]))
        total = shortened(evaluated(total), scope) if delays[1:] else total
        if branches and branches[-1][0] == total:
            branches.pop()
        branches.append((total, sp.true if end is None else relation(t, "<", end)))
    return terms(*impulses, piecewise(branches))


def _by_terms(found: Inverse) -> Text:
    return Text("{}, inverted term by term", found.step)


def _in_general(setting: Setting, found: Inverse, head: sp.Expr) -> Known:
    argument = setting.argument
    if head in argument.known:
        return argument.known[head]
    return Chain(argument, head).by_theorem(_formula(setting, found), _by_terms(found)).result()


def _at(setting: Setting, general: Known, head: sp.Expr, point: sp.Expr) -> Known:
    argument = setting.argument
    argument.define(head, general.name.func(point))
    time = value_of(argument, point)
    value = settled(replace(general.formula, {setting.t: time}), argument.concrete)
    if value.has(sp.zoo, sp.nan):
        return Chain(argument, head).cited(sp.oo, by(general.step)).result()
    value = shortened(specialized(value, {}), argument.concrete)
    return exact_result(argument, head, value, by(general.step), is_judged=True)


def _at_a_time(setting: Setting, found: Inverse, head: sp.Expr, time: sp.Expr) -> Known:
    setting.argument.say("Only the terms with a delay of at most {} count.", time)
    value = sp.Add(*(replace(f, {setting.t: time}) for _, f in found.pieces))
    value += sum(weight * sp.DiracDelta(ZERO) for d, weight in found.atoms if d == time)
    value = shortened(value, setting.argument.concrete)
    return exact_result(setting.argument, head, value, _by_terms(found))
