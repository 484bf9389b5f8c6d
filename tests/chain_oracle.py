"""Finite chains by SciPy's floating-point linear algebra, and random chains to try them on."""

from fractions import Fraction
from math import gcd

import numpy as np
import sympy as sp
from scipy.linalg import expm, null_space
from scipy.sparse.csgraph import connected_components

FOREVER = 2**34  # steps after which every small chain here has settled


class Brute:
    """``matrix`` is P or Q. Long times stand in for limits, so no linear system is solved."""

    def __init__(self, matrix, start, discrete):
        self.matrix = np.array(matrix, dtype=float)
        self.start = np.array(start, dtype=float)
        self.discrete, self.size = discrete, len(start)
        self.identity = np.eye(self.size)
        self.generator = self.matrix - self.identity if discrete else self.matrix

    def at(self, time):
        if self.discrete:
            return np.linalg.matrix_power(self.matrix, time)
        return expm(self.matrix * float(time))

    def settled(self):
        """The long-run matrix, as the limit of a lazy chain."""
        lazy = self.identity + self.generator / (1 + 2 * abs(self.generator).max())
        for _ in range(FOREVER.bit_length()):
            lazy = lazy @ lazy
            lazy /= lazy.sum(axis=1, keepdims=True)
        return lazy

    def long_run(self):
        return self.start @ self.settled()

    def has_limit(self):
        late = self.long_run() if not self.discrete else self.start @ self.at(2**20)
        return np.allclose(late, self.long_run(), atol=1e-7)

    def classes(self):
        _, labels = connected_components(abs(self.generator) > 1e-12, connection="strong")
        return {frozenset(np.flatnonzero(labels == k).tolist()) for k in set(labels)}

    def recurrent(self):
        return {i for i in range(self.size) if self.settled()[i, i] > 1e-9}

    def period(self, state):
        return gcd(*(n for n in range(1, 40) if self.at(n)[state, state] > 0))

    def dimension_of_stationary_laws(self):
        return null_space(self.generator.T, rcond=1e-10).shape[1]

    def is_reversible(self):
        flows = self.settled().sum(axis=0)[:, None] * self.generator
        return np.allclose(flows, flows.T, atol=1e-10)

    def stopped(self, targets):
        matrix = self.matrix.copy()
        for i in targets:
            matrix[i] = self.identity[i] if self.discrete else 0
        return Brute(matrix, self.start, self.discrete)

    def returning(self, state):
        """The chain from a copy of the state, stopped in the state."""
        matrix = np.zeros((self.size + 1, self.size + 1))
        matrix[:-1, :-1], matrix[-1, :-1] = self.matrix, self.matrix[state]
        if not self.discrete:
            matrix[-1, [state, -1]] = 0, self.matrix[state, state]
        return Brute(matrix, [0] * self.size + [1], self.discrete).stopped([state])

    def hit_by(self, targets, time):
        return (self.start @ self.stopped(targets).at(time))[list(targets)].sum()

    def hit_ever(self, targets, before=()):
        return self.stopped([*targets, *before]).long_run()[list(targets)].sum()

    def hit_moment(self, targets, order, before=()):
        """E[T^order; T finite], by summing or integrating over the time."""
        chain = self.stopped([*targets, *before])
        to_come = chain.settled()[:, list(targets)].sum(axis=1)
        to_come[list(targets)] = 0
        return chain.accumulated(to_come, order)

    def accumulated(self, weights, order=1):
        """The sum or integral of the weights' mean, times the growth of t^order."""
        step = 1 if self.discrete else 0.25 / (1 + abs(self.matrix).max())
        offsets, shares = ([0], [1]) if self.discrete else _gauss(step)
        columns = np.array([self.at(x) @ weights for x in offsets]).T
        rows, power = self.start[None, :], self.at(step)
        while ((rows[-12:] @ abs(weights)).max() > 1e-17 or len(rows) < 64) and len(rows) < 2**21:
            rows, power = np.vstack([rows, rows @ power]), power @ power
        times = np.arange(len(rows))[:, None] * float(step) + np.array(offsets)
        growth = (
            (times + 1) ** order - times**order if self.discrete else order * times ** (order - 1)
        )
        return float(((rows @ columns) * growth * shares).sum())

    def occupation_transform(self, state, x):
        """E[x^visits] or E[exp(-x time)], as the chance of surviving a killing in the state."""
        matrix = np.zeros((self.size + 1, self.size + 1))
        matrix[:-1, :-1] = self.matrix
        if self.discrete:
            matrix[state] *= x
            matrix[[state, -1], -1] = 1 - x, 1
        else:
            matrix[state, [state, -1]] += -x, x
        return 1 - Brute(matrix, [*self.start, 0], self.discrete).long_run()[-1]

    def jump_matrix(self):
        rates = self.generator - np.diag(np.diag(self.generator))
        rates += np.diag(rates.sum(axis=1) < 1e-12)
        return rates / rates.sum(axis=1, keepdims=True)


def _gauss(step):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return (nodes + 1) * step / 2, weights * step / 2


def random_support(rng, size):
    """Sparse, so often reducible; or in phases, so often periodic; or two-way; or one-way."""
    shape, phases = rng.choice(["sparse", "phases", "two-way", "one-way"]), rng.randint(2, 3)
    pairs = [(i, j) for i in range(size) for j in range(size)]
    if shape == "phases":
        return {(i, j) for i, j in pairs if (j - i) % phases == 1 and rng.random() < 0.75}
    chosen = {pair for pair in pairs if rng.random() < (0.25 if shape == "two-way" else 0.42)}
    if shape == "one-way":
        return {(i, j) for i, j in chosen if i <= j} | {(i, i + 1) for i in range(size - 1)}
    return chosen | {(j, i) for i, j in chosen if shape == "two-way"}


def random_chain(rng, discrete, size, rates=(1, 1, 2, 3)):
    """A matrix and a start. ``rates`` may hold symbols."""
    support = random_support(rng, size)
    rows = [
        [sp.S(rng.choice(rates)) if (i, j) in support else sp.S.Zero for j in range(size)]
        for i in range(size)
    ]
    for i, row in enumerate(rows):
        if not discrete:
            row[i] -= sum(row)
        else:
            row[i] += int(not any(row))
            rows[i] = [x / sum(row) for x in row]
    start = [rng.choice([0, 1, 2]) * (rng.random() < 0.3) for _ in range(size)]
    start[0] += not any(start)
    return sp.Matrix(rows), [Fraction(x, sum(start)) for x in start]


def numbers(result, point=None):
    """The result at a point, by SymPy alone; None if a condition fails there."""
    point = {sp.Symbol(name): sp.S(x) for name, x in (point or {}).items()}
    if not all(condition.subs(point).doit() for condition in result.conditions):
        return None
    if isinstance(result.expr, sp.MatrixBase):
        return np.array([[_number(x, point) for x in row] for row in result.expr.tolist()])
    return _number(result.expr, point)


def _number(expr, point):
    if isinstance(expr, sp.Piecewise):
        return _number(next(x for x, test in expr.args if test.subs(point)), point)
    if isinstance(expr, sp.RootSum):
        x = expr.fun.variables[0]
        polynomial = sp.Poly(expr.poly.as_expr().subs(expr.poly.gen, x).subs(point), x)
        total = sum(
            expr.fun.expr.subs(point).subs(x, root).n(40) for root in polynomial.nroots(40, 900)
        )
        return float(sp.re(total.n(30)))
    if expr.has(sp.RootSum, sp.Piecewise):
        return float(expr.func(*(sp.Float(_number(arg, point), 30) for arg in expr.args)))
    return float(expr.subs(point).n(30))
