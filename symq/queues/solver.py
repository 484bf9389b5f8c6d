"""From a question about a queue to the lemma that answers it."""

import sympy as sp

from symq.algebra.nodes import Measure
from symq.algebra.trees import relation
from symq.chains.birth_death import flows
from symq.chains.birth_death.process import Variable
from symq.chains.birth_death.solver import BirthDeathSolver
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.queues import delays, means, time_questions
from symq.queues.station import LAMBDA, MU, THETA, Station
from symq.syntax.quantities import Question

ZERO = sp.S.Zero


class QueueSolver(BirthDeathSolver):
    def __init__(self, station: Station, parameters: frozenset[sp.Symbol]) -> None:
        variables = {"N": station.jobs, "Nq": station.queue, "T": station.response}
        super().__init__(
            station.process, {**variables, "W": station.wait, "S": station.service}, parameters
        )
        self.station = station

    def introduce(self) -> None:
        station, say = self.station, self.argument.say
        if station.servers == 1:
            servers = Text("one server that works at rate {}", MU)
        else:
            count = "infinitely many" if station.servers is sp.oo else station.servers
            servers = Text("{} servers that each work at rate {}", count, MU)
        if station.population is sp.oo:
            say("A Poisson process with rate {} brings jobs to {}.", LAMBDA, servers)
        else:
            sources = (
                "One source"
                if station.population == 1
                else Text("Each of {} sources", station.population)
            )
            say("{}, while it is idle, sends a job at rate {} to {}.", sources, LAMBDA, servers)
        if station.capacity == station.servers and station.servers is not sp.oo:
            say("A job that finds no free server is lost.")
        elif station.capacity not in (sp.oo, station.population):
            say(
                "There is room for {} jobs in all, and a job that finds no room is lost.",
                station.capacity,
            )
        if station.abandons:
            say("A waiting job abandons the queue at rate {}.", THETA)
        births, deaths = self.process.rate_names()
        say(
            "Counting the jobs present gives a birth–death process {}, with {} and {}.",
            station.jobs.symbol,
            relation(births, "==", self.process.birth),
            relation(deaths, "==", self.process.death),
        )

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        own = super().own_symbols(question)
        if question.operator in ("lst", "pdf", "cdf"):
            return own | {self.station.s if question.operator == "lst" else self.station.t}
        return own

    def domain(self, question: Question) -> Domain:
        if question.subject is None:
            return super().domain(question)
        time, subject = self.subject(question)
        if time.of_state is not None:
            return super().domain(question)
        station = self.station
        if question.operator == "lst":
            return Domain((relation(station.s, ">=", ZERO),))
        if question.operator in ("E", "Var", "pgf"):
            return Domain()
        later = relation(station.t, ">=", ZERO)
        if question.operator != "P":
            return Domain((later,))
        limits = time_questions.bounds(time, subject)
        if time_questions.is_empty(station, limits):
            return Domain()
        limits = [(s, x) for s, x in limits if x is not sp.oo and not x.is_extended_negative]
        conditions = []
        for sign, point in limits:
            strict = time_questions.counts_the_atom(station, time, sign)
            strict = strict and not self.argument.concrete.proves(point, "==", ZERO)
            conditions.append(relation(point, ">" if strict else ">=", ZERO))
        if len(limits) == 2:
            conditions.append(relation(limits[0][1], "<=", limits[1][1]))
        return Domain(tuple(conditions), unstated=(later,))

    def named(self, name: str) -> Known | sp.Basic:
        station = self.station
        if name in ("utilization", "throughput", "abandonment", "busy_period"):
            return getattr(means, name)(station)
        found = super().named(name)
        is_erlang_loss = station.capacity == station.servers and flows.is_poisson(self.process)
        if name == "blocking" and is_erlang_loss and station.servers not in (1, sp.oo):
            flows.blocking_recursion(self.process)
        return found

    def finish(self, question: Question) -> None:
        """Hold a mean of M/M/c against that of M/M/1, as a lecturer would."""
        station, argument, c = self.station, self.argument, self.station.servers
        is_general = c.is_Symbol and not argument.values and not station.abandons
        if question.operator != "E" or not is_general or self.process.capacity is not sp.oo:
            return
        known = self.operated(question, *self.subject(question))
        with argument.locally(relation(c, "==", sp.S.One)):
            value = value_of(argument, known.formula)
            argument.confirm(known.formula, value)
        argument.say(
            "As a check, {} gives back the value {} of M/M/1.", relation(c, "==", sp.S.One), value
        )

    def moment(self, variable: Variable, function: sp.Expr) -> Known:
        station = self.station
        if variable.of_state is None:
            return time_questions.expectation(station, variable, function)
        if function == variable.symbol:
            return (means.number_of_jobs if variable is station.jobs else means.queue_length)(
                station
            )
        return super().moment(variable, function)

    def operated(self, question: Question, variable: Variable, subject: sp.Basic) -> Known:
        if variable.of_state is not None:
            return super().operated(question, variable, subject)
        station, operator, x = self.station, question.operator, variable.symbol
        if operator == "pgf":
            raise InputError(f"pgf is for a count, and {x} is a time", f"ask for lst({x})")
        self._check_abandonment(question, variable, subject)
        if operator in ("E", "Var"):
            return self.mean_or_variance(operator, variable, subject)
        if operator == "P":
            return time_questions.probability(station, variable, subject, Measure("P", subject))
        if subject != x:
            raise InputError(f"{operator} takes a variable alone", f"ask for {operator}({x})")
        if operator == "lst":
            return delays.transform(station, variable)
        if operator == "cdf":
            head = Measure("cdf", x, station.t)
            return time_questions.probability(station, variable, relation(x, "<=", station.t), head)
        if variable is station.wait and self.argument.concrete.proves(station.t, "==", ZERO):
            raise NoAnswerError(
                f"{x} has an atom at 0, so it has no density there", f"ask for P({x}=0)"
            )
        return delays.density_with_atom(station, variable)

    def _check_abandonment(self, question: Question, time: Variable, subject: sp.Basic) -> None:
        station = self.station
        if not station.abandons or time is station.service or not station.can_wait:
            return
        if (
            question.operator == "E"
            and subject.is_polynomial()
            and sp.degree(subject, time.symbol) == 1
        ):
            return
        is_event = question.operator == "P" and time is station.wait
        if is_event and all(point == 0 for _, point in time_questions.bounds(time, subject)):
            return
        raise NoAnswerError(
            f"symq does not derive {excerpt(question.text)} for a queue with abandonment",
            "it derives E[W], E[T], P(W>0), abandonment and the laws of N and Nq",
        )
