"""A corrupted step of a generated derivation is refused."""

from dataclasses import replace

import pytest
import sympy as sp

import symq
from symq.algebra import series
from symq.algebra.named_series import NamedSeries, X
from symq.algebra.trees import evaluated, nodes
from symq.algebra.trees import replace as replace_in


def corruptions(right):
    """A wrong factor, a lost term, and a sum that starts one term late."""
    if right != 0:
        yield right * sp.Rational(11, 10)
    if right.is_Add:
        yield right - right.args[0]
    for node in nodes(right):
        if isinstance(node, sp.Sum):
            body, (index, low, high) = node.args
            if body.xreplace({index: low}) != 0 and not body.has(sp.Min):
                yield replace_in(right, {node: sp.Sum(body, (index, low + 1, high))})
            break


@pytest.mark.parametrize(
    ("model", "quantities"),
    [
        (symq.queue("M/M/c"), ()),
        (symq.queue("M/M/1"), ("Var[N]", "lst(T)", "P(W>t)")),
        (symq.queue("M/M/c/c"), ("blocking",)),
        (symq.queue("M/M/c+M"), ("E[Nq]",)),
        (symq.queue("M/M/2/5", lambda_=3, mu=2), ("E[T]",)),
        (symq.birth_death("lambda/(n + 1)", "mu"), ("pgf(N)", "throughput")),
        (symq.birth_death("lambda_n", "mu_n", "K"), ("E[N]",)),
    ],
)
def test_every_checked_step_is_refused_when_corrupted(model, quantities):
    steps = [s for s in model.derive(*quantities)._record.steps if s.basis == "checked"]
    assert len(steps) > 5
    for step in steps:
        for wrong in corruptions(evaluated(step.right)):
            with pytest.raises(symq.WrongStepError):
                replace(step, right=wrong, judgement=None).check()


@pytest.mark.parametrize("job", ["solve", "derive"])
def test_a_fault_in_a_method_is_raised_and_never_printed(monkeypatch, job):
    faulty = NamedSeries("geometric series", X / (1 - X))
    monkeypatch.setattr(series, "recognize", lambda *parameters: faulty)
    with pytest.raises(symq.WrongStepError):
        getattr(symq.queue("M/M/1"), job)("E[N]")
