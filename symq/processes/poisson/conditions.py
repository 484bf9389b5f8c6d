"""Using up a condition: the subject of a question in variables that need none."""

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.trees import all_of, conjuncts, free, relation, replace
from symq.derivation.record import Text
from symq.distributions.questions.lines import ALWAYS
from symq.errors import NoAnswerError
from symq.processes.poisson.blocks import Block, Cut, Grid, solved_for_blocks, spans_in
from symq.processes.poisson.duality import bound_on
from symq.processes.poisson.given import OrderedInSlots, OrderedInTime, Share, conditional
from symq.processes.poisson.laws import Wait
from symq.processes.poisson.possible import impossible, require, require_possible
from symq.processes.poisson.process import Process, Span
from symq.processes.poisson.regions import region, systems

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Reduced:
    """The ``subject`` and what is left of the condition, in terms of the blocks of the ``cut``.

    Where ``is_marginal``, the law of each block is known, but not their joint law.
    """

    subject: sp.Basic
    cut: Cut
    given: Boolean = ALWAYS
    remarks: tuple[Text, ...] = ()
    is_marginal: bool = False

    @property
    def blocks(self) -> list[Block]:
        return self.cut.used_in(sp.Tuple(self.subject, self.given))

    @property
    def is_single(self) -> bool:
        return len(self.blocks) == 1 and bool(self.cut.used_in(self.subject))


def reduced(
    process: Process, subject: sp.Basic, given: Boolean, taken: frozenset[sp.Symbol]
) -> Reduced:
    own, others = ({s.kind for s in spans_in(process, part).values()} for part in (subject, given))
    if own == {"S"} and (found := _given_one_time(process, subject, given, taken)):
        return found
    if len(own | others) > 1:
        raise NoAnswerError(
            "symq does not derive this joint law of counts and arrival times",
            "bound each arrival time, as in S(2) <= t, or condition it on one count N(t) = n",
        )
    grid = Grid(process, (subject, given), taken)
    cut = grid.cut(subject, given)
    plain = Reduced(cut(subject), cut, cut(given))
    if given is ALWAYS:
        return plain
    if grid.is_count:
        require_possible(grid, given)
    found = _given_totals(grid, plain, given) if grid.is_count else _given_waits(plain)
    found = found or _without_the_unrelated(plain)
    if not grid.is_count and found.given is ALWAYS:
        require_possible(grid, given)
    return found


def _given_waits(plain: Reduced) -> Reduced | None:
    """If the condition fixes each wait that it concerns, and the subject holds one of them."""
    blocks, equations = plain.cut.used_in(plain.given), conjuncts(plain.given)
    symbols = [block.symbol for block in blocks]
    if free(plain.subject).isdisjoint(symbols) or not all(isinstance(e, sp.Eq) for e in equations):
        return None
    forms = [equation.lhs - equation.rhs for equation in equations]
    if not all(form.diff(x).is_Rational for form in forms for x in symbols):
        return None
    roots = next(iter(sp.linsolve(forms, symbols)), None)
    if roots is None or not free(roots).isdisjoint(symbols):
        return None
    values = dict(zip(symbols, roots, strict=True))
    remark = Text(
        "The condition says that {}, and all other gaps are independent of it.",
        Text.listing([relation(x, "==", value) for x, value in values.items()]),
    )
    subject = solved_for_blocks(replace(plain.subject, values), plain.cut.blocks)
    return Reduced(subject, plain.cut, remarks=(remark,))


def _without_the_unrelated(plain: Reduced) -> Reduced:
    own = plain.cut.used_in(plain.subject)
    others = plain.cut.used_in(plain.given)
    families = {block.family for block in own} - {None}
    if any(block in own or block.family in families for block in others):
        return plain
    if not (own and others):
        return changed(plain, given=ALWAYS)
    remark = Text(
        "The condition concerns only {}, of which {} independent.",
        Text.listing([block.symbol for block in others]),
        Text("{} {}", Text.listing([block.symbol for block in own]), "are" if own[1:] else "is"),
    )
    return changed(plain, given=ALWAYS, remarks=(remark,))


def _given_totals(grid: Grid, plain: Reduced, given: Boolean) -> Reduced | None:
    """If the condition fixes the counts of some blocks, and says no more."""
    process, coarse = grid.process, grid.cut(given)
    if not all(isinstance(part, sp.Eq) for part in conjuncts(coarse(given))):
        return None
    symbols, scope = [block.symbol for block in coarse.blocks], process.argument.scope
    (system,) = systems(coarse(given), symbols, scope)
    totals = region(system, symbols, scope)
    fixed = frozenset().union(*(whole.cells for whole in coarse.blocks))
    blocks = [block for block in plain.cut.blocks if not block.cells & fixed]
    if totals.ranges or ({b.family for b in blocks} - {None}) & {b.family for b in coarse.blocks}:
        return None
    values: dict[sp.Basic, sp.Expr] = {}
    remarks = []
    if later := [block.symbol for block in blocks if block.symbol in free(plain.subject)]:
        verb = "are" if later[1:] else "is"
        remarks.append(
            Text(
                "The condition does not bear on {}, which {} independent of it.",
                Text.listing(later),
                verb,
            )
        )
    for whole in coarse.blocks:
        total = totals.values[whole.symbol]
        *parts, last = sorted(
            (block for block in plain.cut.blocks if block.cells <= whole.cells),
            key=lambda block: block.symbol not in free(plain.subject),
        )
        if parts[1:] and process.is_slotted and not grid.is_dependent:
            return None
        shares = [_share(grid, part, whole, total) for part in parts if total != 0]
        values.update(dict.fromkeys((part.symbol for part in parts), ZERO))
        values.update({part.symbol: y.symbol for part, y in zip(parts, shares, strict=False)})
        values[last.symbol] = total - sp.Add(*(share.symbol for share in shares))
        blocks += shares
    subject = solved_for_blocks(replace(plain.subject, values), blocks)
    return Reduced(subject, Cut(tuple(blocks), {}), remarks=tuple(remarks))


def _share(grid: Grid, part: Block, whole: Block, total: sp.Expr) -> Block:
    law = Share(grid.process, part, grid.block(whole.cells - part.cells), whole, total)
    y = conditional(grid.process, law, "conditional count", grid.taken | free(total))
    return Block(y, law.chance, total, family=whole.symbol)


def _given_one_time(
    process: Process, subject: sp.Basic, given: Boolean, taken: frozenset[sp.Symbol]
) -> Reduced | None:
    """Arrival times given N(t) = n, or given S_n = t."""
    known, asked = spans_in(process, given), spans_in(process, subject)
    if len(known) != 1 or not isinstance(given, sp.Eq):
        return None
    ((symbol, span),) = known.items()
    found = bound_on(given, symbol)
    if not found or span.start != 0 or any(s.stream != span.stream for s in asked.values()):
        return None
    is_count = span.kind == "N"
    time, n = (span.end, found[1]) if is_count else (found[1], span.end)
    whole = process.argument.scope.is_integer
    if not whole(n) or time.is_infinite or (process.is_slotted and not whole(time)):
        raise impossible(given)
    room = relation(n, "<=", time) if process.is_slotted else relation(time, ">", ZERO)
    require(given, [[relation(n, ">=", ZERO), room]], process.argument.scope)
    arrivals = _Arrivals(process, span, time, n, taken | free(sp.Tuple(time, n)), [], [])
    values = {x: arrivals.time_of(s.end) - arrivals.time_of(s.start) for x, s in asked.items()}
    blocks = tuple(dict.fromkeys(arrivals.blocks))
    subject = solved_for_blocks(replace(subject, values), blocks)
    return Reduced(subject, Cut(blocks, {}), remarks=tuple(arrivals.remarks), is_marginal=True)


@dataclass(frozen=True)
class _Arrivals:
    """The arrival times of a stream of which ``n`` have come by the ``time``."""

    process: Process
    known: Span
    time: sp.Expr
    n: sp.Expr
    taken: frozenset[sp.Symbol]
    blocks: list[Block]
    remarks: list[Text]

    def time_of(self, k: sp.Expr) -> sp.Expr:
        process, stream, time, n = self.process, self.known.stream, self.time, self.n
        if k == 0:
            return ZERO
        arrival, scope = process.arrival(stream, k), process.argument.scope
        if not scope.holds(k, "<=", n):
            left = ONE if scope.proves(k - n, "==", ONE) else k - n
            later = self._variable(Wait(process, stream, left, time), "remaining wait")
            self._remark(
                "Under the condition, {} lies after time {}, by some wait {}.", arrival, time, later
            )
            return time + later
        if self.known.kind == "S":
            if scope.holds(k, "==", n):
                return time
            time, n = time - int(process.is_slotted), n - 1
            count = relation(process.count(stream, time), "==", n)
            self._remark("Of the earlier arrivals, the condition says just that {}.", count)
        kind = OrderedInSlots if process.is_slotted else OrderedInTime
        return self._variable(kind(process, stream, k, n, time), "conditional arrival time")

    def _variable(self, law: Wait | OrderedInSlots | OrderedInTime, noun: str) -> sp.Expr:
        x = conditional(self.process, law, noun, self.taken)
        self.blocks.append(Block(x, ONE, ONE))
        return x.symbol

    def _remark(self, template: str, *values: sp.Basic) -> None:
        self.remarks.append(Text(template, *values))


def both(first: Boolean, second: Boolean) -> Boolean:
    return all_of(dict.fromkeys([*conjuncts(first), *conjuncts(second)]))
