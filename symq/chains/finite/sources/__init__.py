"""The ways to describe a finite chain."""
