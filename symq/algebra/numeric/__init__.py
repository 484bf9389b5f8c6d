"""Numerical evaluation by brute force, which shares no method with the exact proofs.

A number is an exact ``fmpq`` or an Arb ball. Balls keep track of rounding, so cancellation cannot
make two equal values look different.
"""
