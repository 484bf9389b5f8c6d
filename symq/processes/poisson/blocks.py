"""Cutting a question into blocks that do not overlap, such as N(s) and N(t) - N(s).

The times of a question cut the axis into intervals, and a cell is one stream in one interval. Cells
of which the question needs only the sum form a block. Arrival times are cut in the same way, along
their index.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.nodes import Factors, terms
from symq.algebra.trees import free, nodes, relation, replace, transform
from symq.algebra.written import WrittenVariable
from symq.derivation.record import Text
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.processes.poisson.alone import variate
from symq.processes.poisson.laws import Count, Wait
from symq.processes.poisson.process import Process, Span

REST = -1
"""Of merged streams in slots: the arrivals that one stream has no part in."""

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Block:
    """Those of one ``family`` compete for the same ``length`` trials. Others are independent."""

    x: Variate
    rate: sp.Expr
    length: sp.Expr
    cells: frozenset[sp.Symbol] = field(default=frozenset(), compare=False)
    family: Hashable = None

    @property
    def symbol(self) -> sp.Symbol:
        return self.x.symbol


@dataclass(frozen=True)
class Cut:
    """Call it on a formula or an event, to have that in terms of the blocks."""

    blocks: tuple[Block, ...]
    values: dict[sp.Basic, sp.Basic]

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        return solved_for_blocks(replace(expr, self.values), self.blocks)

    def used_in(self, expr: sp.Basic) -> list[Block]:
        return [block for block in self.blocks if block.symbol in free(expr)]


def solved_for_blocks(expr: sp.Basic, blocks: Iterable[Block]) -> sp.Basic:
    """The expression with the constants of each comparison on its right."""
    symbols = [block.symbol for block in blocks]

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, Relational) or free(node).isdisjoint(symbols):
            return None
        constant, rest = (node.lhs - node.rhs).as_independent(*symbols, as_Add=True)
        if constant == 0 and rest.is_Add:
            return node
        if rest.could_extract_minus_sign() and not rest.is_Add:
            return relation(constant, node.rel_op, -rest).reversed
        return relation(rest, node.rel_op, -constant)

    return transform(expr, change)


def spans_in(process: Process, *parts: sp.Basic) -> dict[sp.Symbol, Span]:
    found = (node for part in parts for node in nodes(part) if node in process.spans)
    return {symbol: process.spans[symbol] for symbol in found}


def are_linked(process: Process, first: int, second: int) -> bool:
    """Whether two streams depend on each other."""
    is_split = process.is_slotted and bool(process.arrivals.shares)
    return first == second or is_split or 0 in (first, second)


class Grid:
    """The cells of some variables of one kind. ``taken`` are the letters in their brackets."""

    def __init__(self, process: Process, parts: Iterable[sp.Basic], taken: frozenset[sp.Symbol]):
        self.process, self.taken = process, taken
        self.spans = spans_in(process, *parts)
        self.is_count = all(span.kind == "N" for span in self.spans.values())
        streams = sorted({span.stream for span in self.spans.values()})
        self._are_linked = any(are_linked(process, *pair) for pair in pairwise(streams))
        self._sources = self._sources_of(streams)
        self.cells: dict[sp.Symbol, Span] = {}
        for source in self._sources:
            for start, end in pairwise(self._points(source)):
                cell = sp.Dummy(real=True)
                self.cells[cell] = Span("N" if self.is_count else "S", source, start, end)

    @property
    def is_dependent(self) -> bool:
        return self._are_linked and self.process.is_slotted

    def _sources_of(self, streams: list[int]) -> list[int]:
        arrivals = self.process.arrivals
        if self._are_linked and not self.is_count:
            raise NoAnswerError(
                "symq does not derive the joint law of the arrival times of dependent streams",
                "ask about their counts",
            )
        if 0 not in streams or not streams[1:]:
            return streams
        if not (arrivals.is_slotted and arrivals.is_merged):
            return list(arrivals.streams)
        if streams[2:]:
            raise NoAnswerError(
                "in slots, symq relates the merged count to one stream at a time",
                "arrivals in one slot count once, so N is not the sum of the streams",
            )
        return [streams[1], REST]

    def _points(self, source: int) -> list[sp.Expr]:
        """Raises ``UndecidedError`` if their order is open."""
        scope = self.process.argument.scope
        own = (s for s in self.spans.values() if self._are_linked or s.stream == source)
        points = [ZERO]
        for point in (point for span in own for point in (span.start, span.end)):
            is_equal = scope.proves if self.is_count else scope.holds
            if not any(is_equal(point, "==", other) for other in points):
                points.append(point)

        def order(a: sp.Expr, b: sp.Expr) -> int:
            return -1 if not scope.proves(b, "<=", a) and scope.holds(a, "<=", b) else 1

        return [ZERO, *sorted(points[1:], key=cmp_to_key(order))]

    def _sum(self, span: Span) -> sp.Expr:
        scope = self.process.argument.scope
        total = ZERO
        for source in self._sources if span.stream == 0 else [span.stream]:
            own = [(cell, part) for cell, part in self.cells.items() if part.stream == source]
            ends = [ZERO, *(part.end for _, part in own)]
            first, last = (
                next(i for i, end in enumerate(ends) if scope.proves(end, "==", point))
                for point in (span.start, span.end)
            )
            total += sp.Add(*(cell for cell, _ in own[first:last]))
        return total

    def _rate(self, source: int) -> sp.Expr:
        rates = self.process.arrivals.rates
        return sp.factor(rates[0] - rates[self._sources[0]]) if source == REST else rates[source]

    def cut(self, *parts: sp.Basic) -> Cut:
        """The fewest blocks in which these formulas and events can be written."""
        sums = {symbol: self._sum(span) for symbol, span in self.spans.items()}
        forms = [replace(form, sums) for part in parts for form in _forms(part)]
        groups = defaultdict(list)
        for cell, span in self.cells.items():
            column = tuple(sp.expand(form.diff(cell)) for form in forms)
            if any(entry != 0 for entry in column):
                groups[column, self._kin(span)].append(cell)
        blocks = tuple(self.block(cells) for cells in groups.values())
        values = dict.fromkeys(self.cells, ZERO)
        values.update({own[0]: b.symbol for own, b in zip(groups.values(), blocks, strict=True)})
        return Cut(blocks, {symbol: replace(total, values) for symbol, total in sums.items()})

    def _kin(self, span: Span) -> Hashable:
        """Cells that agree in this have a sum with a law of the same kind."""
        if self.is_dependent:
            return span.start
        if not self.is_count:
            return span.stream
        return self._rate(span.stream) if self.process.is_slotted else None

    def block(self, cells: Iterable[sp.Symbol]) -> Block:
        process, cells = self.process, frozenset(cells)
        spans = [span for cell, span in self.cells.items() if cell in cells]
        symbol = self._written(cells, spans)
        # A variable outlives the case in which some of its times happen to coincide.
        rate, length = self._size([self.spans[symbol]] if symbol in self.spans else spans)
        taken = self.taken | free(length)
        if not self.is_count:
            is_first = symbol in process.spans and process.spans[symbol].start == 0
            after = None if is_first else process.arrival(spans[0].stream, spans[0].start)
            wait = Wait(process, spans[0].stream, length, after)
            noun = "gap" if length == 1 else "arrival time" if is_first else "wait"
            return Block(variate(process.setting, symbol, wait, noun, taken), rate, length, cells)
        streams = tuple(sorted({span.stream for span in self.spans.values()}))
        x = variate(process.setting, symbol, Count(process, streams, rate, length), "count", taken)
        return Block(x, rate, length, cells, spans[0].start if self.is_dependent else None)

    def _size(self, spans: list[Span]) -> tuple[sp.Expr, sp.Expr]:
        """A rate and a length whose product is the mean of a count."""
        lengths: dict[int, sp.Expr] = defaultdict(lambda: ZERO)
        for span in spans:
            lengths[span.stream] += span.end - span.start
        rates = [self._rate(source) for source in lengths]
        if self.process.is_slotted and not self.is_dependent:
            return rates[0], sp.Add(*lengths.values())
        if len(set(lengths.values())) > 1:
            return sp.Add(*(r * x for r, x in zip(rates, lengths.values(), strict=True))), ONE
        rate = self.process.arrivals.rates[0] if self._is_all(lengths) else sp.Add(*rates)
        return rate, lengths[spans[0].stream]

    def _is_all(self, sources: Iterable[int]) -> bool:
        has_total = any(span.stream == 0 for span in self.spans.values())
        return has_total and set(sources) == set(self._sources)

    def _written(self, cells: frozenset[sp.Symbol], spans: list[Span]) -> sp.Symbol:
        for symbol, span in self.spans.items():
            if free(self._sum(span)) == cells:
                return symbol
        at = self.process.count if self.is_count else self.process.arrival
        intervals = defaultdict(list)
        for span in spans:
            intervals[span.start, span.end].append(span.stream)
        parts = []
        for (start, end), sources in intervals.items():
            for source in [0] if self._is_all(sources) else sources:
                signs = {0: 1, self._sources[0]: -1} if source == REST else {source: 1}
                parts += [c * x for i, c in signs.items() for x in (at(i, end), -at(i, start))]
        left = sp.Add.make_args(sp.Add(*parts))
        kept = sorted(left, key=lambda x: (x.could_extract_minus_sign(), parts.index(x)))
        signed = (Factors(-ONE, -x) if x.could_extract_minus_sign() else x for x in kept)
        return WrittenVariable.of(terms(*signed)) if kept[1:] else kept[0]


def _forms(part: sp.Basic) -> list[sp.Expr]:
    """The formulas on whose values a formula, a pair or an event depends."""
    if isinstance(part, Relational):
        return [side for side in [part.lhs - part.rhs] if side.is_finite is not False]
    if isinstance(part, sp.Expr) and not isinstance(part, sp.Piecewise):
        return [part]
    return [form for arg in part.args for form in _forms(arg)]


def families(blocks: Iterable[Block]) -> list[list[Block]]:
    """The blocks in groups that are independent of each other."""
    found = defaultdict(list)
    for block in blocks:
        found[block.symbol if block.family is None else ("family", block.family)].append(block)
    return list(found.values())


def say_apart(process: Process, blocks: Iterable[Block]) -> None:
    """Say why the blocks are independent, or how they are not."""
    groups = families(blocks)
    for members in groups:
        if members[1:]:
            process.argument.say(
                "Together, {} are multinomial: they share {} trials, with the probabilities {}.",
                Text.listing([block.symbol for block in members]),
                members[0].length,
                Text.listing([block.rate for block in members]),
            )
    apart = [members[0] for members in groups]
    if apart[1:]:
        if isinstance(apart[0].x.law, Wait):
            noun, reason = "waits", "consist of different gaps"
        else:
            streams = " or different streams" * any(
                isinstance(b.x.law, Count) and any(b.x.law.streams) for b in apart
            )
            noun, reason = "counts", f"belong to disjoint intervals{streams}"
        listed = Text.listing([block.symbol for block in apart])
        process.argument.say("The {} {} are independent, since they {}.", noun, listed, reason)
