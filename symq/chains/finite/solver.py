"""From a question about a finite chain to the lemma that answers it."""

from collections.abc import Callable
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.linear.writer import matrix_of
from symq.algebra.nodes import OverRoots, Terms
from symq.algebra.trees import contains, nodes
from symq.chains.finite import related
from symq.chains.finite.by_start import for_each_start
from symq.chains.finite.chain import State
from symq.chains.finite.events import Variables
from symq.chains.finite.in_time import evolution, kolmogorov
from symq.chains.finite.in_time.stepping import with_digits_that_count
from symq.chains.finite.introduction import introduction
from symq.chains.finite.long_run import classification, steady
from symq.chains.finite.long_run.reversibility import reversible
from symq.chains.finite.measures import Measures
from symq.chains.finite.passages.fundamental import fundamental
from symq.chains.finite.passages.questions import PassageQuestion, passages_in
from symq.chains.finite.questions import Questions
from symq.chains.finite.study import Study
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.syntax.quantities import Question


class FiniteSolver:
    def __init__(self, study: Study, variables: Variables, questions: Questions) -> None:
        self._study, self._variables, self._questions = study, variables, questions
        self.argument = study.argument
        self.sizes = study.chain.scope.integers

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        return self._questions.own_symbols(question)

    def prepare(self, questions: list[Question]) -> None:
        if any(q.operator == "pgf" and q.calls(*self._variables.columns) for q in questions):
            self._study.letters.reserve(self._study.asked_variable(discrete=True))
        if self._study.to_print:
            introduction(self._study)

    def domain(self, question: Question) -> Domain:
        return self._questions.domain(question)

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        caveats = self._study.caveats
        found = (*self._study.chain.conditions, *caveats)
        caveats.clear()
        return found

    def finish(self, question: Question) -> None:
        """A finite chain's solution needs no closing remark."""

    def answer(self, question: Question) -> Conclusion:
        question = self._questions.read(question)
        if question.subject is None:
            return self._named(question.operator, question.arguments)
        if self._questions.is_for_each_start(question):
            row = for_each_start(self._study, question, self._formula)
            return self._conclusion(row, self._study.chain.states)
        found = self._operated(self._study, question)
        if isinstance(found, Known) and found.last is not None:
            found.last.is_answer = True
        return self._conclusion(found.formula if isinstance(found, Known) else found)

    def _formula(self, study: Study, question: Question) -> sp.Expr:
        found = self._operated(study, question)
        return study.written_out(found.formula if isinstance(found, Known) else found)

    def _operated(self, study: Study, question: Question) -> Known | sp.Basic:
        operator, subject = question.operator, question.subject
        assert subject is not None
        if passages_in(question.parts):
            return PassageQuestion(study, self._variables, question).answer()
        measures = Measures(study, self._variables, subject, question.given)
        if operator == "P" and (level := self._questions.level(question)):
            if level[1:]:
                raise NoAnswerError(
                    f"{excerpt(question.text)} has more than one letter that the model lacks",
                    "give values to all but one",
                )
            return measures.tabulated(subject, level[0])
        methods = {"P": measures.probability, "E": measures.mean, "Var": measures.variance}
        if operator == "pgf":
            return measures.generating_function(subject, question.arguments[0])
        if operator not in methods:
            raise InputError(
                f"{operator} is for a time such as hit(a), and not for the state",
                "ask for pgf(X), P(X=k) or P(X<=k)",
            )
        return methods[operator](subject)

    def _named(self, name: str, arguments: tuple[sp.Basic, ...]) -> Conclusion:
        study, states = self._study, self._study.chain.states
        if name == "classes":
            return classification.classes(study)
        if name in ("absorption", "fundamental"):
            return self._conclusion(
                *(steady.absorption if name == "absorption" else fundamental)(study)
            )
        listings: dict[str, Callable[[], sp.Basic]] = {
            "states": lambda: sp.Tuple(*states),
            "balance": lambda: steady.balance(study),
            "forward": lambda: kolmogorov.forward(study),
            "backward": lambda: kolmogorov.backward(study),
        }
        for kind in ("transient", "recurrent", "absorbing"):
            listings[kind] = partial(classification.states_of_kind, study, kind)
        if name in listings:
            found = listings[name]()
            return Conclusion(found, found, has_own_nodes=True)
        return self._conclusion(self._value(name, arguments), states)

    def _value(self, name: str, arguments: tuple[sp.Basic, ...]) -> sp.Basic:
        study = self._study
        if name in ("irreducible", "stability"):
            classification.classification(study)
            return sp.S(name == "stability" or len(study.classes) == 1)
        if name == "period":
            return classification.period(
                study, self._variables.states(arguments, self.argument.scope)
            )
        if name == "stationary":
            return steady.stationary(study, list(arguments))
        if name == "distribution":
            return matrix_of([evolution.distribution(study, arguments[0])])
        if name == "transition" and arguments:
            return evolution.transition_matrix(study, arguments[0])
        if name == "uniformized":
            return related.uniformized(study, arguments[0] if arguments else None)
        methods = {
            "recurrence": classification.recurrence,
            "reversible": reversible,
            "limiting": steady.limiting,
            "generator": related.generator,
            "transition": related.transition_matrix,
            "embedded": related.embedded,
        }
        if name not in methods:
            raise NoAnswerError(
                f"{name} belongs to a queue, and a chain does not say which moves are arrivals",
                "ask for a probability or a reward, as in P(X>0) or E[mu if X>0 else 0]",
            )
        return methods[name](study)

    def _conclusion(self, found: sp.Basic, labels: tuple[State, ...] = ()) -> Conclusion:
        study = self._study
        parts = list(found) if isinstance(found, sp.MatrixBase) else [found]
        names = {}
        if study.abbreviations:
            names = {
                n: study.abbreviations[n]
                for x in parts
                for n in nodes(x)
                if n in study.abbreviations
            }
        if not isinstance(found, sp.MatrixBase):
            whole = study.written_out(found)
        elif names or any(isinstance(entry, Terms) for entry in found):
            whole = found.applyfunc(study.written_out)
        else:
            whole = found
        whole = with_digits_that_count(whole)
        has_roots = bool(names) and any(contains(x, OverRoots) for x in parts)
        return Conclusion(
            whole, found if names else whole, names, labels=labels, has_own_nodes=has_roots
        )
