"""The kinds of a chain's states: classes, recurrence and period."""

from collections.abc import Callable

import sympy as sp

from symq.chains.birth_death.recurrence import POSITIVE, TRANSIENT
from symq.chains.finite.structure import StateClass
from symq.chains.finite.study import Study
from symq.derivation.argument import lemma
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Table, Text

MAX_LISTED_CLASSES = 30


@lemma
def classification(study: Study) -> None:
    if not study.to_print:
        return
    argument, found = study.argument, study.classes
    argument.section("Classes")
    if len(found) == 1:
        argument.say(
            "Every state can be reached from every other, so the chain is irreducible. Being "
            "finite, it is positive recurrent."
        )
        _period(study, found[0])
        return
    argument.say(
        "States that can be reached from each other form a class. A finite chain sooner or later "
        "leaves a class that can be left, so its states are transient. Those of a closed class are "
        "positive recurrent."
    )
    if len(found) > MAX_LISTED_CLASSES:
        counts = f"{len(found):,}", f"{len(study.closed_classes):,}"
        argument.say("There are {} classes, and the number of closed ones is {}.", *counts)
        return
    head = ("Class", "Kind", "Period")[: 2 + study.chain.discrete]
    rows = [
        (_members(study, c), Text(_kind(c)), Text(str(c.period or "no return")))[: len(head)]
        for c in found
    ]
    argument.add(Table(tuple(map(Text, head)), tuple(rows)))


def _period(study: Study, whole: StateClass) -> None:
    chain, say = study.chain, study.argument.say
    if not chain.discrete:
        return
    looped = next((i for i in whole.members if i in chain.moves[i]), None)
    if looped is not None:
        say("State {} has a loop, so the chain is aperiodic.", chain.states[looped])
    elif whole.period == 1:
        say("The lengths of its cycles have no common divisor, so it is aperiodic.")
    else:
        period = sp.Integer(whole.period)
        say("The greatest common divisor of the lengths of its cycles, the period, is {}.", period)


def _members(study: Study, found: StateClass) -> Text:
    members = found.members
    return study.described(members) if members[1:] else Text("{}", study.set_of(members))


def _kind(found: StateClass) -> str:
    return "absorbing" if found.is_absorbing else "recurrent" if found.is_closed else "transient"


def classes(study: Study) -> Conclusion:
    classification(study)
    expr = sp.Tuple(*(study.set_of(found.members) for found in study.classes))
    lines = tuple(
        Text("{} {}{}", _members(study, c), _kind(c), f", period {c.period}" * (c.period > 1))
        for c in study.classes
    )
    return Conclusion(expr, expr, lines=lines, has_own_nodes=True)


def states_of_kind(study: Study, kind: str) -> sp.Basic:
    tests: dict[str, Callable[[StateClass], bool]] = {
        "transient": lambda found: not found.is_closed,
        "recurrent": lambda found: found.is_closed,
        "absorbing": lambda found: found.is_absorbing,
    }
    classification(study)
    members = sorted(i for found in study.classes if tests[kind](found) for i in found.members)
    if not members:
        study.argument.say("No state is {}.", kind)
    return study.set_of(members)


def recurrence(study: Study) -> sp.Basic:
    return _by_state(study, lambda found: POSITIVE if found.is_closed else TRANSIENT)


def period(study: Study, states: tuple[int, ...]) -> sp.Basic:
    """That of the given states, or of all. Where these differ, each state has its own."""
    classification(study)
    if not study.chain.discrete:
        study.argument.say("In continuous time a return can take any time, so the period is 1.")
    periods = {c.period for c in study.classes if not set(states).isdisjoint(c.members)}
    periods = periods or {found.period for found in study.classes} - {0}
    if len(periods) == 1:
        return sp.Integer(periods.pop())
    return _by_state(study, lambda found: sp.Integer(found.period))


def _by_state(study: Study, value: Callable[[StateClass], sp.Expr]) -> sp.Basic:
    classification(study)
    values = {i: value(found) for found in study.classes for i in found.members}
    row = [values[i] for i in range(study.size)]
    return row[0] if len(set(row)) == 1 else sp.ImmutableMatrix([row])
