"""The balance equations with polynomial rates: the choice of a method."""

from symq.algebra.linear.lifting import dense_solution, lifted
from symq.algebra.linear.minors import null_vector
from symq.algebra.linear.products import detailed_balance, product_form
from symq.algebra.linear.sizes import Poly, Vector, summed, times
from symq.algebra.linear.substitution import NARROW, core, propagated
from symq.algebra.linear.tearing import Plan, planned

# With fewer tears, solving takes no longer than looking for a product form.
MIN_WIDTH_TO_GUESS = 4


def solution(rows: list[Vector], one: Poly, anchor: int | None = None) -> list[Poly]:
    """Weights with no common divisor. ``rows[i][j]`` is the rate from i to another state j.

    If a rate may be negative, it must be in the row of the anchor, which all states can reach.
    """
    if len(rows) == 1:
        return [one]
    if anchor is None and (rules := detailed_balance(rows)):
        return propagated({0: one}, rules)
    plan = planned(_equations(rows, one), anchor)
    width = plan.width
    if all(rate.is_constant() for row in rows for rate in row.values()):
        if width <= NARROW:
            return _by_minors(plan, one)
        if 16 * sum(map(len, rows)) > len(rows) ** 2:
            return dense_solution(plan.equations, plan.tears[0], one)
        return propagated(lifted(plan, one), plan.rules)
    if 4 * width > 3 * len(rows):
        return _untorn(plan.equations, plan.tears[0], one)
    if anchor is None and width >= MIN_WIDTH_TO_GUESS:
        rules = product_form(rows, lambda numeric: solution(numeric, one), one)
        if rules and _satisfies(guess := propagated({0: one}, rules), plan.equations):
            return guess
    return _by_minors(plan, one)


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


def _by_minors(plan: Plan, one: Poly) -> list[Poly]:
    tears, relations, closed = core(plan, one)
    return propagated(null_vector(tears, relations, one), closed + plan.rules)


def _untorn(equations: list[Vector], first: int, one: Poly) -> list[Poly]:
    """For a dense system, where the few pivots would only raise the degree of every entry."""
    others = [i for i in range(len(equations)) if i != first]
    found = null_vector([first, *others], [equations[i] for i in others], one)
    return [found[i] for i in range(len(equations))]


def _satisfies(polys: list[Poly], equations: list[Vector]) -> bool:
    return not any(sum(times(a, polys[i]) for i, a in row.items()) for row in equations)
