"""From a question about a renewal process to the lemma that answers it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace as changed

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import ByState
from symq.algebra.trees import free, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.derivation.substitution import names_in, value_of
from symq.distributions.questions.lines import UndefinedError
from symq.distributions.questions.operators import pointed
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.variate import Variate
from symq.errors import InputError, excerpt
from symq.methods.protocols import Domain
from symq.processes.renewal import (
    asked,
    at_a_time,
    equation,
    function,
    inspection,
    long_run,
    rewards,
)
from symq.processes.renewal.alternating import Alternation
from symq.processes.renewal.process import Renewals, chance
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO = sp.S.Zero
COVERING = ("A", "R", "Y", "L")


class RenewalSolver(VariateSolver):
    def __init__(
        self, process: Renewals, reward: rewards.Reward | None, periods: Alternation | None
    ) -> None:
        self.process, self.reward, self.periods = process, reward, periods
        self.renewal_function = process.m  # it takes its letter before any other can
        gap, excess = process.gap, inspection.excess(process)
        own = {"U": periods.up, "D": periods.down, "C": gap} if periods else {"X": gap}
        covering = (inspection.age(process), excess, excess, inspection.length(process))
        super().__init__(process.setting, {**own, **dict(zip(COVERING, covering, strict=True))})

    def introduce(self) -> None:
        process = self.process
        if self.periods:
            self.periods.introduce()
        else:
            self.argument.say(
                "The gaps between renewals are independent and have one law. The first begins at "
                "the time 0."
            )
            process.gap.introduce()
        self.argument.say("{}", process.notation())
        if self.reward is not None:
            rewards.introduce(process, self.reward)

    def variable(self, written: sp.Expr) -> Variate | None:
        if not isinstance(written, AppliedUndef):
            return super().variable(written)
        is_timed = written.name in asked.TIMED and len(written.args) == 1
        return asked.timed_variate(self.process, written) if is_timed else None

    def valued(self, question: Question) -> Question:
        """The point of a function such as cdf(R(t)) gets its letter while the time is in sight."""
        if question.calls(*asked.TIMED):
            is_whole = bool(question.calls("S")) and self.process.gap.law.support.is_count
            question = pointed(self.setting, question, is_whole or bool(question.calls("N")))
        return super().valued(question)

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        letter = asked.own_letter(self.process, question)
        return super().own_symbols(question).union([letter] if letter else [])

    def domain(self, question: Question) -> Domain:
        own = asked.domain_of(self.process, self.valued(question))
        with self.argument.locally(*own.conditions, integers=own.integers):
            usual, scope = super().domain(question), self.argument.scope
        conditions = (*own.conditions, *(c for c in usual.conditions if not scope.decide(c)))
        return Domain(conditions, tuple(sorted({*own.integers, *usual.integers}, key=str)))

    def found(self, question: Question) -> Known | Conclusion | sp.Basic:
        """A formula keeps the form that it was derived in, such as a line and what fades."""
        if bare := {s.name for s in question.symbols - self.setting.parameters} & {"N", "S"}:
            raise InputError(
                f"in {excerpt(question.text)}, {min(bare)} lacks its bracket",
                "write N(t) for the count at a time, and S(n) for the time of a renewal",
            )
        found = super().found(question)
        if not isinstance(found, Known) or found.last is None or self.argument.scope.solved:
            return found
        is_own = question.subject is None or (question.operator == "E" and question.calls("N"))
        is_final = found.last is found.step and not names_in(self.argument, found.formula)
        if not (is_own and is_final and free(found.formula)):
            return found
        found.last.is_answer = True
        return Conclusion(found.formula, found.formula)

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        process, point = self.process, asked.point_of(self.process, question)
        methods: dict[str, Callable[[], Known | Conclusion]] = {
            "equation": self._equation,
            "transform": lambda: self._transform(point),
            "m": lambda: function.moment(process, 1, point),
            "density": lambda: function.density(process, point),
            "wald": lambda: at_a_time.mean_next_renewal(process, point),
            "rate": lambda: long_run.rate(process),
            "asymptote": lambda: self._at(long_run.asymptote(process), self.setting.t, point),
            "paradox": lambda: inspection.paradox(process),
            "reward_rate": self._reward_rate,
            "availability": lambda: self._availability(point),
        }
        return methods[question.operator]()

    def _equation(self) -> Conclusion:
        process, step = self.process, equation.equation(self.process)
        step.is_answer = True
        time = process.clock if process.gap.law.is_known else self.setting.t
        written = relation(process.m(time), "==", equation.exported(step.right))
        return Conclusion(written, written)

    def _transform(self, point: sp.Expr) -> Known:
        s = self.setting.s
        if point is sp.oo or not (point == s or self.argument.scope.holds(point, ">", ZERO)):
            raise UndefinedError(f"the transform needs a finite {s} above 0, not {TEXT(point)}")
        self.needs += [relation(s, ">", ZERO)] * (point == s)
        return self._at(equation.transform(self.process), s, point)

    def _at(self, general: Known, letter: sp.Symbol, point: sp.Expr) -> Known:
        if point == letter:
            return general
        value = replace(value_of(self.argument, general.formula), {letter: point})
        name = general.name
        head = ByState(name.operator if isinstance(name, ByState) else name.name, sp.Tuple(), point)
        return Chain(self.argument, head).defined_as(value, by(general.step)).simplified().result()

    def _reward_rate(self) -> Known:
        if self.reward is None:
            raise InputError(
                "this process has no reward", "give one, as in Renewal(Exponential(mu), reward=X^2)"
            )
        return rewards.reward_rate(self.process, self.reward)

    def _availability(self, time: sp.Expr | None) -> Known | Conclusion:
        assert self.periods is not None
        return self.periods.availability() if time is None else self.periods.availability_at(time)

    def answer(self, question: Question) -> Conclusion:
        found = super().answer(question)
        labels = filter(None, (found.label, *self._labels(question, found.expr)))
        return changed(found, label="; ".join(labels) or None)

    def _labels(self, question: Question, answer: sp.Basic) -> Iterator[str]:
        process, name = self.process, question.operator
        t, n = self.setting.t, process.index()
        m, convolved = TEXT(process.m(t)), process.convolved(n, t)
        if name == "asymptote":
            condition = ", if the law is not lattice" * (process.is_lattice is None)
            yield f"an asymptote of {m}, not its value{condition}"
        if name == "wald":
            yield "the mean time of the next renewal"
        if name != "equation" and answer.has(self.renewal_function):
            yield f"{m} is the renewal function"
        if name in ("equation", "availability") and answer.has(sp.Derivative):
            yield "an atom counts as an impulse in the derivative"
        elif name == "equation" and equation.reaches_back(process):
            yield f"{process.m.name} is 0 at negative times"
        if answer.has(convolved.func):
            yield f"{TEXT(convolved)} is {TEXT(chance(process.epoch(n), '<=', t))}"
        is_average = name == "paradox" or (name == "availability" and not question.arguments)
        if (is_average or any(s.name in COVERING for s in question.symbols)) and process.is_lattice:
            yield "a long-run time average, which need not be a limit"

    def finish(self, question: Question) -> None:
        if (question.operator, question.subject, question.given) == ("E", sp.Symbol("L"), None):
            with suppress(UndefinedError):
                self.argument.cases(lambda: inspection.paradox(self.process))
