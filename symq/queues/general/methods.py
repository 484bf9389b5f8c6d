"""Which method a queue gets. Each is imported when it is needed."""

import importlib

import sympy as sp

from symq.distributions.reading import Reading
from symq.distributions.subject import VariateSubject
from symq.queues.general.laws import queue_of
from symq.queues.general.queue import Queue, is_closed
from symq.queues.kendall import FCFS, PRIORITIES, Kendall


def subject(
    notation: Kendall, services: tuple[str, ...], arrival: str | None, reading: Reading
) -> VariateSubject:
    queue = queue_of(notation, services, arrival, reading)
    module = importlib.import_module(f"symq.queues.general.{_module(queue)}")
    return module.subject(reading, queue)


def _module(queue: Queue) -> str:
    """The one whose function ``subject(reading, queue)`` gives the method."""
    notation, is_poisson = queue.notation, queue.arrivals.rate is not None
    if notation.abandons or is_closed(queue):
        return "inexact"
    is_open, is_single = queue.capacity is sp.oo, queue.servers == 1
    is_gm1 = notation.service == "M" != notation.arrivals and notation.discipline == FCFS
    if is_poisson and is_single and is_open and not is_gm1:
        return "mg1.priority_model" if notation.discipline in PRIORITIES else "mg1.model"
    if notation.discipline != FCFS:
        return "inexact"
    if is_poisson and queue.servers == queue.capacity:
        return "no_waiting"
    if is_poisson and is_single and not is_open:
        return "mg1k.model"
    return "gm1.model" if queue.service.rate is not None and is_single and is_open else "inexact"
