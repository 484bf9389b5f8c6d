"""How likely a job is to wait at c servers, and for how long."""

import symq

TITLE = "Erlang's delay formula and the waiting time of M/M/c"


def derive() -> symq.Derivation:
    return symq.queue("M/M/c").derive("P(W>0)", "E[W]", "P(W>t)")
