"""An answer without its derivation, as plain text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Filled, as_printed
from symq.algebra.trees import all_of, conjuncts, free, nodes, size
from symq.derivation.conclusion import Conclusion
from symq.derivation.substitution import as_decimal, is_short, with_long_numbers_rounded
from symq.rendering.terminal import wrapped
from symq.rendering.text import TEXT

DIGITS = 6
LONG = 30  # how much longer an answer may get by having its names written out


@dataclass(frozen=True)
class Row:
    quantity: str
    conclusion: Conclusion
    conditions: Sequence[Boolean]
    integers: Sequence[sp.Symbol]


def answer_table(rows: Sequence[Row], columns: int = 100) -> str:
    """One answer under the other, then the names in them, then the conditions that all share."""
    shared = [c for c in rows[0].conditions if all(c in row.conditions for row in rows)]
    indent = max(len(row.quantity) for row in rows)
    names: dict[sp.Expr, sp.Basic] = {}
    lines = []
    for row in rows:
        expr = _form_to_show(row.conclusion, names)
        own = [condition for condition in row.conditions if condition not in shared]
        for line in _lines(row.quantity.ljust(indent), expr, own):
            is_matrix = isinstance(expr, sp.MatrixBase)
            lines += [line] if is_matrix else wrapped(line, columns, later=" " * (indent + 7))
    lines += ["where"] if names else []
    for name, formula in sorted(names.items(), key=lambda item: size(item[0]) + size(item[1])):
        for line in _lines(f"  {TEXT(name)}", formula, []):
            lines += wrapped(line, columns, later=" " * 10)
    whole = ", ".join(dict.fromkeys(_whole(s, rows) for row in rows for s in row.integers))
    ending = "; ".join(filter(None, [TEXT.conditions(shared), whole and f"whole {whole}"]))
    return "\n".join([*lines, *(wrapped(f"for {ending}", columns, later="    ") if ending else [])])


def _whole(symbol: sp.Symbol, rows: Sequence[Row]) -> str:
    """The symbol, and where it is whole if another answer has it as a real number."""
    if all(symbol in r.integers for r in rows if symbol in r.conclusion.expr.free_symbols):
        return TEXT(symbol)
    return f"{TEXT(symbol)} in {' and '.join(r.quantity for r in rows if symbol in r.integers)}"


def _form_to_show(conclusion: Conclusion, names: dict[sp.Expr, sp.Basic]) -> sp.Basic:
    """A long answer keeps its names, which join ``names`` unless they mean something else there."""
    clashes = any(names.get(name, own) != own for name, own in conclusion.names.items())
    if not conclusion.names or clashes or size(conclusion.expr) <= size(conclusion.short) + LONG:
        return conclusion.expr
    names.update(conclusion.names)
    return conclusion.short


def _lines(quantity: str, expr: sp.Basic, conditions: Sequence[Boolean]) -> list[str]:
    branches = list(_branches(expr, []))
    lines: list[str] = []
    for value, tests in branches:
        head = quantity if not lines else " " * len(quantity)
        text = _value(value)
        if len(branches) > 1:
            text += f"   if {TEXT.conditions(tests)}" if tests else "   otherwise"
        first, *rest = text.split("\n")
        lines += [f"{head} {first}", *(" " * (len(head) + 3) + line for line in rest)]
    if conditions:
        lines.append(f"{' ' * len(quantity)}   for {TEXT.conditions(list(conditions))}")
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
    rounded = None if free(expr) else as_decimal(expr, DIGITS)
    if rounded is None:
        short = expr if not free(expr) else with_long_numbers_rounded(expr)
        return f"{'≈' if any(isinstance(n, Filled) for n in nodes(short)) else '='} {TEXT(short)}"
    if not is_short(expr):
        return f"≈ {TEXT(rounded)}"
    if expr.is_Integer:
        return f"= {TEXT(expr)}"
    return f"= {TEXT(expr)} {'=' if expr == as_printed(rounded) else '≈'} {TEXT(rounded)}"
