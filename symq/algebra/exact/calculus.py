"""The normal forms of derivatives, integrals and limits.

Powers times exponentials are integrated here. Other integrals go to the rules in ``integrals``, and
then, like other limits, to SymPy. The field records that: the judge accepts such a proof only if
numbers confirm it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.exact.facts import Facts
from symq.algebra.exact.field import Atom
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.functions import gamma, power, substitute
from symq.algebra.exact.ranges import OpenCaseError, bound_atom, require_nonzero
from symq.algebra.exact.taylor import taylor
from symq.algebra.exact.telescoping import asymptotics
from symq.algebra.nodes import DerivativeAt, OverRoots
from symq.algebra.trees import big, contains, evaluated, free, nodes, relation, transform
from symq.algebra.unfolding import Unfolding
from symq.errors import NoAnswerError

if TYPE_CHECKING:
    from symq.algebra.exact.normal import Normalizer

_KINKS = (sp.Min, sp.Max, sp.Abs, sp.floor, sp.ceiling)


def normal_derivative(normal: Normalizer, expr: DerivativeAt) -> Frac:
    body, variable, order, point = expr.args
    times = normal(order).integer
    if times is None or not 0 <= times <= 40:
        raise NoNormalFormError("a derivative of symbolic or very high order")
    if times > 1:
        with suppress(NoNormalFormError):
            around = normal.binding({variable: normal(point)})
            return taylor(around, body, variable, times)[times] * factorial(times)
    kinks = (n for n in nodes(body) if isinstance(n, _KINKS) and variable in free(n))
    if contains(body, sp.Piecewise) or next(kinks, None) is not None:
        inner, (number, _) = _inner_form(normal, expr, body, variable, point)
        body = normal.field.expression(inner).xreplace({normal.field.atoms[number].head: variable})
    derivative = sp.diff(_in_sympy(body), variable, times)
    if derivative.has(sp.Derivative):
        raise NoNormalFormError("the derivative of an unknown function")
    return normal.binding({variable: normal(point)})(derivative)


def _inner_form(
    normal: Normalizer, expr: sp.Expr, body: sp.Expr, variable: sp.Symbol, near: sp.Expr
) -> tuple[Frac, tuple[int, Facts]]:
    """The body's form in a bound atom, where its cases are settled strictly at ``near``."""
    number, facts = bound_atom(normal, expr)
    point = normal(near)
    for _ in range(8):
        try:
            inner = normal.binding({variable: normal.field.generator(number)}, facts)
            return inner(body), (number, facts)
        except OpenCaseError as case:
            there = substitute(normal.facts, case.value, number, point)
            if normal.satisfies(there, ">"):
                facts = facts.assuming(case.value, ">")
            elif normal.satisfies(-there, ">"):
                facts = facts.assuming(-case.value, ">")
            else:
                break
    raise NoNormalFormError("a derivative at a point where the formula changes")


def _in_sympy(body: sp.Expr) -> sp.Expr:
    def derivative(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, DerivativeAt):
            return None
        inner, variable, order, point = node.args
        return sp.diff(_in_sympy(inner), variable, evaluated(order)).subs(variable, point)

    return evaluated(transform(body, derivative))


def normal_integral(normal: Normalizer, expr: sp.Integral) -> Frac:
    body, (variable, low, high) = expr.args
    try:
        return _exponential_integral(normal, expr)
    except NoNormalFormError:
        pass
    if (value := _by_rules(normal, expr)) is not None:
        return value
    if is_hopeless(body, variable):
        return _opaque(normal, expr)
    return _by_sympy(
        normal, expr, [body, low, high], lambda f, a, b: sp.integrate(f, (variable, a, b))
    )


def _by_rules(normal: Normalizer, expr: sp.Integral) -> Frac | None:
    from symq.algebra.integrals.method import closed_form  # it rests on this package
    from symq.algebra.scope import Scope, UndecidedError

    if not free(expr).isdisjoint(normal.values) or contains(expr, AppliedUndef, DerivativeAt):
        return None
    facts, field = normal.facts, normal.field
    integers = frozenset(field.atoms[number].head for number in facts.integers)
    known = (relation(field.expression(v), sign, sp.S.Zero) for v, sign in facts.inequalities())
    try:
        value = closed_form(evaluated(expr), Scope({}, tuple(known), integers))
    except UndecidedError as case:
        raise OpenCaseError(*normal.comparison(Unfolding({}, {})(case.condition))) from None
    except NoAnswerError:
        return None
    if value is None:
        return None
    field.trusts_sympy = True
    return normal(Unfolding({}, {})(value))


def is_hopeless(integrand: sp.Expr, x: sp.Symbol) -> bool:
    """Whether SymPy would search for seconds, and find nothing that a reader could use."""
    parts = [node for node in nodes(integrand) if x in free(node)]
    elementary = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.Piecewise, sp.Abs)
    if any(isinstance(node, OverRoots | sp.Sum | sp.Integral) for node in parts):
        return True
    if any(node.is_Function and not isinstance(node, elementary) for node in parts):
        return True
    powers = [node.as_base_exp() for node in parts if node.is_Pow or isinstance(node, sp.exp)]
    inner = [exponent for _, exponent in powers if x in free(exponent)]
    inner += [node.args[0] for node in parts if isinstance(node, sp.sin | sp.cos)]
    is_rough = any(isinstance(node, sp.log) for node in parts) or any(
        x in free(base) and not (k.is_Integer and k > 0) for base, k in powers
    )
    return bool(inner) and (is_rough or any(evaluated(f).diff(x, 3) != 0 for f in inner))


def _opaque(normal: Normalizer, expr: sp.Expr) -> Frac:
    if not free(expr).isdisjoint(normal.values):
        raise NoNormalFormError("no closed form was found")
    constant = sp.S.One
    if isinstance(expr, sp.Integral):
        body, (x, low, high) = evaluated(expr).args
        factors = sp.Mul.make_args(body)
        constant = sp.Mul(*(factor for factor in factors if x not in free(factor)))
        expr = big(sp.Integral, sp.Mul(*(f for f in factors if x in free(f))), x, low, high)
    return normal(constant) * normal.field.generator(normal.field.register(Atom("symbol", expr)))


def _exponential_integral(normal: Normalizer, expr: sp.Integral) -> Frac:
    """The integral of a sum of terms x^m exp(rate x), for whole m >= 0."""
    body, (variable, low, high) = expr.args
    field = normal.field
    number, facts = bound_atom(normal, expr)
    x = field.generator(number)
    first, last = normal(low), None if high is sp.oo else normal(high)
    if last is None or facts.nonnegative(last - first):
        facts = facts.assuming(x - first, ">")
        facts = facts if last is None else facts.assuming(last - x, ">")
    try:
        integrand = normal.binding({variable: x}, facts)(body)
    except OpenCaseError as case:
        if number in field.depends(case.value):
            raise NoNormalFormError("the integrand changes formula") from None
        raise
    total = field.number(0)
    for monomial, part in integrand.collected([number, *field.functions_of(number, integrand)]):
        constant, degree, rate = _power_and_rate(normal, monomial * part, number)
        start = _antiderivative(normal, degree, rate, first)
        if last is not None:
            total += constant * (_antiderivative(normal, degree, rate, last) - start)
        elif normal.facts.positive(-rate):
            total -= constant * start
        else:
            raise NoNormalFormError("the integral is not known to converge")
    return total


def _power_and_rate(normal: Normalizer, term: Frac, number: int) -> tuple[Frac, Frac, Frac]:
    """(c, m, rate) for the term c x^m exp(rate x)."""
    field = normal.field
    x = field.generator(number)
    degree = rate = field.number(0)
    for factor, k in term.factored()[1]:
        if number not in field.depends(factor):
            continue
        atom = field.atoms[min(factor.atoms)]
        if factor == x:
            degree += k
        elif factor != field.generator(min(factor.atoms)) or atom.kind != "power":
            raise NoNormalFormError("not a power times an exponential")
        elif atom.args[0] == x and number not in field.depends(atom.args[1]):
            degree += atom.args[1] * k
        elif atom.args[0] == field.atom("symbol", sp.E):
            rate += atom.args[1] / x * k
        else:
            raise NoNormalFormError("not a power times an exponential")
        term /= factor**k
    facts = normal.facts
    if number in field.depends(rate) or not (
        facts.is_integer(degree) and facts.nonnegative(degree)
    ):
        raise NoNormalFormError("not a power times an exponential")
    return term, degree, rate


def _antiderivative(normal: Normalizer, degree: Frac, rate: Frac, point: Frac) -> Frac:
    facts = normal.facts
    if not rate:
        return power(facts, point, degree + 1) / (degree + 1)
    scale = -gamma(facts, degree + 1) / power(facts, -rate, degree + 1)
    if not point:
        return scale
    m, y, j = sp.symbols("_m _y _j")
    tail = sp.exp(-y) * big(sp.Sum, y**j / sp.factorial(j), j, sp.S.Zero, m)
    return scale * normal.binding({m: degree, y: -rate * point})(tail)


def normal_limit(normal: Normalizer, expr: sp.Limit) -> Frac:
    body, variable, point, side = expr.args
    if point is sp.oo and contains(body, sp.exp):
        with suppress(NoNormalFormError):
            return _limit_of_exponentials(normal, expr)
    is_finite = point not in (sp.oo, -sp.oo)
    calls = (n for n in nodes(body) if isinstance(n, sp.Function | sp.Min | sp.Max | sp.Sum))
    if all(is_finite and _is_continuous(c, variable) for c in calls if variable in free(c)):
        number, facts = bound_atom(normal, expr)
        inner = normal.binding({variable: normal.field.generator(number)}, facts)(body)
        atoms = (normal.field.atoms[i] for i in normal.field.functions_of(number, inner))
        if all(atom.kind == "call" for atom in atoms):
            if is_finite:
                require_nonzero(facts, substitute(facts, Frac(inner.den), number, normal(point)))
                return substitute(normal.facts, inner, number, normal(point))
            require_nonzero(
                facts, Frac(inner.den).coefficient(number, Frac(inner.den).degree(number))
            )
            degree, lead, _ = asymptotics(inner, number)
            if degree > 0:
                raise NoNormalFormError("the limit is infinite")
            return lead * int(degree == 0)
    return _by_sympy(normal, expr, [body, point], lambda f, a: sp.limit(f, variable, a, str(side)))


def _is_continuous(call: sp.Expr, variable: sp.Symbol) -> bool:
    return hasattr(call, "is_continuous") and call.args[0].is_polynomial(variable) is True


def _limit_of_exponentials(normal: Normalizer, expr: sp.Limit) -> Frac:
    """The limit at infinity of a function of y = exp(-c x), for c > 0, is its value at y = 0."""
    body, variable = expr.args[:2]
    number, facts = bound_atom(normal, expr)
    y, x = sp.Symbol(f"{variable.name}y"), normal.field.generator(number)
    rates: list[Frac] = []

    def in_y(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.exp) or variable not in free(node) or contains(node.exp, sp.exp):
            return None
        exponent = normal.binding({variable: x}, facts)(node.exp)
        offset = substitute(facts, exponent, number, x * 0)
        rate = (exponent - offset) / x
        if number in normal.field.depends(rate) or not rate:
            raise NoNormalFormError("an exponent that is not linear")
        rates.append(-rate if facts.positive(rate) else rate)
        times = (rate / rates[0]).integer
        if times is None or not facts.positive(-rates[0]):
            raise NoNormalFormError("the exponentials are not powers of one that fades")
        return y**times * sp.exp(normal.field.expression(offset))

    changed = transform(body, in_y)
    functions = (n for n in nodes(changed) if isinstance(n, sp.Function) and y in free(n))
    if variable in free(changed) or any(not isinstance(n, sp.exp) for n in functions):
        raise NoNormalFormError("not a continuous function of an exponential")
    if contains(changed, sp.Min, sp.Max, sp.Sum, sp.Product, sp.Integral):
        raise NoNormalFormError("not a continuous function of an exponential")
    inner = normal.binding({y: x}, facts.assuming(x, ">").assuming(1 - x, ">"))(changed)
    below = substitute(facts, Frac(inner.den), number, x * 0)
    if not facts.nonzero(below):
        raise NoNormalFormError("the limit may be infinite")
    return substitute(facts, inner, number, x * 0)


def _by_sympy(
    normal: Normalizer, expr: sp.Expr, parts: list[sp.Expr], work: Callable[..., sp.Expr]
) -> Frac:
    """Let SymPy do the work, with symbols that carry the signs that the facts imply."""
    symbols = {s: marked_symbol(normal, s) for s in free(expr)}
    try:
        result = work(*(_in_sympy(part).xreplace(symbols) for part in parts))
    except Exception as error:  # SymPy fails on hard input with errors of every kind
        raise NoNormalFormError("SymPy found no closed form") from error
    if result.has(sp.Integral, sp.Limit):
        return _opaque(normal, expr)
    normal.field.trusts_sympy = True
    restored = result.xreplace({marked: s for s, marked in symbols.items()})
    return normal(Unfolding({}, {})(restored) if restored.has(sp.Sum) else restored)


def marked_symbol(normal: Normalizer, symbol: sp.Symbol) -> sp.Dummy:
    """A stand-in for the symbol that tells SymPy what the facts imply about it."""
    value, facts = normal(symbol), normal.facts
    known = {
        "positive": facts.positive(value),
        "nonnegative": facts.nonnegative(value),
        "negative": facts.positive(-value),
        "integer": facts.is_integer(value),
    }
    return sp.Dummy(symbol.name, real=True, **{name: True for name, so in known.items() if so})
