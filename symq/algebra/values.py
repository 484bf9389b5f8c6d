"""Putting numbers into a formula: exactly, and as a decimal."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation

import sympy as sp
from flint import arb, fmpq, fmpz
from sympy.core.function import AppliedUndef

from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.exact.ranges import OpenCaseError
from symq.algebra.hypergeometric import term_ratio
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError, sign
from symq.algebra.numeric.evaluator import DEFAULT_BITS, Evaluator, working_precision
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.trees import big, contains, evaluated, free, has_symbols, replace, transform

MAX_EXPANDED_TERMS = 16


def specialized(expr: sp.Basic, values: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    """The expression with the values put in, and finite sums of fractions added up.

    Other finite sums are written out if they are short.
    """

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Sum | sp.Product):
            return None
        body, (index, low, high) = node.args
        count = high - low + 1
        if count.is_Integer and count <= MAX_EXPANDED_TERMS:
            parts = (specialized(body, {index: low + j}) for j in range(count))
            return (sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*parts)
        if count.is_Integer and low.is_Integer and isinstance(node, sp.Sum):
            constant, term = body.as_independent(index, as_Add=False)
            exact = _exact_sum(term, index, int(low), int(high))
            if exact is not None:
                return constant * exact
        if high is sp.oo and not free(node) and (telescoped := _rational_value(node)) is not None:
            return telescoped
        return big(type(node), transform(body, change), index, low, high)

    return settled(transform(replace(evaluated(expr), values), change), Scope())


def _rational_value(series: sp.Expr) -> sp.Expr | None:
    scope = Scope()
    try:
        value = scope.exactly(lambda normal: normal(scope.unfold(series)).constant)
    except (NoNormalFormError, OpenCaseError):
        return None
    return None if value is None else sp.Rational(*value.as_integer_ratio())


def _exact_sum(term: sp.Expr, index: sp.Symbol, low: int, high: int) -> sp.Expr | None:
    if free(term) - {index} or contains(term, AppliedUndef):
        return None
    scope, evaluator = Scope(), Evaluator(exact=True)
    unfolded, ratio = scope.unfold(term), term_ratio(term, index, scope)
    try:
        with working_precision():
            total = evaluator.value(unfolded, {index: fmpq(low)})
            if not isinstance(total, fmpq):
                return None
            if ratio is not None and total != 0:
                steps = [evaluator.value(ratio, {index: fmpq(k)}) for k in range(low, high)]
                total *= 1 + _split_sum(steps)[1]
            else:
                total = evaluator.value(scope.unfold(big(sp.Sum, term, index, low, high)), {})
    except (UndefinedError, CannotEvaluateError):
        return None
    return (
        sp.Rational.from_coprime_ints(int(total.p), int(total.q))
        if isinstance(total, fmpq)
        else None
    )


def _split_sum(ratios: list[fmpq]) -> tuple[fmpq, fmpq]:
    """The product of the ratios and the sum of its partial products, by halving."""
    if len(ratios) == 1:
        return ratios[0], ratios[0]
    middle = len(ratios) // 2
    (product, total), (later, more) = _split_sum(ratios[:middle]), _split_sum(ratios[middle:])
    return product * later, total + product * more


def signs(expr: sp.Expr, n: sp.Symbol, states: Iterable[int]) -> Iterator[tuple[int, int | None]]:
    """Each state with the sign of the expression there; None where it has no real value."""
    unfolded, evaluator = Scope().unfold(expr), Evaluator()
    for state in states:
        try:
            with working_precision():
                found = sign(evaluator.value(unfolded, {n: fmpq(state)}))
        except UndefinedError:
            yield state, None
        except CannotEvaluateError:
            continue
        else:
            yield state, found


def factorial_root(value: int) -> int | None:
    """The k with k! equal to the value, if there is one."""
    k, rest = 1, fmpz(value)
    while rest > 1 and rest % (k + 1) == 0:
        k, rest = k + 1, rest // (k + 1)
    return k if rest == 1 else None


def decimal(expr: sp.Expr, digits: int) -> sp.Float | None:
    """The value rounded to so many significant digits; None if there is no finite value."""
    if not isinstance(expr, sp.Expr) or has_symbols(expr) or contains(expr, AppliedUndef):
        return None
    unfolded = Scope().unfold(expr)
    least = max(DEFAULT_BITS, 5 * digits)
    for bits in (least, 2 * least, 8 * least, 64 * least):
        try:
            with working_precision(bits):
                value = arb(Evaluator(converges=True).value(unfolded, {}))
                if value.is_zero() or value.rel_accuracy_bits() > 4 * digits + 10:
                    exact = Decimal(value.mid().str(digits + 8, radius=False))
                    return sp.Float(f"{exact:.{digits - 1}e}", digits)
        except (UndefinedError, CannotEvaluateError, InvalidOperation):
            return None
    return None
