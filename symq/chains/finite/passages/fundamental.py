"""The fundamental matrix: the mean time in each transient state, from each."""

import sympy as sp

from symq.algebra.linear.balance import occupied
from symq.algebra.linear.writer import matrix_of
from symq.algebra.nodes import terms
from symq.chains.finite.chain import State
from symq.chains.finite.introduction import require_matrix_size, with_diagonal
from symq.chains.finite.long_run.classification import classification
from symq.chains.finite.showing import ELSEWHERE, show_matrix
from symq.chains.finite.structure import flow_into, restricted
from symq.chains.finite.study import Study
from symq.errors import NoAnswerError

MAX_STATES = 200
ZERO, ONE = sp.S.Zero, sp.S.One


def fundamental(study: Study) -> tuple[sp.Basic, tuple[State, ...]]:
    """The matrix, and the transient states."""
    classification(study)
    chain, argument = study.chain, study.argument
    kept = sorted(i for found in study.classes if not found.is_closed for i in found.members)
    if not kept:
        raise NoAnswerError("the chain has no transient state, so it has no fundamental matrix")
    require_matrix_size(len(kept), MAX_STATES)
    moves, every = restricted(chain.moves, kept), range(len(kept))
    exits = flow_into(chain.moves, kept, set(range(study.size)).difference(kept))
    rows = [list(map(study.short, occupied(moves, exits, {i: ONE})[0].entries())) for i in every]
    states = tuple(chain.states[i] for i in kept)
    block, name = study.letters.own("U", "T", "W"), study.letters.own("N", "F", "Z")
    system = terms(study.identity, -block) if chain.discrete else -block
    argument.section("The fundamental matrix")
    argument.say("Let {} be the part of {} that holds the transient states.", block, study.matrix)
    part = moves if chain.discrete else restricted(with_diagonal(chain.moves), kept)
    show_matrix(study, block, [[row.get(j, ZERO) for j in every] for row in part], states, states)
    argument.say(
        "By first-step analysis, the inverse {} of {} holds the mean {} each transient state, "
        "with a row for each start.",
        name,
        system,
        "number of visits to" if chain.discrete else "time in",
    )
    if not show_matrix(study, name, rows, states, states, is_answer=True):
        argument.say("It is too large to print. {}", ELSEWHERE)
    return matrix_of(rows), states
