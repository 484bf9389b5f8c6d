"""A moment as the limit of a derivative, for a transform that has no power series at its centre.

For a time or a count, the k-th derivative tends to the k-th moment, or factorial moment, whether
that is finite or not. SymPy finds the limit, and numbers must confirm it.
"""

from __future__ import annotations

from itertools import islice, pairwise

import sympy as sp
from flint import arb, fmpq
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.judge import Judgement
from symq.algebra.limits import limit_at_infinity
from symq.algebra.nodes import terms
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.numeric.sampling import admissible_points
from symq.algebra.scope import Scope
from symq.algebra.tidy import shortened
from symq.algebra.trees import raw, relation, replace, size
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.families.general import unknown_law
from symq.distributions.taylor import CENTRES
from symq.distributions.transforms.written import (
    calls_in,
    variate_of,
    with_values,
    written,
)
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_SHOWN_SIZE = 60
NEAR = (300, 900, 2700)  # the distances from the centre are 2 to minus these
ZERO, ONE = sp.S.Zero, sp.S.One


def moment_as_limit(x: Variate, transform: Known, order: int) -> Known:
    argument, (letter,), operator = x.argument, transform.name.args, transform.name.describes[0]
    lower = [x.moment(k) for k in range(1, order)]
    formula = with_values(argument, written(x.setting, transform.formula))
    x.section("Moments")
    if heavy := next((known for known in lower if known.formula is sp.oo), None):
        argument.say("Since {} is infinite, so is every higher moment.", heavy.name)
        return Chain(argument, x.E(order)).cited(sp.oo, "Jensen's inequality").result()
    for call in calls_in(formula):
        if not variate_of(x.setting, call).law.is_known:
            raise unknown_law(variate_of(x.setting, call))
    sign, centre = -1 if operator == "lst" else 1, CENTRES[operator]
    slope = shortened(sign**order * formula.diff(letter, order), argument.concrete)
    far = sp.Dummy("far")
    value = None
    if not calls_in(formula) and argument.scope.proves(x.law.support.low, ">=", ZERO):
        value = confirmed_limit(
            replace(slope, {letter: centre - sign / far}), far, argument.concrete
        )
    if value is None or value is -sp.oo:
        raise NoAnswerError(
            f"cannot tell whether {TEXT(x.E(order))} is finite: "
            f"the transform has no power series at {letter} = {centre}",
            "give values to the parameters",
        )
    argument.say(
        "The transform has no power series at {}. Its derivatives still tend to the {}, "
        "whether those are finite or not.",
        relation(letter, "==", centre),
        "factorial moments" if operator == "pgf" else "moments, up to their signs",
    )
    side = sp.Symbol("+" if sign < 0 else "-")
    derivative = raw(sp.Derivative, transform.name, sp.Tuple(letter, order))
    line = slope if size(slope) <= MAX_SHOWN_SIZE else sign**order * derivative
    rest = [-stirling(order, k, kind=1, signed=True) * x.E(k) for k in range(1, order)]
    rest = rest if operator == "pgf" else []
    chain = Chain(argument, x.E(order))
    chain.by_theorem(
        terms(raw(sp.Limit, line, letter, centre, side), *rest), "monotone convergence"
    )
    chain.equals(value if value is sp.oo else terms(value, *rest))
    chain.steps[-1].judgement = Judgement("tested", "the values near the centre tend to this limit")
    return chain.result() if value is sp.oo else chain.finished()


def confirmed_limit(formula: sp.Expr, far: sp.Symbol, scope: Scope) -> sp.Expr | None:
    """The limit as ``far`` grows, if the values at huge arguments bear it out."""
    value = limit_at_infinity(formula, far, scope)
    if value is None or value.has(sp.I):
        return None
    is_infinite = value in (sp.oo, -sp.oo)
    gap = scope.unfold(formula * sp.sign(value) if is_infinite else formula - value)
    points = list(islice(admissible_points(scope, gap), 3))
    try:
        with working_precision(16 * NEAR[-1]):
            rows = [
                [arb(Evaluator().value(gap, {**point, far: fmpq(2) ** k})) for k in NEAR]
                for point in points
            ]
    except (UndefinedError, CannotEvaluateError):
        return None
    if is_infinite:
        holds = all(b > a + 1e-9 and a > 0 for row in rows for a, b in pairwise(row))
    else:
        holds = all(abs(row[-1]) < 1e-30 or abs(row[-1]) < abs(row[0]) / 4 for row in rows)
    return value if rows and holds else None
