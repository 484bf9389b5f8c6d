"""Steps that expand a formula in powers, in a form that the judge checks quickly.

Its limits go to SymPy, but it has derivatives of its own. So a series is checked as the equality of
the first derivatives of two functions, with all denominators multiplied out.
"""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.expansion import expansion
from symq.algebra.nodes import DerivativeAt, terms
from symq.algebra.powers import multiple
from symq.algebra.trees import evaluated, free, relation, replace, size, transform
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.setting import Setting

MAX_SHOWN_SIZE = 110
ZERO = sp.S.Zero


def polynomial(coefficients: Sequence[sp.Expr], h: sp.Symbol) -> sp.Expr:
    return terms(*(multiple(c, h**k) for k, c in enumerate(coefficients) if c != 0))


def quotient(formula: sp.Expr, h: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Numerator and denominator. Functions, real powers and constants stay whole."""
    hidden: dict[sp.Basic, sp.Dummy] = {}

    def hide(node: sp.Basic) -> sp.Basic | None:
        is_arithmetic = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
        if node == h or node.is_Integer or (is_arithmetic and h in free(node)):
            return None
        return hidden.setdefault(node, sp.Dummy())

    constant, rest = formula.as_independent(h, as_Add=False)
    sides = transform(rest, hide).as_numer_denom()
    top, bottom = (side.xreplace({d: node for node, d in hidden.items()}) for side in sides)
    return top * sp.numer(constant), bottom * sp.denom(constant)


def agreement(
    top: sp.Expr, bottom: sp.Expr, series: sp.Expr, h: sp.Symbol, order: int
) -> tuple[sp.Expr, sp.Expr] | None:
    """The claim that top = bottom * series up to h^order, if both are smooth at 0."""
    if any(replace(side, {h: ZERO}).has(sp.nan, sp.zoo) for side in (top, bottom)):
        return None

    def jet(side: sp.Expr) -> sp.Expr:
        slopes = (DerivativeAt(side, h, sp.Integer(k), ZERO) * h**k for k in range(1, order + 1))
        return terms(sp.S.One, sp.Subs(side, h, ZERO) if h in free(side) else side, *slopes)

    return jet(top), jet(bottom * evaluated(series))


def expanded(
    argument: Argument,
    head: sp.Expr,
    sides: tuple[sp.Expr, sp.Expr],
    coefficients: Sequence[sp.Expr],
    h: sp.Symbol,
    lost: int = 0,
    reason: Text | None = None,
) -> Step:
    """The step head = series + o(h^k). The head is a quotient whose ``sides`` start at h^lost."""
    order, series = len(coefficients) - 1, polynomial(coefficients, h)
    step = Chain(argument, head).expands_to(series, h, order, reason).steps[-1]
    step.claim = agreement(*sides, series, h, order + lost) or step.claim
    return step


def coefficient_of(setting: Setting, n: int, source: Step | sp.Expr) -> Text:
    return (
        Text("the coefficient of {} in {}", setting.z**n, source)
        if n
        else Text("the constant in {}", source)
    )


def series_at_zero(setting: Setting, series: Known, formula: sp.Expr, found: list[sp.Expr]) -> Text:
    """The reason for the last of these coefficients. The series is shown if it is short."""
    argument, z, n = setting.argument, setting.z, len(found) - 1
    is_shown = n and size(polynomial(found, z)) <= MAX_SHOWN_SIZE
    if is_shown:
        argument.say("Around {} the series begins", relation(z, "==", ZERO))
    sides = quotient(formula, z)
    lost = int(replace(sides[1], {z: ZERO}) == 0) and _order_of(setting, sides[1])
    step = expanded(argument, series.name, sides, found, z, lost, by(series.step))
    step.scope = argument.concrete
    if not is_shown:
        argument.record.entries.remove(step)
        step.check(thorough=False)
    return coefficient_of(setting, n, step if is_shown else series.name)


def _order_of(setting: Setting, divisor: sp.Expr) -> int:
    order = 1
    while expansion(divisor, setting.z, ZERO, order, setting.argument.concrete)[-1] == 0:
        order += 1
    return order
