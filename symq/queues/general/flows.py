"""What holds for every stable queue that admits all its jobs, whatever its laws."""

from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Named
from symq.algebra.trees import free
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.queues.general.approximations import approximation
from symq.queues.general.queue import APPROXIMATIONS, Station, is_closed
from symq.queues.kendall import FCFS
from symq.syntax.quantities import Question

ZERO = sp.S.Zero
FLOWS = ("utilization", "throughput", "blocking")
VARIABLES = ("N", "Nq", "T", "W", "S", "A")


def asked_variables(question: Question, names: tuple[str, ...]) -> set[str]:
    """Those of the names whose law the question needs."""
    if question.subject is None:
        return set()
    return {symbol.name.replace("_", "") for symbol in free(question.parts)}.intersection(names)


def indices(setting: Setting) -> tuple[sp.Symbol, sp.Symbol]:
    """The states that a step of an embedded chain leaves and enters."""
    return setting.letters.own("i", "l", role="from"), setting.letters.own("j", "m", role="to")


@lemma
def flow(station: Station, name: str) -> Known:
    """One of ``FLOWS``."""
    letter, value, reason = {
        "utilization": ("U", station.rho, "All the work that arrives is done"),
        "throughput": ("X", station.arrival_rate(), "Jobs leave at the rate at which they arrive"),
        "blocking": ("P_b", ZERO, "There is room for every job"),
    }[name]
    if name == "utilization" and station.queue.servers is sp.oo:
        value, reason = ZERO, "Finite work is shared among infinitely many servers"
    head = station.setting.letters.own(letter, role=name, kind=Named)
    station.argument.section(name.capitalize())
    station.argument.say("{}, so the {} is", reason, name + " probability" * (name == "blocking"))
    return Chain(station.argument, head).by_theorem(value, "").substituted().result(slack=-1000)


class FlowSolver(VariateSolver):
    """It requires a steady state for the questions that need one, and for those only."""

    def __init__(self, station: Station, variables: Mapping[str, Variate]) -> None:
        super().__init__(station.setting, variables)
        self.station = station
        self._stability: sp.Basic = sp.true
        self._for_steady_state: set[Boolean] = set()

    def introduce(self) -> None:
        queue = self.station.queue
        servers = Text("{} servers", "infinitely many" if queue.servers is sp.oo else queue.servers)
        self.argument.say(
            "Jobs arrive at {}{}.{}",
            "one server" if queue.servers == 1 else servers,
            ", and are served in order of arrival" * (queue.notation.discipline == FCFS),
            " All interarrival and service times are independent." * (not is_closed(queue)),
        )
        super().introduce()

    def stability(self) -> sp.Basic:
        return self.station.stability()

    def reach_steady_state(self) -> None:
        self.station.require_stable()

    def needs_steady_state(self, question: Question) -> bool:
        if question.subject is None:
            return question.operator not in ("stability", "embedded", "balance")
        return bool(asked_variables(question, tuple(self.variables)) - {"S", "A"})

    def prepare(self, questions: list[Question]) -> None:
        super().prepare(questions)
        if any(question.operator == "stability" for question in questions):
            self._stability = self.argument.once("stability", self._stated_stability)
        if any(map(self.needs_steady_state, questions)):
            self._for_steady_state = self.argument.once("steady state", self._added_conditions)

    def _stated_stability(self) -> sp.Basic:
        found = self.stability()
        if found in (sp.true, sp.false):
            self.argument.say("The queue is {}.", "stable" if found is sp.true else "unstable")
        else:
            self.argument.say("The queue is stable exactly if {}.", found)
        return found

    def _added_conditions(self) -> set[Boolean]:
        before = set(self.argument.required)
        self.reach_steady_state()
        return set(self.argument.required) - before

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        idle = set() if self.needs_steady_state(question) else self._for_steady_state
        return tuple(c for c in super().conditions(question) if c not in idle)

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        if question.operator == "stability":
            return self._stability
        if question.operator in FLOWS:
            return flow(self.station, question.operator)
        if question.operator in APPROXIMATIONS:
            return approximation(self.station, question)
        return super().named(question)
