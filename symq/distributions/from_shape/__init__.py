"""Moments, transforms and probabilities as sums and integrals over a law's shape."""

from symq.distributions.from_shape.densities import density, mass
from symq.distributions.from_shape.means import expectation, lst, mgf, pgf
from symq.distributions.from_shape.tails import tail
from symq.distributions.from_shape.working import worked

__all__ = ["density", "expectation", "lst", "mass", "mgf", "pgf", "tail", "worked"]
