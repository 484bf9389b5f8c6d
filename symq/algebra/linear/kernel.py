"""The solution of the balance equations with polynomial rates: the choice of a method."""

import random
from math import prod

from symq.algebra.linear.lifting import dense_solution, lifted
from symq.algebra.linear.minors import null_vector
from symq.algebra.linear.modular import primes
from symq.algebra.linear.sizes import Poly, Vector, summed
from symq.algebra.linear.substitution import NARROW, Rule, core, propagated
from symq.algebra.linear.tearing import planned


def solution(rows: list[Vector], one: Poly, anchor: int | None = None) -> list[Poly]:
    """Weights with no common divisor. ``rows[i][j]`` is the rate from i to another state j.

    If a rate may be negative, it must be in the row of the anchor, which all states can reach.
    """
    if len(rows) == 1:
        return [one]
    tree = _detailed_balance(rows) if anchor is None else None
    if tree is not None:
        return propagated({0: one}, tree)
    equations = _equations(rows, one)
    is_numeric = all(rate.is_constant() for row in rows for rate in row.values())
    if is_numeric and len(rows) > NARROW and 16 * sum(map(len, rows)) > len(rows) ** 2:
        return dense_solution(equations, anchor or 0, one)
    plan = planned(equations, anchor)
    rules = [(i, equations[j]) for i, j in plan.pivots]
    if is_numeric and plan.width > NARROW:
        return propagated(lifted(plan, one), rules)
    tears, relations, closed = core(plan, one)
    return propagated(null_vector(tears, relations, one), closed + rules)


def _equations(rows: list[Vector], one: Poly) -> list[Vector]:
    """For each state, flow in less flow out."""
    equations: list[Vector] = [{} for _ in rows]
    for i, row in enumerate(rows):
        for j, rate in row.items():
            equations[j][i] = rate
        out, _ = summed([(rate, one) for rate in row.values()])
        if out:
            equations[i][i] = -out
    return equations


def _detailed_balance(rows: list[Vector]) -> list[Rule] | None:
    """Rules along a spanning tree, if flows match edge by edge at a random point."""
    if any(i not in rows[j] for i, row in enumerate(rows) for j in row):
        return None
    prime, choose = next(primes(127)), random.Random(0)
    count = next(iter(rows[0].values())).context().nvars()
    point = [choose.randrange(prime) for _ in range(count)]

    def value(rate: Poly) -> int:
        return sum(
            int(c) * prod(pow(x, int(k), prime) for x, k in zip(point, powers, strict=True) if k)
            for powers, c in rate.terms()
        )

    weights, order, rules = {0: (1, 1)}, [0], []
    for i in order:
        for j in rows[i]:
            num, den = weights[i][0] * value(rows[i][j]), weights[i][1] * value(rows[j][i])
            if j not in weights:
                weights[j] = num % prime, den % prime
                order.append(j)
                rules.append((j, {i: rows[i][j], j: -rows[j][i]}))
            elif (num * weights[j][1] - den * weights[j][0]) % prime:
                return None
    return rules
