"""Probabilities, laws and means from a joint table: each is a sum over some of its cells."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.regimes import settled
from symq.algebra.tidy import tidy
from symq.algebra.trees import (
    all_of,
    conjuncts,
    evaluated,
    free,
    nodes,
    relation,
    replace,
)
from symq.derivation.argument import Argument, lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Table, Text
from symq.derivation.results import Known
from symq.distributions.joint.table import JointTable
from symq.distributions.questions.lines import ALWAYS, UndefinedError, decided, finished, measure
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_SHOWN_TERMS = 12
MAX_SHOWN_COLUMNS = 12
MAX_SHOWN_ROWS = 40
ZERO, ONE = sp.S.Zero, sp.S.One

Cell = tuple[sp.Expr, sp.Expr, sp.Expr]
Masses = dict[sp.Basic, sp.Expr]


@dataclass(frozen=True, eq=False)
class Cells:
    """``letter`` stands for a value. ``meanings`` holds each operator inside a question."""

    argument: Argument
    table: JointTable
    letter: sp.Symbol
    meanings: dict[sp.Basic, sp.Expr] = field(default_factory=dict)
    headings: list[Text] = field(default_factory=list)

    @lemma
    def introduce(self) -> None:
        argument, table = self.argument, self.table
        (x, y), (xs, ys) = table.variables, table.values
        if len(ys) > MAX_SHOWN_COLUMNS or len(xs) > MAX_SHOWN_ROWS:
            argument.say("The joint law of {} and {} is a table, too large to print.", x, y)
            return
        argument.say(
            "The table gives the joint law of {} and {}. Its last column holds the sums of the "
            "rows, which are the law of {}, and its last row holds that of {}.",
            *(x, y, x, y),
        )
        head = ["", *(relation(y, "==", value) for value in ys), "Sum"]
        rows = [
            [relation(x, "==", value), *row, self.total(row)]
            for value, row in zip(xs, table.rows, strict=True)
        ]
        self._add_table(
            head, [*rows, ["Sum", *map(self.total, zip(*table.rows, strict=True)), ONE]]
        )

    def section(self, topic: Text | str, given: Boolean = ALWAYS) -> None:
        own = topic if given is ALWAYS else Text("Conditioning on {}", given)
        self.argument.section("{}", next(iter(self.headings), own))

    @contextmanager
    def under(self, heading: Text) -> Iterator[None]:
        """Write all that follows in one section."""
        self.headings.append(heading)
        try:
            self.section(heading)
            yield
        finally:
            self.headings.pop()

    def _add_table(self, head: Sequence[sp.Basic | str], rows: list[list[sp.Basic | str]]) -> None:
        first, *rest = (tuple(Text("{}", entry) for entry in row) for row in (head, *rows))
        self.argument.add(Table(first, tuple(rest)))

    def total(self, parts: Iterable[sp.Expr]) -> sp.Expr:
        return tidy(sp.Add(*parts), self.argument.scope)

    def _at(self, expr: sp.Basic, cell: Cell) -> sp.Basic:
        point = dict(zip(self.table.variables, cell, strict=False))
        value = replace(replace(expr, self.meanings), point)
        if value.has(sp.zoo, sp.nan, sp.I):
            where = all_of(relation(name, "==", v) for name, v in point.items())
            raise NoAnswerError(f"{TEXT(expr)} has no real value where {TEXT(where)}")
        return value

    def value(self, function: sp.Basic, cell: Cell) -> sp.Basic:
        if isinstance(function, sp.Tuple):
            return sp.Tuple(*(self.value(part, cell) for part in function))
        scope = self.argument.scope
        return settled(decided(self._at(function, cell), scope), scope)

    def happens(self, event: Boolean, cell: Cell) -> bool:
        if event is ALWAYS:
            return True
        if isinstance(event, sp.And | sp.Or):
            combine = all if isinstance(event, sp.And) else any
            return combine(self.happens(part, cell) for part in event._args)
        left, right = (self.value(side, cell) for side in event.args)
        return self.argument.scope.holds(left, event.rel_op, right)

    def where(self, event: Boolean) -> list[Cell]:
        return [cell for cell in self.table.cells if self.happens(event, cell)]

    def masses(self, function: sp.Basic, given: Boolean = ALWAYS) -> Masses:
        """For each value of the function, the probability of that value and the event."""
        parts: dict[sp.Basic, list[sp.Expr]] = {}
        for cell in self.where(given):
            parts.setdefault(self._first_equal(self.value(function, cell), parts), []).append(
                cell[2]
            )
        is_ordered = not any(isinstance(value, sp.Tuple) or free(value) for value in parts)
        return {
            value: self.total(parts[value]) for value in (sorted(parts) if is_ordered else parts)
        }

    def _first_equal(self, value: sp.Basic, earlier: Iterable[sp.Basic]) -> sp.Basic:
        if isinstance(value, sp.Tuple):
            return value
        unsure = (old for old in earlier if not (old.is_Rational and value.is_Rational))
        return next((old for old in unsure if self.argument.scope.holds(value, "==", old)), value)

    def _only_variable(self, expr: sp.Basic) -> sp.Symbol | None:
        used = set(nodes(replace(expr, self.meanings))) & set(self.table.variables)
        return used.pop() if len(used) == 1 else None

    @lemma
    def probability(self, event: Boolean, given: Boolean = ALWAYS) -> Known:
        argument = self.argument
        if given is not ALWAYS:
            below = self.chance_of_condition(given)
            above = self.probability(all_of(dict.fromkeys(conjuncts(all_of([event, given])))))
            self.section("Probability", given)
            chain = Chain(argument, measure("P", event, given=given))
            return finished(chain.defined_as(Ratio(above.name, below.name)))
        cells, alone = self.where(event), self._only_variable(event)
        parts = list(self.masses(alone, event).values()) if alone else [cell[2] for cell in cells]
        self.section("Probability")
        chain, reason = Chain(argument, Measure("P", event)), "from the margin" if alone else None
        if not alone and 1 < len(cells) <= MAX_SHOWN_TERMS:
            pairs = [sp.Tuple(*cell[:2]) for cell in cells]
            argument.say(
                "The event {} happens where {} is {}.",
                *(event, sp.Tuple(*self.table.variables), Text.listing(pairs, " or ")),
            )
        elif not alone:
            reason = f"the sum of {len(cells)} cells" if cells[1:] else "from the table"
        return self._summed(chain, parts, reason if cells else "no cell has it")

    def _summed(self, chain: Chain, parts: Sequence[sp.Expr], reason: Text | str | None) -> Known:
        total = self.total(map(evaluated, parts))
        chain.defined_as(terms(*parts) if len(parts) <= MAX_SHOWN_TERMS else total, reason)
        return chain.comes_to(total).result()

    def chance_of_condition(self, given: Boolean) -> Known:
        if not self.where(given):
            raise UndefinedError(
                Text("the condition {} has probability 0, so nothing is defined given it", given),
                "condition on an event that holds a cell with a positive probability",
            )
        with self.under(Text("Conditioning on {}", given)):
            return self.probability(given)

    @lemma
    def law(self, function: sp.Expr, given: Boolean = ALWAYS) -> Masses:
        """The probability of each value of the function, shown in a table unless it is a margin."""
        argument = self.argument
        if given is ALWAYS and function in self.table.variables:
            return self.masses(function)
        chance = None if given is ALWAYS else self.chance_of_condition(given)
        joint, event = self.masses(function, given), relation(function, "==", self.letter)
        found = {v: self.total([p / chance.formula]) if chance else p for v, p in joint.items()}
        if chance:
            self.section("", given)
            argument.say(
                "For each value {} of {}, add up its cells with {}, and divide by {}.",
                *(self.letter, function, given, chance.name),
            )
        else:
            self.section(Text("The law of {}", function))
            argument.say("For each value {} of {}, add up its cells.", self.letter, function)
        columns = [[Measure("P", all_of([event, given])), *joint.values()]]
        columns += [[measure("P", event, given=given), *found.values()]] * bool(chance)
        self._add_law([[self.letter, *joint], *columns])
        return found

    def _add_law(self, lines: list[list[sp.Basic | str]]) -> None:
        """Across the page if it is short, and down it otherwise."""
        if len(lines[0]) > MAX_SHOWN_COLUMNS + 1:
            lines = [list(row) for row in zip(*lines, strict=True)]
        if len(lines) <= MAX_SHOWN_ROWS:
            self._add_table(lines[0], lines[1:])

    @lemma
    def mean(self, function: sp.Expr, given: Boolean = ALWAYS) -> Known:
        argument, alone, cells = self.argument, self._only_variable(function), self.table.cells
        if alone:
            masses = self.law(alone, given)
            pairs = [(self.value(function, (v, v, p)), p) for v, p in masses.items()]
            reason = Text("over the values of {}", alone)
        elif given is ALWAYS and len(cells) <= MAX_SHOWN_TERMS:
            pairs, reason = [(self.value(function, c), c[2]) for c in cells], Text("over the cells")
        else:
            pairs, reason = list(self.law(function, given).items()), Text("over its values")
        self.section("Means", given)
        chain = Chain(argument, measure("E", function, given=given))
        return self._summed(chain, [Factors(value, p) for value, p in pairs], reason)
