"""Building and walking expression trees without SymPy's automatic evaluation.

SymPy's constructors for sums, comparisons and ``Piecewise`` are slow, and some rewrite their
arguments. The functions here make the same nodes and leave the arguments alone.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import islice

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import (
    DerivativeAt,
    Factors,
    Filled,
    FixedPoint,
    Measure,
    OverRoots,
    Ratio,
    Terms,
)
from symq.errors import NoAnswerError

BIG_OPERATORS = (sp.Sum, sp.Product, sp.Integral)
MAX_BITS = 3_400_000
_UNEVALUATED = (*BIG_OPERATORS, sp.Piecewise, ExprCondPair, sp.Derivative)


def raw(kind: type, *args: sp.Basic) -> sp.Basic:
    """The node ``kind(*args)``, exactly as given."""
    if kind in (sp.Add, sp.Mul):
        return kind._from_args(args, is_commutative=True)  # type: ignore[attr-defined]
    if kind in (sp.And, sp.Or, sp.Min, sp.Max):
        node = sp.Basic.__new__(kind, *args)
        node._argset = frozenset(args)
        return node
    if kind is sp.Pow or kind is sp.Derivative or kind is sp.Not:
        return kind(*args, evaluate=False)
    if kind is sp.Subs:
        return sp.Subs(*args)
    node = sp.Basic.__new__(kind, *args)
    if kind in BIG_OPERATORS:
        node.is_commutative = True
    return node


def big(kind: type, body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """A ``Sum``, ``Product`` or ``Integral``."""
    return raw(kind, sp.S(body), sp.Tuple(variable, low, high))


def piecewise(branches: Iterable[tuple[sp.Basic, Boolean]]) -> sp.Expr:
    pairs = [raw(ExprCondPair, sp.S(value), condition) for value, condition in branches]
    return pairs[0].args[0] if pairs[0].args[1] is sp.true else raw(sp.Piecewise, *pairs)


def relation(left: sp.Expr, sign: str, right: sp.Expr) -> Relational:
    """The comparison ``left sign right``, for a sign among ``== != < <= > >=``."""
    return raw(Relational.ValidRelationOperator[sign], sp.S(left), sp.S(right))


def all_of(conditions: Iterable[Boolean]) -> Boolean:
    parts = [part for condition in conditions for part in conjuncts(condition)]
    return raw(sp.And, *parts) if len(parts) > 1 else (parts or [sp.true])[0]


def conjuncts(condition: Boolean) -> list[Boolean]:
    """The parts of a conjunction, in the order in which they were given."""
    if isinstance(condition, sp.And):
        return [part for arg in condition._args for part in conjuncts(arg)]
    return [] if condition is sp.true else [condition]


def negation(condition: Boolean) -> Boolean:
    if isinstance(condition, sp.And | sp.Or):
        dual = sp.Or if isinstance(condition, sp.And) else sp.And
        return raw(dual, *map(negation, condition.args))
    return condition.negated if isinstance(condition, Relational) else sp.Not(condition)


def nodes(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Every node of the tree, parents first. A ``Measure`` is a leaf."""
    yield expr
    if not isinstance(expr, Measure):
        for arg in expr.args:
            yield from nodes(arg)


def is_longer(expr: sp.Basic, count: int) -> bool:
    """Whether the tree has more nodes than this. It is quick even on a huge tree."""
    return next(islice(nodes(expr), count, None), None) is not None


def contains(expr: sp.Basic, *kinds: type) -> bool:
    return any(isinstance(node, kinds) for node in nodes(expr))


@lru_cache(maxsize=20_000)
def free(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols."""
    if expr.is_Symbol:
        return frozenset((expr,))
    if isinstance(expr, BIG_OPERATORS) and len(expr.args) == 2 and len(expr.args[1]) == 3:
        body, (variable, low, high) = expr.args
        return free(body) - {variable} | free(low) | free(high)
    if isinstance(expr, OverRoots):
        return (free(expr.args[0]) | free(expr.args[2])) - {expr.args[1]}
    if isinstance(expr, FixedPoint):
        return free(expr.args[0]) - {expr.args[1]}
    if isinstance(expr, DerivativeAt | sp.Limit):
        body, variable, *rest = expr.args
        point = rest[1] if isinstance(expr, DerivativeAt) else rest[0]
        return free(body) - {variable} | free(point)
    return frozenset().union(*map(free, expr.args))


def has_symbols(expr: sp.Basic) -> bool:
    """Whether there are free symbols. It is quick even on a huge polynomial or matrix."""
    if isinstance(expr, sp.MatrixBase):
        return any(map(has_symbols, expr.values()))
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return any(map(has_symbols, expr.args))
    return bool(free(expr))


def rebuild(expr: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
    """``expr`` with other arguments. Arithmetic is evaluated; the slow nodes are not."""
    if isinstance(expr, Terms):
        return sp.Add(*args)
    if isinstance(expr, Factors):
        return sp.Mul(*args)
    if isinstance(expr, Ratio):
        return args[0] / args[1]
    if isinstance(expr, (*_UNEVALUATED, Boolean)):
        return raw(type(expr), *args)
    if isinstance(expr, sp.Min | sp.Max) and not all(arg.is_Number for arg in args):
        return raw(type(expr), *args)
    if isinstance(expr, sp.RisingFactorial | sp.DiracDelta) and any(map(free, args)):
        return raw(type(expr), *args) if args[-1] not in (0, 1) else expr.func(*args)
    if isinstance(expr, sp.uppergamma | sp.lowergamma) and args[0].is_Number and abs(args[0]) > 8:
        return raw(type(expr), *args)  # SymPy would expand it into as many terms
    if expr.is_Pow and args[1].is_Rational:
        base = args[0].as_coeff_Mul()[0]
        if base.is_Rational and abs(args[1]) * (abs(base.p) * base.q - 1).bit_length() > MAX_BITS:
            raise NoAnswerError(
                "the exact answer would need a number of more than a million digits",
                "use smaller sizes, or values with fewer digits",
            )
    if isinstance(expr, sp.binomial) and args[0].is_negative and free(args[1]):
        return raw(sp.binomial, *args)
    return expr.func(*args)


def transform(expr: sp.Basic, change: Callable[[sp.Basic], sp.Basic | None]) -> sp.Basic:
    """Replace the outermost nodes for which ``change`` gives an expression."""
    changed = change(expr)
    if changed is not None:
        return changed
    if not expr.args or isinstance(expr, Measure):
        return expr
    args = [transform(arg, change) for arg in expr.args]
    unchanged = all(new is old for new, old in zip(args, expr.args, strict=True))
    return expr if unchanged else rebuild(expr, args)


def replace(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Put values for whole nodes. A bound letter gives way if the value of a letter holds it."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, BIG_OPERATORS) and (apart := _apart_from(node, values)):
            return replace(apart, values)
        if isinstance(node, BIG_OPERATORS) and node.args[1][0] in values:
            body, (variable, low, high) = node.args
            inner = {name: value for name, value in values.items() if name != variable}
            limits = replace(low, values), replace(high, values)
            return big(type(node), replace(body, inner), variable, *limits)
        if isinstance(node, FixedPoint) and node.args[1] in values:
            inner = {name: value for name, value in values.items() if name != node.args[1]}
            return FixedPoint(replace(node.args[0], inner), node.args[1])
        return sp.S(values[node]) if node in values else None

    return transform(expr, change)


def _apart_from(node: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic | None:
    """The sum or integral in another letter, if a value would be captured by its own."""
    if len(node.args) != 2 or len(node.args[1]) != 3 or node in values:
        return None
    body, (variable, low, high) = node.args
    letters = (s for s in free(body) - {variable} if type(s) is sp.Symbol and s in values)
    brought = frozenset().union(*(free(sp.S(values[letter])) for letter in letters))
    if variable not in brought:
        return None
    options = "uvwy" if isinstance(node, sp.Integral) else "jilm"
    other = fresh(brought | node.atoms(sp.Symbol), *options)
    return big(type(node), replace(body, {variable: other}), other, low, high)


def evaluated(expr: sp.Basic) -> sp.Basic:
    """The ordinary SymPy expression for a tree that holds as-written nodes."""
    if isinstance(expr, Filled):
        return expr.args[1]
    if not expr.args or isinstance(expr, Measure):
        return expr
    return rebuild(expr, [evaluated(arg) for arg in expr.args])


def size(expr: sp.Basic) -> int:
    """Roughly how many signs it takes to write the expression."""
    if expr.is_Rational:
        return 1 + (expr.q != 1) + (expr.p.bit_length() + expr.q.bit_length()) // 12
    if not expr.args or isinstance(expr, Measure):
        return 1
    if isinstance(expr, FixedPoint):
        return 40 + size(expr.args[0])  # a name or a decimal says more than its definition
    if expr.is_Mul or isinstance(expr, Factors):
        return sum(size(arg) for arg in expr.args if arg != -1)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp < 0:
        return size(expr.base) + (expr.exp != -1)
    if expr.is_Pow and not expr.exp.is_Number and sp.denom(expr.base).free_symbols:
        return 5 + sum(map(size, expr.args))  # a tall bracket
    own = len(expr.args) - 1 if expr.is_Add or isinstance(expr, Terms) else int(not expr.is_Pow)
    return own + sum(map(size, expr.args))


def fresh(taken: Iterable[sp.Symbol], *letters: str) -> sp.Symbol:
    """The first of the letters that is not taken, or else the first with a subscript."""
    names = {symbol.name.replace("_", "") for symbol in taken}
    numbered = (f"{letters[0]}_{i}" for i in range(1, len(names) + 2))
    return sp.Symbol(next(x for x in (*letters, *numbered) if x.replace("_", "") not in names))
