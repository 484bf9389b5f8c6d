"""Moments, transforms and probabilities as sums and integrals over a law's shape."""

from symq.distributions.from_shape.distribution import density, mass, tail
from symq.distributions.from_shape.means import expectation, lst, mgf, pgf
from symq.distributions.from_shape.working import worked

__all__ = ["density", "expectation", "lst", "mass", "mgf", "pgf", "tail", "worked"]
