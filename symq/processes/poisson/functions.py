"""A condition without a value, as in E[N(t) | N(s)]. The answer is a function of its variable.

It is derived for a letter that stands for any possible value. The variable then takes its place.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import UndecidedError
from symq.algebra.trees import free, fresh, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion, conclusion
from symq.derivation.substitution import value_of
from symq.distributions.law import Support
from symq.distributions.questions.solver import Found
from symq.errors import NoAnswerError, excerpt
from symq.processes.poisson.blocks import Grid, spans_in
from symq.processes.poisson.process import Process
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

Method = Callable[[Question, frozenset[sp.Symbol]], Found]


class GivenVariables:
    """Each variable keeps its letter, which no paragraph uses for a sum or an integral."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self._letters: dict[sp.Expr, sp.Symbol] = {}

    def answer(self, question: Question, taken: frozenset[sp.Symbol], method: Method) -> Found:
        """``method`` answers a question whose condition has a value."""
        if not spans_in(self.process, question.given):
            return method(changed(question, given=None), taken)
        argument = self.process.argument
        key = ("function", question.measure, argument.scope.conditions)
        return argument.once(key, lambda: self._for_any_value(question, taken, method))

    def _for_any_value(
        self, question: Question, taken: frozenset[sp.Symbol], method: Method
    ) -> Found:
        argument, variable = self.process.argument, question.given
        support = self._support(question, taken)
        unused = fresh({*self.process.taken, *self._letters.values()}, "r", "a", "b", "c")
        value = self._letters.setdefault(variable, unused)
        valued = changed(question, given=relation(variable, "==", value))
        with argument.locally(*_inside(value, support), integers=(value,) * support.is_count):
            found = method(valued, taken | {value})
            if isinstance(found, Conclusion) or question.arguments:
                argument.say("This holds for each value {} of {}.", value, variable)
                own = found if isinstance(found, Conclusion) else conclusion(argument, found)
                return self.in_variables(own)
            formula = self.put_back(value_of(argument, found.formula))
        argument.say("This holds for each value {} of {}, so", value, variable)
        return Chain(argument, question.measure).defined_as(formula, by(found.step)).result()

    def _support(self, question: Question, taken: frozenset[sp.Symbol]) -> Support:
        process, variable = self.process, question.given
        spans = spans_in(process, variable).values()
        if len({s.kind for s in spans}) == 1 and not any(s.end in process.spans for s in spans):
            cut = Grid(process, [variable], taken).cut(variable)
            if [block.symbol for block in cut.blocks] == [cut(variable)]:
                return cut.blocks[0].x.law.support
        raise _without_a_value(question)

    @contextmanager
    def in_one_formula(self, question: Question) -> Iterator[None]:
        """Inside another operator the value is random, so it cannot make cases of the answer."""
        try:
            yield
        except UndecidedError as open_case:
            if self._letters.get(question.given) in free(open_case.condition):
                raise _without_a_value(question) from None
            raise

    def put_back(self, expr: sp.Basic) -> sp.Basic:
        return replace(expr, {letter: variable for variable, letter in self._letters.items()})

    def in_variables(self, found: Conclusion) -> Conclusion:
        if free(found.expr).isdisjoint(self._letters.values()):
            return found
        expr = self.put_back(found.expr)
        return changed(found, expr=expr, short=expr, names={})


def _inside(value: sp.Symbol, support: Support) -> list[Boolean]:
    above = relation(value, ">=" if support.is_count else ">", support.low)
    return [above] if support.high is sp.oo else [above, relation(value, "<=", support.high)]


def _without_a_value(question: Question) -> NoAnswerError:
    return NoAnswerError(
        f"symq does not derive {excerpt(question.text)} as a function of its condition",
        f"give the condition a value, as in {TEXT(question.given)} = k",
    )
