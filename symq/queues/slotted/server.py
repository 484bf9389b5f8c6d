"""What the parts of a discrete-time queue's derivation share."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import raw
from symq.chains.birth_death.process import Process, Variable
from symq.derivation.argument import Argument
from symq.queues.station import queue_variables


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
            *queue_variables(process, waiting),
        )

    @property
    def argument(self) -> Argument:
        return self.process.argument
