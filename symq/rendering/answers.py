"""An answer without its derivation, as plain text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Filled, as_printed
from symq.algebra.trees import all_of, conjuncts, free, has_symbols, is_longer, nodes, size
from symq.derivation.conclusion import Conclusion
from symq.derivation.substitution import as_decimal, is_short, with_long_numbers_rounded
from symq.rendering.terminal import plain, wrapped
from symq.rendering.text import TEXT

DIGITS = 6
LONG = 30  # how much longer an answer may get by having its names written out
MAX_NODES = 4000
MAX_ENTRY_NODES = 60
MAX_CONDITION_NODES = 150


@dataclass(frozen=True)
class Row:
    quantity: str
    conclusion: Conclusion
    conditions: Sequence[Boolean]
    integers: Sequence[sp.Symbol]


def answer_table(rows: Sequence[Row], columns: int = 100) -> str:
    """One answer under the other, then the names in them, then the conditions that all share."""
    shared = [c for c in rows[0].conditions if all(c in row.conditions for row in rows)]
    names: dict[sp.Expr, sp.Basic] = {}
    parts = [_parts(row, _form_to_show(row.conclusion, names), columns) for row in rows]
    indent = max(len(head) for own in parts for head, _ in own)
    lines = []
    for row, own in zip(rows, parts, strict=True):
        written = [line for head, value in own for line in _lines(head.ljust(indent), value)]
        if not row.conclusion.is_exact:
            written = [re.sub(rf"^(.{{{indent}}} )=", r"\1≈", line) for line in written]
        if row.conclusion.label:
            written.append(f"{' ' * indent}   ({row.conclusion.label})")
        if conditions := [condition for condition in row.conditions if condition not in shared]:
            written.append(f"{' ' * indent}   for {_conditions(conditions)}")
        for line in written:
            is_matrix = line.endswith(" ]")
            lines += [line] if is_matrix else wrapped(line, columns, later=" " * (indent + 7))
    lines += ["where"] if names else []
    for name, formula in sorted(names.items(), key=lambda item: size(item[0]) + size(item[1])):
        for line in _lines(f"  {TEXT(name)}", formula):
            lines += wrapped(line, columns, later=" " * 10)
    whole = ", ".join(dict.fromkeys(_whole(s, rows) for row in rows for s in row.integers))
    ending = "; ".join(filter(None, [_conditions(shared), whole and f"whole {whole}"]))
    return "\n".join([*lines, *(wrapped(f"for {ending}", columns, later="    ") if ending else [])])


def _conditions(conditions: list[Boolean]) -> str:
    short = [c for c in conditions if not (c.func is sp.Ne and is_longer(c, MAX_CONDITION_NODES))]
    more = "all but special values, which --json states" * (len(short) < len(conditions))
    return ", ".join(filter(None, [TEXT.conditions(short), more]))


def _whole(symbol: sp.Symbol, rows: Sequence[Row]) -> str:
    """The symbol, and where it is whole if another answer has it as a real number."""
    if all(symbol in r.integers for r in rows if symbol in r.conclusion.expr.free_symbols):
        return TEXT(symbol)
    return f"{TEXT(symbol)} in {' and '.join(r.quantity for r in rows if symbol in r.integers)}"


def _form_to_show(conclusion: Conclusion, names: dict[sp.Expr, sp.Basic]) -> sp.Basic:
    """A long answer keeps its names, which join ``names`` unless they mean something else there."""
    clashes = any(names.get(name, own) != own for name, own in conclusion.names.items())
    if not conclusion.names or clashes:
        return conclusion.expr
    if not (has_symbols(conclusion.expr) or conclusion.expr.has(AppliedUndef)):
        return conclusion.expr
    if not conclusion.keeps_names and _size(conclusion.expr) <= _size(conclusion.short) + LONG:
        return conclusion.expr
    names.update(conclusion.names)
    return conclusion.short


def _size(expr: sp.Basic) -> int:
    return sum(map(size, expr)) if isinstance(expr, sp.MatrixBase) else size(expr)


def _parts(row: Row, expr: sp.Basic, columns: int) -> list[tuple[str, sp.Basic | list[str]]]:
    """The answer as heads with their values: one, or one for each state. A list is plain lines."""
    quantity, conclusion = row.quantity, row.conclusion
    if conclusion.lines:
        return [(quantity, [plain(line) for line in conclusion.lines])]
    if isinstance(expr, sp.Tuple):
        items = list(map(TEXT, expr))
        return [(quantity, items if isinstance(expr[0], sp.Rel) else [", ".join(items)])]
    if not (conclusion.labels and isinstance(expr, sp.MatrixBase)):
        return [(quantity, expr)]
    states = list(map(TEXT, conclusion.labels))
    if expr.shape == (1, len(states)):
        return [(f"{quantity}[{state}]", x) for state, x in zip(states, expr, strict=True)]
    if not any(is_longer(entry, MAX_ENTRY_NODES) and has_symbols(entry) for entry in expr):
        width = max(map(len, states))
        lines = TEXT.matrix([list(map(_entry, row)) for row in expr.tolist()]).split("\n")
        if len(quantity) + width + len(lines[0]) + 4 <= columns or not has_symbols(expr):
            return [(quantity, [f"{s:{width}} {x}" for s, x in zip(states, lines, strict=True)])]
    entries = sorted(expr.todok().items())
    return [(f"{quantity}[{states[i]}, {states[j]}]", entry) for (i, j), entry in entries]


def _entry(value: sp.Expr) -> str:
    """An entry of a matrix, marked if it is rounded."""
    is_exact = not value.is_Float and (free(value) or is_short(value))
    rounded = None if is_exact else as_decimal(value, DIGITS)
    return TEXT(value) if rounded is None else f"≈{TEXT(rounded)}"


def _lines(quantity: str, expr: sp.Basic | list[str]) -> list[str]:
    if isinstance(expr, list):
        return [f"{quantity} : {expr[0]}", *(" " * (len(quantity) + 3) + x for x in expr[1:])]
    branches = list(_branches(expr, []))
    lines: list[str] = []
    for value, tests in branches:
        head = quantity if not lines else " " * len(quantity)
        text = _value(value)
        if len(branches) > 1:
            text += f"   if {TEXT.conditions(tests)}" if tests else "   otherwise"
        first, *rest = text.split("\n")
        lines += [f"{head} {first}", *(" " * (len(head) + 3) + line for line in rest)]
    return lines


def _branches(expr: sp.Basic, tests: list[Boolean]) -> Iterator[tuple[sp.Basic, list[Boolean]]]:
    if not isinstance(expr, sp.Piecewise):
        yield expr, tests
        return
    for value, test in (pair.args for pair in expr.args):
        yield from _branches(value, conjuncts(all_of([*tests, test])))


def _value(expr: sp.Basic) -> str:
    if isinstance(expr, sp.MatrixBase):
        short = expr.applyfunc(with_long_numbers_rounded)
        return f"{'=' if short == expr else '≈'} {TEXT(short)}"
    if not isinstance(expr, sp.Expr):
        return f": {TEXT(expr)}"
    if is_longer(expr, MAX_NODES) and has_symbols(expr):
        return "= a formula too long for the terminal; --json prints it"
    rounded = None if free(expr) else as_decimal(expr, DIGITS)
    if rounded is None:
        short = expr if not free(expr) else with_long_numbers_rounded(expr)
        return f"{'≈' if any(isinstance(n, Filled) for n in nodes(short)) else '='} {TEXT(short)}"
    if expr.is_Float or not is_short(expr):
        return f"≈ {TEXT(rounded)}"
    if expr.is_Integer:
        return f"= {TEXT(expr)}"
    return f"= {TEXT(expr)} {'=' if expr == as_printed(rounded) else '≈'} {TEXT(rounded)}"
