"""Geom/Geom/1 and Geom/Geom/1/K: a single server in discrete time.

The number of jobs at the end of a slot is a birth-death chain. An arrival and a departure in one
slot cancel there, so births are not arrivals: ``means`` counts those, and ``times`` follows a job.
"""

from symq.queues.slotted.model import SlottedQueue

__all__ = ["SlottedQueue"]
