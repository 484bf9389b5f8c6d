"""From a question about a birth-death process in time to the lemma that answers it."""

from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.trees import contains, evaluated, free, nodes, relation, replace
from symq.chains.birth_death.transient import forward, limits, moments, probabilities
from symq.chains.birth_death.transient.characteristics import differential_equation
from symq.chains.birth_death.transient.clock import clock
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.law import law_from
from symq.chains.birth_death.transient.questions import COUNT, Asked, read
from symq.chains.birth_death.transient.view import View, conclusion, law_of, pgf_of
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Display, Text
from symq.derivation.results import Known
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import MAX_SIZE
from symq.methods.protocols import Domain
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One


class TransientSolver:
    """``start`` is None if the chain needs one and has none. ``counts`` are as for ``read``."""

    def __init__(
        self,
        evolution: Evolution,
        start: sp.Expr | None,
        counts: dict[str, sp.Expr],
        parameters: frozenset[sp.Symbol],
    ) -> None:
        self._evolution, self._start, self._counts = evolution, start, counts
        self._parameters = parameters
        self.argument = evolution.argument
        self.sizes = self.argument.scope.integers & parameters
        self._require_rates()
        self._of_the_model = self.argument.required

    def _require_rates(self) -> None:
        linear, argument = self._evolution.rates.linear, self.argument
        if linear is None:
            return
        rates = (linear.a, -linear.b if linear.dwindle else linear.b, linear.d)
        bounds = [relation(rate, ">", ZERO) for rate in rates if rate != 0]
        for bound in bounds + [relation(linear.a, "<=", ONE)] * self._evolution.discrete:
            kind = "probabilities" if self._evolution.discrete else "rates"
            message = f"the {kind} of the chain need {TEXT(bound)}, which does not hold"
            argument.require(bound, partial(InputError, message))

    def _asked(self, question: Question) -> Asked:
        if question.operator == "distribution":
            time = question.arguments[0] if question.arguments else self._evolution.t
            state = self._evolution.n
            state = (
                self._evolution.letters.own("k", "j", role="state") if time.has(state) else state
            )
            return Asked("P", relation(COUNT, "==", state), time)
        return read(question, self._counts, self._parameters)

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        if question.operator == "forward":
            return frozenset()
        asked = self._asked(question)
        return asked.symbols | ({self._evolution.z} if asked.operator == "pgf" else set())

    def _valued(self, expr: sp.Basic) -> sp.Basic:
        return evaluated(replace(expr, self.argument.values))

    def _start_of(self, asked: Asked) -> sp.Expr:
        if asked.state is not None:
            values = self.argument.values
            return replace(asked.state, {s: values[s] for s in values.keys() - self._parameters})
        if self._start is None:
            raise InputError(
                "the chain never leaves state 0, and no other start is given",
                "give one with --start, or with the key start in a model file",
            )
        return self._start

    def _bounds(self, start: sp.Expr) -> list[Boolean]:
        """What the derivation takes of a start that is not a number."""
        top = self._evolution.rates.top
        if start == top:
            return []
        lowest = [relation(start, ">=", ONE)] if free(start) else []
        return lowest + [relation(start, "<=", top)] * (top is not sp.oo and start != 0)

    def _view(self, question: Question) -> View:
        asked, evolution = self._asked(question), self._evolution
        start, rates = self._start_of(asked), evolution.rates
        self._check(question, asked, start)
        is_stuck = rates.birth_at(start) == 0 and rates.death_at(start) == 0
        is_plain = start.is_Symbol or start in (ZERO, ONE, rates.top)
        m: sp.Expr | None = start
        if is_stuck or self._valued(asked.elapsed) == 0:
            m = None
        elif not is_plain or start in (evolution.n, evolution.t, evolution.z):
            m = evolution.letters.own("m", "i", "l", role="start")
        return View(start, m, asked.time, asked.since, asked.state is not None)

    def _check(self, question: Question, asked: Asked, start: sp.Expr) -> None:
        text, top = excerpt(question.text), self._valued(self._evolution.rates.top)
        state, times = self._valued(start), self._valued(sp.Tuple(asked.since, asked.time))
        whole = self.argument.scope.with_integers(*free(state)).is_integer(state)
        if not whole or state.is_negative or (top - state).is_negative:
            states = "0, 1, 2, ..." + ("" if top is sp.oo else f", {TEXT(top)}")
            raise InputError(f"{TEXT(state)} is not a state of this chain, which has {states}")
        if times.has(sp.oo, -sp.oo):
            raise InputError(f"the time in {text} must be finite", "for the limit, ask for P(N=n)")
        if self._evolution.discrete and any(not free(x) and not x.is_Integer for x in times):
            raise InputError(f"the time in {text} must be a whole number of steps")
        if times[1].is_nonnegative and (times[1] - times[0]).is_negative:
            raise NoAnswerError(
                f"the condition in {text} is about a later time",
                "symq conditions on the state at an earlier time",
            )
        numbers = [start, *nodes(self._valued(asked.subject))] if asked.operator == "P" else [start]
        if any(x.is_Number and MAX_SIZE < abs(x) < sp.oo for x in numbers):
            raise InputError(f"{text} involves a state above the limit of {MAX_SIZE:,}")
        if asked.operator in ("E", "Var"):
            order = sp.degree(asked.subject, COUNT) * (2 if asked.operator == "Var" else 1)
            if order > moments.MAX_ORDER:
                raise InputError(f"{text} needs a moment above the limit of {moments.MAX_ORDER}")

    def prepare(self, questions: list[Question]) -> None:
        """The general solution for each start, so that its cases become sections."""
        evolution, argument = self._evolution, self.argument
        views = {q: self._view(q) for q in questions if q.operator != "forward"}
        starts = {view.m for view in views.values()}
        argument.once("introduction", lambda: self._introduce(starts))
        for view in views.values():
            if view.m not in (None, view.start):
                argument.say(
                    "We solve it for any start {}, and put in the given one later.", view.m
                )
        if len(views) < len(questions):
            forward.forward(evolution)
        if starts - {None} and not evolution.linear.is_one_way:
            differential_equation(evolution)
            clock(evolution)
        for question, view in views.items():
            if view.m is not None:
                with argument.locally(*self._bounds(view.m), integers=tuple(free(view.m))):
                    needs_law = self._asked(question).operator == "P"
                    (law_of if needs_law else pgf_of)(evolution, view)

    def _introduce(self, starts: set[sp.Expr | None]) -> None:
        evolution, argument = self._evolution, self.argument
        rates, n, t = evolution.rates, evolution.n, evolution.t
        kind = "birth–death" if 0 not in (rates.birth, rates.death) else "pure birth"
        argument.say(
            "Let {} be the state at time {} of a {} process{}.",
            evolution.count(t),
            t,
            "pure death" if rates.birth == 0 else kind,
            "" if rates.top is sp.oo else Text(" on the states up to {}", rates.top),
        )
        how = "with probability" if evolution.discrete else "at the rate"
        moves = [(way, x) for way, x in (("up", rates.birth), ("down", rates.death)) if x != 0]
        if any(contains(rate, sp.Piecewise) for _, rate in moves):
            argument.say(
                "From state {} it moves {} at the rates", n, Text.listing([w for w, _ in moves])
            )
            argument.add(Display(sp.Tuple(*(rate for _, rate in moves))))
        elif moves:
            ways = [Text("{} {} {}", way, how, rate) for way, rate in moves]
            argument.say("From state {} it moves {}.", n, Text.listing(ways))
        if given := [relation(s, "==", value) for s, value in argument.values.items()]:
            argument.say("Here {}.", Text.listing(given))
        low, high = ZERO, rates.top
        if len(starts) == 1 and (m := next(iter(starts))) is not None:
            low, high = m if rates.death == 0 else low, m if rates.birth == 0 else high
        argument.add(forward.diagram(evolution, low, high))

    def domain(self, question: Question) -> Domain:
        if question.operator == "forward":
            return Domain()
        asked, view, evolution = self._asked(question), self._view(question), self._evolution
        times = free(asked.time) | free(asked.since)
        bounds = [relation(asked.since, ">=", ZERO), relation(asked.time, ">=", asked.since)]
        bounds += self._bounds(view.start)
        whole = free(view.start) | (times if evolution.discrete else frozenset())
        if asked.operator == "P":
            states = free(asked.subject) - self._parameters - times - {COUNT}
            whole |= states
            bounds += [x for s in sorted(states, key=str) for x in self._range(asked, view, s)]
        if asked.operator == "pgf" and evolution.linear.breeds:
            bounds += [relation(evolution.z, ">=", -ONE), relation(evolution.z, "<=", ONE)]
        kept = (bound for bound in bounds if free(bound) or not bound.doit())
        return Domain(tuple(dict.fromkeys(kept)), tuple(sorted(whole, key=str)))

    def _range(self, asked: Asked, view: View, letter: sp.Symbol) -> list[Boolean]:
        """A letter that the state is compared with is one that the chain can be in."""
        evolution, event = self._evolution, asked.subject
        is_state = isinstance(event, sp.Rel) and set(event.args) == {COUNT, letter}
        if letter in self.argument.values or letter in free(view.start):
            return []
        if view.m is None or not is_state:
            return [relation(letter, ">=", ZERO)]
        law = law_from(evolution, view.m)
        low, high = (replace(end, view.values(evolution)) for end in (law.first, law.high))
        return [relation(letter, ">=", low)] + [relation(letter, "<=", high)] * (high is not sp.oo)

    def answer(self, question: Question) -> Conclusion:
        if question.operator == "forward":
            values = {s: v for s, v in self.argument.values.items() if s in self._parameters}
            found = replace(forward.forward_in_one(self._evolution), values)
            return Conclusion(found, found, has_own_nodes=True)
        return conclusion(self._evolution, self._view(question), self._known(question))

    def _known(self, question: Question) -> Known:
        asked, view, evolution = self._asked(question), self._view(question), self._evolution
        if asked.operator == "P":
            return probabilities.probability(evolution, view, asked.subject)
        if asked.operator == "pgf":
            return moments.generating_function(evolution, view)
        moment = moments.expectation if asked.operator == "E" else moments.variance
        return moment(evolution, view, asked.subject)

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        return self._of_the_model

    def finish(self, question: Question) -> None:
        """Say what becomes of the answer as time goes on."""
        if question.operator == "forward":
            return
        domain, is_moment = self.domain(question), question.operator in ("E", "Var")
        with self.argument.locally(*domain.conditions, integers=domain.integers):
            moment = self._known(question) if is_moment else None
            limits.remark(self._evolution, self._view(question), moment)
