"""Hitting probabilities and times of a birth-death chain of symbolic or infinite size.

``line`` finds the states; ``walls`` the nearest targets or ends on both sides of the start;
``first_step`` writes the equations between them; ``differences`` solves those in closed form with
``weights`` and ``sums``; ``hitting`` adds the differences up.
``visits`` gives holding and return times, and ``structure`` describes the whole chain.
"""

from symq.chains.birth_death.passage.model import subject

__all__ = ["subject"]
