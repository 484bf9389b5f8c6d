"""What a derivation consists of: headings, prose, steps and figures, in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.judge import Judgement, judge, spot_check
from symq.algebra.scope import Scope
from symq.algebra.trees import evaluated
from symq.errors import WrongStepError

Status = Literal["proved", "tested", "defined", "cited", "unchecked"]
STATUSES: tuple[Status, ...] = ("proved", "tested", "defined", "cited", "unchecked")


class Text:
    """Prose. Each ``{}`` takes an expression, a step to refer to, a string, or another text.

    Nothing in it is markup: a view escapes all of it.
    """

    def __init__(self, template: str, *values: sp.Basic | Step | str | Text) -> None:
        parts: list[sp.Basic | Step | str] = []
        for words, value in zip(template.split("{}"), (*values, ""), strict=True):
            parts += [words, *(value.parts if isinstance(value, Text) else [value])]
        self.parts: tuple[sp.Basic | Step | str, ...] = tuple(p for p in parts if p != "")

    @staticmethod
    def listing(values: Sequence[sp.Basic | Step | str | Text], last: str = " and ") -> Text:
        """The values as "a, b and c"."""
        template = ", ".join(["{}"] * (len(values) - 1))
        return Text(last.join(filter(None, [template, "{}"])), *values)


@dataclass(eq=False)
class Step:
    """``left sign right``, for a sign among ``== != < <= > >= ~``.

    A step that ``continues`` a chain is printed without its left side. ``when`` holds the
    conditions printed beside it; ``scope`` holds those and all others. Where the printed line is
    shorthand, as one with O(x^2) is, ``claim`` holds the equation that it stands for. Where the
    scope puts ``examples`` for unknown laws, the step is at best tested.
    """

    left: sp.Expr
    sign: str
    right: sp.Expr
    scope: Scope
    basis: Literal["checked", "defined", "cited"] = "checked"
    reason: Text | None = None
    when: tuple[Boolean, ...] = ()
    continues: bool = False
    is_answer: bool = False
    judgement: Judgement | None = None
    claim: tuple[sp.Expr, sp.Expr] | None = None
    examples: bool = False

    def check(self, thorough: bool = True) -> None:
        """Have the step judged, once. Raises ``WrongStepError`` if the judge refutes it.

        Unless ``thorough``, the judge only looks for a refutation at one point.
        """
        if self.basis != "checked":
            return
        how = judge if thorough else spot_check
        left, right = self.claim or (self.left, self.right)
        self.judgement = self.judgement or how(left, self.sign, right, self.scope)
        if self.examples and self.judgement and self.judgement.verdict == "proved":
            self.judgement = Judgement("tested", "holds for a family of example laws")
        if self.judgement and self.judgement.verdict == "wrong":
            sign = {"==": "=", "~": "≈"}.get(self.sign, self.sign)
            claim = f"{_brief(self.left)} {sign} {_brief(self.right)}"
            raise WrongStepError(f"the step {claim} is wrong: {self.judgement.reason}")

    @property
    def status(self) -> Status:
        if self.basis != "checked":
            return self.basis
        self.check()
        assert self.judgement is not None and self.judgement.verdict != "wrong"
        return self.judgement.verdict


def _brief(expr: sp.Expr) -> str:
    try:
        text = str(evaluated(expr))
    except ValueError:  # Python refuses to print very long integers
        text = "(a long number)"
    return text if len(text) < 200 else text[:197] + "..."


@dataclass(frozen=True)
class Heading:
    text: Text
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Display:
    """A formula on a line of its own that makes no claim, such as a condition."""

    formula: sp.Basic


@dataclass(frozen=True)
class LineDiagram:
    """States in a row, where None stands for dots, and the rates up and down between them.

    An arrow with the rate 0 is not drawn. In discrete time ``loops`` has an entry for each state.
    """

    states: tuple[sp.Expr | None, ...]
    rates: tuple[tuple[sp.Expr, sp.Expr], ...]
    loops: tuple[sp.Expr | None, ...] = ()


@dataclass(frozen=True)
class GraphDiagram:
    """States and the moves between them, as (index from, index to, label), loops included.

    A state is an integer, a ``Label``, or a tuple of these.
    """

    states: tuple[sp.Basic, ...]
    edges: tuple[tuple[int, int, sp.Expr], ...]


@dataclass(frozen=True)
class MatrixDisplay:
    """``name sign matrix``, where None stands for diagonal dots and the sign is ``==`` or ``~``.

    ``labels`` and ``columns`` name the rows and the columns. Zeros are blank unless ``zeros``.
    """

    name: sp.Expr
    rows: tuple[tuple[sp.Expr | None, ...], ...]
    labels: tuple[sp.Basic, ...] = ()
    columns: tuple[sp.Basic, ...] = ()
    zeros: bool = False
    sign: str = "=="
    is_answer: bool = False
    is_endless: bool = False
    """Whether the rows and the columns go on without end."""


@dataclass(frozen=True)
class Table:
    head: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]


Entry = Heading | Paragraph | Step | Display | LineDiagram | GraphDiagram | MatrixDisplay | Table


@dataclass
class Record:
    """``unprinted`` holds steps that are checked and not shown."""

    title: Text
    entries: list[Entry] = field(default_factory=list)
    unprinted: list[Step] = field(default_factory=list)
    labels: frozenset[str] = frozenset()
    """The names of the states that it may mention."""

    @property
    def steps(self) -> list[Step]:
        return [entry for entry in self.entries if isinstance(entry, Step)]

    def check(self, thorough: bool) -> None:
        for step in (*self.steps, *self.unprinted):
            step.check(thorough)

    def counts(self) -> dict[Status, int]:
        found = Counter(step.status for step in self.steps)
        return {status: found[status] for status in STATUSES}
