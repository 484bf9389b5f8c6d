"""Hitting probabilities and times of a birth-death chain of symbolic or infinite size."""

from symq.chains.birth_death.passage.solver import subject

__all__ = ["subject"]
