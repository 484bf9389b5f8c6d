"""Exact proofs, by a normal form.

An expression becomes a quotient of two FLINT polynomials in *atoms*: symbols, and the powers,
gamma functions and sums that are not rational in them. Two expressions with the same normal form
are equal wherever both are defined. Different normal forms prove nothing.

SymPy's ``simplify`` and ``summation`` are not used: they are slow, may hang, and sum a
``Piecewise`` wrongly in silence.
"""
