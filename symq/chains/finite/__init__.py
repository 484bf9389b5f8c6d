"""Markov chains with finitely many states, in discrete or continuous time."""
