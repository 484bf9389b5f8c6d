"""A law as a model. Its variable is X."""

from symq.derivation.argument import Known
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.distributions.law import Law
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.reading import Reading
from symq.distributions.registry import law_of
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import Values
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

EXAMPLES = ("E[X]", "Var[X]", "P(X>1)", "cdf(X)", "quantile(X, 0.9)", "lst(X)")


class LawSolver(VariateSolver):
    def named(self, question: Question) -> Known | Conclusion:
        x = self.variables["X"]
        if question.arguments not in ((), (x.symbol,)) and str(question.arguments) != "(X,)":
            raise InputError(f"{excerpt(question.text)} takes no argument")
        if question.operator == "memoryless":
            from symq.distributions.questions.memory import memoryless

            return memoryless(x)
        if not hasattr(x.law, "fitted_parameters"):
            raise NoAnswerError(
                "only a law that is fitted to moments has parameters to find",
                "write one such as Gamma(mean=2, scv=1/3)",
            )
        return x.law.fitted_parameters(x)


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

    def usual(self, values: Values) -> list[str]:
        fitted = ["parameters"] * hasattr(self.law, "fitted_parameters")
        is_count = self.law.support.is_count
        shape = ["pmf(X)" if is_count else "pdf(X)", "cdf(X)"] * self.law.is_known
        return [*fitted, *shape, "E[X]", "Var[X]", "scv[X]", "pgf(X)" if is_count else "lst(X)"]

    def solver(self, setting: Setting) -> VariateSolver:
        return LawSolver(setting, {"X": Variate.of(setting, self.law, "X", "Y")})


def subject(text: str, reading: Reading) -> VariateSubject:
    return LawSubject(reading, law_of(text, reading))
