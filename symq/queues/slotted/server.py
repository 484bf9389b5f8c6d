"""What the parts of a discrete-time queue's derivation share."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import raw
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.solver import random_variable
from symq.derivation.argument import Argument


@dataclass(frozen=True, eq=False)
class Server:
    """``arrival`` and ``completion`` are probabilities per slot."""

    process: Process
    early: bool
    arrival: sp.Expr
    completion: sp.Expr
    jobs: Variable
    queue: Variable
    response: Variable
    wait: Variable
    service: Variable

    @classmethod
    def of(cls, process: Process, early: bool, arrival: sp.Expr, completion: sp.Expr) -> Server:
        waiting = raw(sp.Max, process.n - 1, sp.S.Zero)
        return cls(
            *(process, early, arrival, completion),
            Variable(random_variable(process, "N", "L"), "number of jobs", process.n),
            Variable(random_variable(process, "N_q", "L_q"), "queue length", waiting),
            Variable(random_variable(process, "T", "R"), "response time"),
            Variable(random_variable(process, "W", "T_q"), "waiting time"),
            Variable(random_variable(process, "S", "V"), "service time"),
        )

    @property
    def argument(self) -> Argument:
        return self.process.argument
