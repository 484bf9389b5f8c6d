"""From a question about a renewal process to the lemma that answers it."""

from collections.abc import Callable
from dataclasses import replace as changed

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import ByState
from symq.algebra.trees import free, nodes, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.substitution import value_of
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.processes.renewal import at_a_time, equation, function, inspection, long_run, rewards
from symq.processes.renewal.alternating import Alternation
from symq.processes.renewal.convolutions import epoch_at
from symq.processes.renewal.counts import count_at
from symq.processes.renewal.process import Renewals, chance
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One
TIMED = ("N", "S", "A", "R", "Y")
AT_A_TIME = ("m", "density", "wald", "asymptote")
WHOLE_LETTERS = ("n", "k", "j")
MAX_INDEX = 1000


class RenewalSolver(VariateSolver):
    def __init__(
        self, process: Renewals, reward: rewards.Reward | None, periods: Alternation | None
    ) -> None:
        self.process, self.reward, self.periods = process, reward, periods
        own = (
            {"U": periods.up, "D": periods.down, "C": process.gap}
            if periods
            else {"X": process.gap}
        )
        excess = inspection.excess(process)
        covering = {"A": inspection.age(process), "R": excess, "Y": excess}
        super().__init__(process.setting, {**own, **covering, "L": inspection.length(process)})

    def introduce(self) -> None:
        process = self.process
        if self.periods:
            self.periods.introduce()
        else:
            self.argument.say(
                "The gaps between renewals are independent, and the first begins at the time 0."
            )
            process.gap.introduce()
        self.argument.say("{}", process.notation())
        if self.reward is not None:
            rewards.introduce(process, self.reward)

    def variable(self, written: sp.Expr) -> Variate | None:
        if not isinstance(written, AppliedUndef):
            return super().variable(written)
        if written.name not in TIMED or len(written.args) != 1:
            return None
        (point,), process = written.args, self.process
        if written.name == "S":
            return self._epoch(written, point)
        time = self._time(point, written)
        if written.name == "N":
            return count_at(process, time)
        kind = at_a_time.Age if written.name == "A" else at_a_time.Excess
        return at_a_time.variate_at(process, kind, time)

    def _epoch(self, written: sp.Expr, index: sp.Expr) -> Variate:
        if isinstance(index - 1, AppliedUndef) and (index - 1).name == "N":
            time = self._time((index - 1).args[0], written)
            return at_a_time.variate_at(self.process, at_a_time.NextRenewal, time)
        if self._is_random(index):
            raise NoAnswerError(
                f"symq derives nothing for {TEXT(written)}: of the random indices, it takes only "
                "the stopping time N(t)+1",
                "the last renewal S(N(t)) is t - A(t)",
            )
        is_whole = self.argument.scope.with_integers(*free(index)).is_integer(index)
        if not is_whole or (index.is_Integer and index < 1):
            raise InputError(f"the index of {TEXT(written)} must be a whole number of at least 1")
        setting = self.setting
        if taken := free(index) & {setting.s, setting.t, setting.z}:
            raise InputError(
                f"S takes the number of a renewal, and {TEXT(min(taken, key=str))} is no such letter",
                "write S(n)",
            )
        return epoch_at(self.process, index)

    def _is_random(self, point: sp.Expr) -> bool:
        names = (n for n in nodes(point) if n.is_Symbol and n not in self.setting.parameters)
        return point.has(AppliedUndef) or any(self.variable(name) for name in names)

    def _time(self, time: sp.Expr, written: sp.Basic | str) -> sp.Expr:
        shown = excerpt(written) if isinstance(written, str) else TEXT(written)
        if self._is_random(time):
            raise NoAnswerError(f"symq derives nothing at a random time, as in {shown}")
        if time.has(sp.oo, -sp.oo):
            raise InputError(
                f"the time in {shown} must be finite", "for the long run, ask for rate, A, R or L"
            )
        if self.argument.scope.proves(time, "<", ZERO):
            raise InputError(f"the time in {shown} cannot be negative")
        return time

    def _point(self, question: Question) -> sp.Expr | None:
        """The time or the s that a named quantity is taken at."""
        setting, name = self.setting, question.operator
        takes_one = name in (*AT_A_TIME, "transform", "availability")
        if len(question.arguments) > takes_one:
            raise InputError(
                f"{excerpt(question.text)} has too many arguments",
                f"write {name}" + "(t)" * (takes_one and name != "transform"),
            )
        if question.arguments or not takes_one or name == "availability":
            return next(iter(question.arguments), None)
        letter = setting.s if name == "transform" else setting.t
        return setting.values.get(letter, letter)

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        own = super().own_symbols(question)
        if question.subject is not None or question.arguments or self._point(question) is None:
            return own
        return own | {self.setting.s if question.operator == "transform" else self.setting.t}

    def domain(self, question: Question) -> Domain:
        """A time is at least 0, and the number of a renewal is whole and at least 1."""
        own, valued = super().domain(question), self.valued(question)
        times = [call.args[0] for call in valued.calls("N", "A", "R", "Y")]
        indices = [c.args[0] for c in valued.calls("S") if not c.args[0].has(AppliedUndef)]
        point = None if question.subject is not None else self._point(valued)
        if point is not None and question.operator != "transform":
            times.append(self._time(point, question.text))
        bounds = [*((time, ZERO) for time in times), *((index, ONE) for index in indices)]
        letters = [
            (s, ZERO) for time in times for s in sorted(free(time), key=str) if not time.is_Add
        ]
        scope = self.argument.scope
        conditions = [
            relation(value, ">=", low)
            for value, low in dict.fromkeys([*letters, *bounds])
            if not scope.proves(value, ">=", low)
        ]
        steps = free(sp.Tuple(*times)) - self.setting.parameters if self.process.is_stepped else ()
        whole = {*free(sp.Tuple(*indices)), *(s for s in steps if s.name in WHOLE_LETTERS)}
        return Domain(
            tuple(dict.fromkeys([*conditions, *own.conditions])),
            tuple(sorted({*whole, *own.integers}, key=str)),
        )

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        process, point = self.process, self._point(question)
        name = question.operator
        methods: dict[str, Callable[[], Known | Conclusion]] = {
            "equation": self._equation,
            "transform": lambda: self._at(equation.transform(process), self.setting.s, point),
            "m": lambda: function.moment(process, 1, point),
            "density": lambda: function.density(process, point),
            "wald": lambda: at_a_time.mean_next_renewal(process, point),
            "rate": lambda: long_run.rate(process),
            "asymptote": lambda: self._at(long_run.asymptote(process), self.setting.t, point),
            "paradox": lambda: inspection.paradox(process),
            "reward_rate": self._reward_rate,
            "availability": lambda: self._availability(point),
        }
        if (
            name == "transform"
            and point != self.setting.s
            and not self.argument.scope.holds(point, ">", ZERO)
        ):
            raise NoAnswerError(
                f"the transform of m(t) exists only for s > 0, not at {TEXT(point)}"
            )
        return methods[name]()

    def _at(self, general: Known, letter: sp.Symbol, point: sp.Expr) -> Known:
        if point == letter:
            return general
        value = replace(value_of(self.argument, general.formula), {letter: point})
        name = general.name
        head = ByState(name.operator if isinstance(name, ByState) else name.name, sp.Tuple(), point)
        return Chain(self.argument, head).defined_as(value, by(general.step)).simplified().result()

    def _equation(self) -> Conclusion:
        step = equation.equation(self.process)
        step.is_answer = True
        written = relation(step.left, "==", equation.exported(self.process, step.right))
        return Conclusion(written, written)

    def _reward_rate(self) -> Known:
        if self.reward is None:
            raise InputError(
                "this process has no reward", "give one, as in Renewal(Exponential(mu), reward=X^2)"
            )
        return rewards.reward_rate(self.process, self.reward)

    def _availability(self, time: sp.Expr | None) -> Known:
        assert self.periods is not None
        return self.periods.availability() if time is None else self.periods.availability_at(time)

    def answer(self, question: Question) -> Conclusion:
        found = super().answer(question)
        labels = [label for label in (found.label, *self._labels(question, found.expr)) if label]
        return changed(found, label="; ".join(labels) or None)

    def _labels(self, question: Question, answer: sp.Basic) -> list[str]:
        process, name, t = self.process, question.operator, self.setting.t
        labels = []
        if name == "asymptote":
            labels.append(
                f"an asymptote of {TEXT(process.m(t))}, not its value"
                + ", if the law is not lattice" * (process.is_lattice is None)
            )
        if name == "equation" and process.gap.law.is_known and equation.reaches_back(process):
            labels.append(f"{process.m.name} is 0 at negative times")
        if name == "wald":
            labels.append("the mean time of the next renewal")
        if name != "equation" and answer.has(process.m):
            labels.append(f"{TEXT(process.m(t))} is the renewal function")
        if answer.has(process.convolved(ZERO, t).func):
            n = process.index()
            labels.append(
                f"{TEXT(process.convolved(n, t))} is {TEXT(chance(process.epoch(n), '<=', t))}"
            )
        is_average = name == "paradox" or (name == "availability" and not question.arguments)
        is_average |= any(s.name in ("A", "R", "Y", "L") for s in question.symbols)
        if is_average and process.is_lattice:
            labels.append("a long-run time average, not a limit")
        return labels

    def finish(self, question: Question) -> None:
        if (
            question.operator == "E"
            and question.subject == sp.Symbol("L")
            and question.given is None
        ):
            try:
                inspection.paradox(self.process)
            except NoAnswerError:
                return
