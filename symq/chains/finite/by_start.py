"""One question answered for every starting state, as ``E[hit(a) | X(0) = i]`` asks."""

from collections.abc import Callable
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.linear.writer import matrix_of
from symq.algebra.trees import relation
from symq.chains.finite.introduction import require_matrix_size
from symq.chains.finite.showing import show_vector
from symq.chains.finite.study import Study
from symq.derivation.argument import Argument
from symq.syntax.quantities import Question

MAX_STARTS = 200


def for_each_start(
    study: Study, question: Question, value: Callable[[Study, Question], sp.Expr]
) -> sp.Basic:
    """The row of the answers. The solution works out the first that is not 0, 1 or infinite."""
    assert question.given is not None
    require_matrix_size(study.size, MAX_STARTS)
    states, argument = study.chain.states, study.argument
    each = [changed(question, given=relation(question.given.lhs, "==", x)) for x in states]
    quiet = changed(
        study, argument=Argument(argument.record.title, argument.scope, {}), to_print=False
    )
    row = [value(quiet, asked) for asked in each]
    if study.to_print:
        telling = (i for i, x in enumerate(row) if x not in (0, 1, sp.oo))
        value(study, each[next(telling, 0)])
        name = study.name("y w u", [])
        argument.section("Every start")
        argument.say("In the same way, the row {} holds the answer for each starting state:", name)
        show_vector(study, name, row, states, lambda i: study.name("y w u", [states[i]]))
    return matrix_of([row])
