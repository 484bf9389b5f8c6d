"""The questions about M/G/inf and M/G/c/c."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import Factors, Ratio, terms
from symq.algebra.trees import free, relation
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.families.discrete import deterministic
from symq.distributions.questions.domains import domain_of
from symq.distributions.questions.operators import letter_of, with_values
from symq.distributions.questions.points import at_point
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import Values
from symq.methods.protocols import Domain
from symq.processes.poisson.alone import in_brackets
from symq.queues.general.no_waiting import infinite, loss
from symq.queues.general.no_waiting.pair import Pair, by_independence
from symq.queues.general.no_waiting.shared import BusyPeriod, is_endless, rate_of
from symq.queues.general.queue import Queue, QueueSubject, Station
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question
from symq.syntax.vocabulary import Vocabulary

VARIABLES = ("N", "Nq", "T", "W", "S", "B")
ZERO, ONE = sp.S.Zero, sp.S.One


class NoWaiting(QueueSubject):
    @property
    def vocabulary(self) -> Vocabulary:
        timed = ("N", "D") if self.queue.servers is sp.oo else ("N",)
        return Vocabulary.of_laws(VARIABLES, timed, examples=tuple(self.usual({})), is_queue=True)

    def usual(self, values: Values) -> list[str]:
        if self.queue.servers is sp.oo:
            return ["P(N=n)", "E[N]", "E[T]"]
        return ["P(N=n)", "blocking", "throughput", "E[N]", "E[T]", "utilization"]

    def solver(self, setting: Setting) -> VariateSolver:
        return NoWaitingSolver(Station.of(setting, self.queue))


class NoWaitingSolver(VariateSolver):
    def __init__(self, station: Station) -> None:
        setting, service = station.setting, station.service
        self.station, self.is_open = station, station.queue.servers is sp.oo
        law = infinite.Poisson(station, "N", sp.oo) if self.is_open else loss.Truncated(station)
        self.count = Variate.of(setting, law, "N", "X", noun="number in the system")
        period = BusyPeriod(station, lambda: at_point(self.count, "mass", ZERO))
        is_one_service = station.queue.servers == 1
        busy = (
            service if is_one_service else Variate.of(setting, period, "B", "Y", noun="busy period")
        )
        queued = Variate.of(setting, deterministic(ZERO), "N_q", noun="number waiting")
        wait = Variate.of(setting, deterministic(ZERO), "W", noun="waiting time")
        variables = (self.count, queued, service, wait, service, busy)
        super().__init__(setting, dict(zip(VARIABLES, variables, strict=True)))

    def introduce(self) -> None:
        station, argument, c = self.station, self.argument, self.station.queue.servers
        argument.say("Jobs arrive in a Poisson process with rate {}.", station.arrival_rate())
        if self.is_open:
            argument.say("There is a server for every job.")
        else:
            servers = Text("is one server") if c == 1 else Text("are {} servers", c)
            argument.say("There {}, and a job that finds none free is lost.", servers)
        argument.say(
            "So no job waits, and the time that one spends in the system is its service time{}.",
            ", as is a busy period" * (c == 1),
        )
        station.service.introduce()

    def prepare(self, questions: list[Question]) -> None:
        """The paragraph that holds for any law comes before any question's letters are bound."""
        super().prepare(questions)
        names = {s.name for q in questions for s in q.parts.atoms(sp.Symbol, AppliedUndef)}
        operators = {question.operator for question in questions}
        if self.is_open and names & {"N", "D", "B"}:
            infinite.thinned(self.station)
        if self.is_open and any(question.calls("N", "D") for question in questions):
            infinite.elementary_tail(self.station)
        has_count = names & {"N", "B"} or operators & {"blocking", "throughput", "utilization"}
        if not self.is_open and has_count:
            cases = self.argument.outcomes(lambda: is_endless(self.station))
            if not all(case.result for case in cases):
                loss.product_of_tails(self.station)

    def variable(self, written: sp.Expr) -> Variate | None:
        if self.is_open and written == sp.Symbol("D") and written not in self.setting.parameters:
            raise InputError("D needs a time", "write D(t) for the departures up to time t")
        if not isinstance(written, AppliedUndef) or written.name not in ("N", "D"):
            return super().variable(written)
        return self._at_a_time(written)

    def _at_a_time(self, written: sp.Expr) -> Variate:
        (time,) = written.args
        if not self.is_open:
            raise NoAnswerError("symq derives M/G/c/c in steady state only", "ask about N")
        if any(s.name in VARIABLES for s in free(time)) or time.atoms(AppliedUndef):
            raise InputError(f"the time in {TEXT(written)} is itself random")
        if time is sp.oo and written.name == "N":
            return self.count
        if time.has(sp.oo, -sp.oo) or self.argument.scope.proves(time, "<", ZERO):
            raise InputError(f"{TEXT(written)} needs a finite time of at least 0")
        return infinite.at_a_time(self.station, written.name, time)

    def _pair(self, question: Question) -> tuple[Pair, Question] | None:
        """N(t) and D(t), and the question in their symbols, if it is about just these."""
        calls = sorted(question.calls("N", "D"), key=str, reverse=True)
        names = {s.name for s in question.symbols - self.setting.parameters}
        if len(calls) != 2 or calls[0].args != calls[1].args or not names.isdisjoint(VARIABLES):
            return None
        present, gone = map(self._at_a_time, calls)
        symbols = {calls[0]: present.symbol, calls[1]: gone.symbol}
        return (present, gone), with_values(question, symbols)

    def joint(self, question: Question) -> Known | Conclusion:
        found = self._pair(question)
        return (found and by_independence(*found)) or super().joint(question)

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        """A count at a time chooses the letter of its transform for itself, as in lst(N(s))."""
        timed = filter(None, map(self.variable, self.valued(question).calls("N", "D")))
        letters = (s for x in timed for s in letter_of(x.setting, question, is_count=True))
        return super().own_symbols(question).union(letters)

    def domain(self, question: Question) -> Domain:
        valued, own = self.valued(question), super().domain(question)
        letters = sorted(in_brackets(valued), key=str)
        if found := self._pair(valued):
            pair, read = found
            levels = read.symbols - self.setting.parameters - {x.symbol for x in pair}
            own = domain_of(pair[0], read, levels)
        times = [call.args[0] for call in valued.calls("N", "D")]
        scope, kept = self.argument.scope, []
        for condition in (relation(x, ">", ZERO) for x in (*letters, *times) if free(x)):
            if not scope.decide(condition):
                scope = scope.assume(condition)
                kept.append(condition)
        return Domain((*kept, *own.conditions), own.integers, own.unstated)

    def answer(self, question: Question) -> Conclusion:
        found = super().answer(question)
        if not self.station.service.law.is_known:
            infinite.for_any_mean(self.station)
        return found

    def operated(self, question: Question) -> Known | Conclusion:
        for call in question.calls("D"):
            self._at_a_time(call)
            infinite.note_if_too_early(self.station, *call.args)
        found = super().operated(question)
        if isinstance(found, Known) and found.step is None and found.name != found.formula:
            self.argument.section("The time in the system")
            self.argument.say("It is the service time, so its moment is a parameter:")
        return found

    def named(self, question: Question) -> Known | Conclusion | sp.Basic:
        if question.operator == "stability":
            return self._stability()
        letters = {
            "blocking": ("P_b", "P_l"),
            "throughput": ("gamma", "X"),
            "utilization": ("U", "u"),
        }
        if question.operator not in letters:
            return super().named(question)
        name = rate_of(self.station, *letters[question.operator])
        if self.is_open or is_endless(self.station):
            return self._extreme(question.operator, name)
        return self._of_loss(question.operator, name)

    def _stability(self) -> sp.Basic:
        is_stable = not is_endless(self.station)
        self.argument.section("Stability")
        self.argument.say(
            "No queue can build up, so there is a steady state exactly if the mean service time is "
            "finite. Here it is {}.",
            "finite" if is_stable else "infinite",
        )
        return sp.S(is_stable)

    def _extreme(self, quantity: str, name: sp.Expr) -> Known:
        """With a server for every job none is lost; with endless services, nearly all are."""
        rate = self.station.arrival_rate()
        self.argument.section(quantity.capitalize())
        if self.is_open:
            values = {"blocking": ZERO, "throughput": rate, "utilization": ZERO}
            reason = "Every job is served, and finitely many of infinitely many servers are busy."
        else:
            values = {"blocking": ONE, "throughput": ZERO, "utilization": ONE}
            reason = (
                "The mean service time is infinite. By the strong law of large numbers each server "
                "ends services at the long-run rate 0, so nearly all jobs find the servers busy."
            )
        self.argument.say(
            "{} So the {} is", reason, quantity + " probability" * (quantity == "blocking")
        )
        return Chain(self.argument, name).defined_as(values[quantity]).result()

    def _of_loss(self, quantity: str, name: sp.Expr) -> Known:
        station, argument = self.station, self.argument
        lost = loss.blocking(self.count, station)
        if quantity == "blocking":
            return lost
        if quantity == "throughput":
            argument.section("Throughput")
            argument.say("The jobs that are not lost pass through at the rate")
            value = Factors(station.arrival_rate(), terms(ONE, -lost.name))
            return Chain(argument, name).defined_as(value).result(slack=-1000)
        busy, c = self.count.moment(1), station.queue.servers
        argument.section("Utilization")
        argument.say(
            "Each job present keeps one server busy, so the share of time that one is busy is"
        )
        chain = Chain(argument, name).defined_as(busy.name if c == 1 else Ratio(busy.name, c))
        return chain.equals(busy.formula / c, by(busy.step)).result(slack=-1000)


def subject(reading: Reading, queue: Queue) -> VariateSubject:
    return NoWaiting(reading, queue)
