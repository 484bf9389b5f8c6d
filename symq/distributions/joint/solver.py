"""Questions about a joint table. A function of its variables has a finite law of its own."""

from dataclasses import replace as changed
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, RandomVariable
from symq.algebra.trees import conjuncts, contains, free, nodes, piecewise, raw, relation
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.families.discrete import table
from symq.distributions.joint.cells import Cells
from symq.distributions.joint.independence import independent
from symq.distributions.joint.letters import by_bound, by_bounds, by_values, straight_line
from symq.distributions.joint.table import JointTable
from symq.distributions.questions import summaries
from symq.distributions.questions.lines import ALWAYS, measure
from symq.distributions.questions.operators import applied, letter_of, pointed, with_values
from symq.distributions.questions.solver import Found, VariateSolver
from symq.distributions.questions.spans import MIRRORED
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.syntax.quantities import Question


class TableSolver(VariateSolver):
    def __init__(self, setting: Setting, joint: JointTable) -> None:
        super().__init__(setting, {})
        for name in joint.variables:
            setting.letters.reserve(name)
        self.cells = Cells(
            setting.argument, joint, setting.letters.own("v", "w", "u", role="value")
        )
        self.names = frozenset(joint.variables)

    def introduce(self) -> None:
        self.cells.introduce()

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        return question.symbols.union(letter_of(self.setting, question, True)) - self.names

    def domain(self, question: Question) -> Domain:
        """The letter of a hazard rate is whole. Any other is real."""
        is_hazard, n = question.operator == "hazard" and not question.arguments, self.setting.n
        return Domain(integers=(n,) * (is_hazard and n not in self.setting.values))

    def named(self, question: Question) -> Conclusion:
        pair = question.arguments or self.cells.table.variables
        if len(pair) != 2 or not all(free(part) & self.names for part in pair):
            x, y = self.cells.table.variables
            raise InputError(
                f"{excerpt(question.text)} needs two functions of {x} and {y}, or two events",
                f"write independent({x}, {x} + {y}) or independent({x} = 1, {y} > 0)",
            )
        self._find_meanings(question)
        return independent(self.cells, *pair)

    def operated(self, question: Question) -> Found:
        self._check(question)
        self._find_meanings(question)
        if known := self._known_function(question.given):
            return self._for_each_value(question, *known)
        cells, operator, subject = self.cells, question.operator, question.subject
        given = ALWAYS if question.given is None else question.given
        if operator in (*summaries.OPERATORS, *summaries.PAIRS):
            mean = partial(cells.mean, given=given)
            source = summaries.Summaries(self.argument, mean, cells.section, given)
            return source.answer(operator, subject)
        if operator == "P":
            return self._probability(subject, given)
        question = self._with_point(question, given)
        if operator in ("pmf", "cdf"):
            sign = "==" if operator == "pmf" else "<="
            return self._probability(relation(subject, sign, question.arguments[0]), given)
        if operator == "pdf":
            raise NoAnswerError("a table is discrete, and has no density", "ask for the pmf")
        z = self._variate(subject, given)
        found, needs = applied(z, changed(question, subject=z.symbol, given=None))
        self.needs += needs
        return found

    def _check(self, question: Question) -> None:
        x, y = self.cells.table.variables
        if strangers := [s for s in self._letters(question.parts) if s.name in ("X", "Y", "Z")]:
            raise InputError(f"this model has no variable {strangers[0]}; it has {x} and {y}")
        if contains(question.parts, AppliedUndef):
            raise InputError(
                f"{excerpt(question.text)} has an unknown function", "write a product with *"
            )

    def _find_meanings(self, question: Question) -> None:
        """An inner E[X | Y] is a function of Y, and needs no test for the last of its values."""
        for node in dict.fromkeys(n for n in nodes(question.parts) if isinstance(n, Measure)):
            value = self.inner_answer(question, node)[1]
            if isinstance(value, sp.Piecewise):
                *first, last = (pair.args for pair in value.args)
                value = piecewise([*first, (last[0], sp.true)])
            self.cells.meanings[node] = value

    def _letters(self, expr: sp.Basic) -> frozenset[sp.Symbol]:
        return free(expr) - self.names - self.setting.parameters

    def _against_letter(self, event: sp.Basic) -> sp.Rel | None:
        """A comparison such as X + Y = n, with its letter on the right."""
        if not isinstance(event, sp.Rel):
            return None
        turned = relation(event.rhs, MIRRORED.get(event.rel_op, event.rel_op), event.lhs)
        fitting = (r for r in (event, turned) if self._letters(r.rhs) == {r.rhs})
        return next((r for r in fitting if not self._letters(r.lhs)), None)

    def _known_function(self, given: sp.Basic | None) -> tuple[sp.Expr, sp.Expr] | None:
        """For a condition such as Y or Y = y, the function and what stands for its value."""
        if isinstance(given, sp.Expr):
            return given, given
        equation = self._against_letter(given) if isinstance(given, sp.Eq) else None
        return None if equation is None else equation.args

    def _for_each_value(self, question: Question, function: sp.Expr, letter: sp.Expr) -> Conclusion:
        argument, cells = self.argument, self.cells
        values = cells.law(function)
        with cells.under(Text("Conditioning on {}", function)):
            results = {v: self._at_value(question, function, letter, v) for v in values}
        tests = [relation(letter, "==", value) for value in results]
        formula = straight_line(cells, results, letter)
        if formula is None:
            formula = piecewise(zip(results.values(), tests, strict=True))
        elif letter != function:
            self.needs.append(raw(sp.Or, *tests) if tests[1:] else tests[0])
        cells.section(Text("Conditioning on {}", function))
        argument.say("As a function of {},", letter)
        Chain(argument, question.measure).defined_as(formula).steps[-1].is_answer = True
        return Conclusion(formula, formula)

    def _at_value(
        self, question: Question, function: sp.Expr, letter: sp.Expr, value: sp.Expr
    ) -> sp.Expr:
        if letter != function:
            question = with_values(question, {letter: value})
        found = self.operated(changed(question, given=relation(function, "==", value)))
        assert isinstance(found, Known)
        return value_of(self.argument, found.formula)

    def _probability(self, event: Boolean, given: Boolean) -> Known:
        cells, head = self.cells, measure("P", event, given=given)
        parts = list(map(self._against_letter, conjuncts(event)))
        bounds = [part for part in parts if part is not None]
        if all(isinstance(part, sp.Eq) for part in parts):
            return by_values(cells, head, bounds, given)
        if bounds == parts and not any(free(v) for b in bounds for v in cells.masses(b.lhs, given)):
            if not bounds[1:]:
                return by_bound(cells, head, bounds[0], given)
            if all(bound.rel_op in MIRRORED for bound in bounds):
                return by_bounds(cells, head, bounds, given)
        return cells.probability(event, given)

    def _with_point(self, question: Question, given: Boolean) -> Question:
        is_count = all(value.is_Integer for value in self.cells.masses(question.subject, given))
        return pointed(self.setting, question, is_count)

    def _variate(self, function: sp.Expr, given: Boolean) -> Variate:
        masses, setting = self.cells.law(function, given), self.setting
        law = table(list(masses), list(masses.values()))
        if given is ALWAYS and function.is_Symbol:
            return Variate(setting, RandomVariable(function.name), law)
        symbol = setting.letters.own("Z", "U", "V", role=(function, given), kind=RandomVariable)
        if self.argument.is_first(("named", symbol)):
            self.argument.say(
                "Let {} have the law of {}{}.",
                symbol,
                function,
                Text(" given {}", given) if given is not ALWAYS else "",
            )
        return Variate(setting, symbol, law)
