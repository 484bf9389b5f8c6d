"""The random times of a chain, each as a passage: hit, return, hold, visits, time, total and T."""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.nodes import RandomVariable
from symq.algebra.trees import relation
from symq.chains.finite.chain import State
from symq.chains.finite.introduction import start_in_words
from symq.chains.finite.passages.first_step import Time
from symq.chains.finite.passages.passage import Passage, passage
from symq.chains.finite.related import jumps
from symq.chains.finite.structure import Vector, leading_to
from symq.chains.finite.study import Study
from symq.derivation.argument import lemma
from symq.derivation.record import Text
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

Members = tuple[int, ...]
ONE = sp.S.One


def _place(study: Study, members: Sequence[int]) -> Text:
    if len(members) == 1:
        return Text("state {}", study.described(members))
    if len(members) > 24:
        return Text("the set {} of {}", study.subscript(members), study.described(members))
    return Text("{}", relation(study.subscript(members), "==", study.set_of(members)))


def _from(study: Study, origin: int | None) -> Text:
    return Text("The chain starts {}.", start_in_words(study, study.start(origin)))


def _other_start(study: Study, origin: int | None) -> tuple[State, ...]:
    """A time from another start is another variable, and carries that start in its name."""
    return () if origin is None else (study.chain.states[origin],)


def _to(study: Study, targets: Members, origin: int | None, barred: Members = ()) -> Passage:
    chain = study.chain
    return passage(chain.discrete, chain.states, chain.moves, study.start(origin), targets, barred)


def _returning(study: Study, state: int, targets: Members, barred: Members = ()) -> Passage:
    """The chain starts in a copy of the state, to which no move leads."""
    chain = study.chain
    if not chain.moves[state]:
        raise NoAnswerError(
            f"the chain never leaves {TEXT(chain.states[state])}, so it cannot return"
        )
    states, moves = (*chain.states, chain.states[state]), (*chain.moves, chain.moves[state])
    return passage(chain.discrete, states, moves, {study.size: ONE}, targets, barred)


@lemma
def hitting_time(study: Study, targets: Members, origin: int | None) -> Time:
    symbol = study.name("T tau H", [study.subscript(targets)], *_other_start(study, origin))
    definition = Text(
        "{} Let {} be the first time at which it is in {}.",
        _from(study, origin),
        symbol,
        _place(study, targets),
    )
    return Time(symbol, "hitting time", definition, _to(study, targets, origin))


@lemma
def absorption_time(study: Study, origin: int | None) -> Time:
    targets = tuple(i for found in study.closed_classes for i in found.members)
    symbol = RandomVariable(study.letters.variable("T", "tau").name)
    if origin is not None:
        symbol = study.name(symbol.name, [], *_other_start(study, origin))
    is_absorbed = all(found.is_absorbing for found in study.closed_classes)
    definition = Text(
        "{} Let {} be the time until it is in {}.",
        _from(study, origin),
        symbol,
        "an absorbing state" if is_absorbed else "a closed class",
    )
    return Time(symbol, "time to absorption", definition, _to(study, targets, origin))


def single_state(name: str, members: Members) -> int:
    if len(members) > 1:
        raise InputError(f"{name} takes one state, and {len(members):,} are given")
    return members[0]


@lemma
def return_time(study: Study, state: int) -> Time:
    label = study.chain.states[state]
    symbol = study.name("R C tau", [label])
    definition = Text(
        "Let the chain start in state {}, and let {} be the time until it {}.",
        label,
        symbol,
        "is there again" if study.chain.discrete else "has left it and come back",
    )
    return Time(symbol, "return time", definition, _returning(study, state, (state,)))


@lemma
def holding_time(study: Study, state: int) -> Time:
    label = study.chain.states[state]
    symbol = study.name("H S tau", [label])
    others = tuple(i for i in range(study.size) if i != state)
    definition = Text("Let {} be the length of one stay in state {}.", symbol, label)
    return Time(symbol, "holding time", definition, _to(study, others, state))


@lemma
def occupation(study: Study, members: Members, origin: int | None, counts_visits: bool) -> Time:
    """The total time in the states, or the number of visits. It ends when they are out of reach.

    In continuous time a visit is a stay, and so a step of the jump chain.
    """
    chain = study.chain
    states, moves = chain.states, chain.moves
    if counts_visits and not chain.discrete:
        states, moves = (*states, ONE), (*(row or {study.size: ONE} for row in jumps(moves)), {})
    beyond = set(range(len(moves))) - leading_to(moves, members)
    discrete = chain.discrete or counts_visits
    found = passage(
        discrete, states, moves, study.start(origin), beyond, earns=dict.fromkeys(members, ONE)
    )
    symbol = study.name(
        "V K Y" if discrete else "D Y K", [study.subscript(members)], *_other_start(study, origin)
    )
    noun = "number of visits" if discrete else "total time"
    remark = ", a visit at time 0 included" if discrete else ""
    definition = Text(
        "{} Let {} be the {} {} {}{}.{}",
        _from(study, origin),
        symbol,
        noun,
        "to" if discrete else "in",
        _place(study, members),
        remark,
        " Only the jump chain matters for it." * (discrete and not chain.discrete),
    )
    return Time(symbol, noun, definition, found)


def total_reward(
    study: Study, rate: sp.Expr, earns: Vector, targets: Members, origin: int | None
) -> Time:
    """What is earned before a target is reached."""
    chain = study.chain
    found = passage(
        chain.discrete, chain.states, chain.moves, study.start(origin), targets, earns=earns
    )
    symbol = RandomVariable(study.letters.own("Y", "Z", role=(rate, targets, origin)).name)
    definition = Text(
        "{} It earns {} {}. Let {} be what it earns before it is in {}.",
        _from(study, origin),
        rate,
        "in each step" if chain.discrete else "per unit of time",
        symbol,
        _place(study, targets),
    )
    return Time(symbol, "total reward", definition, found)


@lemma
def race(
    study: Study,
    first: tuple[Time, Members],
    second: tuple[Time, Members],
    origin: int | None,
    returns: bool,
) -> Time:
    """The first time, counted as infinite unless it comes before the second."""
    (one, targets), (other, barred) = first, second
    ahead = tuple(i for i in targets if i not in barred)
    if returns:
        assert origin is not None
        found = _returning(study, origin, ahead, barred)
    else:
        found = _to(study, ahead, origin, barred)
    definition = Text(
        "{} Let {} and {} be the first times{} at which it is in {} and in {}.",
        _from(study, origin),
        one.symbol,
        other.symbol,
        " after a move" * returns,
        _place(study, targets),
        _place(study, barred),
    )
    return Time(one.symbol, one.noun, definition, found, relation(one.symbol, "<", other.symbol))


def coinciding(conditioned: Time, other: Time) -> Time:
    """The other time, which is the conditioned one wherever that is finite."""
    definition = Text(
        "{} {} Where {}, it equals {}.",
        conditioned.definition,
        other.definition,
        conditioned.is_finite,
        conditioned.symbol,
    )
    return Time(other.symbol, other.noun, definition, conditioned.passage, conditioned.is_finite)
