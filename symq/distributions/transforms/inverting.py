"""From a Laplace transform to its function, with steps. It need not be the transform of a law.

At a jump the function takes the value on the right.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import sympy as sp

from symq.algebra.nodes import Factors, as_measure, terms
from symq.algebra.regimes import settled
from symq.algebra.tidy import shortened
from symq.algebra.trees import evaluated, piecewise, relation, replace
from symq.algebra.values import specialized
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.setting import Setting
from symq.distributions.transforms.infinity import at_infinity
from symq.distributions.transforms.numerical import by_bromwich
from symq.distributions.transforms.results import exact_result
from symq.distributions.transforms.splitting import Inverse, closed_inverse, in_order, inverse_until
from symq.distributions.transforms.written import abbreviated

__all__ = ["closed_inverse", "inverse", "stretches"]

MAX_SUMMED_TERMS = 3000
ZERO = sp.S.Zero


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
        return _in_general(setting, transform, found, head)
    time = value_of(argument, point)
    if found and (found.is_finite or _is_summable(setting, found, time)):
        return _at(setting, _in_general(setting, transform, found, function(t)), head, point)
    if time == 0 and (start := at_infinity(setting, transform, setting.s, head)):
        return start
    if found := inverse_until(setting, transform, time):
        return _at_a_time(setting, found, head, time)
    return by_bromwich(setting, transform, head, point)


def _is_summable(setting: Setting, found: Inverse, time: sp.Expr) -> bool:
    counts = (replace(n, {setting.t: time}) for _, f in found.pieces for n in f.atoms(sp.floor))
    return not any(count.is_Integer and count > MAX_SUMMED_TERMS for count in counts)


def stretches(setting: Setting, found: Inverse) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]] | None:
    """The formula, the start and the end between each two delays, if their order is known.

    The terms alone may grow without bound, and cancel only in these sums.
    """
    scope = setting.argument.concrete
    delays = in_order(list(dict.fromkeys([ZERO, *(d for d, _ in found.pieces)])), scope)
    if delays is None:
        return None
    parts: list[tuple[sp.Expr, sp.Expr, sp.Expr]] = []
    for i, (start, end) in enumerate(pairwise([*delays, sp.oo])):
        total = terms(*(f for d, f in found.pieces if d in delays[: i + 1]))
        total = shortened(evaluated(total), scope) if delays[1:] else total
        parts.append((total, parts.pop()[1] if parts and parts[-1][0] == total else start, end))
    return parts


def _formula(setting: Setting, found: Inverse) -> sp.Expr:
    t = setting.t
    impulses = [Factors(weight, sp.DiracDelta(t - d)) for d, weight in found.atoms]
    impulses = [part.args[1] if part.args[0] == 1 else part for part in impulses]
    if ordered := stretches(setting, found):
        branches = [
            (f, sp.true if end is sp.oo else relation(t, "<", end)) for f, _, end in ordered
        ]
        return terms(*impulses, piecewise(branches))
    parts = [
        f if d == 0 else piecewise([(ZERO, relation(t, "<", d)), (f, sp.true)])
        for d, f in found.pieces
    ]
    return terms(*impulses, *parts)


def _by_terms(found: Inverse) -> Text:
    return Text("{}, inverted term by term", found.step)


def _in_general(setting: Setting, transform: Known, found: Inverse, head: sp.Expr) -> Known:
    argument = setting.argument
    if head in argument.known:
        return argument.known[head]
    formula = _formula(setting, found)
    chain = Chain(argument, head).by_theorem(formula, _by_terms(found))
    return abbreviated(chain, transform.formula).result()


def _at(setting: Setting, general: Known, head: sp.Expr, point: sp.Expr) -> Known:
    argument = setting.argument
    argument.define(head, general.name.func(point))
    time = value_of(argument, point)
    value = settled(replace(general.formula, {setting.t: time}), argument.concrete)
    if value.has(sp.zoo, sp.nan):
        return Chain(argument, head).cited(sp.oo, by(general.step)).result()
    value = shortened(specialized(value, {}), argument.concrete)
    return exact_result(setting, head, value, by(general.step), is_judged=True)


def _at_a_time(setting: Setting, found: Inverse, head: sp.Expr, time: sp.Expr) -> Known:
    setting.argument.say("Only the terms with a delay of at most {} count.", time)
    value = sp.Add(*(replace(f, {setting.t: time}) for _, f in found.pieces))
    value += sum(weight * sp.DiracDelta(ZERO) for d, weight in found.atoms if d == time)
    value = shortened(value, setting.argument.concrete)
    return exact_result(setting, head, value, _by_terms(found))
