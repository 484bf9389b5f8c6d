"""The solver that all models with ``Variate``s share."""

from collections.abc import Mapping
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, terms
from symq.algebra.trees import free, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion, conclusion
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One


class VariateSolver:
    """A subclass says what the model is, and answers its named quantities.

    ``variables`` holds the random variables by the names under which a user asks for them.
    """

    def __init__(self, setting: Setting, variables: Mapping[str, Variate]) -> None:
        self.setting = setting
        self.argument = setting.argument
        self.variables = variables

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
        return self.variables.get(written.name) if written.is_Symbol else None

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
        return self.argument.required

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        setting = self.setting
        letters = {"lst": "s", "pgf": "z", "pdf": "t", "cdf": "t"}
        own = (
            {getattr(setting, letters[question.operator])}
            if question.operator in letters
            else set()
        )
        return frozenset(s for s in question.symbols | own if self.variable(s) is None)

    def domain(self, question: Question) -> Domain:
        return Domain()

    def answer(self, question: Question) -> Conclusion:
        values = {s: v for s, v in self.setting.values.items() if self.variable(s) is None}
        question = question.mapped(lambda part: replace(part, values))
        found = self.named(question) if question.subject is None else self.operated(question)
        if isinstance(found, Known) and found.step is None:
            found = self._given(found)
        if not isinstance(found, Conclusion):
            found = conclusion(self.argument, found)
        return changed(found, has_own_nodes=True)

    def _given(self, known: Known) -> Known | sp.Basic:
        """A result without a step is a parameter of a general law, or its unknown transform."""
        if known.name == known.formula:
            return known.name
        return Chain(self.argument, known.name).defined_as(known.formula).result()

    def operated(self, question: Question) -> Known | Conclusion:
        (symbol,) = (s for s in free(question.subject) if self.variable(s))
        x, setting = self.variables[symbol.name], self.setting
        subject = replace(question.subject, {symbol: x.symbol})
        if question.operator == "E":
            return x.moment(int(sp.degree(subject, x.symbol)))
        if question.operator == "Var":
            square, mean = x.moment(2), x.moment(1)
            chain = Chain(self.argument, Measure("Var", x.symbol))
            return (
                chain.defined_as(terms(square.name, -(mean.name**2)))
                .substituted()
                .simplified()
                .result()
            )
        if question.operator == "lst":
            return x.at(x.lst(), setting.values.get(setting.s, setting.s))
        if question.operator == "pgf":
            return x.at(x.pgf(), setting.values.get(setting.z, setting.z))
        if question.operator == "pdf":
            return x.density(setting.values.get(setting.t, setting.t))
        assert isinstance(subject, sp.Rel) and subject == relation(
            x.symbol, subject.rel_op, subject.rhs
        )
        return (x.mass if subject.rel_op == "==" else x.tail)(subject.rhs)
