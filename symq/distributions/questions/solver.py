"""The solver that all models with ``Variate``s share. It finds the variable of a question."""

from collections.abc import Mapping
from dataclasses import replace as changed

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.trees import all_of, contains, free, nodes, replace
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion, conclusion, in_all_cases
from symq.derivation.record import Text
from symq.derivation.results import Case, Known
from symq.derivation.substitution import value_of
from symq.distributions.questions.domains import domain_of
from symq.distributions.questions.functions import is_counted
from symq.distributions.questions.lines import INFINITE, UndefinedError
from symq.distributions.questions.needs import Outcome, needs_of
from symq.distributions.questions.operators import (
    applied,
    letter_of,
    mean_of_sum,
    with_point,
    with_values,
)
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

_USUAL_VARIABLES = ("X", "Y", "Z", "N", "Nq", "W")

Found = Known | Conclusion


class VariateSolver:
    """A subclass says what the model is, and answers its named quantities.

    ``variables`` holds the random variables by the names under which a user asks for them.
    """

    def __init__(self, setting: Setting, variables: Mapping[str, Variate]) -> None:
        self.setting = setting
        self.argument = setting.argument
        self.variables = variables
        self.needs: list[Boolean] = []
        """What the latest answer needs of the letters of its question."""

    @property
    def sizes(self) -> frozenset[sp.Symbol]:
        return self.argument.scope.integers & self.setting.parameters

    def introduce(self) -> None:
        for x in self.variables.values():
            x.introduce()

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        """The answer to a question without a subject. Its values are put in."""
        raise NoAnswerError(f"symq does not derive {excerpt(question.text)} for this model")

    def variable(self, written: sp.Expr) -> Variate | None:
        """The random variable that a symbol or a call such as N(t) stands for, if any."""
        if not written.is_Symbol:
            return None
        plain = written.name.replace("_", "")
        same = (x for name, x in self.variables.items() if name.replace("_", "") == plain)
        return next(same, None)

    def joint(self, question: Question) -> Known | Conclusion:
        """The answer to a question about several random variables. Its values are put in."""
        raise NoAnswerError(
            f"{excerpt(question.text)} needs a joint law, which symq does not derive here"
        )

    def prepare(self, questions: list[Question]) -> None:
        self.argument.once("introduction", self.introduce)

    def finish(self, question: Question) -> None:
        """Add a closing remark to a derivation that answers only this question."""

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        return (*self.argument.required, *self.needs)

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        own = question.symbols | set(letter_of(self.setting, question, self._is_count(question)))
        return frozenset(s for s in own if self.variable(s) is None)

    def domain(self, question: Question) -> Domain:
        if question.subject is None or (single := self._single(self.valued(question))) is None:
            return Domain()
        x, question = single
        letters = free(question.parts) - self.setting.parameters - free(x.symbol)
        return domain_of(x, question, frozenset(s for s in letters if self.variable(s) is None))

    def valued(self, question: Question) -> Question:
        """The question with the given values put in."""
        values = {s: v for s, v in self.setting.values.items() if self.variable(s) is None}
        found = with_values(question, values)
        if found.parts.has(sp.zoo, sp.nan, sp.I):
            raise InputError(f"{excerpt(question.text)} has no real value with the given values")
        return found

    def answer(self, question: Question) -> Conclusion:
        """In the cases in which the quantity exists."""
        earlier = len(self.setting.marks)
        cases = self.argument.cases(lambda: self._in_one_case(question))
        results = [Case(c.conditions, c.result[0]) for c in cases if isinstance(c.result, tuple)]
        if not results:
            raise next(c.result for c in cases if isinstance(c.result, UndefinedError))
        self.needs = needs_of(cases, self.argument.concrete)
        found = in_all_cases(results)
        if contains(found.expr, sp.Float) and not found.label:
            marks = self.setting.marks
            label = " and ".join(dict.fromkeys(marks[earlier:] or marks)) or None
            found = changed(found, label=label, is_exact=False)
        return changed(found, has_own_nodes=True)

    def _in_one_case(self, question: Question) -> Outcome:
        self.needs = []
        try:
            found = self.found(question)
        except UndefinedError as error:
            if when := self.argument.when:
                self.argument.say("If {}, {}.", all_of(when), error.text)
            return error
        if isinstance(found, Known) and found.step is None:
            found = self._given(found)
        if not isinstance(found, Conclusion):
            found = conclusion(self.argument, found)
        open_needs = (c for c in self.needs if not self.argument.concrete.decide(c))
        return found, [replace(c, self.argument.values) for c in open_needs]

    def found(self, question: Question) -> Found | sp.Basic:
        question = self.valued(question)
        return self.named(question) if question.subject is None else self.operated(question)

    def _given(self, known: Known) -> Known | sp.Basic:
        """A result without a step is a parameter of a general law, or its unknown transform."""
        if known.name == known.formula:
            return known.name
        return Chain(self.argument, known.name).defined_as(known.formula).result()

    def operated(self, question: Question) -> Found:
        """The answer to a question with a subject. Its values are put in."""
        self._check_letters(question)
        named = self.with_inner_answers(question, by_name=True)
        if single := self._single(named):
            found, needs = applied(*single)
            self.needs += needs
            return found
        variates = self._variates(named)
        if named.operator == "E" and named.given is None and variates:
            subject = replace(named.subject, {w: x.symbol for w, x in variates.items()})
            if known := mean_of_sum(list(variates.values()), subject):
                return known
        return self.joint(self.with_inner_answers(question))

    def with_inner_answers(self, question: Question, by_name: bool = False) -> Question:
        """The question with the answer for each operator inside it, as in E[(X - E[X])^3]."""
        answers = {}
        for node in dict.fromkeys(n for n in nodes(question.parts) if isinstance(n, Measure)):
            name, value = self.inner_answer(question, node)
            answers[node] = name if by_name and isinstance(name, Measure) else value
        return question.mapped(lambda part: replace(part, answers))

    def inner_answer(self, question: Question, node: Measure) -> tuple[sp.Expr | None, sp.Expr]:
        """The name, if it has one, and the value of an operator inside the question."""
        key = ("inner", node, self.argument.scope.conditions)
        found = self.argument.once(key, lambda: self.operated(question.inner(node)))
        if isinstance(found, Conclusion):
            return None, found.expr
        if found.formula in INFINITE:
            raise UndefinedError(
                Text("{} is not defined, since {} is infinite", question.measure, node)
            )
        if contains(found.formula, sp.Float):
            raise NoAnswerError(
                f"{TEXT(node)} is known only as a decimal, so it cannot stand inside a question",
                "ask for it first, and then write its digits",
            )
        return found.name, value_of(self.argument, found.formula)

    def _variates(self, question: Question) -> dict[sp.Expr, Variate]:
        """By how the question writes them. It is empty if a call is no variable by itself."""
        found: dict[sp.Expr, Variate] = {}
        pending = list(question.parts)
        while pending:
            node = pending.pop(0)
            if (node.is_Symbol or isinstance(node, AppliedUndef)) and (x := self.variable(node)):
                found[node] = x
            elif isinstance(node, AppliedUndef):
                return {}
            elif not isinstance(node, Measure):
                pending += node.args
        return found

    def _single(self, question: Question) -> tuple[Variate, Question] | None:
        """The one variable that a question is about, and the question in its symbol."""
        variates = self._variates(question)
        if not variates and self.variables and self._is_constant(question):
            x = next(iter(self.variables.values()))
            variates = {x.symbol: x}
        if len({x.symbol for x in variates.values()}) != 1 or isinstance(question.given, sp.Expr):
            return None
        x = next(iter(variates.values()))
        question = question.mapped(lambda part: replace(part, dict.fromkeys(variates, x.symbol)))
        return x, with_point(x, question)

    def _is_constant(self, question: Question) -> bool:
        """As E[X^k] is with 0 for k."""
        names = (n for n in nodes(question.parts) if n.is_Symbol or isinstance(n, AppliedUndef))
        return set(names) <= self.setting.parameters

    def _is_count(self, question: Question) -> bool:
        if question.operator not in ("cdf", "hazard"):
            return False
        variates = self._variates(self.valued(question)).values()
        return any(is_counted(x, x.symbol) for x in variates) or question.parts.has(sp.floor)

    def _check_letters(self, question: Question) -> None:
        """Y is more likely a variable that the model lacks than a constant, and aX a product."""
        letters = {n for n in nodes(question.parts) if type(n) is sp.Symbol}
        for letter in sorted(letters - self.setting.parameters, key=str):
            name = letter.name
            if not self.variables or self.variable(letter) is not None:
                continue
            if name in _USUAL_VARIABLES:
                raise InputError(
                    f"this model has no variable {name}; it has {', '.join(self.variables)}",
                    "write a constant in lower case",
                )
            if name[0].islower() and name[1:] in self.variables:
                raise InputError(
                    f"{name} is one name, which the model does not have",
                    f"for a product, write {name[0]}*{name[1:]}",
                )
