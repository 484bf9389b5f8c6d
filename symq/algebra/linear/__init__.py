"""Exact solutions of sparse linear systems, in FLINT polynomials from start to end."""
