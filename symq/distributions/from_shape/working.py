"""Working out the integrals and sums of a line, in the stages that a lecturer would write."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.algebra.exponents import neat
from symq.algebra.integrals.ends import Divergence, NoMeanError
from symq.algebra.integrals.method import outcome
from symq.algebra.integrals.terms import Range, Working
from symq.algebra.nodes import Terms, terms
from symq.algebra.scope import Scope
from symq.algebra.series import stages
from symq.algebra.sums import by_integral_test, series_in
from symq.algebra.trees import big, contains, evaluated, nodes, size
from symq.derivation.chain import Chain
from symq.derivation.record import Text

if TYPE_CHECKING:
    from symq.distributions.setting import Setting

MAX_SHOWN_SIZE = 150
INFINITE = {sp.oo, -sp.oo}


def worked(chain: Chain, setting: Setting, scope: Scope | None = None) -> Chain:
    """Each term of the current line may be a multiple of one integral or sum, or hold none.

    An integrand must have one formula: cut its range with ``stretches``. The chain ends in a short
    form, or at infinity.
    """
    scope, line = scope or chain.steps[-1].scope, chain.current
    parts = list(line.args if isinstance(line, Terms) or line.is_Add else [line])
    parts = _inner_integrals_shown(chain, parts, setting, scope)
    outcomes = {i: _integrated(part, setting, scope, setting.k) for i, part in enumerate(parts)}
    sums = {i: found for i, part in enumerate(parts) if (found := _operator(part, sp.Sum))}
    series = [one for factor, total in sums.values() for one in series_in(total, factor)]
    index = setting.letters.own("j", "i", "l", role="shifted sum")
    tests = {i: by_integral_test(total, factor, scope) for i, (factor, total) in sums.items()}
    infinite = {
        noun: [one for one in found.values() if isinstance(one, Divergence)]
        for noun, found in (("integrand", outcomes), ("term", tests))
    }
    if any(infinite.values()):
        left = (
            one for i, (f, total) in sums.items() if not tests[i] for one in series_in(total, f)
        )
        values = {stage.expr for one in left for stage in stages(one, index, scope)}
        return _diverging(chain, infinite, values & INFINITE)
    workings = {i: found for i, found in outcomes.items() if isinstance(found, Working)}
    parts = _integrals_shown(chain, parts, workings, scope)
    if series:
        rest = terms(*(part for i, part in enumerate(parts) if i not in sums))
        if len(series) > len(sums):
            chain.equals(terms(rest, *(one.expr for one in series)))
        chain.summed(series, index, rest)
    return shortened(chain, scope)


def shortened(chain: Chain, scope: Scope) -> Chain:
    """End with the shortest form of the current line, unless that only reorders it."""
    line = chain.current
    if line in INFINITE:
        return chain
    short = neat(line, scope)
    gain = size(line) - size(short)
    is_worth = gain > (5 if contains(short, sp.Integral) else 0)
    return chain.comes_to(short) if is_worth or _unworked(line) - _unworked(short) else chain


def _unworked(expr: sp.Expr) -> set[sp.Basic]:
    """The parts such as Γ(3/2) and (e^t)^n, which may have a plainer form of the same size."""
    return {
        node
        for node in nodes(expr)
        if isinstance(node, sp.gamma) or (node.is_Pow and isinstance(node.base, sp.exp))
    }


def _operator(part: sp.Expr, kind: type) -> tuple[sp.Expr, sp.Expr] | None:
    """The factor in front, and the integral or sum."""
    factors = sp.Mul.make_args(evaluated(part))
    found = [factor for factor in factors if isinstance(factor, kind)]
    if len(found) != 1:
        return None
    return sp.Mul(*(factor for factor in factors if factor is not found[0])), found[0]


def _inner_integrals_shown(
    chain: Chain, parts: list[sp.Expr], setting: Setting, scope: Scope
) -> list[sp.Expr]:
    """Each sum of integrals gets the closed form of its term, which is what the judge checks."""
    parts = list(parts)
    for i, part in enumerate(parts):
        if isinstance(part, sp.Sum) and isinstance(part.args[0], sp.Integral):
            body, (k, low, high) = part.args
            inside = scope.in_range(k, low, high)
            spare = setting.letters.own("i", "l", "j", role="inner sum")
            if isinstance(found := _integrated(body, setting, inside, spare), Working):
                value = neat(found.value, inside)
                parts[i] = big(sp.Sum, value, k, low, high)
                step = chain.comes_to(terms(*parts)).steps[-1]
                step.claim, step.scope = (body, value), inside
    return parts


def _integrated(
    part: sp.Expr, setting: Setting, scope: Scope, index: sp.Symbol
) -> Working | Divergence | None:
    if not (found := _operator(part, sp.Integral)):
        return None
    factor, (body, (x, low, high)) = found[0], found[1].args
    y = setting.letters.own("y", "v", "w", role="substitution")
    return outcome(factor * body, Range(x, low, high, scope, y, index))


def _integrals_shown(
    chain: Chain, parts: list[sp.Expr], workings: dict[int, Working], scope: Scope
) -> list[sp.Expr]:
    changes = {w.substitution for w in workings.values() if w.substitution is not None}
    lines = {i: w.rewritten for i, w in workings.items() if w.rewritten is not None}
    rewritten = terms(*(lines.get(i, part) for i, part in enumerate(parts)))
    if lines and size(rewritten) <= MAX_SHOWN_SIZE:
        words: list[Any] = [
            *dict.fromkeys(w.preparation for w in workings.values() if w.preparation)
        ]
        words.append(Text("with {}", *changes) if len(changes) == 1 else "by substitution")
        chain.equals(rewritten, Text.listing(words, ", "))
    closed = [workings[i].value if i in workings else part for i, part in enumerate(parts)]
    if workings:
        reasons = (r for w in workings.values() for r in w.reason.split("; ") if r)
        line = terms(*closed)
        if size(line) > MAX_SHOWN_SIZE:
            line = neat(line, scope)
        chain.equals(line, ", ".join(dict.fromkeys(reasons)))
    return closed


def _diverging(chain: Chain, found: dict[str, list[Divergence]], others: set[sp.Expr]) -> Chain:
    if len({part.value for parts in found.values() for part in parts} | others) > 1:
        raise NoMeanError
    noun, first = next((noun, parts[0]) for noun, parts in found.items() if parts)
    where = Text("far out") if first.end.is_infinite else Text("near {}", first.end)
    reason = Text("it diverges: {}, the {} is of order {}", where, noun, first.like)
    return chain.cited(first.value, reason)
