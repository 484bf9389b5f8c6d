"""From a question about passage to the lemma that answers it."""

from collections.abc import Sequence
from dataclasses import replace as changed
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import ByState, Measure
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.trees import evaluated, free, raw, relation, replace
from symq.algebra.values import specialized
from symq.chains.birth_death.passage import hitting, structure, visits
from symq.chains.birth_death.passage.hitting import Passage
from symq.chains.birth_death.passage.line import diagram, ends, line
from symq.chains.birth_death.passage.questions import (
    ABSORPTION_TIME,
    Request,
    States,
    given_start,
    request,
)
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.solver import describe
from symq.derivation.conclusion import Conclusion, conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import conclude
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import MAX_SIZE, Values
from symq.methods.protocols import Domain
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

MAX_PLAIN_STATE = 64


class PassageSolver:
    """``early`` holds the values that go into the start and the targets at once."""

    def __init__(self, process: Process, start: sp.Expr, early: Values) -> None:
        self.process, self.argument = process, process.argument
        self._early = early
        self._rates = frozenset().union(*map(free, (process.birth, process.death)))
        self._letters: dict[sp.Expr, sp.Symbol] = {}
        self._start = self._state(start)
        self._time = process.letters.variable("T", "tau").name
        self._assumed: tuple[Boolean, ...] = ()
        self._caveats: tuple[Boolean, ...] = ()

    @property
    def sizes(self) -> frozenset[sp.Symbol]:
        return self.argument.scope.integers - {self.process.n}

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        return question.symbols - {ABSORPTION_TIME}

    def prepare(self, questions: list[Question]) -> None:
        argument = self.argument
        argument.once("letters", lambda: self._letter_large_states(questions))
        argument.once("introduction", lambda: self._introduce(questions))
        top = self.process.capacity
        try:
            top = ends(self.process)[1]
            line(self.process)
        except UndecidedError:
            argument.once(("room", top), lambda: self._require_room(questions, top))
            raise
        argument.once("diagram", lambda: argument.add(diagram(self.process)))

    def _named_states(self, questions: list[Question]) -> list[sp.Expr]:
        requests = [asked for asked in map(request, questions) if asked]
        named = [x for asked in requests for x in (*(asked.targets or ()), *(asked.avoided or ()))]
        named += [x for x in map(given_start, questions) if x is not None]
        return list(dict.fromkeys((self._start, *map(self._state, named))))

    def _letter_large_states(self, questions: list[Question]) -> None:
        """Their values go in at the end, since the judge would multiply out each high power."""
        argument = self.argument
        for state in self._named_states(questions):
            if state.is_Integer and state > MAX_PLAIN_STATE:
                letter = self._letters[state] = self.process.letters.own("b", "z", role=state)
                argument.values, argument.has_numbers = {**argument.values, letter: state}, True
                bound = relation(letter, ">", sp.Integer(MAX_PLAIN_STATE))
                argument.require(bound, partial(self._no_state, state, sp.oo), sp.true)
        self._start = self._state(self._start)

    def _require_room(self, questions: list[Question], top: sp.Expr) -> None:
        """Rule out the cases of the rates in which a state that is asked about does not exist."""
        for state in self._named_states(questions):
            if top is not sp.oo and free(state) <= self.sizes:
                self.argument.require(
                    relation(state, "<=", top), partial(self._no_state, state, top)
                )

    def _bounds(self, state: sp.Expr) -> list[Boolean]:
        bottom, top = ends(self.process)
        return [relation(state, ">=", bottom), *[relation(state, "<=", top)] * (top is not sp.oo)]

    def _no_state(self, state: sp.Expr, top: sp.Expr, bottom: sp.Expr = sp.S.Zero) -> InputError:
        state, bottom, top = (specialized(x, self.argument.values) for x in (state, bottom, top))
        return InputError(
            f"there is no state {TEXT(state)}; the states are {TEXT(bottom)} to {TEXT(top)}"
        )

    def _introduce(self, questions: list[Question]) -> None:
        argument = self.argument
        describe(self.process, Text("The state"))
        if given := [relation(s, "==", v) for s, v in argument.values.items()]:
            argument.say("Here {}.", Text.listing(given))
        if any(q.operator not in structure.NAMES for q in questions):
            state = self.process.letters.own("a", "x", "y", role="any state")
            time = ByState(self._time, sp.Tuple(state))
            argument.say(
                "It starts in {}. Write {} for the first time at which it is in a state {}.",
                *(self._start, time, state),
            )

    def finish(self, question: Question) -> None:
        """There is no closing remark."""

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        return (*self.argument.required, *self._caveats)

    def _state(self, given: sp.Expr) -> sp.Expr:
        state = evaluated(replace(given, self._early))
        letters = (free(state) - self._rates) | self.argument.scope.integers
        if not Scope(integers=letters).is_integer(state) or state.is_negative:
            raise InputError(
                f"{TEXT(state)} is not a state of this chain",
                "a state is a whole number from 0 on, or a letter that is no rate",
            )
        if state.is_Integer and state > MAX_SIZE:
            raise InputError(f"the state {state} is above the limit of {MAX_SIZE:,}")
        return self._letters.get(state, state)

    def _states(self, given: States | None) -> States:
        if given is not None:
            return tuple(dict.fromkeys(map(self._state, given)))
        if not (absorbing := line(self.process).absorbing):
            raise NoAnswerError("the chain has no absorbing state", "ask for P(hit(0)<inf)")
        return absorbing

    def _passage(self, question: Question) -> Passage:
        asked, given = request(question) or Request("mean", None), given_start(question)
        targets, avoided = self._states(asked.targets), self._states(asked.avoided)
        start = self._start if given is None else self._state(given)
        if asked.kind in ("return", "hold"):
            start = targets[0]
        return Passage(start, targets, avoided)

    def domain(self, question: Question) -> Domain:
        if question.operator in structure.NAMES:
            return Domain()
        passage, states = self._passage(question), line(self.process)
        named = list(dict.fromkeys((passage.start, *passage.targets, *passage.avoided)))
        own = sorted(free(sp.Tuple(*named)) - self.argument.scope.integers, key=str)
        scope, conditions = self.argument.concrete.with_integers(*own), []
        for state in named:
            bounds = self._bounds(state)
            if any(scope.decide(bound) is False for bound in bounds):
                raise self._no_state(state, states.top, states.bottom)
            conditions += bounds
            scope = scope.assume(*bounds)
        for condition in _usual_order(passage, states.bottom, frozenset(own), scope):
            if scope.decide(condition) is None:
                conditions.append(condition)
                scope = scope.assume(condition)
        self._assumed = _needed(conditions, self.argument.scope.with_integers(*own))
        return Domain(self._assumed, tuple(own))

    def answer(self, question: Question) -> Conclusion:
        process, self._caveats = self.process, ()
        if question.operator in structure.NAMES:
            given = [evaluated(replace(x, self._early)) for x in question.arguments]
            found, self._caveats = structure.answer(process, question.operator, given)
            return found
        passage = changed(self._passage(question), assumed=self._assumed)
        asked = request(question)
        if asked is None:
            return conclusion(self.argument, self._absorption(passage))
        if asked.kind == "probability":
            return conclusion(self.argument, self._probability(passage, asked.is_complement))
        if asked.kind == "mean":
            head = self._measure("E", self._hit(passage.targets), passage)
            return conclusion(self.argument, hitting.mean_time(process, passage, head))
        method = visits.mean_return if asked.kind == "return" else visits.mean_holding
        return conclusion(self.argument, method(process, passage))

    def _hit(self, states: States) -> sp.Expr:
        times = [ByState(self._time, sp.Tuple(state)) for state in states]
        return raw(sp.Min, *times) if times[1:] else times[0]

    def _measure(self, operator: str, subject: sp.Basic, passage: Passage) -> sp.Expr:
        """From another start than the chain's own, that start is a subscript."""
        if passage.start == self._start:
            return Measure(operator, subject)
        return ByState(operator, sp.Tuple(passage.start), subject)

    def _probability(self, passage: Passage, is_complement: bool = False) -> Known:
        first = self._hit(passage.targets)
        second = self._hit(passage.avoided) if passage.avoided else sp.oo
        head = self._measure("P", relation(first, "<", second), passage)
        known = hitting.probability(self.process, passage, head)
        if not is_complement:
            return known
        event = relation(first, ">=" if passage.avoided else "==", second)
        return hitting.complement(self.process, known, self._measure("P", event, passage))

    def _absorption(self, passage: Passage) -> sp.Basic:
        """The probability of ending in each absorbing state."""
        traps = passage.targets
        first = self._probability(changed(passage, targets=traps[:1], avoided=traps[1:]))
        row = [conclude(self.argument, first)]
        if traps[1:]:
            head = self._measure(
                "P", relation(self._hit(traps[1:]), "<", self._hit(traps[:1])), passage
            )
            row.append(conclude(self.argument, hitting.complement(self.process, first, head)))
        return sp.ImmutableMatrix([row])


def _usual_order(
    passage: Passage, bottom: sp.Expr, own: frozenset[sp.Symbol], scope: Scope
) -> list[Boolean]:
    """Where letters name the targets, the start lies between two of them, or below one."""
    start, targets = passage.start, sorted({*passage.targets, *passage.avoided}, key=str)
    if own.isdisjoint(free(sp.Tuple(*targets)) - free(start)):
        return []
    if len(targets) != 2:
        return [relation(target, ">", start) for target in targets if start == bottom]
    low, high = targets[::-1] if scope.proves(targets[0], ">=", targets[1]) else targets
    if start == bottom:
        return [relation(low, ">", start), relation(low, "<", high)]
    return [relation(low, "<", high), relation(low, "<=", start), relation(start, "<=", high)]


def _needed(conditions: Sequence[Boolean], scope: Scope) -> tuple[Boolean, ...]:
    """Those that do not follow from the others."""
    kept = list(dict.fromkeys(conditions))
    for condition in list(kept):
        others = [other for other in kept if other != condition]
        if scope.assume(*others).decide(condition):
            kept = others
    return tuple(kept)
