"""One coefficient of a generating function, with steps.

The first few come from the series at 0, as formulas. Later ones come from the general term, or
from the same recurrences in fractions or balls.
"""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symq.algebra.expansion import NoSeriesError, expansion, numerical_expansion
from symq.algebra.nodes import DerivativeAt
from symq.algebra.numeric.evaluator import working_precision
from symq.algebra.tidy import shortened
from symq.algebra.trees import big, free, nodes, relation, replace, size
from symq.algebra.values import specialized
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.distributions.families.general import unknown_law
from symq.distributions.setting import Setting
from symq.distributions.transforms.numerical import by_cauchy
from symq.distributions.transforms.results import decimal_result, exact_result
from symq.distributions.transforms.sequences import closed_sequence, general_term
from symq.distributions.transforms.series import expanded, polynomial, quotient
from symq.distributions.transforms.written import (
    calls_in,
    derived,
    variate_of,
    with_values,
    written,
)
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_SHOWN_SIZE = 110
MAX_EARLY, MAX_WITH_UNKNOWNS, MAX_WITH_LETTERS, MAX_IN_NUMBERS = 6, 4, 30, 2000
MAX_EXACT_IN_BALLS = 10
DIGITS = 20
ZERO = sp.S.Zero


def coefficient_at(setting: Setting, series: Known, function: Any, head: sp.Expr, n: int) -> Known:
    """The coefficient of z^n, named ``head``. The general term would be named by ``function``."""
    z, formula = setting.z, written(setting, series.formula)
    try:
        if any(z in free(call) for call in calls_in(formula)):
            return _with_kept_transforms(setting, series, formula, head, n)
        valued = with_values(setting.argument, written(setting, formula, kept=False))
        is_numeric = free(valued) <= {z} and not calls_in(valued)
        if n <= MAX_EARLY:
            return _early(setting, series, valued if is_numeric else formula, head, n)
        is_reached = is_numeric and n <= MAX_IN_NUMBERS
        if is_reached and (found := _in_fractions(setting, series, valued, head, n)):
            return found
        if closed_sequence(setting, series):
            return _from_general_term(setting, series, function, head, n)
        if is_reached and n > MAX_EXACT_IN_BALLS:
            return _in_balls(setting, series, valued, head, n)
        if n <= MAX_WITH_LETTERS:
            return _early(setting, series, valued if is_numeric else formula, head, n)
    except NoSeriesError:
        if closed_sequence(setting, series):
            return _from_general_term(setting, series, function, head, n)
        return by_cauchy(setting, series, head, n)
    raise NoAnswerError(
        f"{TEXT(head)} has no closed form that symq finds, and is too far out for its series",
        f"with values for all parameters, the series reaches the power {MAX_IN_NUMBERS}",
    )


def _reason(setting: Setting, n: int, source: Any) -> Text:
    return (
        Text("the coefficient of {} in {}", setting.z**n, source)
        if n
        else Text("the constant in {}", source)
    )


def _early(setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int) -> Known:
    found = expansion(formula, setting.z, ZERO, n, setting.argument.concrete)
    return exact_result(
        setting.argument, head, found[n], _expanded(setting, series, formula, found)
    )


def _expanded(setting: Setting, series: Known, formula: sp.Expr, found: list[sp.Expr]) -> Text:
    """The series is shown if it is short. The judge checks it in any case."""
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
    return _reason(setting, n, step if is_shown else series.name)


def _order_of(setting: Setting, divisor: sp.Expr) -> int:
    order = 1
    while expansion(divisor, setting.z, ZERO, order, setting.argument.concrete)[-1] == 0:
        order += 1
    return order


def _from_general_term(
    setting: Setting, series: Known, function: Any, head: sp.Expr, n: int
) -> Known:
    argument = setting.argument
    general = general_term(setting, series, function)
    argument.define(head, function(sp.Integer(n)))
    value = shortened(specialized(general.formula, {setting.n: sp.Integer(n)}), argument.concrete)
    return exact_result(argument, head, value, by(general.step), is_judged=True)


def _say_recurrence(setting: Setting, series: Known, how: str) -> None:
    setting.argument.say(
        "The coefficients of a quotient, a power or an exponential each follow from the earlier "
        "ones. For {}, these recurrences {} give",
        *(series.name, how),
    )


def _in_fractions(
    setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int
) -> Known | None:
    with working_precision():
        if not all(isinstance(c, fmpq) for c in numerical_expansion(formula, setting.z, 3)):
            return None
        value = numerical_expansion(formula, setting.z, n)[n]
    if not isinstance(value, fmpq):
        return None
    exact = sp.Rational.from_coprime_ints(int(value.p), int(value.q))
    _say_recurrence(setting, series, "in exact fractions")
    reason = _reason(setting, n, series.name)
    return exact_result(setting.argument, head, exact, reason)


def _in_balls(setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int) -> Known:
    for bits in (256 + 4 * n, 1024 + 16 * n):
        with working_precision(bits):
            value = arb(numerical_expansion(formula, setting.z, n)[n])
            if value.is_zero():
                reason = _reason(setting, n, series.name)
                return Chain(setting.argument, head).by_theorem(ZERO, reason).result()
            if value.rel_accuracy_bits() > 4 * DIGITS:
                digits = Decimal(value.mid().str(DIGITS + 8, radius=False))
                rounded = sp.Float(f"{digits:.{DIGITS - 1}e}", DIGITS)
                _say_recurrence(setting, series, "in ball arithmetic")
                return decimal_result(setting, head, rounded, "ball arithmetic", "a proven bound")
    raise NoSeriesError("the digits cancel")


def _with_kept_transforms(
    setting: Setting, series: Known, formula: sp.Expr, head: sp.Expr, n: int
) -> Known:
    """In terms of the derivatives of a transform that is unknown, or only an integral."""
    argument, z = setting.argument, setting.z
    whole = with_values(argument, written(setting, formula, kept=False))
    is_numeric = free(whole) <= {z} and not calls_in(whole)
    if n > MAX_WITH_UNKNOWNS:
        return by_cauchy(setting, series, head, n)
    found = _in_derivatives(setting, formula, n)
    y = sp.Symbol("_y")
    generic = {call.func(y): sp.Function(f"_{call.name}")(y) for call in calls_in(formula)}
    with argument.supposing(generic):
        reason = _expanded(setting, series, formula, found)
    chain = Chain(argument, head).by_theorem(found[n], reason)
    integrals = _as_integrals(setting, found[n])
    if not integrals:
        return chain.result()
    argument.say("Differentiating under the integral sign,")
    for name, integral in integrals.items():
        Chain(argument, name).cited(integral)
    if is_numeric:
        return by_cauchy(setting, series, head, n)
    return Chain(argument, head).cited(replace(found[n], integrals), by(chain.steps[-1])).result()


def _in_derivatives(setting: Setting, formula: sp.Expr, n: int) -> list[sp.Expr]:
    """The transform of a time is positive, so one may divide by it."""
    scope, s = setting.argument.concrete, setting.s
    letters: dict[sp.Expr, sp.Dummy] = {}

    def derivative(call: sp.Expr, centre: sp.Expr, k: int) -> sp.Expr:
        if call.describes[0] != "lst" or not scope.proves(centre, ">", ZERO):
            raise NoSeriesError("the transform is not known to be smooth there")
        name = DerivativeAt(call.func(s), s, sp.Integer(k), centre) if k else call.func(centre)
        return letters.setdefault(name, sp.Dummy()) / sp.factorial(k)

    for call in calls_in(formula):
        if call.describes[0] != "lst" and not variate_of(setting, call).law.is_known:
            raise unknown_law(variate_of(setting, call))
        centre = expansion(call.args[0], setting.z, ZERO, 0, scope)[0]
        scope = scope.assume(relation(derivative(call, centre, 0), ">", ZERO))
    constants = {name: y for name, y in letters.items() if name in nodes(formula)}
    found = expansion(replace(formula, constants), setting.z, ZERO, n, scope, derivative)
    return [replace(c, {y: name for name, y in letters.items()}) for c in found]


def _as_integrals(setting: Setting, value: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The values and derivatives in a formula of the transforms that are integrals."""
    s, found = setting.s, {}
    names = [node for node in nodes(value) if isinstance(node, DerivativeAt)]
    names += [call for call in calls_in(value) if s not in free(call)]
    for name in sorted(set(names), key=lambda name: (len(name.args), str(name))):
        call, _, k, point = name.args if len(name.args) > 1 else (name, s, ZERO, name.args[0])
        known = derived(setting, call)
        if known.formula != known.name:
            found[name] = replace(_differentiated(known.formula, s, int(k)), {s: point})
    return found


def _differentiated(formula: sp.Expr, s: sp.Symbol, k: int) -> sp.Expr:
    constant, kept = formula.as_independent(s, as_Add=formula.is_Add)
    if formula.is_Add:
        return sp.Add(*(_differentiated(term, s, k) for term in formula.args))
    if isinstance(kept, sp.Integral | sp.Sum):
        return constant * big(type(kept), kept.args[0].diff(s, k), *kept.args[1])
    return formula.diff(s, k)
