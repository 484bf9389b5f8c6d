"""Questions about a joint table. A function of its variables has a finite law of its own."""

from dataclasses import replace as changed

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, RandomVariable
from symq.algebra.trees import conjuncts, contains, free, nodes, piecewise, raw, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.substitution import value_of
from symq.distributions.families.discrete import table
from symq.distributions.joint.cells import Cells
from symq.distributions.joint.independence import independent
from symq.distributions.joint.table import JointTable
from symq.distributions.law import Support
from symq.distributions.questions import summaries
from symq.distributions.questions.lines import ALWAYS, measure
from symq.distributions.questions.operators import applied, letter_of
from symq.distributions.questions.solver import Found, VariateSolver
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
        if (
            question.operator != "hazard"
            or question.arguments
            or self.setting.n in self.setting.values
        ):
            return Domain()
        return Domain(integers=(self.setting.n,))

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
        given, subject = ALWAYS if question.given is None else question.given, question.subject
        if question.operator in (*summaries.OPERATORS, *summaries.PAIRS):
            means = summaries.Summaries(
                self.argument, lambda f: self.cells.mean(f, given), self.argument.section, given
            )
            return means.answer(question.operator, subject)
        if question.operator == "P":
            return self._probability(question, subject, given)
        question = self._with_point(question, given)
        if question.operator == "pmf":
            return self._probability(
                question, relation(subject, "==", question.arguments[0]), given
            )
        return self._by_its_law(question, subject, given)

    def _check(self, question: Question) -> None:
        x, y = self.cells.table.variables
        strangers = question.symbols - self.names - self.setting.parameters
        for name in sorted(s.name for s in strangers if s.name in ("X", "Y", "Z")):
            raise InputError(f"this model has no variable {name}; it has {x} and {y}")
        if contains(question.parts, AppliedUndef):
            raise InputError(
                f"{excerpt(question.text)} has an unknown function", "write a product with *"
            )

    def _find_meanings(self, question: Question) -> None:
        """An inner E[X | Y] is a function of Y, and needs no test for the last of its values."""
        for node in dict.fromkeys(n for n in nodes(question.parts) if isinstance(n, Measure)):
            found = self.argument.once(
                ("inner", node), lambda n=node: self.found(question.inner(n))
            )  # type: ignore[misc]
            value = (
                found.expr
                if isinstance(found, Conclusion)
                else value_of(self.argument, found.formula)
            )
            if isinstance(value, sp.Piecewise):
                *first, last = (pair.args for pair in value.args)
                value = piecewise([*first, (last[0], sp.true)])
            self.cells.meanings[node] = value

    def _letters(self, expr: sp.Basic) -> frozenset[sp.Symbol]:
        return free(expr) - self.names - self.setting.parameters

    def _against_letter(self, event: sp.Basic) -> tuple[sp.Expr, sp.Symbol] | None:
        """The two sides of a comparison such as X + Y = n."""
        sides = (event.args, event.args[::-1]) if isinstance(event, sp.Rel) else ()
        return next(
            ((f, s) for f, s in sides if self._letters(s) == {s} and not self._letters(f)), None
        )

    def _known_function(self, given: sp.Basic | None) -> tuple[sp.Expr, sp.Expr] | None:
        """For a condition such as Y or Y = y, the function and what stands for its value."""
        if isinstance(given, sp.Expr):
            return given, given
        return self._against_letter(given) if isinstance(given, sp.Eq) else None

    def _for_each_value(
        self, question: Question, function: sp.Expr, stand_in: sp.Expr
    ) -> Conclusion:
        argument, results = self.argument, {}
        for value in self.cells.law(function):
            one = question.mapped(lambda part, v=value: replace(part, {stand_in: v}))  # type: ignore[misc]
            one = question if stand_in == function else one
            found = self.operated(changed(one, given=relation(function, "==", value)))
            assert isinstance(found, Known)
            results[value] = value_of(argument, found.formula)
        tests = [relation(stand_in, "==", value) for value in results]
        formula = self._straight_line(results, stand_in)
        if formula is None:
            formula = piecewise(zip(results.values(), tests, strict=True))
        elif stand_in != function:
            self.needs.append(raw(sp.Or, *tests) if tests[1:] else tests[0])
        argument.section("Conditioning on {}", function)
        argument.say("Over all values of {},", function)
        Chain(argument, question.measure).defined_as(formula).steps[-1].is_answer = True
        return Conclusion(formula, formula)

    def _straight_line(self, points: dict[sp.Expr, sp.Expr], letter: sp.Expr) -> sp.Expr | None:
        """The line through the points, if that says more than that there are just two."""
        (x0, y0), *rest = points.items()
        slopes = {self.cells.total([(y - y0) / (x - x0)]) for x, y in rest} or {sp.S.Zero}
        if len(slopes) > 1 or (len(rest) == 1 and slopes != {0}) or y0.has(sp.Piecewise):
            return y0 if set(points.values()) == {y0} else None
        slope = slopes.pop()
        return slope * letter + self.cells.total([y0, -slope * x0])

    def _probability(self, question: Question, event: Boolean, given: Boolean) -> Found:
        parts = conjuncts(event)
        pairs = [pair for part in parts if (pair := self._against_letter(part))]
        if len(pairs) == len(parts) and all(isinstance(part, sp.Eq) for part in parts):
            return self.cells.by_values(measure("P", event, given=given), pairs, given)
        if len(pairs) == len(parts) and len({function for function, _ in pairs}) == 1:
            return self._by_its_law(changed(question, subject=event), pairs[0][0], given)
        return self.cells.probability(event, given)

    def _with_point(self, question: Question, given: Boolean) -> Question:
        is_count = all(value.is_Integer for value in self.cells.masses(question.subject, given))
        letters, values = letter_of(self.setting, question, is_count), self.setting.values
        points = [*(values[s] for s in letters if s in values), *letters]
        return changed(question, arguments=tuple(points[:1])) if letters else question

    def _by_its_law(self, question: Question, function: sp.Expr, given: Boolean) -> Found:
        if question.operator == "pdf":
            raise NoAnswerError(
                "the variables of a table are discrete, and have no density", "ask for the pmf"
            )
        z = self._variate(function, given, is_bound=question.operator in ("P", "cdf"))
        own = changed(question, given=None).mapped(lambda part: replace(part, {function: z.symbol}))
        found, needs = applied(z, own)
        self.needs += needs
        return found

    def _variate(self, function: sp.Expr, given: Boolean, is_bound: bool) -> Variate:
        """If it is to be compared with a letter, that may be any real number."""
        masses, setting = self.cells.law(function, given), self.setting
        law = table(list(masses), list(masses.values()))
        if is_bound:
            law = changed(law, support_=Support(-sp.oo, law.support.high))
        if given is ALWAYS and function.is_Symbol:
            return Variate(setting, RandomVariable(function.name), law)
        symbol = setting.letters.own("Z", "U", "V", role=(function, given), kind=RandomVariable)
        if self.argument.is_first(("named", symbol)):
            self.argument.say("Let {} have this law.", symbol)
        return Variate(setting, symbol, law)
