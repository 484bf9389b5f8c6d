"""Detailed balance. A spanning tree fixes the only weights that could satisfy it, and each move
outside the tree closes a cycle on which they are tested: Kolmogorov's criterion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors
from symq.algebra.trees import all_of, relation
from symq.chains.finite.long_run.classification import classification
from symq.chains.finite.long_run.stationary import class_law
from symq.chains.finite.showing import is_readable, weighted
from symq.chains.finite.structure import Moves, distances
from symq.chains.finite.study import MAX_WORKED_STATES, Study
from symq.derivation.chain import Chain
from symq.derivation.record import Display, Text


@dataclass(frozen=True)
class Cycle:
    """A closed path, and when the product of its rates is the same both ways round."""

    states: tuple[int, ...]
    condition: Boolean


def one_way_move(moves: Moves, members: Sequence[int]) -> tuple[int, int] | None:
    inside = set(members)
    pairs = ((i, j) for i in members for j in moves[i] if j in inside)
    return next(((i, j) for i, j in pairs if i not in moves[j]), None)


def unbalanced_cycles(study: Study, moves: Moves, members: Sequence[int]) -> Iterator[Cycle]:
    """Those that are not known to be balanced, in a class whose moves all go both ways."""
    depth = distances(moves, members[:1], within=set(members))
    parent, weight = {}, {members[0]: sp.S.One}
    for j in list(depth)[1:]:
        i = parent[j] = next(k for k in moves[j] if depth.get(k) == depth[j] - 1)
        weight[j] = weight[i] * moves[i][j] / moves[j][i]
    for i, j in ((a, b) for a in members for b in moves[a] if b in depth and b > a):
        ratio = weight[i] * moves[i][j] / (weight[j] * moves[j][i])
        condition = relation(sp.numer(ratio), "==", sp.denom(ratio))
        if ratio != 1 and (truth := study.argument.scope.decide(condition)) is not True:
            stated = sp.false if truth is False else study.argument.stated(condition)
            yield Cycle(_closed_path(parent, depth, i, j), stated)


def _closed_path(parent: dict[int, int], depth: dict[int, int], i: int, j: int) -> tuple[int, ...]:
    down, up = [i], [j]
    while down[-1] != up[-1]:
        deeper = down if depth[down[-1]] >= depth[up[-1]] else up
        deeper.append(parent[deeper[-1]])
    return (*reversed(down), *up)


def is_balanced(study: Study, moves: Moves, members: Sequence[int]) -> bool:
    return not one_way_move(moves, members) and not any(unbalanced_cycles(study, moves, members))


def reversible(study: Study) -> Boolean:
    """Whether each stationary distribution satisfies detailed balance."""
    classification(study)
    argument, moves, states = study.argument, study.chain.moves, study.chain.states
    for found in study.closed_classes:
        if move := one_way_move(moves, found.members):
            _open(study)
            argument.say(
                "The move from {} to {} has no move back, so the chain is not reversible.",
                *(states[i] for i in move),
            )
            return sp.false
    cycles: dict[Boolean, Cycle] = {}
    for found in study.closed_classes:
        for cycle in unbalanced_cycles(study, moves, found.members):
            if cycle.condition is sp.false:
                return _by_cycles(study, [cycle])
            cycles.setdefault(cycle.condition, cycle)
    return _by_cycles(study, list(cycles.values())) if cycles else _by_detailed_balance(study)


def _open(study: Study) -> None:
    study.argument.section("Reversibility")
    study.argument.say(
        "The chain is reversible if in steady state the flow from each state to another equals "
        "the flow back. This is detailed balance.{}",
        " Transient states have no flow." * (len(study.classes) > len(study.closed_classes)),
    )


def _by_detailed_balance(study: Study) -> Boolean:
    moves, argument = study.chain.moves, study.argument
    members = [i for found in study.closed_classes for i in found.members]
    pairs = [(i, j) for i in members for j in moves[i] if j > i]
    laws = [class_law(study, c) for c in study.closed_classes if study.shows_equations(len(pairs))]
    _open(study)
    if pairs and laws and all(is_readable(x) for law in laws for x in law.probabilities):
        for i, j in pairs:
            flows = [weighted([(moves[a][b], study.pi(a))]) for a, b in ((i, j), (j, i))]
            Chain(argument, flows[0]).equals(flows[1])
    elif pairs:
        argument.say(
            "Weights that balance the moves of a spanning tree balance all {} pairs of moves.",
            f"{len(pairs):,}",
        )
    argument.say("So the chain is reversible.")
    return sp.true


def _by_cycles(study: Study, cycles: list[Cycle]) -> Boolean:
    moves, argument = study.chain.moves, study.argument
    _open(study)
    argument.say(
        "By Kolmogorov's criterion, it holds exactly when the product of the {} along each cycle "
        "is the same in both directions.",
        "probabilities" if study.chain.discrete else "rates",
    )
    for cycle in cycles[:MAX_WORKED_STATES]:
        steps = list(pairwise(cycle.states))
        along = Factors(*(moves[i][j] for i, j in steps))
        back = Factors(*(moves[j][i] for i, j in reversed(steps)))
        through = Text.listing([study.chain.states[i] for i in cycle.states[:-1]])
        if len(steps) > MAX_WORKED_STATES:
            argument.say("A cycle of {} states is not balanced in general.", str(len(steps)))
        elif cycle.condition is sp.false:
            argument.say("On the cycle through {} they differ:", through)
            Chain(argument, along).differs_from(back)
        else:
            argument.say("The cycle through {} needs", through)
            argument.add(Display(relation(along, "==", back)))
    condition = all_of(cycle.condition for cycle in cycles)
    if condition is sp.false:
        argument.say("So the chain is not reversible.")
    else:
        argument.say("So the chain is reversible exactly when {}.", condition)
    return condition
