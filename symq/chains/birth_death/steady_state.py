"""Normalization, and sums over the steady-state probabilities."""

from collections.abc import Iterator

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.regimes import regimes
from symq.algebra.scope import Scope
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, evaluated, nodes, replace, size
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.product_form import Segment, product_form
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.recurrence import require_stability
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.derivation.results import Known, Rewrite
from symq.derivation.substitution import shown_value

ZERO, ONE = sp.S.Zero, sp.S.One
SHORT = 11  # a pi_0 of at most this size is written out in later results


@lemma
def normalization(process: Process) -> Known:
    require_stability(process)
    argument, n, pi_0 = process.argument, process.n, process.pi(ZERO)
    scope = argument.scope
    parts = [
        Series(segment.scale, ONE, segment.term, n, segment.start, high)
        for segment, high in _ranges(process)
    ]
    for part in parts:
        stages(part, process.k, scope)  # a special case must come up before the heading
    abbreviations = [name for name in argument.known if name.is_Symbol]
    for name in abbreviations:
        if scope.solved and (value := tidy(scope.unfold(name), scope)).is_Rational:
            argument.offer(Rewrite({name: value}, slack=SHORT + 1))
    weight = replace(scope.definitions[process.pi(n).func].body, {pi_0: ONE})
    argument.define(pi_0, 1 / big(sp.Sum, weight, n, ZERO, top_state(process)))
    argument.section("Normalization")
    argument.say("The probabilities sum to 1, so")
    chain = Chain(argument, 1 / pi_0)
    chain.equals(
        terms(*(part.expr for part in parts)), by(*(s.step for s in product_form(process)))
    )
    total = evaluated(chain.summed(parts, process.k).current)
    inverse = 1 / total if contains(total, sp.Sum) else tidy(1 / chain.simplified().current, scope)
    for name in abbreviations if argument.has_numbers else ():
        shown_value(argument, name)
    if not contains(total, sp.Sum):
        limit = SHORT // 2 if argument.has_numbers else SHORT
        is_short = size(inverse) <= limit and sp.denom(inverse).as_numer_denom()[1] == 1
        return Chain(argument, pi_0).equals(inverse).result(SHORT if is_short else -1)
    argument.define(pi_0, inverse)
    _offer_to_remove_sum(process, parts, chain.steps[-1])
    known = argument.remember(Known(pi_0, inverse, chain.steps[-1]))
    if argument.has_numbers:
        shown_value(argument, pi_0)
    return known


def _offer_to_remove_sum(process: Process, parts: list[Series], step: Step) -> None:
    """A sum that has no closed form is known all the same, through the normalization."""
    scope, pi = process.argument.scope, process.pi
    bare = [Series(ONE, ONE, part.base, part.n, part.low, part.high) for part in parts]
    sums = [
        evaluated([part.expr, *(s.expr for s in stages(part, process.k, scope))][-1])
        for part in bare
    ]
    masses = [pi(part.low) * value for part, value in zip(parts, sums, strict=True)]
    for part, value, mass in zip(parts, sums, masses, strict=True):
        if isinstance(value, sp.Sum):
            rest = 1 - sp.Add(*(other for other in masses if other is not mass))
            process.argument.offer(Rewrite({value: rest / pi(part.low)}, by(step)))
            if part is parts[-1] and part.high is not sp.oo:
                but_last = big(sp.Sum, part.base, part.n, part.low, part.high - 1)
                without = (rest - pi(part.high)) / pi(part.low)
                process.argument.offer(Rewrite({but_last: without}, by(step)))


def _ranges(process: Process) -> Iterator[tuple[Segment, sp.Expr]]:
    """Each segment, with the last state that a sum takes from it."""
    segments = product_form(process)
    for segment in segments:
        yield segment, segment.end if segment is segments[-1] else segment.end - 1


def is_later(first: sp.Expr, second: sp.Expr, scope: Scope) -> bool:
    """Whether ``first >= second``, where equality may count either way."""
    if sp.oo in (first, second):
        return first is sp.oo
    if scope.proves(first, ">=", second) or scope.proves(first, "<=", second):
        return scope.proves(first, ">=", second)
    return scope.holds(first, ">=", second)


def series_over_states(
    process: Process, factor: sp.Expr, n: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> list[tuple[Segment, Series]]:
    """The sum of ``factor * pi_n`` for ``low <= n <= high``, in parts with one formula each."""
    scope, found = process.argument.scope, []
    for segment, last in _ranges(process):
        if not is_later(last + 1, low, scope) or not is_later(high + 1, segment.start, scope):
            continue
        first = segment.start if is_later(segment.start, low, scope) else low
        last = last if is_later(high, last, scope) else high
        for regime in regimes(factor, n, first, last, scope):
            if regime.formula != 0:
                found.append(
                    (segment, _series(process, segment, regime.formula, n, regime.low, regime.high))
                )
    return found


def _series(
    process: Process, segment: Segment, factor: sp.Expr, n: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> Series:
    constant, weight, rest = split_weight(factor, n)

    def name_at(state: sp.Expr) -> sp.Expr | None:
        is_named = rest == 1 and state in (segment.start, segment.end)
        return constant * process.pi(state) if is_named else None

    base = rest * replace(segment.term, {process.n: n})
    return Series(
        constant * process.pi(segment.start), weight, base, n, low, high, name_at, rest == 1
    )


def add_up(
    process: Process,
    chain: Chain,
    factor: sp.Expr,
    n: sp.Symbol,
    ranges: list[tuple[sp.Expr, sp.Expr]],
    plus: sp.Expr = ZERO,
) -> Chain:
    """Continue a chain that stands at ``plus`` and the sum of ``factor * pi_n`` over the ranges."""
    pieces = []
    for low, high in ranges:
        for addend in _addends(factor, n):
            pieces += series_over_states(process, addend, n, low, high)
    parts = [series for _, series in pieces]
    chain.equals(terms(plus, *(part.expr for part in parts)), by(*(s.step for s, _ in pieces)))
    return chain.summed(parts, process.k, plus)


def _addends(factor: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, ...]:
    """The terms of a sum such as z^n + n, which are different series."""
    is_mixed = factor.is_Add and any(node.is_Pow and node.exp.has(n) for node in nodes(factor))
    return factor.args if is_mixed else (factor,)


def state_formulas(process: Process) -> list[Rewrite]:
    """The rewrites that put pi_c and its like in terms of pi_0."""
    known = process.argument.known
    ends = [known[process.pi(s.end)] for s in product_form(process) if s.end is not sp.oo]
    return [Rewrite({end.name: end.formula}, by(end.step)) for end in ends]
