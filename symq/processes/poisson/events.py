"""The probability of an event on several blocks, and the mean of a formula over such an event."""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.exponents import neat
from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.scope import Scope
from symq.algebra.series import Series, split_weight, stages
from symq.algebra.trees import (
    all_of,
    big,
    conjuncts,
    contains,
    evaluated,
    free,
    fresh,
    relation,
    replace,
    transform,
)
from symq.algebra.values import specialized
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.errors import NoAnswerError
from symq.processes.poisson.blocks import Block, Cut, families, say_apart
from symq.processes.poisson.laws import ByDerivedMasses
from symq.processes.poisson.process import Process, power
from symq.processes.poisson.regions import Region, System, complemented, region, systems

MAX_NESTED_WITH_LETTERS = 3
ZERO, ONE = sp.S.Zero, sp.S.One

Masses = Callable[[Process, Sequence[Block], dict[sp.Symbol, sp.Expr]], list[sp.Expr]]


def masses(
    process: Process, blocks: Sequence[Block], at: dict[sp.Symbol, sp.Expr]
) -> list[sp.Expr]:
    """The joint mass, with a factor for each family."""
    factors = []
    for members in families(blocks):
        if not members[1:]:
            factors.append(_law(members[0]).at(at[members[0].symbol]))
            continue
        left, idle, mass = members[0].length, ONE, ONE
        for block in members:
            mass *= sp.binomial(left, at[block.symbol]) * power(block.rate, at[block.symbol])
            left, idle = left - at[block.symbol], idle - block.rate
        factors.append(mass * power(sp.expand(idle), left))
    return factors


def chances(
    process: Process, blocks: Sequence[Block], at: dict[sp.Symbol, sp.Expr]
) -> list[sp.Expr]:
    """The names of the factors that ``masses`` gives."""
    events = (
        all_of(relation(block.symbol, "==", at[block.symbol]) for block in members)
        for members in families(blocks)
    )
    pairs = zip(events, masses(process, blocks, at), strict=True)
    return [process.standing_for(Measure("P", event), mass) for event, mass in pairs]


def _law(block: Block) -> ByDerivedMasses:
    assert isinstance(block.x.law, ByDerivedMasses)
    return block.x.law


def product_of(factors: Sequence[sp.Expr]) -> sp.Expr:
    kept = [factor for factor in factors if factor != 1]
    return Factors(*kept) if kept[1:] else sp.Mul(*kept)


def summed_over(
    process: Process,
    head: Measure,
    cut: Cut,
    event: Boolean,
    weight: sp.Expr = ONE,
    remarks: Sequence[Text] = (),
) -> Known:
    """The mean of ``weight`` over the event, both of which are in terms of the blocks."""
    argument, blocks = process.argument, cut.used_in(sp.Tuple(event, weight))
    steps = [step for block in blocks for step in _law(block).sources(block.x)]
    argument.once(("before", head), lambda: _opening(process, head, blocks, remarks))
    parts = _independent_parts(cut, event) if weight == 1 else [event]
    found = [_regions(process, cut, part, weight) for part in parts]
    chain = Chain(argument, head)
    if not all(found):
        return chain.defined_as(ZERO, "no counts satisfy it").result()

    def line(factors: Masses) -> sp.Expr:
        sums = ([_nested(process, cut, *own, weight, factors) for own in part] for part in found)
        return product_of([terms(*part) for part in sums])

    is_plain = blocks and all(len(cut.used_in(part)) == 1 for part in conjuncts(event))
    if weight == 1 and is_plain and Measure("P", event) not in (head, line(chances)):
        chain.defined_as(Measure("P", event))
    if line(chances) != head:
        chain.cited(line(chances), "independence" if families(blocks)[1:] else None)
    chain.equals(line(masses), by(*steps))
    closed = _closed(specialized(chain.current, {}), process, argument.scope)
    value = closed if contains(closed, sp.Sum) else neat(closed, argument.scope)
    return chain.comes_to(value).result()


def _opening(process: Process, head: Measure, blocks: list[Block], remarks: Sequence[Text]) -> None:
    topic = "Joint distribution" if blocks[1:] else "Distribution"
    process.argument.section("Conditional distribution" if head.operands[1:] else topic)
    for remark in remarks:
        process.argument.say("{}", remark)
    say_apart(process, blocks)


def _independent_parts(cut: Cut, event: Boolean) -> list[Boolean]:
    groups = [{block.symbol for block in members} for members in families(cut.blocks)]
    parts: list[tuple[set[sp.Symbol], list[Boolean]]] = []
    for part in conjuncts(event):
        own = set().union(*(family for family in groups if family & free(part)))
        joined = [other for other in parts if other[0] & own]
        parts = [other for other in parts if other not in joined]
        earlier = [x for _, events in joined for x in events]
        parts.append((own.union(*(symbols for symbols, _ in joined)), [*earlier, part]))
    return [all_of(events) for _, events in parts]


def _regions(
    process: Process, cut: Cut, event: Boolean, weight: sp.Expr
) -> list[tuple[int, Region]]:
    """Those that are not empty. Raises ``UndecidedError`` if that is open."""
    scope, symbols = process.argument.scope, [block.symbol for block in cut.blocks]
    found = []
    for whole in systems(event, symbols, scope):
        for system in complemented(whole, symbols):
            used = cut.used_in(sp.Tuple(weight, *system.equations, *system.bounds))
            counts = [block.symbol for block in used]
            own = region(system, counts, scope)
            if process.is_slotted and any(high is sp.oo for _, _, high in own.ranges):
                own = region(system * room(used), counts, scope)
            _check_depth(own, counts)
            if _may_be_met(own, scope):
                found.append((system.sign, own))
    return found


def _check_depth(own: Region, counts: list[sp.Symbol]) -> None:
    sums = [sp.Tuple(low, high) for _, low, high in own.ranges if low != high]
    if len(sums) > MAX_NESTED_WITH_LETTERS and free(sp.Tuple(*sums)).difference(counts):
        raise NoAnswerError(
            f"the answer would be {len(sums)} sums inside each other",
            "compare the counts with numbers",
        )


def _may_be_met(own: Region, scope: Scope) -> bool:
    """A sum that at worst ends just before it starts needs no case: it is 0."""
    widths = [high - low for _, low, high in own.ranges[-1:] if high != low]
    harmless = [x for x in widths if free(x) and scope.proves(x, ">=", -ONE)]
    return all(scope.holds(x, "==", ZERO) for x in own.rest.equations) and all(
        x in harmless or scope.holds(x, ">=", ZERO) for x in own.rest.bounds
    )


def room(blocks: Sequence[Block]) -> System:
    """No count exceeds its slots. A finite sum needs no such bound: its terms are 0 beyond it."""
    left = (own[0].length - sp.Add(*(b.symbol for b in own)) for own in families(blocks))
    return System(bounds=tuple(left))


def _nested(
    process: Process, cut: Cut, sign: int, own: Region, weight: sp.Expr, factors: Masses
) -> sp.Expr:
    letters: dict[sp.Symbol, sp.Expr] = {}
    ranges = []
    for x, *ends in reversed(own.ranges):
        low, high = (replace(end, letters) for end in ends)
        index = fresh({*process.taken, *free(sp.Tuple(*letters.values()))}, "k", "j", "i", "l")
        letters[x] = low if low == high else index
        ranges += [(index, low, high)] * (low != high)
    at = {x: replace(value, letters) for x, value in own.values.items()}
    if replace(weight, at) == 0:
        return ZERO
    blocks = [block for block in cut.blocks if block.symbol in at]
    total = product_of([replace(weight, at), *factors(process, blocks, at)])
    for bounds in reversed(ranges):
        total = big(sp.Sum, total, *bounds)
    return total if sign > 0 else Factors(-ONE, total)


def _closed(expr: sp.Expr, process: Process, scope: Scope) -> sp.Expr:
    """The expression with a closed form for each sum that has one."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Sum):
            return None
        body, (index, low, high) = node.args
        body = _closed(body, process, scope.in_range(index, low, high))
        if not contains(sp.Tuple(body, low, high), sp.Sum, sp.Min, sp.Max) and not body.is_Add:
            series = Series(*split_weight(body, index), index, low, high)
            found = stages(series, fresh({*process.taken, *free(body), index}, "m"), scope)
            if found and not contains(found[-1].expr, sp.Sum):
                return evaluated(found[-1].expr)
        if process.is_slotted and not contains(body, sp.Sum):
            body = sp.powsimp(body, combine="exp")
        return big(sp.Sum, body, index, low, high)

    return transform(expr, change)
