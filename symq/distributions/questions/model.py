"""A law as a model. Its variable is X."""

import sympy as sp

from symq.algebra.trees import contains
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Law
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.reading import Reading
from symq.distributions.registry import law_of
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import Values
from symq.methods.protocols import Solver
from symq.syntax.quantities import Question, question
from symq.syntax.vocabulary import Vocabulary

EXAMPLES = ("E[X]", "Var[X]", "P(X>1)", "cdf(X)", "quantile(X, 0.9)", "lst(X)")


class LawSolver(VariateSolver):
    def named(self, question: Question) -> Known | Conclusion:
        x = self.variables["X"]
        if question.arguments not in ((), (sp.Symbol("X"),)):
            raise InputError(f"{excerpt(question.text)} takes no argument")
        if question.operator == "memoryless":
            from symq.distributions.questions.memory import memoryless

            verdict, needs = memoryless(x)
            self.needs += needs
            return verdict
        if (parameters := x.law.fitted_parameters(x)) is None:
            raise NoAnswerError(
                "only a law that is fitted to moments has parameters to find",
                "write one such as Gamma(mean=2, scv=1/3)",
            )
        return parameters


class LawSubject(VariateSubject):
    def __init__(self, reading: Reading, law: Law) -> None:
        super().__init__(reading)
        self.law = law

    @property
    def name(self) -> Text:
        return Text("{} law", self.law.name)

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary.of_laws(("X",), names=("memoryless", "parameters"), examples=EXAMPLES)

    def titled(self, topic: Text) -> Text:
        """A law has a mean and a median, but probabilities are found under it."""
        words = "".join(map(str, topic.parts))
        if words == "Distribution":
            return Text("Probabilities under the {}", self.name)
        if words.startswith(("Conditional", "Expectations")):
            return Text("{} under the {}", topic, self.name)
        return super().titled(topic)

    def usual(self, values: Values) -> list[str]:
        """What exists and has a formula is found by a trial."""
        support = self.law.support
        is_count = support.is_count and support.low != support.high
        transform = "mgf(X)" if support.low is -sp.oo else "pgf(X)" if is_count else "lst(X)"
        solver, kept = self.open(values, frozenset(), to_print=False), []
        for text in (
            "parameters",
            "pmf(X)",
            "pdf(X)",
            "cdf(X)",
            "E[X]",
            "Var[X]",
            "scv[X]",
            transform,
        ):
            is_wanted = text != "pdf(X)" or "pmf(X)" not in kept
            kept += [text] * (is_wanted and _has_formula(solver, question(text, self.vocabulary)))
        return kept or ["E[X]"]

    def solver(self, setting: Setting) -> VariateSolver:
        return LawSolver(setting, {"X": Variate.of(setting, self.law, "X", "Y")})


def _has_formula(solver: Solver, asked: Question) -> bool:
    def answer() -> Conclusion:
        solver.prepare([asked])
        domain = solver.domain(asked)
        with solver.argument.locally(*domain.conditions, integers=domain.integers):
            return solver.answer(asked)

    try:
        cases = solver.argument.outcomes(answer)
    except NoAnswerError:
        return False
    return not any(contains(case.result.expr, sp.Integral) for case in cases)


def subject(text: str, reading: Reading) -> VariateSubject:
    return LawSubject(reading, law_of(text, reading))
