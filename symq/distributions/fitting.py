"""Laws with a given mean and variance."""

from symq.distributions.law import Law
from symq.distributions.reading import Arguments


def fitted(family: str, given: Arguments) -> Law:
    raise NotImplementedError
