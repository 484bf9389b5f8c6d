"""M/G/1/K in ball arithmetic. The recursion cancels digits, so the precision rises as needed.

A law without an elementary transform is replaced by the nodes and weights of a quadrature rule.
That is the law of a queue too, so the errors of the rule are not magnified.
"""

from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from flint import arb, fmpq

from symq.algebra.expansion import NoSeriesError, numerical_expansion
from symq.algebra.numeric.arithmetic import CannotEvaluateError, Number, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.scope import Scope
from symq.algebra.trees import contains
from symq.distributions.law import Piece, Shape
from symq.errors import NoAnswerError
from symq.queues.general.mg1k.recursion import Solution, exactly, rational, ratios_and_shares

BITS = 200
QUADRATURE_BITS = 90
PRECISIONS = (512, 2048, 8192, 32768)
LEVELS = range(3, 10)
REACH = 9  # the variable of the rule runs from -REACH to REACH
NEGLIGIBLE = arb(2) ** -4000

Balls = tuple[list[arb], list[arb], list[arb]]
Node = tuple[arb, arb]


def _number(expr: sp.Expr) -> Number:
    return Evaluator().value(Scope().unfold(expr), {})


def from_series(function: sp.Expr, z: sp.Symbol, rho: sp.Expr, capacity: int) -> Solution:
    """``function`` generates the a_j. The solution is exact if they and the load are fractions."""
    with working_precision(PRECISIONS[0]):
        first = numerical_expansion(function, z, capacity - 2)
    if rho.is_Rational and all(isinstance(a, fmpq) for a in first):
        return exactly([rational(a) for a in first], rho)

    def inputs() -> tuple[list[arb], arb]:
        return list(map(arb, numerical_expansion(function, z, capacity - 2))), arb(_number(rho))

    return _rounded(_precisely(inputs), BITS)


def from_density(shape: Shape, t: sp.Symbol, rate: sp.Expr, mean: sp.Expr, size: int) -> Solution:
    """The rule is refined until two in a row agree."""
    if any(contains(piece.formula, sp.Integral) for piece in shape.densities):
        raise NoAnswerError("this needs the transform or the density of the service in closed form")
    earlier: list[arb] = []
    for level in LEVELS:
        try:
            with working_precision(PRECISIONS[0]):
                nodes = _rule(shape, t, arb(_number(mean)), level)
                is_whole = _agree([sum(x * w for x, w in nodes)], [arb(_number(mean))])
        except (UndefinedError, CannotEvaluateError):
            break
        if is_whole:
            found = _precisely(lambda: _mixed_poisson(nodes, arb(_number(rate)), size - 1))  # noqa: B023
            if earlier and _agree(earlier, found[2]):
                return _rounded(found, QUADRATURE_BITS)
            earlier = found[2]
    raise NoAnswerError(
        "the integrals over the service law could not be evaluated precisely enough"
    )


def _agree(first: Sequence[arb], second: Sequence[arb]) -> bool:
    with working_precision(PRECISIONS[0]):
        pairs = zip(first, second, strict=True)
        return all(abs(x - y) < abs(y) * arb(2) ** -QUADRATURE_BITS for x, y in pairs)


def _rule(shape: Shape, t: sp.Symbol, scale: arb, level: int) -> list[Node]:
    nodes = [(arb(_number(x)), arb(_number(p))) for x, p in shape.atoms]
    for piece in shape.densities:
        density, evaluator = Scope().unfold(piece.formula), Evaluator()
        for x, weight in _double_exponential(piece, scale, level):
            nodes.append((x, weight * evaluator.value(density, {t: x})))
    return [(x.mid(), weight.mid()) for x, weight in nodes if weight > NEGLIGIBLE]


def _double_exponential(piece: Piece, scale: arb, level: int) -> Iterator[Node]:
    """The trapezoid rule, in a variable that crowds the nodes towards both ends."""
    low, step = arb(_number(piece.low)), fmpq(1, 2**level)
    width = None if piece.high is sp.oo else _number(piece.high) - low
    for k in range(-REACH * 2**level, REACH * 2**level + 1):
        sinh, cosh = arb(k * step).sinh_cosh()
        y = sinh.exp()
        if width is None:
            x, slope = low + scale * y, scale * y * cosh
        else:
            x, slope = low + width * y / (1 + y), width * y * cosh / (1 + y) ** 2
        if x > low and (width is None or x < low + width):
            yield x, slope * step


def _mixed_poisson(nodes: Sequence[Node], rate: arb, length: int) -> tuple[list[arb], arb]:
    """The first a_j, and the load."""
    total, means = sum(weight for _, weight in nodes), [rate * x for x, _ in nodes]
    weights = [weight / total for _, weight in nodes]
    pairs = list(zip(means, weights, strict=True))
    column, found = [w * (-m).exp() for m, w in pairs], []
    for j in range(length):
        found.append(sum(column) / arb.fac_ui(j))
        column = [term * m for term, m in zip(column, means, strict=True)]
    return found, sum(m * w for m, w in pairs)


def _precisely(inputs: Callable[[], tuple[list[arb], arb]]) -> Balls:
    for bits in PRECISIONS:
        with working_precision(bits):
            try:
                arrivals, rho = inputs()
            except NoSeriesError:
                continue
            ratios, shares = ratios_and_shares(arrivals, rho)
            if all(x > 0 and x.rel_accuracy_bits() > BITS for x in (*ratios, *shares)):
                return arrivals, ratios, shares
    raise NoAnswerError(
        "the probabilities of this queue are too small to be computed", "take a smaller capacity"
    )


def _rounded(balls: Balls, bits: int) -> Solution:
    def fraction(ball: arb) -> sp.Rational:
        mantissa, exponent = map(int, (ball * 1).mid().man_exp())
        if abs(exponent) > PRECISIONS[-1]:
            raise NoAnswerError(
                "the probabilities of this queue are too small to be computed",
                "take a smaller capacity, or a lower load",
            )
        return mantissa * sp.Integer(2) ** exponent

    with working_precision(BITS + 32):
        arrivals, ratios, shares = ([fraction(x) for x in part] for part in balls)
    shares[shares.index(max(shares))] += 1 - sum(shares)
    return Solution(tuple(arrivals), tuple(ratios), tuple(shares), sp.Rational(1, 2**bits))
