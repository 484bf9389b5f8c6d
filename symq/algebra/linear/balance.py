"""Balance equations and occupation times of a graph with rates.

``moves[i][j]`` is the rate from i to j, a rational function of the generators of a ``Ring``.
Loops and rates of zero are ignored. No solution is returned until its exact residual is zero.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import sympy as sp

from symq.algebra.linear import sizes
from symq.algebra.linear.kernel import solution
from symq.algebra.linear.ring import Ring
from symq.algebra.linear.sizes import Fraction, Poly, Vector, gcd, refuse, summed
from symq.algebra.progress import report
from symq.errors import NoAnswerError, WrongStepError

MAX_MOVES = 1_000_000

Rates = Mapping[int, sp.Expr]
Fractions = dict[int, Fraction]


@dataclass(frozen=True)
class Weights:
    """Numbers w_i, known up to a common factor."""

    ring: Ring
    polys: list[Poly]

    def ratio(self, above: Rates, below: Rates) -> sp.Expr:
        """(sum above[i] w_i) / (sum below[i] w_i), for coefficients in any symbols."""
        ring = self.ring.extended([*above.values(), *below.values()])
        (a, b), (c, d) = self._sum(ring, above), self._sum(ring, below)
        return ring.quotient(sizes.times(a, d), sizes.times(b, c))

    def shares(self, below: Rates | None = None) -> list[sp.Expr]:
        """Every w_i / (sum below[j] w_j), by default over the sum of all."""
        below = dict.fromkeys(range(len(self.polys)), sp.S.One) if below is None else below
        ring = self.ring.extended(below.values())
        total, den = self._sum(ring, below)
        polys = [ring.lifted(poly, self.ring) for poly in self.polys]
        return ring.quotients(polys if den == 1 else [sizes.times(p, den) for p in polys], total)

    def _sum(self, ring: Ring, coefficients: Rates) -> Fraction:
        """Weights with the same coefficient are added first."""
        groups: dict[sp.Expr, list[Fraction]] = {}
        for i, coefficient in coefficients.items():
            groups.setdefault(coefficient, []).append((self.polys[i], self.ring.one))
        terms, held = [(ring.zero, ring.one)], 0
        for coefficient, group in groups.items():
            num, den = ring.fraction(coefficient)
            terms.append((sizes.times(num, ring.lifted(summed(group)[0], self.ring)), den))
            held += sizes.size(terms[-1][0])
            sizes.check_bytes(held)
        return summed(terms)


@dataclass(frozen=True)
class Occupancy:
    """A row vector: the weights over the last of them."""

    weights: Weights

    @property
    def _unit(self) -> Rates:
        return {len(self.weights.polys) - 1: sp.S.One}

    def total(self, coefficients: Rates) -> sp.Expr:
        """The sum of the entries, each times its coefficient."""
        return self.weights.ratio(coefficients, self._unit)

    def entries(self) -> list[sp.Expr]:
        *polys, unit = self.weights.polys
        return self.weights.ring.quotients(polys, unit)


def balanced(moves: Sequence[Rates]) -> Weights:
    """The solution of w_i sum_j moves[i][j] = sum_j w_j moves[j][i], if all states communicate."""
    ring = _ring(moves)
    rows = [_fractions(ring, row, i) for i, row in enumerate(moves)]
    if min(len(_reached(rows, 0)), len(_reached(_reversed(rows), 0))) < len(rows):
        raise NoAnswerError("the balance equations are those of states that do not communicate")
    return Weights(ring, _verified(rows, _solved(ring, rows, None)))


def occupied(moves: Sequence[Rates], exits: Rates, start: Rates, times: int = 1) -> list[Occupancy]:
    """start A^-1, ..., start A^-times, where A = diag(out-rate + exit) - moves.

    The exits lead to one more state, whose own rates are ``start``; then its weight is the unit.
    """
    last = len(moves)
    ring = _ring([*moves, exits, start])
    rows = [_fractions(ring, {**row, last: exits.get(i, 0)}, i) for i, row in enumerate(moves)]
    source, found = _fractions(ring, start, last), []
    for _ in range(times):
        polys = _verified([*rows, source], _restarted(ring, [*rows, source]))
        found.append(Occupancy(Weights(ring, polys)))
        source = {i: (poly, polys[last]) for i, poly in enumerate(polys[:last]) if poly}
    return found


def _ring(moves: Sequence[Rates]) -> Ring:
    count = sum(map(len, moves))
    if count > MAX_MOVES:
        refuse(f"there are {count:,} transitions, and the limit is {MAX_MOVES:,}")
    return Ring(rate for row in moves for rate in row.values())


def _fractions(ring: Ring, rates: Rates, own: int) -> Fractions:
    fractions = ((j, ring.fraction(rate)) for j, rate in rates.items() if j != own)
    return {j: fraction for j, fraction in fractions if fraction[0]}


def _reversed(rows: list[Fractions]) -> list[list[int]]:
    sources: list[list[int]] = [[] for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            sources[j].append(i)
    return sources


def _reached(targets: Sequence[Iterable[int]], start: int) -> set[int]:
    seen, waiting = {start}, [start]
    while waiting:
        new = set(targets[waiting.pop()]) - seen
        seen |= new
        waiting += new
    return seen


def _restarted(ring: Ring, rows: list[Fractions]) -> list[Poly]:
    """The weights of the states that the last one reaches, and zero for the rest."""
    last = len(rows) - 1
    reached = _reached(rows, last)
    if not reached <= _reached(_reversed(rows), last):
        raise NoAnswerError("the time spent is infinite: some states never lead to an exit")
    place = {i: k for k, i in enumerate(sorted(reached))}
    kept = [{place[j]: rate for j, rate in rows[i].items()} for i in place]
    polys = _solved(ring, kept, place[last])
    return [polys[place[i]] if i in place else ring.zero for i in range(len(rows))]


def _solved(ring: Ring, rows: list[Fractions], anchor: int | None) -> list[Poly]:
    """Scaling a state's rates by their denominator divides its weight by the same."""
    cleared = [_cleared(row, ring.one) for row in rows]
    polys = solution([row for row, _ in cleared], ring.one, anchor)
    for i, (_, scale) in enumerate(cleared):
        if not scale.is_one():
            polys[i] = sizes.times(polys[i], scale)
    return polys


def _cleared(row: Fractions, scale: Poly) -> tuple[Vector, Poly]:
    for _, den in row.values():
        if den != scale and not den.is_one():
            scale = sizes.times(scale, den / gcd(den, scale))
    pairs = row.items()
    return {j: a if b == scale else sizes.times(a, scale / b) for j, (a, b) in pairs}, scale


def _verified(rows: list[Fractions], polys: list[Poly]) -> list[Poly]:
    """The weights, if the flows at the given rates balance exactly in every state.

    Each weight is a multiple of the denominators in its row, so the flows are polynomials.
    """
    zero = polys[0] * 0
    net = [zero] * len(rows)
    exact = any(polys)
    for i, row in enumerate(rows):
        report("checking the residual", i, len(rows))
        for den, rates in groupby(row.items(), lambda item: item[1][1]):
            unit, remainder = (polys[i], zero) if den.is_one() else divmod(polys[i], den)
            exact, out = exact and not remainder, zero
            for j, (num, _) in rates:
                net[j] += sizes.times(unit, num)
                out += num
            net[i] -= sizes.times(unit, out)
    if not exact or any(net):
        raise WrongStepError("a solution does not satisfy its balance equations")
    return polys
