"""An answer without its derivation, as plain text."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Filled
from symq.algebra.trees import all_of, conjuncts, free, nodes
from symq.derivation.substitution import as_decimal, is_short, with_long_numbers_rounded
from symq.rendering.terminal import wrapped
from symq.rendering.text import TEXT

DIGITS = 6


# A quantity, its value, its conditions, and the symbols that are whole numbers.
Answer = tuple[str, sp.Basic, Sequence[Boolean], Sequence[sp.Symbol]]


def answer_table(answers: Sequence[Answer], columns: int = 100) -> str:
    """One answer under the other. Conditions that all of them share stand once, at the end."""
    shared = [c for c in answers[0][2] if all(c in conditions for _, _, conditions, _ in answers)]
    indent = max(len(quantity) for quantity, *_ in answers)
    lines = []
    for quantity, expr, conditions, _ in answers:
        own = [condition for condition in conditions if condition not in shared]
        for line in _lines(quantity.ljust(indent), expr, own):
            is_matrix = isinstance(expr, sp.MatrixBase)
            lines += [line] if is_matrix else wrapped(line, columns, later=" " * (indent + 7))
    whole = ", ".join(dict.fromkeys(TEXT(symbol) for answer in answers for symbol in answer[3]))
    ending = "; ".join(filter(None, [TEXT.conditions(shared), whole and f"whole {whole}"]))
    return "\n".join([*lines, *(wrapped(f"for {ending}", columns, later="    ") if ending else [])])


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
    return f"= {TEXT(expr)} {'=' if expr == sp.Rational(str(rounded)) else '≈'} {TEXT(rounded)}"
