"""The refusal of a question that has no exact result, with a hint at what comes closest."""

from dataclasses import replace as changed

from symq.errors import NoAnswerError, excerpt
from symq.queues.general.approximations import applies, can_approximate, serves_all
from symq.queues.general.flows import asked_variables
from symq.queues.general.queue import APPROXIMATIONS, Queue, Station, is_closed
from symq.queues.kendall import FCFS, PRIORITIES
from symq.rendering.terminal import plain
from symq.syntax.quantities import Question

SHARED = "the law of N and the mean times"


def refusal(station: Station, question: Question) -> NoAnswerError:
    queue = station.queue
    is_open_problem = queue.service.kendall == "G" and (
        queue.servers != 1 or queue.arrivals.kendall == "G"
    )
    problem = (
        f"symq has no exact result for {excerpt(question.text)} in the {plain(queue.name)} queue"
        + ", and for general laws no closed formula is known" * (is_open_problem and applies(queue))
    )
    return NoAnswerError(problem, _hint(station, question))


def _hint(station: Station, question: Question) -> str:
    queue = station.queue
    if can_approximate(station):
        name = min(asked_variables(question, ("N", "Nq", "T")), default=None)
        methods = (f"{method}({name})" if name else method for method in APPROXIMATIONS)
        return f"for an approximation of E[{name or 'W'}], ask for {' or '.join(methods)}"
    if _is_insensitive(queue):
        return f"{SHARED} are those of {_in_order(queue, 'M')} with mu = 1/E[S]; ask for them there"
    if _ignores_the_order(queue):
        twin = _in_order(queue, queue.notation.service)
        return f"{SHARED} are the same as under {FCFS}; ask {twin} for them"
    return "ask for " + (
        "utilization, throughput or stability" if serves_all(queue) else "stability"
    )


def _in_order(queue: Queue, service: str) -> str:
    """The name of the queue under FCFS, with this letter for the service."""
    notation = changed(queue.notation, discipline=FCFS, service=service)
    return plain(changed(queue, notation=notation).name)


def _ignores_the_order(queue: Queue) -> bool:
    """Whether the number of jobs moves as it does under FCFS."""
    discipline = queue.notation.discipline
    if discipline in (FCFS, *PRIORITIES):
        return False
    if discipline in ("LCFS", "SIRO") or queue.servers == queue.capacity:
        return True
    # Under processor sharing nobody waits, so who abandons is not as under FCFS.
    return queue.service.rate is not None and not (discipline == "PS" and queue.notation.abandons)


def _is_insensitive(queue: Queue) -> bool:
    """Whether it is a symmetric queue, in which only the mean of a general service matters."""
    notation = queue.notation
    is_symmetric = notation.discipline == "PS" or (
        notation.discipline == "PLCFS" and queue.servers == 1
    )
    is_poisson = queue.arrivals.rate is not None and not is_closed(queue)
    return is_symmetric and is_poisson and not notation.abandons and queue.service.rate is None
