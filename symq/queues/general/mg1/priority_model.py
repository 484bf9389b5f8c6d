"""M/G/1 with priorities as a model: its variables, and which classes a question needs stable."""

from __future__ import annotations

from dataclasses import replace as changed
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import terms
from symq.algebra.trees import relation
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.methods.parameters import Values
from symq.queues.general.mg1 import means
from symq.queues.general.mg1.disciplines import MeanOnly
from symq.queues.general.mg1.priorities import (
    Classes,
    loads_up_to,
    mean_of_all,
    mean_of_class,
    total_load,
)
from symq.queues.general.queue import (
    Queue,
    QueueSubject,
    below_one,
    require_below_one,
)
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

NOUNS = {"W": "waiting time", "T": "response time", "Nq": "queue length", "N": "number of jobs"}


def _classes(setting: Setting, queue: Queue) -> Classes:
    classes = Classes(setting, queue)
    for k, (_, law) in enumerate(queue.classes, 1):
        classes.variables[f"S{k}"] = Variate.of(
            setting, law, f"S_{k}", f"Y_{k}", noun=f"class-{k} service time"
        )
        for name, noun in NOUNS.items():
            law = MeanOnly("priorities", partial(mean_of_class, classes, name, k))
            letter = f"N_q{k}" if name == "Nq" else f"{name}_{k}"
            classes.variables[f"{name}{k}"] = Variate.of(
                setting, law, letter, noun=f"class-{k} {noun}"
            )
    for name, noun in NOUNS.items():
        law = MeanOnly("priorities", partial(mean_of_all, classes, name))
        classes.variables[name] = Variate.of(setting, law, name.replace("q", "_q"), noun=noun)
    return classes


class PrioritySolver(VariateSolver):
    def __init__(self, classes: Classes) -> None:
        super().__init__(classes.setting, classes.variables)
        self.classes = classes
        self._of_the_laws = self.argument.required

    def introduce(self) -> None:
        classes, say = self.classes, self.argument.say
        say(
            "Jobs of {} classes arrive at one server, in independent Poisson streams with the "
            "rates {}. Class 1 has the highest priority, and each class is served in order of "
            "arrival. {}",
            sp.Integer(len(classes.numbers)),
            Text.listing([classes.rate(k) for k in classes.numbers]),
            "A job interrupts any of a lower class, which later resumes where it stopped."
            if classes.preempts
            else "A service is never interrupted.",
        )
        for k in classes.numbers:
            classes.of("S", k).introduce()
        if given := [relation(s, "==", v) for s, v in self.argument.values.items()]:
            say("Here {}.", Text.listing(given))

    def _names(self, question: Question) -> list[str]:
        found = [self.variable(symbol) for symbol in question.symbols]
        return [name for name, x in self.variables.items() if x in found]

    def _lowest_class(self, question: Question) -> int:
        """The classes up to it must be stable. With preemption, those below do not matter."""
        last, names = (
            self.classes.numbers[-1],
            [name for name in self._names(question) if name[0] != "S"],
        )
        if question.operator == "stability" or (question.subject is not None and not names):
            return 0
        is_of_classes = (
            self.classes.preempts and names and all(name[-1].isdigit() for name in names)
        )
        return max(int(name[-1]) for name in names) if is_of_classes else last

    def _stability(self) -> sp.Basic:
        total = total_load(self.classes, self.classes.numbers[-1])
        self.argument.say("All classes are stable exactly if the loads add up to less than 1.")
        return below_one(self.argument, total)

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        return (
            super().conditions(question)
            if self._lowest_class(question)
            else (*self._of_the_laws, *self.needs)
        )

    def prepare(self, questions: list[Question]) -> None:
        super().prepare(questions)
        if any(question.operator == "stability" for question in questions):
            self.argument.once("stability", self._stability)
        if lowest := max(map(self._lowest_class, questions)):
            self.argument.once(
                "stable", lambda: require_below_one(self.argument, total_load(self.classes, lowest))
            )

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        classes, name = self.classes, question.operator
        if name == "stability":
            return self.argument.once("stability", self._stability)
        if name not in ("utilization", "throughput"):
            return super().named(question)
        is_load = name == "utilization"
        parts = (
            loads_up_to(classes, classes.numbers[-1])
            if is_load
            else map(classes.rate, classes.numbers)
        )
        self.argument.section(name.capitalize())
        self.argument.say("All jobs are served, so the {} is", name)
        head = classes.letter("rho", "u") if is_load else classes.letter("X")
        return Chain(self.argument, head).cited(terms(*parts)).result(slack=-1000)

    def answer(self, question: Question) -> Conclusion:
        found = super().answer(question)
        if self.classes.preempts and any(
            name.startswith(("W", "Nq")) for name in self._names(question)
        ):
            return changed(found, label=means.INTERRUPTED)
        return found


class Priorities(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        numbers = range(1, len(self.queue.classes) + 1)
        names = (*NOUNS, *(f"{name}{k}" for name in (*NOUNS, "S") for k in numbers))
        return Vocabulary.of_laws(
            names, examples=("E[W1]", "E[T1]", "E[N1]", "E[T]", "utilization"), is_queue=True
        )

    def usual(self, values: Values) -> list[str]:
        numbers = range(1, len(self.queue.classes) + 1)
        names = "T" if self.queue.notation.discipline == "PR" else "WT"
        return ["utilization", *(f"E[{name}{k}]" for name in names for k in numbers), "E[T]"]

    def solver(self, setting: Setting) -> PrioritySolver:
        return PrioritySolver(_classes(setting, self.queue))


def subject(reading: Reading, queue: Queue) -> QueueSubject:
    return Priorities(reading, queue)
