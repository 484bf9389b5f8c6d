"""The variables of a queue with exponential times as ``Variate``s.

The queue's own lemmas give their moments, tails and transforms. The questions about laws, such as
quantiles and skewness, are built on those.
"""

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.conditions import by_cases
from symq.algebra.trees import free, relation, replace
from symq.chains.birth_death.process import Variable
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import in_its_letter
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.methods.parameters import Values
from symq.queues.model import MarkovianQueue
from symq.queues.solver import QueueSolver
from symq.syntax.quantities import Question

ZERO = sp.S.Zero


@dataclass(frozen=True, eq=False)
class _OfQueue(Law):
    solver: QueueSolver
    variable: Variable
    name = Text("steady-state")

    @property
    def support(self) -> Support:
        if self.variable.of_state is not None:
            return Support(is_count=True, span=sp.S.One)
        return Support(is_continuous=self.variable is not self.solver.station.wait)

    def introduce(self, x: Variate) -> None:
        """The queue's introduction has."""

    def _asked(self, operator: str, subject: sp.Basic) -> Known:
        question = Question(f"the law of the {self.variable.noun}", operator, subject)
        return self.solver.operated(question, self.variable, subject)

    def _as_function(self, x: Variate, name: sp.Expr, operator: str, subject: sp.Basic) -> Known:
        """The result for all values of its letter."""
        argument = x.argument

        def in_one_case() -> Known:
            known = self._asked(operator, subject)
            return changed(known, formula=in_its_letter(argument, known.formula, name.args[0]))

        cases = argument.cases(in_one_case)
        formula = by_cases([(case.conditions, case.result.formula) for case in cases])
        argument.define(name, formula)
        return argument.remember(changed(cases[-1].result, name=name, formula=formula))

    def moment(self, x: Variate, order: int) -> Known:
        return self._asked("E", x.symbol**order)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        is_own = self.support.is_count or function.is_polynomial(x.symbol)
        return self._asked("E", function) if is_own else super().expectation(x, function)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        event = relation(x.symbol, ">", point)
        if point != x.letter:
            return self._asked("P", event)
        return self._as_function(x, x.tail_function(point), "P", event)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        return self._asked("P", relation(x.symbol, "==", point))

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if point != x.letter:
            return x.at(x.density(x.letter), point)
        return self._as_function(x, x.density_function(point), "pdf", x.symbol)

    def lst(self, x: Variate) -> Known:
        return self._as_function(x, x.L(x.setting.s), "lst", x.symbol)

    def shape(self, x: Variate) -> Shape:
        if self.support.is_count:
            raise NoAnswerError(f"symq does not derive this for the {x.noun} of this queue")
        density = x.density(x.letter).formula
        smooth = Piece(replace(density, {sp.DiracDelta(x.letter): ZERO}), ZERO, sp.oo)
        atom = () if self.support.is_continuous else ((ZERO, x.mass(ZERO).name),)
        return Shape((smooth,), atoms=atom)


class _Solver(VariateSolver):
    def __init__(self, own: QueueSolver, values: Values, to_print: bool) -> None:
        parameters = frozenset().union(*map(free, own.argument.scope.conditions))
        setting = Setting(own.argument, own.process.letters, parameters, dict(values), to_print)
        for variable in own.variables.values():
            law = _OfQueue(own, variable)
            setting.variates[variable.symbol] = Variate(
                setting, variable.symbol, law, variable.noun
            )
        super().__init__(
            setting, {name: setting.variates[v.symbol] for name, v in own.variables.items()}
        )
        self._own = own

    def prepare(self, questions: list[Question]) -> None:
        self._own.prepare(questions)


@dataclass(frozen=True)
class ByLaws:
    """The subject for those questions."""

    queue: MarkovianQueue

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.queue.parameters

    def titled(self, topic: Text) -> Text:
        return self.queue.titled(topic)

    def usual(self, values: Values) -> list[str]:
        return self.queue.usual(values)

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> VariateSolver:
        own = {symbol: value for symbol, value in values.items() if symbol in self.parameters}
        return _Solver(self.queue.open(own, asked, to_print), values, to_print)
