"""The opening of a solution: the states, the diagram and the matrix."""

from collections.abc import Mapping

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.trees import relation
from symq.chains.finite.showing import MAX_TABLE_ROWS, show_matrix
from symq.chains.finite.structure import Moves, leaving
from symq.chains.finite.study import MAX_WORKED_STATES, Study
from symq.derivation.argument import lemma
from symq.derivation.record import GraphDiagram, Table, Text
from symq.errors import NoAnswerError

MAX_MATRIX_STATES = 500
MAX_DRAWN_STATES = 30


@lemma
def introduction(study: Study) -> None:
    chain, say = study.chain, study.argument.say
    count = sum(j != i for i, row in enumerate(chain.moves) for j in row)
    names = [sp.Symbol(name) for name in chain.variables]
    pair = Text(" {}", sp.Tuple(*names) if names[1:] else names[0]) if names else ""
    if study.size > MAX_WORKED_STATES:
        states = Text(
            "{} states{} and {} moves between them", f"{study.size:,}", pair, f"{count:,}"
        )
    elif study.size == 1:
        states = Text("the one state {}", chain.states[0])
    elif names[1:]:
        states = Text("{} states{}", str(study.size), pair)
    else:
        states = Text("the states {}", Text.listing(list(chain.states)))
    say(
        "The chain runs in {} time, with {}.",
        "discrete" if chain.discrete else "continuous",
        states,
    )
    if given := [relation(s, "==", v) for s, v in chain.values.items() if s in study.parameters]:
        say("Here {}.", Text.listing(given))
    if assumed := [c for c in chain.conditions if c not in given]:
        say("All parameters are positive, and {}.", Text.listing(assumed))
    _diagram(study)
    if study.size <= MAX_WORKED_STATES:
        _matrix(study)
    elif 0 < len(chain.rules) <= MAX_TABLE_ROWS:
        say("These rules give the moves:")
        head = ("From", "To", "Probability" if chain.discrete else "Rate", "If")
        rows = (tuple(map(_cell, rule)) for rule in chain.rules)
        study.argument.add(Table(tuple(map(Text, head)), tuple(rows)))


def _cell(part: sp.Basic) -> Text:
    if isinstance(part, sp.Tuple):
        return Text("({})", Text.listing(list(map(_cell, part)), ", "))
    is_step = part.is_Add and part.as_coeff_Add()[0] != 0
    return Text(
        "{}", "" if part is sp.true else terms(*part.as_coeff_Add()[::-1]) if is_step else part
    )


def _diagram(study: Study) -> None:
    from symq.rendering.graphs import is_drawable

    if study.size > MAX_DRAWN_STATES:
        return
    moves = study.chain.moves
    edges = tuple((i, j, study.short(x)) for i, row in enumerate(moves) for j, x in row.items())
    diagram = GraphDiagram(study.chain.states, edges)
    if is_drawable(diagram):
        study.argument.add(diagram)
    else:
        study.argument.say("Its graph is too dense for a legible diagram.")


def _matrix(study: Study) -> None:
    chain, argument = study.chain, study.argument
    rows = dense(study, chain.moves if chain.discrete else with_diagonal(chain.moves))
    mark = len(argument.record.entries)
    if chain.discrete:
        argument.say("Each row of the transition matrix holds the probabilities of the next state:")
    else:
        argument.say("The generator has the rates off its diagonal, and each row sums to zero:")
    if not show_matrix(study, study.matrix, rows, chain.states, chain.states):
        del argument.record.entries[mark:]
        kind = "transition matrix" if chain.discrete else "generator"
        argument.say("Let {} be its {}.", study.matrix, kind)


def with_diagonal(moves: Moves) -> list[Mapping[int, sp.Expr]]:
    """The rows of the generator, which in discrete time is P - I."""
    return [{**row, i: -leaving(moves, i)} for i, row in enumerate(moves)]


def dense(study: Study, rows: Moves) -> list[list[sp.Expr]]:
    require_matrix_size(len(rows))
    entries = {x: study.short(x) for row in rows for x in row.values()}
    return [[entries[row[j]] if j in row else sp.S.Zero for j in range(len(rows))] for row in rows]


def require_matrix_size(count: int, limit: int = MAX_MATRIX_STATES) -> None:
    if count > limit:
        raise NoAnswerError(
            f"this matrix is given for up to {limit} states, and it would have {count:,}",
            "ask for the entries or the row that you need",
        )


def start_in_words(study: Study, start: Mapping[int, sp.Expr]) -> Text:
    """The end of the sentence "The chain starts ..."."""
    states = study.chain.states
    if len(start) == 1:
        return Text("in state {}", states[min(start)])
    if len(start) > MAX_WORKED_STATES:
        return Text("with the given distribution")
    return Text.listing([Text("in {} with probability {}", states[i], p) for i, p in start.items()])
