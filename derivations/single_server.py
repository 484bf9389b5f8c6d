"""The M/M/1 queue, from its balance equations to the law of the response time."""

import symq

TITLE = "The M/M/1 queue: means, variance and delays"


def derive() -> symq.Derivation:
    queue = symq.queue("M/M/1")
    return queue.derive("P(N=n)", "E[N]", "Var[N]", "E[T]", "lst(T)", "P(T>t)", "P(W>t)")
