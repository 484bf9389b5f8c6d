"""Bringing a chain to its end when its parts have cases, or are known only as decimals."""

from collections.abc import Callable, Hashable, Iterator
from functools import wraps
from math import floor, log10
from typing import Concatenate, ParamSpec, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, as_measure, as_printed, is_function_of
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import (
    BIG_OPERATORS,
    conjuncts,
    contains,
    evaluated,
    free,
    nodes,
    piecewise,
    replace,
    transform,
)
from symq.algebra.values import decimal
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import names_in, value_of
from symq.distributions.questions.spans import plainer
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.terminal import plain

T = TypeVar("T")
P = ParamSpec("P")

INFINITE = (sp.oo, -sp.oo)
ALWAYS = sp.true


class UndefinedError(NoAnswerError):
    """The quantity does not exist. Where that is so in some cases only, the others are answered."""

    def __init__(self, message: Text | str, hint: str | None = None) -> None:
        self.text = Text("{}", message)
        super().__init__(plain(self.text), hint)


def in_scope(
    method: Callable[Concatenate[Variate, P], T],
) -> Callable[Concatenate[Variate, P], T]:
    """Like ``per_variate``, for a result that rests on what is assumed of the letters in it."""

    @wraps(method)
    def once(x: Variate, /, *args: P.args, **kwargs: P.kwargs) -> T:
        given = [a for a in (*args, *kwargs.values()) if isinstance(a, sp.Basic)]
        letters = free(sp.Tuple(*given)) - x.setting.parameters
        key = (method.__qualname__, x.symbol, args, tuple(kwargs.items()))
        return x.argument.once((key, _facts(x, letters)), lambda: method(x, *args, **kwargs))

    return once


def _facts(x: Variate, letters: frozenset[sp.Symbol]) -> Hashable:
    scope = x.argument.scope
    return frozenset(c for c in scope.conditions if free(c) & letters), scope.integers & letters


def measure(operator: str, *operands: sp.Basic, given: Boolean = ALWAYS) -> Measure:
    return Measure(operator, *operands, *conjuncts(given))


def shown_name(known: Known) -> sp.Expr:
    return as_measure(known.name) if is_function_of(known.name) else known.name


def mentions(expr: sp.Basic, symbol: sp.Symbol) -> bool:
    """Whether it varies with the symbol. A measure such as E[X] does not vary with X."""
    return symbol in nodes(expr)


def written_out(argument: Argument, expr: sp.Basic) -> sp.Basic:
    """The expression with its formula for each result that it names."""
    names = names_in(argument, expr)
    return replace(expr, {n: written_out(argument, argument.known[n].formula) for n in names})


def decided(expr: sp.Expr, scope: Scope) -> sp.Expr:
    """The expression in the current case. Raises ``UndecidedError`` if it has several."""

    def holds(test: Boolean) -> bool:
        if isinstance(test, sp.And | sp.Or):
            return (all if isinstance(test, sp.And) else any)(map(holds, test._args))
        if not test.is_Relational:
            return test is sp.true
        return scope.holds(
            *plainer(decided(test.lhs, scope), test.rel_op, decided(test.rhs, scope))
        )

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Piecewise):
            return node if isinstance(node, BIG_OPERATORS) else None
        return decided(next(v for v, test in (p.args for p in node.args) if holds(test)), scope)

    return transform(expr, change)


def folded(expr: sp.Expr, scope: Scope) -> sp.Expr:
    """The expression with its cases outermost, if its parts have the same cases."""
    expr = settled(expr, scope)
    parts = list(dict.fromkeys(_outer_cases(expr)))
    tests = {tuple(pair.args[1] for pair in part.args) for part in parts}
    if not parts or parts == [expr]:
        return expr
    if len(tests) > 1:
        return decided(expr, scope)
    branches = [
        (tidy(replace(expr, {part: part.args[i].args[0] for part in parts}), scope), test)
        for i, test in enumerate(tests.pop())
    ]
    return branches[0][0] if len({value for value, _ in branches}) == 1 else piecewise(branches)


def _outer_cases(expr: sp.Basic) -> Iterator[sp.Piecewise]:
    if isinstance(expr, sp.Piecewise):
        yield expr
    elif not isinstance(expr, (*BIG_OPERATORS, Measure)):
        for part in expr.args:
            yield from _outer_cases(part)


def finished(chain: Chain, in_one_case: bool = False) -> Known:
    """Put in the results that the current line names, and tidy it."""
    argument = chain.argument
    line = evaluated(chain.current)
    full = written_out(argument, line)
    parts = [written_out(argument, name) for name in names_in(argument, line)]
    if contains(sp.Tuple(full, *parts), sp.Float) and not free(value_of(argument, full)):
        chain.approximately(_with_its_digits(argument, line), is_exact=False)
        chain.steps[-1].scope = argument.concrete  # a decimal holds for the given values only
        return chain.result()
    if not contains(full, sp.Piecewise):
        return chain.finished()
    sources = by(*(argument.known[name].step for name in names_in(argument, line)))
    value = (decided if in_one_case else folded)(full, argument.scope)
    return chain.equals(value, sources).simplified().result()


def _with_its_digits(argument: Argument, line: sp.Expr) -> sp.Float:
    """The value of a formula in decimals, to the digits that their last places leave sure."""
    values = {n: value_of(argument, argument.known[n].formula) for n in names_in(argument, line)}
    rounded = {name: value for name, value in values.items() if value.is_Float}
    exact = {**argument.values, **values, **{n: as_printed(v) for n, v in rounded.items()}}
    value = replace(line, exact)
    moved = (replace(line, {**exact, n: exact[n] + last_place(v)}) for n, v in rounded.items())
    error = sum(abs(decimal(other - value, 3) or 0) for other in moved)
    size = abs(decimal(value, 3) or 0)
    digits = floor(log10(size / error)) if size and error else 10 * bool(size)
    if digits < 1 or (found := decimal(value, digits)) is None:
        raise NoAnswerError(
            "the numerical values cancel, and leave no sure digit of the answer",
            "ask for the complement, or for the parts",
        )
    return found


def last_place(number: sp.Float) -> sp.Rational:
    mantissa, _, exponent = str(number).partition("e")
    return sp.Integer(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
