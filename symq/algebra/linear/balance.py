"""Balance equations and occupation times of a graph with rates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.linear.ring import Poly, Ring
from symq.errors import WrongStepError

Rates = Mapping[int, sp.Expr]


@dataclass(frozen=True)
class Weights:
    """Numbers w_i, known up to a common factor."""

    ring: Ring
    polys: list[Poly]

    def ratio(self, above: Rates, below: Rates) -> sp.Expr:
        """(sum above[i] w_i) / (sum below[i] w_i)."""
        ring = Ring([*self.ring.generators, *above.values(), *below.values()])
        sums = []
        for part in (above, below):
            row, scale = _cleared(ring, part)
            terms = (c * ring.lifted(self.polys[i], self.ring) for i, c in row.items())
            sums.append((sum(terms, ring.zero), scale))
        (a, b), (c, d) = sums
        return ring.quotient(a * d, b * c)

    def shares(self, below: Rates | None = None) -> list[sp.Expr]:
        """Every w_i / (sum below[j] w_j), by default over the sum of all."""
        states = range(len(self.polys))
        below = dict.fromkeys(states, sp.S.One) if below is None else below
        return [self.ratio({i: sp.S.One}, below) for i in states]


@dataclass(frozen=True)
class Occupancy:
    """A row vector: the weights over the last of them."""

    weights: Weights

    def total(self, coefficients: Rates) -> sp.Expr:
        return self.weights.ratio(coefficients, {len(self.weights.polys) - 1: sp.S.One})

    def entries(self) -> list[sp.Expr]:
        return self.weights.shares({len(self.weights.polys) - 1: sp.S.One})[:-1]


def balanced(moves: Sequence[Rates]) -> Weights:
    """The solution of w_i sum_j moves[i][j] = sum_j w_j moves[j][i]."""
    ring = Ring(rate for row in moves for rate in row.values())
    return Weights(ring, _solved(ring, [_cleared(ring, row) for row in moves]))


def occupied(moves: Sequence[Rates], exits: Rates, start: Rates, times: int = 1) -> list[Occupancy]:
    """start A^-1, ..., start A^-times, where A = diag(out-rate + exit) - moves."""
    size = len(moves)
    moves = [{**row, size: exits.get(i, sp.S.Zero)} for i, row in enumerate(moves)]
    ring = Ring(rate for row in (*moves, start) for rate in row.values())
    rows = [_cleared(ring, row) for row in moves]
    source, found = _cleared(ring, start), []
    for _ in range(times):
        polys = _solved(ring, [*rows, source])
        found.append(Occupancy(Weights(ring, polys)))
        source = dict(enumerate(polys[:-1])), polys[-1]
    return found


def _cleared(ring: Ring, rates: Rates) -> tuple[dict[int, Poly], Poly]:
    fractions = {j: ring.fraction(rate) for j, rate in rates.items()}
    scale = ring.one
    for _, den in fractions.values():
        scale *= den / den.gcd(scale)
    return {j: num * (scale / den) for j, (num, den) in fractions.items() if num}, scale


def _gcd(polys: Iterable[Poly], common: Poly) -> Poly:
    for poly in polys:
        common = common.gcd(poly)
    return common


def _solved(ring: Ring, cleared: list[tuple[dict[int, Poly], Poly]]) -> list[Poly]:
    rows = [{j: a for j, a in row.items() if j != i} for i, (row, _) in enumerate(cleared)]
    size, steps = len(rows), []
    for k in range(size - 1):
        pivot, column = sum(rows[k].values(), ring.zero), []
        for i in range(k + 1, size):
            if k in rows[i]:
                into = rows[i].pop(k)
                row = {j: a * pivot for j, a in rows[i].items()}
                for j, a in rows[k].items():
                    if j != i:
                        row[j] = row.get(j, ring.zero) + into * a
                common = _gcd(row.values(), ring.zero) or ring.one
                rows[i] = {j: a / common for j, a in row.items()}
                column.append((i, into, common))
        steps.append((k, pivot, column))
    v = {size - 1: ring.one}
    for k, pivot, column in reversed(steps):
        scale = ring.one
        for _, _, common in column:
            scale *= common / common.gcd(scale)
        own = {i: v[i] * (scale / common) for i, _, common in column}
        v = {i: own[i] * pivot if i in own else w * scale for i, w in v.items()}
        v[k] = sum((own[i] * into for i, into, _ in column), ring.zero)
        common = _gcd(v.values(), ring.zero)
        v = {i: w / common for i, w in v.items()}
    net = [ring.zero] * size
    for i, (row, _) in enumerate(cleared):
        for j, a in row.items():
            net[i], net[j] = net[i] - v[i] * a, net[j] + (v[i] * a if i != j else 0)
    if any(net):
        raise WrongStepError("the solution does not satisfy the balance equations")
    return [v[i] * scale for i, (_, scale) in enumerate(cleared)]
