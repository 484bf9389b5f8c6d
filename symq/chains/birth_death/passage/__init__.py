"""Hitting probabilities and times of a birth-death chain of symbolic or infinite size."""
