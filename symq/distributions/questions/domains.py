"""What is assumed of the letters that a question brings, such as the t of P(X > t).

A bound on a variable that is never negative is itself at least 0, and a bound on a count is whole.
The factors of a polynomial are any real numbers, and other letters are positive.
"""

import sympy as sp

from symq.algebra.nodes import Measure
from symq.algebra.regimes import CHOICES
from symq.algebra.trees import free, nodes, relation, replace
from symq.distributions.questions.functions import is_counted
from symq.distributions.questions.means import affine
from symq.distributions.questions.probabilities import line_of
from symq.distributions.variate import Variate
from symq.methods.protocols import Domain
from symq.syntax.quantities import Question

POINTWISE = ("pmf", "pdf", "cdf", "hazard")
TRANSFORMS = ("pgf", "mgf", "lst")
REAL_LETTERS = ("t", "x", "y")
WHOLE_LETTERS = ("k", "n", "m", "j", "i")
ZERO, ONE = sp.S.Zero, sp.S.One


def domain_of(x: Variate, question: Question, letters: frozenset[sp.Symbol]) -> Domain:
    """The question is in ``x.symbol``, and holds its point if it has one."""
    parts = [p for p in (question.subject, question.given) if p is not None]
    comparisons = (n for p in parts for n in nodes(p) if isinstance(n, (sp.Rel, *CHOICES)))
    bounds = letters & free(sp.Tuple(*comparisons))
    exponents = (n.exp for p in parts for n in nodes(p) if n.is_Pow and n.exp.is_Symbol)
    orders = {k for k in exponents if k in letters - bounds and k.name in WHOLE_LETTERS}
    positive = _factors(x, question) & letters - bounds - orders
    is_signed = line_of(x).is_signed
    at_least_zero = set() if is_signed else set(bounds)
    is_real = question.operator in ("P", *POINTWISE) and _is_a_time(bounds)
    whole = set(bounds) if is_counted(x, x.symbol) and not is_real else set()
    whole |= {s for s in bounds if s.name in WHOLE_LETTERS and question.parts.has(sp.floor)}
    if question.operator in POINTWISE:
        point = letters & free(question.arguments[0])
        is_bent = question.operator == "pdf" and affine(x, question.subject) is None
        if _is_never_negative(x, question.subject, positive):
            positive |= point if is_bent else frozenset()
            at_least_zero |= point - positive
        if is_counted(x, question.subject) and not _is_a_time(point):
            whole |= point
    conditions = [
        relation(letter, sign, low)
        for group, sign, low in (
            (positive, ">", ZERO),
            (orders, ">=", ONE),
            (at_least_zero, ">=", ZERO),
        )
        for letter in sorted(group, key=str)
    ]
    return Domain(tuple(conditions), tuple(sorted(whole | orders, key=str)))


def _is_a_time(bounds: frozenset[sp.Symbol]) -> bool:
    """The t of P(X > t) is real even for a count. Beside another bound it is whole."""
    return len(bounds) == 1 and all(letter.name in REAL_LETTERS for letter in bounds)


def _factors(x: Variate, question: Question) -> frozenset[sp.Symbol]:
    """The letters of a subject whose signs matter."""
    subject = question.subject
    if not isinstance(subject, sp.Expr):
        return frozenset()
    plain = replace(subject, {n: sp.Dummy() for n in nodes(subject) if isinstance(n, Measure)})
    is_linear = question.operator in ("E", "Var") and plain.is_polynomial(x.symbol)
    return frozenset() if is_linear else free(subject)


def _is_never_negative(x: Variate, function: sp.Expr, positive: frozenset[sp.Symbol]) -> bool:
    scope = x.argument.scope.assume(*(relation(s, ">", ZERO) for s in sorted(positive, key=str)))
    if function == x.symbol:
        return not line_of(x).is_signed
    value = sp.Symbol("_value")
    if x.law.support.low is not -sp.oo:
        scope = scope.assume(relation(value, ">=", x.law.support.low))
    if isinstance(function, sp.floor | sp.ceiling):
        return _is_never_negative(x, function.args[0], positive)
    if isinstance(function, sp.Min | sp.Max):
        combine = all if isinstance(function, sp.Min) else any
        return combine(_is_never_negative(x, part, positive) for part in function.args)
    is_root = function.is_Pow and function.exp.is_Rational and not function.exp.is_Integer
    return (
        is_root
        or isinstance(function, sp.exp | sp.Abs)
        or scope.proves(replace(function, {x.symbol: value}), ">=", ZERO)
    )
