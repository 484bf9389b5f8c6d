"""What the parts of a queue's derivation share."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.solver import random_variable
from symq.derivation.argument import Argument

LAMBDA, MU, THETA = sp.Symbol("lambda"), sp.Symbol("mu"), sp.Symbol("theta")


def queue_variables(process: Process, waiting: sp.Expr) -> tuple[Variable, ...]:
    """N, Nq, T, W and S, under other letters where a parameter has theirs."""
    return (
        Variable(random_variable(process, "N", "L"), "number of jobs", process.n),
        Variable(random_variable(process, "N_q", "L_q"), "queue length", waiting),
        Variable(random_variable(process, "T", "R"), "response time"),
        Variable(random_variable(process, "W", "T_q"), "waiting time"),
        Variable(random_variable(process, "S", "V"), "service time"),
    )


@dataclass(frozen=True, eq=False)
class Station:
    process: Process
    servers: sp.Expr
    capacity: sp.Expr
    population: sp.Expr
    abandons: bool
    jobs: Variable
    queue: Variable
    response: Variable
    wait: Variable
    service: Variable

    @classmethod
    def of(
        cls,
        process: Process,
        servers: sp.Expr,
        capacity: sp.Expr,
        population: sp.Expr,
        abandons: bool,
        waiting: sp.Expr,
    ) -> Station:
        return cls(
            *(process, servers, capacity, population, abandons),
            *queue_variables(process, waiting),
        )

    @property
    def argument(self) -> Argument:
        return self.process.argument

    @property
    def can_wait(self) -> bool:
        """False if there is sure to be a server for every job."""
        top = top_state(self.process)
        return self.servers is not sp.oo and not self.argument.scope.proves(top, "<=", self.servers)

    @property
    def t(self) -> sp.Symbol:
        return self.process.letters.variable("t", "x", "y")

    @property
    def s(self) -> sp.Symbol:
        return self.process.letters.variable("s", "u", "v")
