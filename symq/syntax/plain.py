"""From plain text such as ``lambda/(n + 1)`` to an expression."""

import re
from collections.abc import Collection

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra import trees
from symq.algebra.nodes import Approximately
from symq.errors import InputError, excerpt
from symq.syntax.limits import guarded
from symq.syntax.spelling import FUNCTIONS, INFINITY

# Most formulas on a command line are one name or number, and building the parser takes 0.1 s.
_WORD = re.compile(r"[0-9]{1,18}|(?!(if|else|and|or|not)$)[A-Za-z][A-Za-z0-9]{0,30}")


def as_written(text: str, functions: Collection[str] = (), timed: Collection[str] = ()) -> sp.Basic:
    """An expression or a condition, with nothing evaluated or reordered.

    A name before a bracket is a factor, unless it is built in or among ``functions``. One that is
    ``timed`` is a random variable, and the bracket is its time unless it holds another.
    """
    if _WORD.fullmatch(text) and text not in (*INFINITY, *FUNCTIONS):
        return sp.Integer(int(text)) if text.isdigit() else sp.Symbol(text)
    from symq.syntax.grammar import parse_tree
    from symq.syntax.reader import Reader

    return guarded(Reader(text, functions, timed).read(parse_tree(text)), text)


def expression(text: str) -> sp.Expr:
    result = as_written(text)
    if not isinstance(result, sp.Expr):
        raise InputError(f"{excerpt(text)} is a condition, where an expression is needed")
    return trees.evaluated(result)


def condition(text: str) -> Boolean:
    result = as_written(text)
    if isinstance(result, sp.Expr) or result.has(Approximately):
        raise InputError(f"{excerpt(text)} is not a condition", "write one such as lambda < mu")
    return trees.evaluated(result)
