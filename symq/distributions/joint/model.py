"""A joint table as a model: ``Joint([0, 1], [0, 1], [[1/8, 3/8], [1/4, 1/4]])``."""

from symq.derivation.record import Text
from symq.distributions.joint.solver import TableSolver
from symq.distributions.joint.table import JointTable, table_of
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.methods.parameters import Values
from symq.syntax.calls import Call
from symq.syntax.vocabulary import Vocabulary


class TableSubject(VariateSubject):
    def __init__(self, reading: Reading, table: JointTable) -> None:
        super().__init__(reading)
        self.table = table

    @property
    def name(self) -> Text:
        return Text("joint law of {} and {}", *self.table.variables)

    @property
    def vocabulary(self) -> Vocabulary:
        x, y = (name.name for name in self.table.variables)
        examples = (f"pmf({x})", f"P({x}={y})", f"E[{x} | {y}]", f"Cov[{x},{y}]", "independent")
        return Vocabulary.of_laws((x, y), names=("independent",), examples=examples)

    def titled(self, topic: Text) -> Text:
        return Text("{} in a joint table", topic)

    def usual(self, values: Values) -> list[str]:
        x, y = self.table.variables
        varies = all(len({cell[i] for cell in self.table.cells}) > 1 for i in (0, 1))
        own = [form.format(name) for form in ("pmf({})", "E[{}]", "Var[{}]") for name in (x, y)]
        return [*own, f"Cov[{x},{y}]", *[f"Corr[{x},{y}]"] * varies, "independent"]

    def solver(self, setting: Setting) -> TableSolver:
        return TableSolver(setting, self.table)


def subject(call: Call, reading: Reading) -> VariateSubject:
    return TableSubject(reading, table_of(call, reading))
