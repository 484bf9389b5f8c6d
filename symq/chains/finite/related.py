"""The matrices of a chain and of its relatives: the jump chain and the uniformized chain."""

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.trees import raw, relation
from symq.chains.finite.introduction import dense, with_diagonal
from symq.chains.finite.showing import ELSEWHERE, show_matrix
from symq.chains.finite.structure import Moves, leaving
from symq.chains.finite.study import MAX_WORKED_STATES, Study
from symq.derivation.record import Table, Text
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

ONE = sp.S.One


def generator(study: Study) -> sp.Basic:
    rows = dense(study, with_diagonal(study.chain.moves))
    if study.chain.discrete:
        study.argument.section("Generator")
        study.argument.say(
            "The matrix {} is the generator of a chain in continuous time that takes these steps "
            "at the rate 1. Both chains have the same stationary distributions.",
            relation(study.generator, "==", terms(study.matrix, -study.identity)),
        )
        _show(study, study.generator, rows)
    return sp.ImmutableMatrix(rows)


def transition_matrix(study: Study) -> sp.Basic:
    if not study.chain.discrete:
        raise InputError(
            "a chain in continuous time has a transition matrix for each time",
            "ask for P(t), or for embedded or uniformized",
        )
    return sp.ImmutableMatrix(dense(study, study.chain.moves))


def jumps(moves: Moves) -> list[dict[int, sp.Expr]]:
    """Where each state is left to. An absorbing state has no jumps."""
    totals = [leaving(moves, i) for i in range(len(moves))]
    return [{j: x / totals[i] for j, x in row.items() if j != i} for i, row in enumerate(moves)]


def embedded(study: Study) -> sp.Basic:
    chain, argument = study.chain, study.argument
    rows = dense(study, [row or {i: ONE} for i, row in enumerate(jumps(chain.moves))])
    argument.section("The embedded jump chain")
    _holding_times(study)
    argument.say(
        "Each jump goes to a state with a probability in proportion to the {} of that move, so "
        "the entries off the diagonal are divided by their row's sum.{}",
        "probability" if chain.discrete else "rate",
        " An absorbing state keeps a loop." * any(c.is_absorbing for c in study.classes),
    )
    _show(study, study.letters.own("J", "R"), rows)
    return sp.ImmutableMatrix(rows)


def _holding_times(study: Study) -> None:
    chain, argument = study.chain, study.argument
    law, parameter = (
        ("a geometric", "probability") if chain.discrete else ("an exponential", "rate")
    )
    argument.say("The chain stays in a state for {} time, whatever came before.", law)
    if study.size <= MAX_WORKED_STATES:
        totals = [study.short(leaving(chain.moves, i)) for i in range(study.size)]
        rows = (
            tuple(Text("{}", x) for x in (state, total, study.short(1 / total) if total else sp.oo))
            for state, total in zip(chain.states, totals, strict=True)
        )
        head = ("State", f"{parameter.capitalize()} of leaving", "Mean holding time")
        argument.add(Table(tuple(map(Text, head)), tuple(rows)))


def uniformized(study: Study, given: sp.Expr | None) -> sp.Basic:
    chain, argument = study.chain, study.argument
    if chain.discrete:
        raise InputError(
            "only a chain in continuous time is uniformized", "ask for transition, or for generator"
        )
    fastest = _fastest(study)
    for rate in fastest if given is not None else ():
        if (truth := argument.scope.decide(relation(given, ">=", rate))) is False or given == 0:
            raise NoAnswerError(
                f"the rate {TEXT(given)} is below {TEXT(rate)}, at which a state is left"
            )
        if truth is None:
            study.caveats.append(relation(given, ">=", rate))
    largest = raw(sp.Max, *fastest) if fastest[1:] else fastest[0] or ONE
    rate, name = largest if given is None else given, study.letters.own("Lambda", "nu", "Gamma")
    own = name if isinstance(rate, sp.Max) else rate
    rows = [
        {j: int(i == j) + x / own for j, x in row.items()}
        for i, row in enumerate(with_diagonal(chain.moves))
    ]
    shown, matrix = dense(study, rows), study.transition_matrix
    argument.section("Uniformization")
    argument.say(
        "No state is left at a rate above {}. Let a Poisson process with this rate offer the "
        "moves, and let a slower state answer some offers with a loop. The steps then follow {}:",
        relation(name, "==", rate),
        relation(matrix, "==", terms(study.identity, study.generator / name)),
    )
    _show(study, matrix, shown)
    return sp.ImmutableMatrix(shown).xreplace({name: rate})


def _fastest(study: Study) -> list[sp.Expr]:
    """The rates of leaving that no other is known to reach."""
    scope = study.argument.scope
    kept: list[sp.Expr] = []
    for rate in dict.fromkeys(leaving(study.chain.moves, i) for i in range(study.size)):
        if not any(scope.proves(other, ">=", rate) for other in kept):
            kept = [*(other for other in kept if not scope.proves(rate, ">=", other)), rate]
    return [study.short(rate) for rate in kept]


def _show(study: Study, name: sp.Expr, rows: list[list[sp.Expr]]) -> None:
    states = study.chain.states
    if not show_matrix(study, name, rows, states, states, is_answer=True):
        study.argument.say("The matrix {} is too large to print. {}", name, ELSEWHERE)
