"""The state of a derivation while a method writes it.

A method is a set of *lemmas*, one for each paragraph of the lecture. A lemma first asks for the
lemmas that it needs and then writes its own part, once. So a derivation holds only what its
questions need. Where a computation raises ``UndecidedError``, ``cases`` goes back to the end of the
last lemma and runs it again for each answer.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.conditions import in_parameters
from symq.algebra.nodes import is_function_of
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.trees import all_of, conjuncts, free, negation
from symq.derivation.record import Entry, Heading, Paragraph, Record, Step, Text
from symq.derivation.results import Case, Known, Results, Rewrite
from symq.errors import NoAnswerError

T = TypeVar("T")
P = ParamSpec("P")

MAX_CASE_DEPTH = 10


@dataclass(frozen=True)
class _State:
    scope: Scope
    lemmas: Mapping[Hashable, Any] = field(default_factory=dict)
    known: Mapping[sp.Expr, Known] = field(default_factory=Results)
    rewrites: tuple[Rewrite, ...] = ()
    required: tuple[Boolean, ...] = ()
    when: tuple[Boolean, ...] = ()
    level: int = 1


class Argument:
    """``values`` are put in at the end of each result; the formulas stay general.

    Unless it ``repeats``, it says a sentence only once in a section.
    """

    def __init__(
        self, title: Text, scope: Scope, values: Mapping[sp.Symbol, sp.Expr], repeats: bool = False
    ) -> None:
        self._repeats = repeats
        self.record = Record(title)
        self.values = values
        self.has_numbers = bool(values) or not scope.conditions
        self.has_examples = False
        self._state = _State(scope)
        self._checkpoint = (self._state, 0, 0)
        self._is_local = False  # a case must not resume under assumptions that it has left
        self._visited: dict[tuple[Boolean, ...], _State] = {}
        self._concrete: dict[Hashable, Scope] = {}

    @property
    def scope(self) -> Scope:
        return self._state.scope

    @property
    def concrete(self) -> Scope:
        """The scope with the values put in."""
        scope = self.scope
        if not self.values:
            return scope
        key = (scope.conditions, scope.integers)
        if key not in self._concrete:
            valued = Scope(scope.definitions, (), scope.integers, self.values)
            self._concrete[key] = valued.assume(*scope.conditions)
        return replace(self._concrete[key], definitions=scope.definitions)

    @property
    def known(self) -> Mapping[sp.Expr, Known]:
        return self._state.known

    @property
    def rewrites(self) -> tuple[Rewrite, ...]:
        return self._state.rewrites

    @property
    def required(self) -> tuple[Boolean, ...]:
        """The conditions on the parameters under which the results so far hold."""
        return self._state.required

    @property
    def when(self) -> tuple[Boolean, ...]:
        """The conditions of the current case that stand beside each result."""
        return self._state.when

    def _change(self, **changes: Any) -> None:
        self._state = replace(self._state, **changes)

    def add(self, entry: Entry) -> None:
        self.record.entries.append(entry)

    def section(self, template: str, *values: Any) -> None:
        """Start a section, unless it is the current one."""
        heading = Heading(Text(template, *values), self._state.level)
        current = next((e for e in self.record.entries[::-1] if isinstance(e, Heading)), None)
        if current is None or current.text.parts != heading.text.parts:
            self.add(heading)

    def say(self, template: str, *values: Any) -> None:
        text = Text(template, *values)
        for entry in reversed(self.record.entries):
            if isinstance(entry, Heading) or self._repeats:
                break
            if isinstance(entry, Paragraph) and entry.text.parts == text.parts:
                return
        self.add(Paragraph(text))

    def define(self, name: sp.Expr, body: sp.Expr) -> None:
        self._change(scope=self.scope.define(name, body))

    def remember(self, known: Known) -> Known:
        """The first result for a ``function_of`` must be the one for a general argument."""
        entries = {known.name: known}
        if is_function_of(known.name) and known.name not in self.known:
            entries[known.name.func] = known
        self._change(known=Results({**self.known, **entries}))
        return known

    def offer(self, rewrite: Rewrite) -> None:
        self._change(rewrites=(*self.rewrites, rewrite))

    def confirm(self, left: sp.Expr, right: sp.Expr, scope: Scope | None = None) -> None:
        """Have an equation checked without printing it."""
        self.record.unprinted.append(Step(left, "==", right, scope or self.scope))

    def confirm_at_a_point(self, left: sp.Expr, right: sp.Expr) -> None:
        """Test an equation now, and once only. It is for sides that are slow to evaluate."""
        Step(left, "==", right, self.scope).check(thorough=False)

    def require(
        self, condition: Boolean, refusal: Callable[[], Exception], stated: Boolean | None = None
    ) -> None:
        """Go on under a condition. Every later result carries it, in the form ``stated``."""
        if stated is None:
            truth = self.concrete.decide(condition)
            stated = self.stated(condition) if truth is None else sp.S(truth)
        if stated is sp.false:
            raise refusal()
        if not self.scope.decide(condition):
            self._change(scope=self.scope.assume(condition))
        self._change(required=(*self.required, *conjuncts(stated)))

    def note(self, condition: Boolean) -> None:
        """Have every later result carry a condition that the judge has no use for."""
        self._change(required=(*self.required, condition))

    def stated(self, condition: Boolean, with_values: bool = True) -> Boolean:
        """The condition in the model's parameters."""
        return in_parameters(condition, self.concrete if with_values else self.scope)

    @contextmanager
    def locally(self, *conditions: Boolean, integers: tuple[sp.Symbol, ...] = ()) -> Iterator[None]:
        """Assume something about a question's own variables, for that question only."""
        before = self.scope
        self._change(scope=before.with_integers(*integers).assume(*conditions))
        was_local, self._is_local = self._is_local, True
        try:
            yield
        finally:
            self._is_local = was_local
        self._change(scope=replace(before, definitions=self.scope.definitions))

    @contextmanager
    def apart_from(self, letter: sp.Symbol, *kept: Boolean) -> Iterator[None]:
        """Set aside what is assumed of a letter, but for ``kept``, to derive a general formula."""
        scope, when = self.scope, self.when
        conditions = tuple(c for c in scope.conditions if c in kept or letter not in free(c))
        if conditions == scope.conditions:
            yield
            return
        solved = {s: v for s, v in scope.solved.items() if letter not in {s, *free(v)}}
        with self.locally():
            general = replace(scope, conditions=conditions, solved=solved)
            self._change(scope=general, when=tuple(c for c in when if letter not in free(c)))
            try:
                yield
            finally:
                self._change(scope=replace(scope, definitions=self.scope.definitions), when=when)

    @contextmanager
    def supposing(
        self, bodies: Mapping[sp.Expr, sp.Expr], examples: bool = False
    ) -> Iterator[None]:
        """Tell the judge, for some steps only, what these unknown functions are like.

        Unless the bodies are as general as the unknowns, they are ``examples``.
        """
        before, had_examples = self.scope.definitions, self.has_examples
        keys = {name.func if isinstance(name, AppliedUndef) else name for name in bodies}
        for name, body in bodies.items():
            self.define(name, body)
        supposed = self.scope.definitions
        was_local, self._is_local = self._is_local, True
        self.has_examples |= examples
        try:
            yield
        finally:
            self._is_local, self.has_examples = was_local, had_examples
        now = self.scope.definitions
        kept = {
            key: body for key, body in now.items() if key not in keys or body is not supposed[key]
        }
        restored = {**{key: before[key] for key in keys & before.keys()}, **kept}
        self._change(scope=replace(self.scope, definitions=restored))

    def once(self, key: Hashable, work: Callable[[], T], mark: bool = True) -> T:
        """The result of ``work``, computed once. With ``mark``, a case split comes back to here."""
        if key not in self._state.lemmas:
            result = work()
            self._change(lemmas={**self._state.lemmas, key: result})
            if mark and not self._is_local:
                self._mark()
        return self._state.lemmas[key]

    def is_first(self, key: Hashable) -> bool:
        """Whether this is the first time that the key comes up."""
        is_new = key not in self._state.lemmas
        self.once(key, lambda: None, mark=False)
        return is_new

    def _mark(self) -> None:
        self._checkpoint = (self._state, len(self.record.entries), len(self.record.unprinted))

    def cases(self, work: Callable[[], T], as_sections: bool = False) -> list[Case[T]]:
        """The result of ``work`` in each case that it distinguishes and the values allow."""
        was_local, self._is_local = self._is_local, False
        try:
            return self._cases(work, as_sections, ())
        finally:
            self._is_local = was_local

    def outcomes(self, work: Callable[[], T]) -> list[Case[T]]:
        """What ``cases`` would give. Nothing is written."""
        before, checkpoint, visited = self._state, self._checkpoint, dict(self._visited)
        entries, unprinted = list(self.record.entries), list(self.record.unprinted)
        try:
            return self.cases(work)
        finally:
            self._state, self._checkpoint, self._visited = before, checkpoint, visited
            self.record.entries[:], self.record.unprinted[:] = entries, unprinted

    def _cases(
        self, work: Callable[[], T], as_sections: bool, path: tuple[Boolean, ...]
    ) -> list[Case[T]]:
        self._mark()
        try:
            return [Case((), work())]
        except UndecidedError as open_case:
            condition = open_case.condition
        before, entries, unprinted = self._checkpoint
        del self.record.entries[entries:], self.record.unprinted[unprinted:]
        self._state = before
        if len(path) == MAX_CASE_DEPTH or condition in path:
            raise NoAnswerError(
                "the answer has too many cases", "give values to some of the parameters"
            )
        settled = self._settle(condition)
        branches = {None: [condition, negation(condition)], True: [condition]}.get(
            settled, [negation(condition)]
        )
        found, general = [], self.concrete
        for branch in branches:
            self._state = before
            stated = () if settled is not None else (self.stated(branch),)
            self._enter(branch, as_sections, alone=settled is not None)
            entered = self.scope.conditions
            start, when = len(self.record.entries), self.when
            inner = self._cases(work, as_sections, (*path, branch))
            if len(inner) == 1 and when:
                _announce(self.record.entries, start, when)
            for case in inner:
                narrowed = general.assume(*case.conditions)
                needed = [c for c in stated if not (case.conditions and narrowed.decide(c))]
                found.append(Case((*needed, *case.conditions), case.result))
            self._visited[entered] = self._state
        self._state = before
        self._mark()
        return found

    def _settle(self, condition: Boolean) -> bool | None:
        """The truth of the condition, if the values decide it or only one answer is possible."""
        truth = self.concrete.decide(condition)
        for answer, case in ((True, negation(condition)), (False, condition)):
            if truth is None and self.concrete.assume(case).is_contradictory():
                truth = answer
        return truth

    def _enter(self, branch: Boolean, as_sections: bool, alone: bool) -> None:
        scope = self.scope
        is_abbreviated = as_sections and not free(branch).isdisjoint(scope.definitions)
        readable = branch if is_abbreviated else in_parameters(branch, scope)
        self._change(scope=scope.assume(branch))
        if earlier := self._visited.get(self.scope.conditions):
            definitions = {**earlier.scope.definitions, **scope.definitions}
            self._change(
                scope=replace(self.scope, definitions=definitions),
                lemmas={**earlier.lemmas, **self._state.lemmas},
                known=Results({**earlier.known, **self.known}),
            )
        if alone and scope.decide(readable):
            return
        if not as_sections:
            tighter = Scope(integers=scope.integers).assume(readable)
            self._change(when=(*(c for c in self.when if not tighter.decide(c)), readable))
        elif alone:
            self.say(
                "In this case {}." if not self.values else "With the given values, {}.", readable
            )
        else:
            entries = self.record.entries
            if entries and isinstance(entries[-1], Heading) and entries[-1].level == 1:
                entries.pop()
            self._change(
                when=(), lemmas={**self._state.lemmas, _CASES: (*self._named_cases, readable)}
            )
            self.add(Heading(Text("The case {}", Text.listing(list(self._named_cases)))))
            self._change(level=2)

    @property
    def _named_cases(self) -> tuple[Boolean, ...]:
        return self._state.lemmas.get(_CASES, ())


def _announce(entries: list[Entry], start: int, when: tuple[Boolean, ...]) -> None:
    """A case with several chains gets its conditions once in front, and beside its answers."""
    steps = [
        entry
        for entry in entries[start:]
        if isinstance(entry, Step) and entry.when[-len(when) :] == when
    ]
    if sum(not step.continues for step in steps) < 2:
        return
    for step in steps:
        if not step.is_answer:
            step.when = step.when[: -len(when)]
    position = start + isinstance(entries[start], Heading)
    entries.insert(position, Paragraph(Text("Suppose that {}.", all_of(when))))


_CASES = "the conditions in the heading of the current case"


class _Writer(Protocol):
    @property
    def argument(self) -> Argument: ...


W = TypeVar("W", bound=_Writer)


def lemma(method: Callable[Concatenate[W, P], T]) -> Callable[Concatenate[W, P], T]:
    """Run the method once for each case and each set of arguments."""

    @wraps(method)
    def once(self: W, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = (method.__qualname__, args, tuple(kwargs.items()))
        return self.argument.once(key, lambda: method(self, *args, **kwargs))

    return once
