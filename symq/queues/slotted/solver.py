"""From a question about a discrete-time queue to the lemma that answers it."""

import sympy as sp

from symq.algebra.trees import relation
from symq.chains.birth_death.process import Variable
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.solver import BirthDeathSolver, describe
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.queues.slotted import means, times
from symq.queues.slotted.server import Server
from symq.syntax.quantities import Question


class SlottedSolver(BirthDeathSolver):
    def __init__(self, server: Server, parameters: frozenset[sp.Symbol]) -> None:
        counts = {"N": server.jobs, "Nq": server.queue}
        slots = {"T": server.response, "W": server.wait, "S": server.service}
        super().__init__(server.process, {**counts, **slots}, parameters)
        self.server = server

    def introduce(self) -> None:
        server, say, capacity = self.server, self.argument.say, self.process.capacity
        arrival = Text("a job arrives with probability {}", server.arrival)
        service = Text("the job in service, if any, leaves with probability {}", server.completion)
        say(
            "Time runs in slots. In each slot, first {}, and then {}. So a job {} leave in the "
            "slot in which it arrives (the {} arrival system).",
            *(
                (arrival, service, "can", "early")
                if server.early
                else (service, arrival, "cannot", "late")
            ),
        )
        if capacity is not sp.oo:
            say(
                "There is room for {} in all, and an arrival that finds no room is lost{}.",
                "one job" if capacity == 1 else Text("{} jobs", capacity),
                "" if server.early else "; it can take a place freed in the same slot",
            )
        describe(
            self.process, Text("The number {} of jobs at the end of a slot", server.jobs.symbol)
        )

    def domain(self, question: Question) -> Domain:
        if question.operator == "pgf" and self.subject(question)[0].of_state is None:
            return Domain((relation(self.z, ">=", -sp.S.One), relation(self.z, "<=", sp.S.One)))
        return super().domain(question)

    def named(self, name: str) -> Known | sp.Basic:
        if name in ("blocking", "throughput", "utilization"):
            return getattr(means, name)(self.server)
        return super().named(name)

    def moment(self, variable: Variable, function: sp.Expr) -> Known:
        server = self.server
        if variable.of_state is not None:
            return super().moment(variable, function)
        if function != variable.symbol:
            return times.expectation(server, variable, function)
        if variable is server.service:
            return means.service_time(server)
        return (means.waiting_time if variable is server.wait else means.response_time)(server)

    def operated(self, question: Question, variable: Variable, subject: sp.Basic) -> Known:
        if variable.of_state is not None:
            return super().operated(question, variable, subject)
        server, operator, x = self.server, question.operator, variable.symbol
        if operator in ("lst", "pdf", "cdf"):
            raise InputError(
                f"{operator} is for a continuous time, and {x} is a number of slots",
                f"ask for pgf({x}), P({x}=n) or P({x}<=n)",
            )
        if operator == "E" and subject == x:
            return self.moment(variable, subject)
        self._check_law(question, variable, subject)
        if operator in ("E", "Var"):
            return self.mean_or_variance(operator, variable, subject)
        if operator == "P":
            return times.probability(server, variable, subject)
        return times.generating_function(server, variable, self.z)

    def _check_law(self, question: Question, time: Variable, subject: sp.Basic) -> None:
        self._check_size(question, time, subject)
        server, x = self.server, time.symbol
        is_geometric = time is server.service or top_state(self.process) is sp.oo
        if not is_geometric or server.completion == 1:
            raise NoAnswerError(
                f"symq derives {excerpt(question.text)} only for Geom/Geom/1 with mu below 1 and "
                "no capacity",
                f"ask for E[{x}]",
            )
        if question.operator == "pgf" and subject != x:
            raise InputError("pgf takes a time alone", f"ask for pgf({x})")
        if question.operator in ("E", "Var") and not subject.is_polynomial(x):
            raise NoAnswerError(
                f"symq derives the mean of a polynomial in {x}, not {excerpt(question.text)}",
                f"for a power of z, ask for pgf({x})",
            )
