"""The questions about a Poisson or Bernoulli process."""

from dataclasses import replace as changed

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.trees import free, nodes, relation
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.distributions.law import Law
from symq.distributions.questions.domains import domain_of
from symq.distributions.questions.operators import letter_of, with_point, with_values
from symq.distributions.questions.solver import Found, VariateSolver
from symq.distributions.variate import Variate
from symq.errors import InputError, excerpt
from symq.methods.parameters import MAX_SIZE
from symq.methods.protocols import Domain
from symq.processes.poisson import limit, streams
from symq.processes.poisson.alone import in_brackets, without
from symq.processes.poisson.blocks import spans_in
from symq.processes.poisson.counts import solved
from symq.processes.poisson.duality import in_counts, restated
from symq.processes.poisson.functions import GivenVariables
from symq.processes.poisson.joint import Joint
from symq.processes.poisson.laws import Count, Wait
from symq.processes.poisson.process import Process
from symq.processes.poisson.variables import (
    domain_of_places,
    is_variable,
    with_variables,
)
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One


class ProcessSolver(VariateSolver):
    def __init__(self, process: Process) -> None:
        super().__init__(process.setting, {})
        self.process = process
        self._functions = GivenVariables(process)

    def prepare(self, questions: list[Question]) -> None:
        """The shared paragraphs come first, before any question's letters are bound."""
        solved(self.process)
        for question in questions:
            for symbol in sorted(self._read(question).parts.atoms(sp.Symbol), key=str):
                if symbol in self.process.spans:
                    streams.source(self.process, self.process.spans[symbol].stream)

    def _read(self, question: Question) -> Question:
        """The question with the given values, and the symbols of its variables."""
        values = {s: v for s, v in self.setting.values.items() if not is_variable(s)}
        found = with_values(question, values)
        if found.parts.has(sp.zoo, sp.nan, sp.I):
            raise InputError(f"{excerpt(question.text)} has no real value with the given values")
        if question.operator == "independent":
            return changed(found, arguments=())
        return with_variables(self.process, found)

    def _like(self, question: Question) -> Variate | None:
        """A variable of the subject's kind. It serves to choose letters, and derives nothing."""
        read = self._read(question)
        spans = {} if read.subject is None else spans_in(self.process, read.subject)
        if not spans:
            return None
        symbol, span = next(iter(spans.items()))
        law: Law = Wait(self.process, span.stream, ONE)
        if span.kind == "N":
            law = Count(self.process, (), ONE, sp.oo)
        return Variate(without(self.setting, self._taken(question)), symbol, law)

    def _taken(self, question: Question) -> frozenset[sp.Symbol]:
        given = frozenset() if question.given is None else free(question.given)
        letters = in_brackets(question) | given
        values = (self.setting.values[s] for s in letters if s in self.setting.values)
        return frozenset(s for s in letters.union(*map(free, values)) if not is_variable(s))

    def _pointed(self, question: Question) -> Question:
        """The question as read, with the point of a function such as the pdf."""
        read, x = self._read(question), self._like(question)
        if x is None:
            return read
        return changed(read, arguments=with_point(x, self._as_one(read, x)).arguments)

    def _as_one(self, read: Question, x: Variate) -> Question:
        """A formula in several variables is taken for one, as N(t) - N(s) is."""
        is_several = (
            isinstance(read.subject, sp.Expr) and len(spans_in(self.process, read.subject)) > 1
        )
        others = free(read.subject) - self.process.spans.keys()
        return changed(read, subject=x.symbol) if is_several and not others else read

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        own = set(question.symbols)
        if question.operator == "poisson_limit":
            own.update(limit.letters(self.process))
        if x := self._like(question):
            own.update(letter_of(x.setting, question, x.law.support.is_count))
        return frozenset(s for s in own if not is_variable(s))

    def domain(self, question: Question) -> Domain:
        process = self.process
        if question.operator == "poisson_limit":
            rate, t, k = self._limit_at(self._read(question))
            ranges = relation(rate, ">", ZERO), relation(t, ">", ZERO), relation(k, ">=", ZERO)
            return Domain(tuple(r for r in ranges if free(r)), tuple(sorted(free(k), key=str)))
        read = in_counts(process, self._pointed(question))
        places, x = domain_of_places(process, read, in_brackets(question)), self._like(question)
        if x is None:
            return places
        in_places = free(sp.Tuple(*places.conditions, *places.unstated)) | self.setting.parameters
        letters = free(read.parts) - in_places - process.spans.keys()
        levels = {is_count: letters & self._levels(read, is_count) for is_count in (True, False)}
        own = domain_of(x, self._as_one(read, x), letters - levels[True] - levels[False])
        times = levels[False] & free(read.given) if isinstance(read.given, sp.Eq) else frozenset()
        at_least_zero = (
            relation(s, ">" if s in times else ">=", ZERO)
            for s in sorted(levels[True] | levels[False], key=str)
        )
        whole = levels[True] | (levels[False] if process.is_slotted else frozenset())
        integers = {*places.integers, *own.integers, *whole}
        return Domain(
            (*places.conditions, *own.conditions, *at_least_zero),
            tuple(sorted(integers, key=str)),
            (*places.unstated, *own.unstated),
        )

    def _levels(self, read: Question, of_counts: bool) -> frozenset[sp.Symbol]:
        """The letters with which counts, or else waits, are compared."""
        found: set[sp.Symbol] = set()
        for comparison in read.parts.atoms(Relational):
            kinds = {span.kind for span in spans_in(self.process, comparison).values()}
            if kinds == {"N" if of_counts else "S"}:
                found |= free(comparison)
        return frozenset(found)

    def answer(self, question: Question) -> Conclusion:
        found = self._functions.in_variables(super().answer(question))
        self.needs = [self._functions.put_back(need) for need in self.needs]
        return found

    def found(self, question: Question) -> Found | sp.Basic:
        if question.subject is None:
            return self.named(question)
        return self._answered(self._pointed(question), self._taken(question))

    def operated(self, question: Question) -> Found:
        """An operator inside a question, which has been read with it."""
        ends = (span.end for span in spans_in(self.process, question.parts).values())
        with self._functions.in_one_formula(question):
            return self._answered(question, free(sp.Tuple(*ends)))

    def _answered(self, question: Question, taken: frozenset[sp.Symbol]) -> Found:
        asked = self.with_inner_answers(question)
        if isinstance(asked.given, sp.Expr):
            return self._functions.answer(asked, taken, self._answered)
        self._check_sizes(asked)
        answer, needs = Joint(self.process, restated(self.process, asked), taken).answer()
        self.needs += needs
        return answer

    def _check_sizes(self, question: Question) -> None:
        for comparison in (n for n in nodes(question.parts) if isinstance(n, Relational)):
            is_whole = self.process.is_slotted or any(
                s.kind == "N" for s in spans_in(self.process, comparison).values()
            )
            if is_whole and any(x.is_Rational and abs(x) > MAX_SIZE for x in comparison.args):
                raise InputError(f"{TEXT(comparison)} is beyond the limit of {MAX_SIZE:,}")

    def named(self, question: Question) -> Known | sp.Basic:
        if question.operator == "poisson_limit":
            return limit.poisson_limit(self.process, self._limit_at(self._read(question)))
        if question.arguments:
            raise InputError("independent takes no arguments here", "it asks about the streams")
        return sp.S(streams.are_independent(self.process))

    def _limit_at(self, question: Question) -> tuple[sp.Expr, ...]:
        rate, t, k = (self.setting.values.get(s, s) for s in limit.letters(self.process))
        if question.arguments[1:]:
            raise InputError(
                "poisson_limit takes one argument, the count", "write poisson_limit(2)"
            )
        k = question.arguments[0] if question.arguments else k
        if not (k.is_Symbol or (k.is_Integer and 0 <= k <= MAX_SIZE)) or k in (rate, t):
            raise InputError(f"the count must be a whole number or a letter, not {TEXT(k)}")
        if not all(free(x) or (x.is_positive and x.is_finite) for x in (rate, t)):
            raise InputError("the rate and the time of the limit must be positive and finite")
        return rate, t, k
