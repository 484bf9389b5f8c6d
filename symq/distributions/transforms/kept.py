"""An early coefficient of a generating function that holds a transform without a closed form.

It is a formula in the derivatives of that transform. Those of an integral are integrals too.
"""

from __future__ import annotations

import sympy as sp

from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.judge import Judgement
from symq.algebra.nodes import DerivativeAt, as_printed
from symq.algebra.trees import big, free, nodes, relation, replace
from symq.algebra.values import decimal
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.families.general import unknown_law
from symq.distributions.setting import Setting
from symq.distributions.transforms.numerical import by_cauchy
from symq.distributions.transforms.results import decimal_result
from symq.distributions.transforms.series import series_at_zero
from symq.distributions.transforms.written import (
    calls_in,
    derived,
    variate_of,
    with_values,
    written,
)

MAX_WITH_UNKNOWNS = 4
DIGITS, QUADRATURE_DIGITS, SHOWN_DIGITS = 20, 12, 6
ZERO = sp.S.Zero


def with_kept_transforms(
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
        reason = series_at_zero(setting, series, formula, found)
    chain = Chain(argument, head).by_theorem(found[n], reason)
    integrals = _as_integrals(setting, found[n])
    if not integrals:
        return chain.result()
    argument.say(
        "The transform is an integral, and may be differentiated under its sign:"
        if n > 1
        else "Here"
    )
    chains = {name: Chain(argument, name).cited(integral) for name, integral in integrals.items()}
    if not is_numeric:
        whole = replace(found[n], integrals)
        return Chain(argument, head).cited(whole, by(chain.steps[-1])).result()
    value = _by_quadrature(setting, found[n], chains)
    if value is None:
        return by_cauchy(setting, series, head, n)
    argument.say("With these values,")
    return decimal_result(setting, head, value, "numerical integration", "rounding does not matter")


def _by_quadrature(
    setting: Setting, formula: sp.Expr, chains: dict[sp.Expr, Chain]
) -> sp.Float | None:
    """None if an integral has no value, or if too many of the digits cancel."""
    argument = setting.argument
    values = {name: decimal(with_values(argument, c.current), DIGITS) for name, c in chains.items()}
    if None in values.values():
        return None
    results = []
    for digits in (DIGITS, DIGITS - 3):
        rounded = {name: as_printed(decimal(v, digits)) for name, v in values.items()}
        results.append(decimal(with_values(argument, replace(formula, rounded)), QUADRATURE_DIGITS))
    for name, chain in chains.items():
        last = chain.steps[-1]
        step = chain.enclosed(decimal(values[name], SHOWN_DIGITS)).steps[-1]
        step.judgement = Judgement("tested", "two quadratures agree to these digits")
        argument.record.entries.insert(
            argument.record.entries.index(last) + 1, argument.record.entries.pop()
        )
    return results[0] if results[0] == results[1] else None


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
