"""A row vector times exp(Q t) or P^n, in balls. It uses no transform, so it can check them.

A dense matrix is exponentiated. A large sparse one is uniformized: the vector takes the steps of
I + Q/rate, and these are mixed with Poisson weights. Its rows must sum to at most 0 or 1, which
bounds the terms that are left out.
"""

import math
from collections.abc import Sequence

import flint
from flint import arb, arb_mat, fmpq, fmpq_mat

from symq.algebra.numeric.arithmetic import CannotEvaluateError, Number, whole, widened
from symq.algebra.progress import report

Entry = tuple[int, int, Number]

MAX_OPERATIONS = 10**8
MAX_EXACT_STEPS = 64
DENSE_ADVANTAGE = 30  # how many operations of a matrix product cost as much as one in Python


def evolved(
    start: Sequence[Number], entries: Sequence[Entry], time: Number, discrete: bool
) -> list[Number]:
    size = len(start)
    if time == 0:
        return list(start)
    rate = 1.0 if discrete else max([0.0, *(abs(float(arb(q))) for _, _, q in entries)])
    steps = rate * float(arb(time)) + (0 if discrete else flint.ctx.prec)
    sparse, dense = steps * (len(entries) + size), size**3 * math.log2(steps + 1) / DENSE_ADVANTAGE
    if min(sparse, dense) > MAX_OPERATIONS:
        raise CannotEvaluateError("the chain is too large to be followed for so long")
    if dense < sparse:
        return _by_matrix(start, entries, time, discrete)
    if not discrete:
        return _uniformized(start, entries, time, fmpq(*(rate * 1.01 + 1e-300).as_integer_ratio()))
    vector = list(start) if time <= MAX_EXACT_STEPS and size < 50 else list(map(arb, start))
    for step in range(whole(time)):
        report("taking steps", step, whole(time))
        vector = _step(vector, entries)
    return vector


def _by_matrix(
    start: Sequence[Number], entries: Sequence[Entry], time: Number, discrete: bool
) -> list[Number]:
    is_rational = all(isinstance(x, fmpq) for x in (*start, *(q for _, _, q in entries)))
    kind = fmpq_mat if discrete and is_rational and time <= MAX_EXACT_STEPS else arb_mat
    matrix = kind(len(start), len(start))
    for i, j, value in entries:
        matrix[i, j] = value
    power = matrix ** whole(time) if discrete else (matrix * arb(time)).exp()
    return list((kind([list(start)]) * power).entries())


def _step(vector: list[Number], entries: Sequence[Entry]) -> list[Number]:
    following: list[Number] = [fmpq(0)] * len(vector)
    for i, j, value in entries:
        following[j] += vector[i] * value
    return following


def _uniformized(
    start: Sequence[Number], entries: Sequence[Entry], time: Number, rate: fmpq
) -> list[Number]:
    jumps = {(i, i): arb(1) for i in range(len(start))}
    for i, j, value in entries:
        jumps[i, j] = jumps.get((i, j), 0) + arb(value) / rate
    moves = [(i, j, value) for (i, j), value in jumps.items()]
    mean, vector = arb(time) * rate, list(map(arb, start))
    weight, total, step = (-mean).exp(), [arb(0)] * len(start), 0
    while not (step > 2 * mean and weight < arb(2) ** -flint.ctx.prec):
        report("uniformizing", step, 2 * int(float(mean)) + flint.ctx.prec)
        total = [so_far + weight * x for so_far, x in zip(total, vector, strict=True)]
        vector, step = _step(vector, moves), step + 1
        weight *= mean / step
    tail = 2 * weight * sum(abs(arb(x)) for x in start)
    return [widened(x, tail) for x in total]
