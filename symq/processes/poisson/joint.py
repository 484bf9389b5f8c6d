"""Answering a question: by the law of one block if one is left, and else by independence."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from dataclasses import replace as changed
from typing import TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.exponents import neat
from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import all_of, conjuncts, contains, piecewise, relation
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.families.discrete import deterministic
from symq.distributions.questions import means, summaries
from symq.distributions.questions.lines import (
    ALWAYS,
    decided,
    finished,
    measure,
    shown_name,
    written_out,
)
from symq.distributions.questions.operators import applied
from symq.distributions.questions.probabilities import probability
from symq.errors import NoAnswerError, excerpt
from symq.processes.poisson.blocks import Block, Grid, say_apart, spans_in
from symq.processes.poisson.conditions import Reduced, both, reduced
from symq.processes.poisson.events import product_of, summed_over
from symq.processes.poisson.given import conditional
from symq.processes.poisson.laws import ByDerivedMasses, Count, Wait
from symq.processes.poisson.moments import moments
from symq.processes.poisson.possible import impossible
from symq.processes.poisson.process import Process
from symq.processes.poisson.race import contest, split_race
from symq.processes.poisson.random_time import at_a_random_time
from symq.syntax.quantities import Question

T = TypeVar("T")

MAX_DEGREE = 12
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Joint:
    """One question. ``taken`` are the letters in its brackets."""

    process: Process
    question: Question
    taken: frozenset[sp.Symbol]

    @property
    def given(self) -> Boolean:
        return ALWAYS if self.question.given is None else self.question.given

    def answer(self) -> tuple[Known | Conclusion, Sequence[Boolean]]:
        """The answer, and what it needs of the question's letters."""
        question, operator = self.question, self.question.operator
        if x := at_a_random_time(self.process, question, self.taken):
            return applied(x, question)
        if operator == "P" and (known := self._once(("race", self.head), self._in_split_slots)):
            return known, ()
        form = reduced(self.process, question.subject, self.given, self.taken)
        if operator == "P" and not form.blocks:
            return self._once(self.head, lambda: self._sure_or_not(form)), ()
        if operator == "P" and _is_a_plain_sum(form):
            own = (form.cut, form.subject, ONE, form.remarks)
            return self._once(self.head, lambda: summed_over(self.process, self.head, *own)), ()
        if operator == "E" and question.given is not None:
            return self.mean(question.subject), ()
        if form.is_single:
            return self._by_one_block(form)
        if operator == "P":
            return self._once(self.head, lambda: self._probability(form)), ()
        if operator not in (*summaries.OPERATORS, *summaries.PAIRS):
            if not form.blocks:
                x = conditional(self.process, deterministic(form.subject), "value", self.taken)
                x.introduce()
                return applied(x, changed(question, subject=x.symbol, given=None))
            raise self._refusal("ask for probabilities, or for moments")
        argument = self.process.argument
        by_means = summaries.Summaries(argument, self.mean, argument.section, self.given)
        return by_means.answer(operator, question.subject), ()

    @property
    def head(self) -> Measure:
        return measure(self.question.operator, self.question.subject, given=self.given)

    def _refusal(self, hint: str) -> NoAnswerError:
        text = excerpt(self.question.text)
        return NoAnswerError(f"{text} needs a joint law that symq does not derive", hint)

    def _once(self, key: Hashable, work: Callable[[], T]) -> T:
        argument = self.process.argument
        facts = frozenset(argument.scope.conditions)
        return argument.once(("joint", key, facts), work)

    def _in_split_slots(self) -> Known | None:
        return split_race(self.process, self.head, self.question.subject, self.given)

    def _sure_or_not(self, form: Reduced) -> Known:
        """Nothing is left to chance."""
        argument = self.process.argument
        value = decided(piecewise([(ONE, form.subject), (ZERO, sp.true)]), argument.scope)
        argument.section("Distribution" if self.given is ALWAYS else "Conditional distribution")
        for remark in form.remarks:
            argument.say("{}", remark)
        reason = "the event is sure" if value else "the event has no chance"
        return Chain(argument, self.head).defined_as(value, reason).result()

    def _by_one_block(self, form: Reduced) -> tuple[Known | Conclusion, Sequence[Boolean]]:
        (block,), question = form.blocks, self.question
        own = changed(
            question, subject=form.subject, given=None if form.given is ALWAYS else form.given
        )
        inner = measure(own.operator, form.subject, given=form.given)
        is_a_number = own.operator in ("P", *summaries.OPERATORS, *summaries.PAIRS)
        if self.given is ALWAYS or inner == self.head:
            return applied(block.x, own)
        self._once(("opening", self.head), lambda: self._opening(form))
        found, needs = applied(block.x, own)
        if is_a_number and isinstance(found, Known):
            return self._once(self.head, lambda: self._back(self.head, found)), needs
        return found, needs

    def _opening(self, form: Reduced) -> None:
        """Say what the condition leaves."""
        argument = self.process.argument
        for block in form.blocks:
            if not isinstance(block.x.law, Count | Wait):
                block.x.shape()
        if form.remarks or not isinstance(form.subject, sp.Symbol | Relational):
            argument.section("Using the condition")
            for remark in form.remarks:
                argument.say("{}", remark)
            if isinstance(self.question.subject, sp.Expr) and form.subject != self.question.subject:
                argument.say(
                    "Given {}, {} has the law of {}.",
                    self.given,
                    self.question.subject,
                    form.subject,
                )

    def _back(self, head: Measure, found: Known) -> Known:
        """From a result for the blocks to the question as it was asked."""
        argument = self.process.argument
        if shown_name(found) == head:
            return found
        argument.say("In terms of the question,")
        chain = Chain(argument, head).defined_as(found.name)
        return chain.equals(found.formula, by(found.step)).result()

    def _probability(self, form: Reduced) -> Known:
        process, argument = self.process, self.process.argument
        are_waits = all(isinstance(block.x.law, Wait) for block in form.blocks)
        if form.given is not ALWAYS or form.is_marginal or not are_waits:
            return self._by_ratio(self.head, self.question.subject, ONE)
        if known := contest(process, self.head, form.subject, form.blocks):
            return known
        events = defaultdict(list)
        for part in conjuncts(form.subject):
            events[tuple(form.cut.used_in(part))].append(part)
        if any(len(blocks) != 1 for blocks in events):
            raise self._refusal("bound each arrival time or each gap, as in S(1) < 2, S(3) > 5")
        factors = [probability(block.x, all_of(parts)) for (block,), parts in events.items()]
        argument.section("Joint distribution")
        say_apart(process, form.blocks)
        line = Factors(*(known.name for known in factors))
        return finished(Chain(argument, self.head).by_theorem(line, "independence"))

    def _by_ratio(self, head: Measure, event: Boolean, weight: sp.Expr) -> Known:
        """The mean of ``weight`` over the event, given the condition."""
        argument = self.process.argument
        if any(s.kind == "S" for s in spans_in(self.process, self.question.parts).values()):
            raise self._refusal("ask about one arrival time, or bound each as in S(2) <= t")
        below = self._over(self.given, ONE)
        if value_of(argument, below.formula) == 0:
            raise impossible(self.given)
        above = self._over(both(event, self.given), weight)
        argument.section("Conditional distribution" if weight == 1 else "Conditional mean")
        chain = Chain(argument, head).defined_as(Ratio(above.name, below.name))
        ratio = above.formula / below.formula
        value = ratio if contains(ratio, sp.Sum) else neat(ratio, argument.scope)
        return chain.equals(value, by(above.step, below.step)).result()

    def _over(self, event: Boolean, weight: sp.Expr) -> Known:
        indicator = sp.Piecewise((weight, event), (0, True), evaluate=False)
        head = Measure("P", event) if weight == 1 else Measure("E", indicator)

        def summed() -> Known:
            cut = Grid(self.process, (event, weight), self.taken).cut(event, weight)
            return summed_over(self.process, head, cut, cut(event), cut(weight))

        return self._once(head, summed)

    def mean(self, function: sp.Expr) -> Known:
        head = measure("E", function, given=self.given)
        return self._once(
            head, lambda: self._mean(head, written_out(self.process.argument, function))
        )

    def _mean(self, head: Measure, function: sp.Expr) -> Known:
        argument = self.process.argument
        form = reduced(self.process, function, self.given, self.taken)
        is_sum = form.subject.is_Add and form.subject.is_polynomial() and form.given is ALWAYS
        if form.is_single and not is_sum:
            found = means.mean(form.blocks[0].x, form.subject, form.given)
            if shown_name(found) != head:
                for remark in form.remarks:
                    argument.say("{}", remark)
            return self._back(head, found)
        if form.given is not ALWAYS:
            return self._by_ratio(head, ALWAYS, function)
        parts = [
            (factor, moments(self.process, powers)) for factor, powers in self._monomials(form)
        ]
        argument.section("Mean" if self.given is ALWAYS else "Conditional mean")
        for remark in form.remarks:
            argument.say("{}", remark)
        is_mixed = any(knowns[1:] for _, knowns in parts)
        if is_mixed:
            say_apart(self.process, form.blocks)
        chain = Chain(argument, head)
        if form.blocks and Measure("E", form.subject) != head:
            chain.defined_as(Measure("E", form.subject))
        line = terms(*(product_of([c, *(known.name for known in knowns)]) for c, knowns in parts))
        return finished(chain.cited(line, "independence" if is_mixed else "linearity"))

    def _monomials(self, form: Reduced) -> list[tuple[sp.Expr, dict[Block, int]]]:
        blocks, symbols = form.blocks, [block.symbol for block in form.blocks]
        if not blocks:
            return [(form.subject, {})]
        orders = (node.exp for node in form.subject.atoms(sp.Pow) if node.base.has(*symbols))
        is_polynomial = form.subject.is_polynomial(*symbols) and not contains(
            form.subject, sp.Piecewise
        )
        if contains(form.subject, sp.Min, sp.Max) and isinstance(blocks[0].x.law, Wait):
            raise self._refusal("ask about a law such as Max(Exponential(a), Exponential(b))")
        if not is_polynomial or sp.Mul(*orders) > MAX_DEGREE**2:
            raise self._refusal(
                "of several variables, it gives the means of polynomials of low degree"
            )
        found = sp.Poly(form.subject, *symbols).terms()
        if any(sum(powers) > MAX_DEGREE for powers, _ in found):
            raise self._refusal(f"of several variables, it gives moments up to order {MAX_DEGREE}")
        if form.is_marginal and any(sum(map(bool, powers)) > 1 for powers, _ in found):
            raise self._refusal("given a count, ask about one arrival time")
        return [(c, {b: k for b, k in zip(blocks, ks, strict=True) if k}) for ks, c in found]


def _is_a_plain_sum(form: Reduced) -> bool:
    """Whether the event compares sums of independent counts with whole numbers.

    P(N(t) = n) itself is no sum: it is the law.
    """
    laws, symbols = [b.x.law for b in form.blocks], [block.symbol for block in form.blocks]
    if form.given is not ALWAYS or not all(isinstance(law, ByDerivedMasses) for law in laws):
        return False
    if len(laws) != 1:
        return all(isinstance(law, Count) for law in laws)
    x, scope = form.blocks[0].x, form.blocks[0].x.argument.scope
    if form.subject == relation(x.symbol, "==", x.letter):
        return False
    return all(
        r.lhs in symbols and (r.rhs.is_Rational or scope.is_integer(r.rhs))
        for r in form.subject.atoms(Relational)
    )
