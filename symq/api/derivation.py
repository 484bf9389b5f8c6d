"""Derivations: those that symq writes, and those that a person writes step by step."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.implied import with_implied
from symq.algebra.nodes import Measure, is_sequence_term
from symq.algebra.scope import Scope
from symq.algebra.trees import evaluated, nodes, relation
from symq.api import reading
from symq.api.claims import Claim, Link, links, prose, read
from symq.api.reading import Conditions
from symq.derivation import record
from symq.derivation.record import Heading, Paragraph, Record, Status, Text
from symq.errors import InputError
from symq.rendering import files
from symq.rendering.terminal import plain, terminal
from symq.rendering.text import TEXT


@dataclass(frozen=True)
class Step:
    """``left relation right`` holds under the ``conditions``; ``status`` says on what grounds."""

    left: sp.Expr
    relation: str
    right: sp.Expr
    conditions: tuple[Boolean, ...]
    reason: str
    status: Status
    _source: record.Step = field(repr=False, compare=False)


def _public(step: record.Step) -> Step:
    return Step(
        evaluated(step.left),
        {"==": "=", "~": "≈"}.get(step.sign, step.sign),
        evaluated(step.right),
        step.scope.conditions,
        plain(step.reason) if step.reason else "",
        step.status,
        step,
    )


class Derivation:
    """Sections, prose and steps. Each step is checked as it is added.

    A formula is text in symq's plain grammar, or a SymPy object. In prose, ``$...$`` holds a
    formula, and everything else stays text.
    """

    def __init__(self, title: str) -> None:
        self._scope = Scope()
        self._functions: set[str] = set()
        self._record = Record(self._prose(title))

    @classmethod
    def _of(cls, written: Record) -> Derivation:
        derivation = cls("")
        derivation._record = written
        return derivation

    @property
    def title(self) -> str:
        return plain(self._record.title)

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(map(_public, self._record.steps))

    @property
    def counts(self) -> dict[Status, int]:
        """How many steps are proved, tested, defined, cited and unchecked."""
        return self._record.counts()

    def section(self, title: str) -> None:
        self._record.entries.append(Heading(self._prose(title)))

    def text(self, prose: str) -> None:
        self._record.entries.append(Paragraph(self._prose(prose)))

    def assume(self, *conditions: str | sp.Basic, integers: str = "") -> None:
        """Assume conditions, and that the symbols named in ``integers`` are whole, from here on."""
        names = [reading.formula(name) for name in integers.replace(",", " ").split()]
        if not all(name.is_Symbol for name in names):
            raise InputError(f"integers must be names, not {integers!r}")
        stated = self._conditions(conditions)
        scope = self._scope.with_integers(*names)
        for condition in stated:
            if scope.decide(condition) is False:
                raise InputError(f"the assumption {TEXT(condition)} contradicts the earlier ones")
            scope = scope.assume(condition)
        self._scope = scope
        sentences = [Text("Assume {}.", Text.listing([*stated]))] if stated else []
        if names:
            whole = "a whole number" if len(names) == 1 else "whole numbers"
            sentences.append(Text("Let {} be {}.", Text.listing([*names]), whole))
        self._record.entries += map(Paragraph, sentences)

    def define(self, equation: Claim, reason: str = "") -> Step:
        """Give a meaning to a name such as ``rho``, ``p_n``, ``G(z)`` or ``E[N]``."""
        name, sign, body = link = self._relation(equation)
        if sign != "==" or not (name.is_Symbol or isinstance(name, AppliedUndef | Measure)):
            raise InputError(
                "a definition is an equation with a name on its left, as in rho = lambda/mu",
                "state any other equation with assume() or cite()",
            )
        if not self._is_new(name):
            raise InputError(f"{TEXT(name)} is defined already", "show its other forms with step()")
        return self._state(link, self._bind(name, body), "defined", reason)

    def cite(self, equation: Claim, theorem: str) -> Step:
        """Take a relation on the authority of a theorem, whose conditions are yours to verify."""
        if not theorem.strip():
            raise InputError("a cited step needs the name of its theorem")
        left, sign, right = link = self._relation(equation)
        if sign == "~":
            raise InputError("an approximate value cannot be cited")
        if sign == "==" and self._is_new(left):
            return self._state(link, self._bind(left, right), "cited", theorem)
        return self._state(link, self._scope.assume(relation(*link)), "cited", theorem)

    def step(
        self, claim: Claim, reason: str = "", *, assume: Conditions = (), by: Step | None = None
    ) -> Step:
        """Add a relation or a chain of them, and return its last step.

        A claim that starts with a sign, as in ``"= 1/(1 - rho)"``, continues the step before.
        ``assume`` holds for this claim only, and ``by`` is an earlier step to refer to.
        Raises ``WrongStepError``, and adds nothing, if the judge refutes any part.
        """
        entries = self._record.entries
        before = entries[-1] if entries and isinstance(entries[-1], record.Step) else None
        parts, continues = links(claim, self._functions, before.right if before else None)
        when = self._conditions(assume)
        if continues and before:
            when = (*before.when, *when)
        scope = self._scope.assume(*when)
        steps = [
            record.Step(
                left,
                sign,
                right,
                with_implied(scope, left, right),
                when=when,
                continues=continues or i > 0,
            )
            for i, (left, sign, right) in enumerate(parts)
        ]
        steps[-1].reason = self._reason(reason, by)
        for step in steps:
            step.check()
        entries += steps
        return _public(steps[-1])

    def answer(self) -> None:
        """Put a box around the last step."""
        if not self._record.steps:
            raise InputError("there is no step to mark as the answer")
        self._record.steps[-1].is_answer = True

    def latex(self) -> str:
        """A whole LaTeX document."""
        from symq.rendering.article import article  # Jinja is slow to import

        return article(self._record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.tex``, ``.pdf`` or ``.txt`` file. On failure an existing file survives."""
        files.save(self._record, Path(path))

    def __str__(self) -> str:
        return terminal(self._record)

    def __repr__(self) -> str:
        return f"<Derivation {self.title!r}, {len(self._record.steps)} steps>"

    def _conditions(self, given: Conditions) -> tuple[Boolean, ...]:
        items = [given] if isinstance(given, str | sp.Basic) else given
        return reading.conditions(evaluated(read(item, self._functions)) for item in items)

    def _prose(self, text: str) -> Text:
        return prose(text, self._functions)

    def _reason(self, words: str, source: Step | None) -> Text | None:
        parts = [self._prose(words)] if words else []
        if source is not None:
            if not isinstance(source, Step) or source._source not in self._record.steps:
                raise InputError(
                    "by takes a step that define, cite or step of this derivation gave"
                )
            parts.append(Text("by {}", source._source))
        return Text.listing(parts, ", ") if parts else None

    def _relation(self, claim: Claim) -> Link:
        (first, *more), _ = links(claim, self._functions, None)
        if more:
            raise InputError("a definition or citation is one relation, not a chain")
        return first

    def _is_new(self, name: sp.Expr) -> bool:
        """Whether it is a name that has no meaning yet."""
        if isinstance(name, AppliedUndef):
            taken = (str(key) for key in self._scope.definitions)
            pattern = re.escape(name.name) + (r"\d*" if is_sequence_term(name) else "")
            is_general = all(argument.is_Symbol for argument in name.args)
            return is_general and not any(re.fullmatch(pattern, key) for key in taken)
        return (name.is_Symbol or isinstance(name, Measure)) and name not in self._scope.definitions

    def _bind(self, name: sp.Expr, body: sp.Expr) -> Scope:
        unfolded, is_function = self._scope.unfold(body), isinstance(name, AppliedUndef)
        own = self._scope.unfold(name)
        if any(node == own or (is_function and node.func == name.func) for node in nodes(unfolded)):
            raise InputError(f"the definition of {TEXT(name)} depends on {TEXT(name)} itself")
        return self._scope.define(name, body)

    def _state(
        self, link: Link, scope: Scope, basis: Literal["defined", "cited"], reason: str
    ) -> Step:
        if scope.is_contradictory():
            raise InputError(f"{TEXT(relation(*link))} contradicts what was assumed")
        step = record.Step(*link, scope, basis, self._reason(reason, None))
        self._scope = scope
        if isinstance(link[0], AppliedUndef) and link[0].func in scope.definitions:
            self._functions.add(link[0].name)
        self._record.entries.append(step)
        return _public(step)
