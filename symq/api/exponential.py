"""A queue whose laws turn out exponential, and that has an exact method only as M/M."""

from dataclasses import replace as changed

import sympy as sp

from symq.algebra.trees import free
from symq.distributions.subject import VariateSubject
from symq.errors import NoAnswerError
from symq.methods.parameters import Values
from symq.queues.kendall import FCFS
from symq.queues.model import MarkovianQueue
from symq.queues.station import LAMBDA, MU


def as_markovian(subject: VariateSubject, values: Values) -> tuple[MarkovianQueue, Values] | None:
    """The queue, and the values with those of its two rates."""
    queue = getattr(subject, "queue", None)
    if queue is None or None in (queue.arrivals.rate, queue.service.rate):
        return None
    notation = changed(queue.notation, arrivals="M", service="M")
    is_plain = not notation.sizes[2:] and not notation.abandons
    has_a_method = queue.servers in (sp.oo, queue.capacity) or (
        queue.servers == 1 and not free(queue.capacity)
    )
    if notation.discipline != FCFS or (is_plain and has_a_method):
        return None
    given = {LAMBDA: queue.arrivals.rate, MU: queue.service.rate}
    rates = {letter: rate for letter, rate in given.items() if letter != rate}
    if any(free(rate) & {LAMBDA, MU} for rate in rates.values()):
        raise NoAnswerError(
            "this queue is solved as M/M, and the rates of its laws hold lambda or mu",
            "write M/M in the notation, or use other letters in the laws",
        )
    return MarkovianQueue(notation), {**values, **rates}
