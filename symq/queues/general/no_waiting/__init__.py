"""Poisson arrivals that never wait: M/G/inf, and M/G/c/c, which loses them when it is full.

The law of the count depends on the service law only through its mean.
"""

from symq.queues.general.no_waiting.model import subject

__all__ = ["subject"]
