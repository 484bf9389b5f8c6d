"""M machines that fail at rate lambda each and share one repairer."""

import symq

TITLE = "Machine repair with one repairer"


def derive() -> symq.Derivation:
    return symq.queue("M/M/1/M/M").derive("P(N=n)", "throughput", "E[N]", "E[T]")
