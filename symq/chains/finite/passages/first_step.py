"""First-step analysis: the probability of a passage, its moments and its transform."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.powers import by_powers
from symq.algebra.trees import relation
from symq.chains.finite.elimination import eliminated
from symq.chains.finite.passages.passage import Passage
from symq.chains.finite.showing import is_readable, result, weighted
from symq.chains.finite.study import Study
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Paragraph, Text
from symq.derivation.results import Known

ZERO, ONE = sp.S.Zero, sp.S.One
Namer = Callable[[int], sp.Expr]
Pairs = list[tuple[sp.Expr, sp.Expr]]

_ORDINALS = {1: "Mean", 2: "Second moment of the", 3: "Third moment of the"}


@dataclass(frozen=True, eq=False)
class Time:
    """A random variable, the ``noun`` for it in a heading, and the sentence that defines it.

    ``event`` says that it is finite.
    """

    symbol: sp.Expr
    noun: str
    definition: Text
    passage: Passage
    event: sp.Basic | None = None

    @property
    def is_finite(self) -> sp.Basic:
        return relation(self.symbol, "<", sp.oo) if self.event is None else self.event


class _Definition(Text):
    """The sentence that says which time the following equations are about."""


def opened(study: Study, time: Time, heading: str) -> None:
    """Start a section, and define the variable unless the last section was about it."""
    argument = study.argument
    argument.section("{}", heading)
    said = (e.text for e in reversed(argument.record.entries) if isinstance(e, Paragraph))
    latest = next((text for text in said if isinstance(text, _Definition)), None)
    if latest is None or latest.parts != time.definition.parts:
        argument.add(Paragraph(_Definition("{}", time.definition)))


@lemma
def probability(study: Study, time: Time) -> Known:
    """That the time is finite."""
    passage, head, say = time.passage, Measure("P", time.is_finite), study.argument.say
    opened(
        study,
        time,
        "Hitting probability" if time.noun == "hitting time" else f"Is the {time.noun} finite?",
    )
    value = study.reduced(passage.probability())
    if passage.is_certain:
        say("No state that the chain can visit before is cut off from the end.")
        return result(study, head, ONE, ONE, theorem="a finite chain cannot avoid it for ever")
    if not passage.start:
        say("That is settled at the start.")
        return result(study, head, value, value)
    name = _namer(study, passage, _letter_of_chances(study, time))
    say(
        "Let {} be the probability of {} from state {}. It is 1 in the target, and 0 "
        "where that is out of reach.",
        study.name(_letter_of_chances(study, time), [_index(study)]),
        time.is_finite,
        _index(study),
    )
    ends = [[(passage.wins.get(i, ZERO), ONE)] for i in range(len(passage.states))]
    return _solved(study, passage, name, ends, lambda p: p.probability(), head, value, passage.won)


@lemma
def moment(study: Study, time: Time, order: int) -> Known:
    """E[T^order], over the outcomes in which T is finite."""
    passage, power = time.passage, time.symbol**order
    earlier = [moment(study, time, k) for k in range(1, order)]
    if not passage.is_certain:
        earlier.append(probability(study, time))
        power = Factors(power, indicator_of(time.is_finite))
    opened(study, time, f"{_ORDINALS.get(order, 'A moment of the')} {time.noun}")
    head, value = Measure("E", power), study.reduced(passage.moment(order))
    if not passage.start:
        study.argument.say("That is settled at the start.")
        return result(study, head, value, value)
    letters = "m k w" if passage.earns is None else "v w k"

    def name(k: int) -> Namer:
        if k == 0:
            return (
                (lambda i: ONE)
                if passage.is_certain
                else _namer(study, passage, _letter_of_chances(study, time))
            )
        return _namer(study, passage, letters, *[sp.Integer(k)] * (k > 1))

    general = study.name(letters, [_index(study)], *[sp.Integer(order)] * (order > 1))
    study.argument.say(
        "Let {} be the mean of {} from state {}. It is 0 once the end is reached.",
        general,
        power,
        _index(study),
    )
    _name_lower_moments(study, passage, name, order)
    gains = [_gain(passage, name, order, i) for i in range(len(passage.states))]
    return _solved(study, passage, name(order), gains, lambda p: p.moment(order), head, value, ZERO)


def indicator_of(event: sp.Basic) -> sp.Expr:
    return sp.Function("I_")(event)


def _name_lower_moments(
    study: Study, passage: Passage, name: Callable[[int], Namer], order: int
) -> None:
    """Another time may have used the same letters since."""
    for i in range(len(passage.states)) if study.shows_equations(len(passage.states)) else ():
        own = passage.from_state(i)
        if not passage.is_certain:
            study.argument.define(name(0)(i), own.probability())
        for k in range(1, order):
            study.argument.define(name(k)(i), own.moment(k))


def _gain(passage: Passage, name: Callable[[int], Namer], order: int, i: int) -> Pairs:
    """What the first step adds: the lower terms of (T - 1)^order, or the derivative of T^order."""
    if passage.earns is not None:
        return [(passage.earns.get(i, ZERO), ONE)]
    if not passage.discrete:
        return [(sp.Integer(order), name(order - 1)(i))]
    lower = reversed(range(order))
    return [(sp.binomial(order, k) * (-1) ** (order - k + 1), name(k)(i)) for k in lower]


@lemma
def transform(study: Study, time: Time) -> Known:
    passage, argument = time.passage, study.argument
    x = study.transform_variable(passage.discrete)
    kind, letters = ("pgf", "G H U") if passage.discrete else ("lst", "L M U")
    opened(
        study,
        time,
        f"{'Generating function' if passage.discrete else 'Transform'} of the {time.noun}",
    )
    head = Measure(kind, time.symbol, x)

    def value(own: Passage) -> sp.Expr:
        return by_powers(study.reduced(own.transform(x)), x, argument.scope, passage.discrete)

    if not passage.start:
        argument.say("That is settled at the start.")
        return result(study, head, passage.won, passage.won)
    kernel = x**time.symbol if passage.discrete else sp.exp(-x * time.symbol)
    argument.say(
        "Let {} be the mean of {} from state {}{}.",
        study.name(letters, [_index(study)], x),
        kernel,
        _index(study),
        "" if passage.is_certain else ", where an infinite time counts as 0",
    )
    name = _namer(study, passage, letters, x)
    ends = [[(passage.wins.get(i, ZERO), ONE)] for i in range(len(passage.states))]
    return _solved(study, passage, name, ends, value, head, value(passage), passage.won, x)


def _letter_of_chances(study: Study, time: Time) -> str:
    """Each event gets its own, as long as there are letters."""
    letter = study.letters.own("h", "f", "r", "u", role=time.is_finite).name
    return "h" if "_" in letter else letter


def _index(study: Study) -> sp.Symbol:
    return study.letters.own("i", "j", "l")


def _namer(study: Study, passage: Passage, letters: str, *arguments: sp.Expr) -> Namer:
    return lambda i: study.name(letters, [passage.states[i]], *arguments)


def _solved(
    study: Study,
    passage: Passage,
    name: Namer,
    gains: Sequence[Pairs],
    quantity: Callable[[Passage], sp.Expr],
    head: sp.Expr,
    value: sp.Expr,
    at_once: sp.Expr,
    variable: sp.Symbol | None = None,
) -> Known:
    """Write the equations and their solution. ``at_once`` is the part of a start in the target."""
    argument, count = study.argument, len(passage.states)
    is_worked = study.shows_equations(count) and is_readable(value)
    values = [quantity(passage.from_state(i)) for i in range(count)] if is_worked else []
    if not is_worked or not all(map(is_readable, values)):
        argument.say(
            "Conditioning on the first move gives a linear equation for each of the {} states that "
            "come before the end. They are solved by exact elimination, and leave no residual.",
            f"{count:,}",
        )
        return result(study, head, value)
    if passage.discrete:
        argument.say("Conditioning on the first step gives")
    else:
        argument.say(
            "Condition on the first jump, and multiply by the rate at which the state is left:"
        )
    for i in range(count):
        argument.define(name(i), values[i])
    equations = {}
    for i in range(count):
        left, right = _equation(study, passage, name, gains[i], i, variable)
        equations[name(i)] = Chain(argument, left).equals(right).steps[-1]
    wanted = None if variable is None else [name(i) for i in passage.start]
    lead_in = "Solving these," if count > 1 else "Solving this,"
    solution = eliminated(study, equations, lead_in, variable=variable, wanted=wanted)
    argument.say("So" if solution else "Solved by exact elimination, these give")
    mixture = terms(at_once, weighted([(p, name(i)) for i, p in passage.start.items()]))
    used = [solution[name(i)] for i in passage.start] if solution else []
    return result(study, head, value, mixture, by(*used) if len(used) > 1 else None)


def _equation(
    study: Study, passage: Passage, name: Namer, gain: Pairs, i: int, variable: sp.Symbol | None
) -> tuple[sp.Expr, sp.Expr]:
    onward = [(study.short(rate), name(j)) for j, rate in sorted(passage.moves[i].items())]
    right = weighted([*((study.short(c), x) for c, x in gain if c != 0), *onward])
    if passage.discrete:
        return name(i), right if variable is None else Factors(variable, right)
    rate = study.short(passage.leaving(i))
    return (rate * name(i) if variable is None else Factors(terms(variable, rate), name(i))), right
