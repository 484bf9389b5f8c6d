"""How many jobs c servers lose when there is no room to wait."""

import symq

TITLE = "Erlang's loss formula and its recursion"


def derive() -> symq.Derivation:
    return symq.queue("M/M/c/c").derive("blocking", "E[N]")
