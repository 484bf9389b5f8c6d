"""Laws with a given mean and variance.

``plans`` leaves each family two unknowns, ``law`` solves the moment equations for them, and
``targets`` reads the call and decides which plan serves it.
"""

from symq.distributions.fitting.targets import fitted

__all__ = ["fitted"]
