"""Which passage a question is about, and what it asks of it."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.trees import contains
from symq.syntax.quantities import Question

ABSORPTION_TIME = sp.Symbol("T")
States = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Request:
    """The mean time to the ``targets``, the probability of reaching them before ``avoided``, or
    the mean time to return to a state or to leave it. None stands for the absorbing states."""

    kind: Literal["mean", "probability", "return", "hold"]
    targets: States | None
    avoided: States | None = ()
    is_complement: bool = False


def request(question: Question) -> Request | None:
    subject = question.subject
    if question.operator == "E" and subject is not None:
        if _is_call(subject, "return", "hold") and len(subject.args) == 1:
            return Request(subject.name, subject.args)
        return Request("mean", _states(subject)) if _is_hit(subject) else None
    if question.operator != "P" or not isinstance(subject, sp.Rel):
        return None
    is_turned = ">" in subject.rel_op or (subject.lhs is sp.oo and "<" not in subject.rel_op)
    event = subject.reversed if is_turned else subject
    first, sign, second = event.lhs, event.rel_op, event.rhs
    if _is_hit(first) and second is sp.oo and sign != "<=":
        return Request("probability", _states(first), is_complement=sign == "==")
    if first is sp.oo and _is_hit(second) and sign == "<=":
        return Request("probability", _states(second), is_complement=True)
    if _is_hit(first) and _is_hit(second) and sign in ("<", "<="):
        early, late = (first, second) if sign == "<" else (second, first)
        return Request("probability", _states(early), _states(late), sign == "<=")
    return None


def given_start(question: Question) -> sp.Expr | None:
    """The state k of a condition ``X(0) = k``."""
    given = question.given
    if (
        isinstance(given, sp.Eq)
        and given.lhs.args == (0,)
        and not contains(given.rhs, AppliedUndef)
    ):
        return given.rhs if _is_call(given.lhs, "X", "N") else None
    return None


def _is_call(expr: sp.Basic, *names: str) -> bool:
    is_named = isinstance(expr, AppliedUndef) and expr.name in names and bool(expr.args)
    return is_named and all(isinstance(x, sp.Expr) and not x.has(AppliedUndef) for x in expr.args)


def _is_hit(expr: sp.Basic) -> bool:
    return expr == ABSORPTION_TIME or _is_call(expr, "hit")


def _states(time: sp.Expr) -> States | None:
    return None if time == ABSORPTION_TIME else tuple(dict.fromkeys(time.args))
