"""The two moment equations of a fit, their solution, and the check."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from operator import methodcaller

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Filled, Measure, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, relation, replace, size, transform
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.derivation.substitution import DIGITS, as_decimal
from symq.distributions.combined.parts import MOMENTS, own_part
from symq.distributions.fitting.plans import Plan
from symq.distributions.fitting.roots import reduced, solution
from symq.distributions.law import Law
from symq.distributions.questions.lines import written_out
from symq.distributions.variate import Variate, per_variate

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_FILLED = 70
TOPIC = "Parameters"


@dataclass(frozen=True)
class Fit:
    """The values of the two unknowns, the first two moments, and the steps that state them."""

    form: sp.Expr
    scale: sp.Expr
    moments: tuple[Known, ...]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Target(Law):
    """The family, and the two moments that it is to have."""

    plan: Plan
    mean: sp.Expr
    scv: sp.Expr


def target_of(x: Variate) -> Target:
    assert isinstance(x.law, Target)
    return x.law


def unknowns_of(x: Variate) -> tuple[sp.Symbol, sp.Symbol]:
    form, scale = (
        x.setting.letters.own(*o, role=("fit", x.symbol)) for o in target_of(x).plan.letters
    )
    return form, scale


def _ranges(x: Variate) -> list[Boolean]:
    plan, (form, scale) = target_of(x).plan, unknowns_of(x)
    bounds = [(form, ">=" if plan.is_whole else ">", ONE if plan.is_whole else ZERO)]
    bounds += [(form, "<", plan.high)] * (plan.high is not sp.oo)
    bounds += [(scale, ">", ZERO)] * (not plan.is_scale_signed)
    return [relation(*bound) for bound in bounds]


def in_letters(x: Variate, work: Callable[[Variate], Known]) -> Known:
    """A result for the variable whose parameters are still the unknowns."""
    plan, unknowns = target_of(x).plan, unknowns_of(x)
    free_to_choose = own_part(x, plan.law(*plan.parameters(*unknowns).values()), "unfitted")
    with x.argument.locally(*_ranges(x), integers=unknowns[:1] * plan.is_whole):
        return work(free_to_choose)


def _equations(y: Variate) -> Known:
    """The first two moments in the unknowns, and from them the squared coefficient of variation."""
    y.introduce()
    first, second = y.moment(1), y.moment(2)
    y.section(MOMENTS)
    y.argument.say("The unit of time drops out of the squared coefficient of variation:")
    chain = Chain(y.argument, Measure("scv", y.symbol))
    chain.defined_as(terms(Ratio(second.name, first.name**2), -ONE))
    value = written_out(y.argument, second.name / first.name**2 - 1)
    value = sp.powsimp(value) if value.has(sp.exp) else sp.factor(value)
    return chain.equals(tidy(value, y.argument.scope), by(first.step, second.step)).result()


@per_variate
def fit_of(x: Variate) -> Fit:
    argument, target, (form, scale) = x.argument, target_of(x), unknowns_of(x)
    x.section(MOMENTS)
    x.introduce()
    if target.plan.choice:
        argument.say("{}", target.plan.choice(form, scale))
    argument.say(
        "Find the moments with {} and {} left open, for a variable of this kind.", form, scale
    )
    scv = in_letters(x, _equations)
    first, second = (in_letters(x, methodcaller("moment", k)) for k in (1, 2))
    x.section(TOPIC)
    form_value, form_step = _solve(x, scv, target.scv, form, {}, target.plan.high)
    scale_value, scale_step = _solve(x, first, target.mean, scale, {form: form_value}, sp.oo)
    values = {form: form_value, scale: scale_value}
    _admit(x, values)
    steps = (form_step, scale_step, *_further_parameters(x, values))
    argument.say("As a check, these values give back both moments:")
    wanted = (target.mean, target.mean**2 * (1 + target.scv))
    moments = []
    for order, general, value in zip((1, 2), (first, second), wanted, strict=True):
        chain = put_in(x, x.E(order), general, values, steps[:2])
        moments.append(chain.comes_to(tidy(value, argument.scope)).result())
    return Fit(form_value, scale_value, tuple(moments), steps)


def _solve(
    x: Variate,
    known: Known,
    target: sp.Expr,
    unknown: sp.Symbol,
    earlier: dict[sp.Symbol, sp.Expr],
    high: sp.Expr,
) -> tuple[sp.Expr, Step]:
    argument = x.argument
    formula = written_out(argument, known.formula)
    plain = tidy(
        reduced(formula, *next(iter(earlier.items()))) if earlier else formula, argument.scope
    )
    value = solution(plain, unknown, target, high, argument.scope)
    is_quadratic = (
        formula.is_rational_function(unknown)
        and not earlier
        and any(sp.degree(side, unknown) > 1 for side in sp.fraction(sp.cancel(formula)))
    )
    argument.say(
        "By {}, the {} is right if {}. {}",
        known.step,
        "mean" if earlier else "squared coefficient of variation",
        relation(formula, "==", target),
        Text("This is a quadratic equation. Its largest root up to {} is", high)
        if is_quadratic
        else "So",
    )
    return value, _state(x, unknown, value)


def _state(x: Variate, name: sp.Expr, *lines: sp.Expr) -> Step:
    """The value of a parameter, and its decimal. The check that follows vouches for it."""
    argument, value = x.argument, lines[-1]
    for i, (left, right) in enumerate(pairwise((name, *lines))):
        argument.add(step := Step(left, "==", right, argument.scope, "defined", continues=i > 0))
    if not (free(value) or value.is_Rational) and (rounded := as_decimal(value, DIGITS)):
        argument.add(Step(value, "~", rounded, argument.scope, continues=True))
    return step


def _further_parameters(x: Variate, values: dict[sp.Symbol, sp.Expr]) -> list[Step]:
    """The parameters that are formulas in the unknowns."""
    named = target_of(x).plan.parameters(*values)
    further = {name: f for name, f in named.items() if name.startswith("mu")}
    if further:
        x.argument.say("The rates of the phases are then")
    letters = [parameter_letter(x, name) for name in further]
    return [
        _state(x, letter, formula, plain_value(replace(formula, values), x))
        for letter, formula in zip(letters, further.values(), strict=True)
    ]


def _admit(x: Variate, values: dict[sp.Symbol, sp.Expr]) -> None:
    """A root was chosen in the range of its unknown. The scope cannot see that for itself."""
    for bound in _ranges(x):
        condition = replace(bound, values)
        if free(condition) and x.argument.scope.decide(condition) is None:
            x.argument.require(condition, AssertionError, stated=sp.true)


def put_in(
    x: Variate,
    head: sp.Expr,
    general: Known,
    values: dict[sp.Symbol, sp.Expr],
    steps: tuple[Step, ...],
) -> Chain:
    formula = written_out(x.argument, general.formula)
    filled = transform(formula, lambda n: Filled(n, values[n], values[n]) if n in values else None)
    line = filled if size(filled) <= MAX_FILLED and not formula.has(sp.Integral) else None
    chain = Chain(x.argument, head)
    return chain.by_theorem(line or valued(x, formula, values), by(general.step, *steps) or "")


def valued(x: Variate, formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    (form, form_value), (scale, scale_value) = values.items()
    return plain_value(replace(reduced(formula, form, form_value), {scale: scale_value}), x)


def parameter_letter(x: Variate, name: str) -> sp.Symbol:
    """The letter of a parameter."""
    form, scale = unknowns_of(x)
    if unknown := {"p": form, "rate": scale}.get(name):
        return unknown
    options = ("k", "j", "l") if name == "k" else (name, f"nu{name[2:]}")
    return x.setting.letters.own(*options, role=(name, x.symbol))


def plain_value(value: sp.Expr, x: Variate) -> sp.Expr:
    if value.has(sp.log) and value.has(sp.exp):
        value = sp.expand(sp.powsimp(value))
    return sp.expand(sp.radsimp(value)) if not free(value) else tidy(value, x.argument.scope)
