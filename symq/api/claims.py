"""Single formulas: reading, judging and printing them."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import TypeAlias

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra import judge as judging
from symq.algebra.implied import with_implied
from symq.algebra.judge import DEFAULT_SECONDS, Judgement
from symq.algebra.nodes import Approximately
from symq.algebra.scope import Scope
from symq.algebra.tidy import turned
from symq.algebra.trees import conjuncts, evaluated, free
from symq.api import reading
from symq.api.reading import Conditions, Formula
from symq.derivation.record import Text
from symq.errors import InputError, excerpt
from symq.rendering.latex import DISPLAY
from symq.syntax import plain

Claim: TypeAlias = str | sp.Basic
Link = tuple[sp.Expr, str, sp.Expr]


def read(given: Formula, functions: Collection[str] = ()) -> sp.Basic:
    return plain.as_written(given, functions) if isinstance(given, str) else reading.exact(given)


def prose(text: str, functions: Collection[str]) -> Text:
    """Text in which ``$...$`` holds a formula, a list of them, or Kendall notation."""
    parts: list[sp.Basic | str] = []
    for i, piece in enumerate(re.split(r"(?<!\\)\$(.*?)(?<!\\)\$", text)):
        if i % 2 == 0 or re.fullmatch(r"[A-Z]\w?(/[\w∞]+){2,4}(\+M)?", piece):
            parts.append(piece.replace("\\$", "$"))
            continue
        for item in re.split(r"(,\s+(?![^()\[\]]*[)\]]))", piece):
            is_formula = item.strip(", .…") != ""
            parts.append(read(item, functions) if is_formula else item.replace("...", "…"))
    return Text("{}" * len(parts), *parts)


def links(
    claim: Claim, functions: Collection[str], before: sp.Expr | None
) -> tuple[list[Link], bool]:
    """The relations of a chain, and whether it goes on from the expression ``before``."""
    continues = isinstance(claim, str) and bool(re.match(r"\s*(!=|[=<>≤≥≠≈])", claim))
    if continues and before is None:
        raise InputError(f"{excerpt(claim)} continues a chain, but no step stands before it")
    found = []
    for part in conjuncts(read(f"0 {claim}" if continues else claim, functions)):
        if not isinstance(part, Relational | Approximately):
            raise InputError(f"{excerpt(str(claim))} is not a relation", "write one such as a = b")
        if part.has(sp.MatrixBase, sp.MatrixExpr) or not all(s.is_commutative for s in free(part)):
            raise InputError("the judge takes relations between numbers, not matrices")
        found.append((part.args[0], getattr(part, "rel_op", "~"), part.args[1]))
    if not found or any(a[2] != b[0] for a, b in pairwise(found)):
        raise InputError(
            f"{excerpt(str(claim))} is not one relation or chain of relations",
            "SymPy may have evaluated it; write sympy.Eq(a, b, evaluate=False)"
            if not found
            else None,
        )
    if continues:
        found[0] = (before, *found[0][1:])
    return found, continues


def parse(text: str) -> sp.Basic:
    """The SymPy expression or condition for plain text. The text is never run as code."""
    written = plain.as_written(text)
    return evaluated(written) if isinstance(written, sp.Expr) else plain.condition(text)


def latex(expr: Formula, *, assume: Conditions = ()) -> str:
    """LaTeX as a textbook sets it. Assumptions decide which way round a difference is written."""
    value = parse(expr) if isinstance(expr, str) else expr
    scope = Scope().assume(*reading.conditions(assume))
    if isinstance(value, sp.MatrixBase):
        return DISPLAY(value.as_immutable().applyfunc(lambda entry: turned(entry, scope)))
    return DISPLAY(turned(value if isinstance(value, sp.Basic) else reading.exact(value), scope))


def judge(claim: Claim, *, assume: Conditions = (), seconds: float = DEFAULT_SECONDS) -> Judgement:
    """Prove a relation, test it, refute it with a counterexample, or say that it cannot be decided.

    A chain such as ``a = b = c`` gets the weakest verdict of its parts.
    """
    parts, _ = links(claim, (), None)
    stated = reading.conditions(assume)
    own = {s.name: s for left, _, right in parts for s in free(left) | free(right)}
    same = [
        c.xreplace({s: own[s.name] for s in free(c) if own.get(s.name, s) != s}) for c in stated
    ]
    scope = Scope().assume(*same)
    found = [
        judging.judge(a, sign, b, with_implied(scope, a, b), seconds / len(parts))
        for a, sign, b in parts
    ]
    return min(found, key=lambda j: ("wrong", "unchecked", "tested", "proved").index(j.verdict))
