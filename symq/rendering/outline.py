"""What all views share: steps in blocks, equation numbers, columns, and the closing count."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, product

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import ByState, Filled, Label, as_printed
from symq.algebra.scope import Scope
from symq.algebra.trees import nodes
from symq.derivation.record import (
    Entry,
    GraphDiagram,
    Heading,
    LineDiagram,
    MatrixDisplay,
    Paragraph,
    Record,
    Step,
    Table,
    Text,
)
from symq.rendering.printer import Component

Block = list[list[Step]]  # chains that follow each other
MOST_LISTED_ENTRIES = 64
DOTS = Label("…")  # the states that a diagram leaves out


def blocks(record: Record) -> Iterator[Entry | Block]:
    """The entries, with neighbouring steps as one block and neighbouring prose as one text."""
    for kind, group in groupby(record.entries, type):
        entries = list(group)
        if kind is Step:
            chains: Block = []
            for step in entries:
                assert isinstance(step, Step)
                if not (step.continues and chains):
                    chains.append([])
                chains[-1].append(step)
            yield chains
        elif kind is Paragraph:
            texts = [entry.text for entry in entries if isinstance(entry, Paragraph)]
            yield Paragraph(Text(" ".join(["{}"] * len(texts)), *texts))
        else:
            yield from entries


def equation_numbers(record: Record) -> dict[Step, int]:
    """Only the steps that something refers to get a number."""
    texts = [e.text for e in record.entries if isinstance(e, Heading | Paragraph)]
    texts += [step.reason for step in record.steps if step.reason]
    tables = [e for e in record.entries if isinstance(e, Table)]
    texts += [cell for table in tables for row in (table.head, *table.rows) for cell in row]
    cited = {part for text in texts for part in text.parts if isinstance(part, Step)}
    return {step: i for i, step in enumerate((s for s in record.steps if s in cited), 1)}


def as_graph(line: LineDiagram) -> GraphDiagram:
    edges = [(k, k, loop) for k, loop in enumerate(line.loops) if loop is not None]
    for k, (up, down) in enumerate(line.rates):
        edges += [(k, k + 1, up), (k + 1, k, down)]
    return GraphDiagram(
        tuple(DOTS if state is None else state for state in line.states),
        tuple(sorted((edge for edge in edges if edge[2] != 0), key=lambda edge: edge[:2])),
    )


def by_entry(display: MatrixDisplay) -> Block:
    """An equation for each entry of a matrix, to print and not to judge; none for a large one."""
    rows, columns = (
        names or tuple(map(sp.Integer, range(1, count + 1)))
        for names, count in (
            (display.labels, len(display.rows)),
            (display.columns, len(display.rows[0])),
        )
    )
    indices = product(rows, columns) if rows[1:] else product(columns)
    entries = [entry for row in display.rows for entry in row]
    if len(entries) > MOST_LISTED_ENTRIES or None in entries:
        return []
    return [
        [
            Step(
                _entry(display.name, index),
                display.sign,
                entry,
                Scope(),
                "defined",
                is_answer=display.is_answer,
            )
        ]
        for index, entry in zip(indices, entries, strict=True)
    ]


def _entry(name: sp.Expr, index: tuple[sp.Basic, ...]) -> sp.Expr:
    if isinstance(name, ByState) and not name.operands[0]:
        return ByState(name.operator, sp.Tuple(*index), *name.operands[1:])
    if (name.is_Symbol or isinstance(name, AppliedUndef)) and name.name.isalpha():
        return ByState(name.name, sp.Tuple(*index), *name.args)
    return Component(name, sp.Tuple(*index))


def shares(needs: Sequence[float], room: float) -> list[float]:
    """Widths of columns: the narrow get what they need, and the wide equal shares of the rest."""
    for i, need in enumerate(sorted(needs)):
        if need > (share := room / (len(needs) - i)):
            return [min(each, share) for each in needs]
        room -= need
    return list(needs)


def runs(widths: Sequence[float], room: float) -> list[range]:
    """Columns in as few groups as fit the room, each of at least one column."""
    starts = [0]
    for i in range(1, len(widths)):
        if sum(widths[starts[-1] : i + 1]) > room:
            starts.append(i)
    return [range(*ends) for ends in pairwise([*starts, len(widths)])]


def printed_sign(step: Step) -> str:
    """An equation that shows a rounded value is printed as approximate."""
    filled = (node.args[1:] for node in nodes(step.right) if isinstance(node, Filled))
    rounded = any(shown.is_Float and as_printed(shown) != exact for exact, shown in filled)
    return "~" if rounded else step.sign


def remark(step: Step) -> Text | None:
    """The reason beside a step, with a warning if the judge could not decide it."""
    if step.status != "unchecked":
        return step.reason
    return Text("{} (not checked)", step.reason) if step.reason else Text("(not checked)")


def summary(record: Record) -> str:
    counts = record.counts()
    parts = [
        f"{count} {status}" for status, count in counts.items() if count or status != "unchecked"
    ]
    total = sum(counts.values())
    return f"{total} step{'' if total == 1 else 's'}: {', '.join(parts)}"
