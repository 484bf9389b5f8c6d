"""A chain of equations ``head = ... = ...``, and the ways to bring it to an end."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.judge import Judgement
from symq.algebra.nodes import Factors, Measure, Named, Ratio, Terms, is_function_of, terms
from symq.algebra.series import Phase, Series, Stage, stages
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, evaluated, free, nodes, raw, relation, replace, size
from symq.derivation.argument import Argument
from symq.derivation.record import Step, Text
from symq.derivation.results import Known, Rewrite
from symq.derivation.substitution import put_in_values, value_of, with_long_fractions_rounded
from symq.errors import NoAnswerError

MAX_SUBSTITUTED_SIZE = 48
MAX_SIZE_WITH_NUMBERS = 9
MAX_REWRITTEN_SIZE = 160
ZERO = sp.S.Zero


def by(*sources: Step | None) -> Text | None:
    """The reason "by (2) and (3)"."""
    steps: list[Any] = list(dict.fromkeys(step for step in sources if step))
    return Text("by {}", Text.listing(steps)) if steps else None


def error_of(function: sp.Expr, series: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    """The limit that is 0 exactly if the function is ``series`` + o(x^order) as x falls to 0."""
    gap = evaluated(function) - evaluated(series)
    return raw(sp.Limit, gap / x**order, x, ZERO, sp.Symbol("+"))


class Chain:
    """``when`` holds conditions for this chain alone, such as the range of an index."""

    def __init__(self, argument: Argument, head: sp.Expr, when: Sequence[Boolean] = ()) -> None:
        self.argument = argument
        self.head = head
        self.steps: list[Step] = []
        self._when = tuple(when)

    @property
    def current(self) -> sp.Expr:
        return self.steps[-1].right if self.steps else self.head

    def _add(
        self, right: sp.Expr, reason: Text | str | None, sign: str = "==", **details: Any
    ) -> Chain:
        argument = self.argument
        step = Step(
            self.current,
            sign,
            with_long_fractions_rounded(sp.S(right)),
            argument.scope.assume(*self._when),
            reason=Text("{}", reason) if reason else None,
            when=(*self._when, *argument.when),
            continues=bool(self.steps),
            examples=argument.has_examples,
            **details,
        )
        self.steps.append(step)
        argument.add(step)
        return self

    def defined_as(self, right: sp.Expr, reason: Text | str | None = None) -> Chain:
        self.argument.define(self.head, sp.S(right))
        return self._add(right, reason, basis="defined")

    def by_theorem(self, right: sp.Expr, theorem: Text | str) -> Chain:
        """The head is ``right`` by a theorem whose conditions the caller has verified."""
        self.argument.define(self.head, sp.S(right))
        return self._add(right, theorem, basis="cited")

    def equals(self, right: sp.Expr, reason: Text | str | None = None) -> Chain:
        """A step for the judge. One that changes nothing is left out."""
        if self.steps and evaluated(sp.S(right)) == evaluated(self.current):
            return self
        return self._add(right, reason)

    def comes_to(self, right: sp.Expr) -> Chain:
        """A step that only does the arithmetic of the line before, or orders it."""
        return self if right == self.current else self._add(right, None)

    def cited(self, right: sp.Expr, theorem: Text | str | None = None, sign: str = "==") -> Chain:
        """A relation from a theorem, named here or in the prose before. It defines nothing."""
        return self._add(right, theorem, sign, basis="cited")

    def by_definition(self, right: sp.Expr, reason: Text | str) -> Chain:
        """The current line is another way to write ``right``. It defines nothing."""
        return self._add(right, reason, basis="defined")

    def solves(
        self, right: sp.Expr, other_side: sp.Expr, reason: Text | str | None = None
    ) -> Chain:
        """The head equals ``other_side``, which holds the head, and ``right`` is the solution."""
        claim = (right, replace(evaluated(other_side), {self.head: evaluated(right)}))
        return self.standing_for(right, claim, reason)

    def standing_for(
        self, right: sp.Expr, claim: tuple[sp.Expr, sp.Expr], reason: Text | str | None = None
    ) -> Chain:
        """A step that holds exactly if the two sides of ``claim``, which are judged, are equal."""
        return self._add(right, reason, claim=claim)

    def expands_to(
        self, series: sp.Expr, x: sp.Symbol, order: int, reason: Text | str | None = None
    ) -> Chain:
        """The head is ``series`` + o(x^order) as x falls to 0."""
        limit = error_of(self.head, series, x, order)
        return self.standing_for(terms(series, sp.Function("o")(x**order)), (limit, ZERO), reason)

    def differs_from(self, right: sp.Expr) -> Chain:
        return self._add(right, None, "!=")

    def computed(self, right: sp.Expr, reason: Text | str | None = None) -> Chain:
        """The value comes from a linear system too large for the judge, whose residual is zero."""
        return self._add(right, reason, judgement=Judgement("proved", "the exact residual is zero"))

    def enclosed(self, decimal: sp.Float) -> Chain:
        """The digits come from ball arithmetic, on a formula too long to print or on none."""
        return self._add(decimal, None, "~", judgement=Judgement("tested", "by ball arithmetic"))

    def approximately(self, decimal: sp.Float, is_exact: bool) -> Chain:
        return self._add(decimal, None, "==" if is_exact else "~")

    def summed(self, parts: Sequence[Series], k: sp.Symbol, plus: sp.Expr = sp.S.Zero) -> Chain:
        """Work out the sums that the current line holds, side by side."""
        planned = [stages(part, k, self.argument.scope) for part in parts]
        lines = [part.expr for part in parts]
        if infinite := {stage.expr for plan in planned for stage in plan} & {sp.oo, -sp.oo}:
            return self._diverging(infinite)
        for phase in Phase:
            due = [(i, s) for i, plan in enumerate(planned) for s in plan if s.phase is phase]
            for i, stage in due:
                lines[i] = stage.expr
            if due:
                reason = _reason([(parts[i], stage) for i, stage in due], k)
                self.equals(terms(plus, *lines), reason)
        return self

    def _diverging(self, values: set[sp.Expr]) -> Chain:
        """End the chain at infinity, without the steps that only rearrange a divergent series."""
        if len(values) > 1:
            raise NoAnswerError("the mean does not exist: it is a difference of divergent series")
        while self.steps and self.steps[-1].basis == "checked":
            self.argument.record.entries.remove(self.steps.pop())
        return self._add(values.pop(), "it diverges, by the ratio of its terms", basis="cited")

    def substituted(self) -> Chain:
        """Replace the measures in the current line by their formulas, if that stays readable.

        Where numbers will be put in, only a very short formula is worth it.
        """
        known = self.argument.known
        names = (n for n in nodes(self.current) if isinstance(n, Measure) or is_function_of(n))
        used = [known[name] for name in names if name in known]
        used = [result for result in used if result.step or result.formula is sp.oo]
        values = {result.name: result.formula for result in used}
        if {sp.oo, -sp.oo} & set(values.values()):
            return self._add(sp.oo, "a part is infinite", basis="cited")
        written = _written_with(self.current, values)
        if not used or size(written) > MAX_REWRITTEN_SIZE:
            return self
        is_numeric = self.argument.has_numbers and not free(value_of(self.argument, written))
        lines = self._shortened(evaluated(written), ())
        if size(lines[-1][0]) <= (MAX_SIZE_WITH_NUMBERS if is_numeric else MAX_SUBSTITUTED_SIZE):
            is_readable = size(written) <= MAX_SUBSTITUTED_SIZE and not contains(written, Ratio)
            line = written if is_readable else min(evaluated(written), lines[0][0], key=size)
            self.equals(line, by(*(result.step for result in used)))
        return self

    def simplified(self, first: Iterable[Rewrite] = ()) -> Chain:
        """Tidy the current line, apply ``first``, and then each rewrite on offer that helps."""
        before = evaluated(self.current)
        lines = self._shortened(before, first)
        for line, reason in lines:
            gain = size(before) - size(line) + 2 * (_fractions(before) - _fractions(line))
            worth = 1 if line is lines[-1][0] else 8
            if reason or gain > worth or free(line) != free(before):
                self.equals(line, reason)
            before = line
        return self

    def _shortened(
        self, expr: sp.Expr, first: Iterable[Rewrite]
    ) -> list[tuple[sp.Expr, Text | None]]:
        """Ever shorter lines with their reasons. Neighbours without a reason become one line."""
        scope = self.argument.scope.assume(*self._when)
        lines: list[tuple[sp.Expr, Text | None]] = [(tidy(expr, scope), None)]

        def attempt(rewrite: Rewrite, slack: float) -> bool:
            current, reason = lines[-1]
            changed = replace(current, rewrite.values)
            if (
                changed is current
                or size(changed) > MAX_REWRITTEN_SIZE + slack
                or self.head in nodes(changed)
            ):
                return False
            line = tidy(changed, scope)
            if line.has(sp.zoo, sp.nan) or size(line) > size(current) + slack:
                return False
            if not (reason or rewrite.reason):
                lines.pop()
            lines.append((line, rewrite.reason))
            return True

        for rewrite in first:
            attempt(rewrite, float("inf"))
        # Each may serve twice, since one rewrite can bring back what another removed.
        unused = 2 * list(self.argument.rewrites)
        while used := next((r for r in _distinct(unused) if attempt(r, r.slack)), None):
            unused.remove(used)
        return lines

    def finished(self) -> Known:
        """Put in the known results, tidy, and do whatever arithmetic the last line leaves."""
        line = evaluated(self.substituted().simplified().current)
        return (self.comes_to(line) if _leaves(line) < _leaves(self.current) else self).result()

    def result(self, slack: int = -1) -> Known:
        """Make the current line the formula of the head, and put in the values.

        Later results replace a named head by this formula where that costs at most ``slack``.
        """
        argument, formula = self.argument, evaluated(self.current)
        if formula not in (sp.oo, -sp.oo):
            argument.define(self.head, formula)
        known = Known(self.head, formula, self.steps[-1], self.steps[-1])
        if isinstance(self.head, Named):
            argument.offer(Rewrite({self.head: formula}, by(known.step), slack))
        return argument.remember(put_in_values(argument, known))


def _leaves(expr: sp.Expr) -> int:
    """How many letters and numbers it takes to write the expression."""
    return sum(node != -1 and (not node.args or isinstance(node, Measure)) for node in nodes(expr))


def _distinct(rewrites: list[Rewrite]) -> list[Rewrite]:
    return sorted({id(r): r for r in rewrites}.values(), key=lambda rewrite: -rewrite.slack)


def _fractions(expr: sp.Expr) -> int:
    """How many fraction bars it takes to write the expression."""
    products = (sp.Mul.make_args(term) for node in nodes(expr) if node.is_Add for term in node.args)
    return sum(
        any(sp.denom(f) != 1 for f in factors) for factors in (sp.Mul.make_args(expr), *products)
    )


def _written_with(expr: sp.Expr, values: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """The expression with the values put in, keeping the order in which it was written."""
    if expr in values:
        return values[expr]
    if isinstance(expr, Terms | Factors | Ratio):
        return type(expr)(*(_written_with(arg, values) for arg in expr.args))
    return replace(expr, values)


def _reason(due: list[tuple[Series, Stage]], k: sp.Symbol) -> Text | None:
    words: list[Any] = list(dict.fromkeys(stage.reason for _, stage in due if stage.reason))
    shifts = {part.n - stage.shift for part, stage in due if stage.shift is not None}
    if len(shifts) == 1:
        words.append(Text("with {}", relation(k, "==", shifts.pop())))
    elif shifts:
        words.append("shift the indices")
    return Text.listing(words, ", ") if words else None
