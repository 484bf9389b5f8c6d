"""Which kind of queue a notation and its laws describe."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from symq.errors import InputError, excerpt
from symq.queues.kendall import Kendall, Slotted, kendall
from symq.queues.model import MarkovianQueue

if TYPE_CHECKING:
    from symq.api.routing import Description
    from symq.distributions.subject import Stated


def queue_described(notation: str, services: tuple[str, ...], arrival: str | None) -> Description:
    found = kendall(notation)
    has_laws = bool(services) or arrival is not None
    if isinstance(found, Slotted):
        from symq.queues.slotted import SlottedQueue

        if has_laws:
            raise InputError(f"{excerpt(notation)} has no G to give a law")
        return SlottedQueue(found)
    if found.is_markovian and not has_laws:
        return MarkovianQueue(found)
    return _general(found, services, arrival)


def _general(notation: Kendall, services: tuple[str, ...], arrival: str | None) -> Stated:
    from symq.distributions.subject import Stated
    from symq.queues.general.methods import subject

    return Stated(partial(subject, notation, services, arrival))
