"""A law as a model. Its variable is X."""

from symq.derivation.record import Text
from symq.distributions.law import Law
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.reading import Reading
from symq.distributions.registry import law_of
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate
from symq.methods.parameters import Values
from symq.syntax.vocabulary import Vocabulary


class LawSubject(VariateSubject):
    def __init__(self, reading: Reading, law: Law) -> None:
        super().__init__(reading)
        self.law = law

    @property
    def name(self) -> Text:
        return Text("{} law", self.law.name)

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary.of_laws(("X",))

    def usual(self, values: Values) -> list[str]:
        return ["E[X]", "Var[X]"]

    def solver(self, setting: Setting) -> VariateSolver:
        return VariateSolver(setting, {"X": Variate.of(setting, self.law, "X", "Y")})


def subject(text: str, reading: Reading) -> VariateSubject:
    return LawSubject(reading, law_of(text, reading))
