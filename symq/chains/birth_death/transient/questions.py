"""A question about the state at one time, perhaps given the state at an earlier one."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import RandomVariable
from symq.algebra.trees import contains, free, replace
from symq.errors import NoAnswerError, excerpt
from symq.syntax.quantities import Question

STATE_NAMES = ("N", "X")
COUNT = RandomVariable("N")
ZERO = sp.S.Zero


@dataclass(frozen=True)
class Asked:
    """``subject`` is in terms of ``COUNT``, the state at ``time``.

    ``state`` is the one given at the time ``since``; None stands for the chain's own start.
    """

    operator: str
    subject: sp.Basic
    time: sp.Expr
    since: sp.Expr = ZERO
    state: sp.Expr | None = None

    @property
    def elapsed(self) -> sp.Expr:
        return self.time - self.since

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return free(sp.Tuple(self.subject, self.time, self.since, self.state or ZERO)) - {COUNT}


def read(question: Question, counts: dict[str, sp.Expr], parameters: frozenset[sp.Symbol]) -> Asked:
    """``counts`` has the random variables by name, in terms of ``COUNT``."""
    text = excerpt(question.text)
    if question.subject is None:
        raise NoAnswerError(f"symq does not derive {text} for this model")
    if bare := sorted(s.name for s in question.symbols - parameters if s.name in counts):
        raise NoAnswerError(
            f"{text} has {bare[0]} both with a time and without one",
            f"a time is one letter or a number, as in P({bare[0]}(t)=n | {bare[0]}(s)=2)",
        )
    calls = [call for call in question.calls(*counts) if question.subject.has(call)]
    if len({call.args for call in calls}) != 1 or len(calls[0].args) != 1:
        raise NoAnswerError(
            f"{text} is not about the state at one time",
            "ask for one time, given the state at an earlier one, as in P(N(t)=n | N(s)=2)",
        )
    subject = replace(question.subject, {call: counts[call.name] for call in calls})
    if contains(subject, AppliedUndef):
        raise NoAnswerError(f"symq does not derive {text} for this model")
    _check_operator(question, subject)
    return Asked(question.operator, subject, calls[0].args[0], *_given(question))


def _check_operator(question: Question, subject: sp.Basic) -> None:
    operator, text = question.operator, excerpt(question.text)
    if operator in ("E", "Var") and not subject.is_polynomial(COUNT):
        raise NoAnswerError(
            f"{text} is not a moment of a polynomial in the state",
            "for E[z^N(t)], ask for pgf(N(t))",
        )
    if operator not in ("P", "E", "Var") and (operator, subject) != ("pgf", COUNT):
        raise NoAnswerError(
            f"symq does not derive {text} for this model",
            "ask for pgf(N(t)), P(N(t)=n) or P(N(t)<=n)",
        )


def _given(question: Question) -> tuple[sp.Expr, sp.Expr | None]:
    given = question.given
    if given is None:
        return ZERO, None
    for call, state in (given.args, given.args[::-1]) if isinstance(given, sp.Eq) else ():
        is_state = call in question.calls(*STATE_NAMES) and len(call.args) == 1
        if is_state and not contains(state, AppliedUndef):
            return call.args[0], state
    raise NoAnswerError(
        f"the condition in {excerpt(question.text)} is not one state at one time",
        "write it as in P(N(t)=n | N(s)=2)",
    )
