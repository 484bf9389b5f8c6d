"""From a question about a hitting, return or holding time, or about visits, to its lemmas."""

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, Ratio, terms
from symq.algebra.trees import all_of, conjuncts, free, nodes, relation, replace
from symq.chains.finite.combining import combined, variance
from symq.chains.finite.events import Variables
from symq.chains.finite.long_run import steady
from symq.chains.finite.measures import restart
from symq.chains.finite.passages import first_step, laws, times
from symq.chains.finite.passages.bounds import MIRRORED, Bound, bounds, complement, one_of, within
from symq.chains.finite.passages.first_step import Time
from symq.chains.finite.passages.laws import law_at, watched
from symq.chains.finite.showing import result
from symq.chains.finite.study import Study
from symq.derivation.results import Known
from symq.errors import InputError, NoAnswerError, excerpt
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question
from symq.syntax.spelling import PASSAGES

ABSORPTION = sp.Function("hit")(sp.Symbol("a closed class"))
"""What T stands for in a question."""
MAX_ORDER = 12
ZERO, ONE = sp.S.Zero, sp.S.One


def passages_in(expr: sp.Basic) -> list[sp.Expr]:
    found = (n for n in nodes(expr) if n.is_Function and getattr(n, "name", "") in PASSAGES)
    return list(dict.fromkeys(found))


def is_count(call: sp.Expr, discrete: bool) -> bool:
    return discrete or call.name == "visits"


def members(study: Study, variables: Variables, call: sp.Expr) -> tuple[int, ...]:
    """The states that a passage names."""
    if call == ABSORPTION:
        return tuple(i for found in study.closed_classes for i in found.members)
    return variables.states(call.args, study.argument.scope)


def _is_first(condition: Boolean, call: sp.Expr) -> bool:
    """Whether the condition says that this time is finite, or less than another."""
    ((sign, other),) = bounds(condition, call) or [("", ZERO)]
    if other is sp.oo:
        return sign in ("<", "!=")
    return sign == "<" and other != call and passages_in(other) == [other]


class PassageQuestion:
    def __init__(self, study: Study, variables: Variables, question: Question) -> None:
        assert question.subject is not None
        self._study, self._variables, self._question = study, variables, question
        self._subject = question.subject
        parts = conjuncts(question.given) if question.given is not None else []
        self._conditions = [part for part in parts if passages_in(part)]
        self._origin = self._start([part for part in parts if part not in self._conditions])

    def _refusal(self, hint: str) -> NoAnswerError:
        return NoAnswerError(f"symq does not derive {excerpt(self._question.text)}", hint)

    def _start(self, parts: list[Boolean]) -> int | None:
        if not parts:
            return None
        origin, _, rest = restart(self._study, self._variables, all_of(parts), [ZERO])
        if origin is None or rest is not None:
            raise self._refusal("give the start as one state, as in E[hit(b) | X(0)=a]")
        return origin

    def _members(self, call: sp.Expr) -> tuple[int, ...]:
        return members(self._study, self._variables, call)

    def _time(self, call: sp.Expr) -> Time:
        study, own = self._study, self._members(call)
        if call == ABSORPTION:
            return times.absorption_time(study, self._origin)
        if call.name == "hit":
            return times.hitting_time(study, own, self._origin)
        if call.name in ("visits", "time"):
            return times.occupation(study, own, self._origin, call.name == "visits")
        state = times.single_state(call.name, own)
        if self._origin not in (None, state):
            raise InputError(f"{TEXT(call)} starts in its own state", "for another start, use hit")
        return (times.return_time if call.name == "return" else times.holding_time)(study, state)

    def _race(self, first: sp.Expr, second: sp.Expr) -> Time:
        if not {first.name, second.name} <= {"hit", "return"}:
            raise self._refusal("only hitting and return times can be compared")
        ends = {call: self._members(call) for call in (first, second)}
        sides = [(self._time(call), ends[call]) for call in (first, second)]
        homes = {own for call, own in ends.items() if call.name == "return"}
        others = {i for call, own in ends.items() if call.name == "hit" for i in own}
        if len(homes) > 1 or any(home[0] in others for home in homes):
            raise self._refusal("compare a return with the time to hit another state")
        origin = min(homes)[0] if homes else self._origin
        return times.race(self._study, sides[0], sides[1], origin, bool(homes))

    def answer(self) -> Known:
        operator, calls = self._question.operator, passages_in(self._subject)
        outside = replace(self._subject, dict.fromkeys(calls, ONE))
        if not calls or self._variables.occurrences(outside):
            raise self._refusal("ask about the state or about a passage, not both")
        if len(calls) == 2 and isinstance(self._subject, Relational) and not self._conditions:
            return self._comparison(self._subject, calls)
        if calls[1:]:
            raise self._refusal("for the earlier of two hitting times, write hit(a, b)")
        (call,) = calls
        if call.name == "total":
            return self._total(call)
        if operator == "P" and self._conditions:
            return self._conditional_probability(call)
        time = self._conditioned(call) if self._conditions else self._time(call)
        if operator in ("E", "Var"):
            return self._moments(call, time)
        if self._conditions:
            raise self._refusal("a condition on a passage goes with P, E and Var")
        if operator == "P":
            return self._probability(call, time)
        if self._subject != call:
            raise InputError(
                f"{operator} takes a variable alone", f"ask for {operator}({TEXT(call)})"
            )
        return self._law(call, time)

    def _total(self, call: sp.Expr) -> Known:
        study, (rate, *ends) = self._study, call.args
        if self._question.operator != "E" or self._subject != call or self._conditions:
            raise self._refusal("of a total reward it derives the mean, as in E[total(cost)]")
        if not isinstance(rate, sp.Expr) or any(t is not None for t in self._variables.times(rate)):
            raise InputError("total takes a function of the state, as in total(cost, down)")
        if not ends and len(study.classes) == 1:
            raise self._refusal("the chain never ends; name a last state, as in total(cost, down)")
        targets = self._members(call.func(*ends) if ends else ABSORPTION)
        others = sorted(set(range(study.size)).difference(targets))
        earns = self._variables.weights(rate, others, study.argument.scope)
        time = times.total_reward(study, rate, earns, targets, self._origin)
        if not time.passage.is_certain:
            raise self._refusal("the chain may never reach the last state")
        return first_step.moment(study, time, 1)

    def _conditioned(self, call: sp.Expr) -> Time:
        """The time, counted as infinite unless the condition holds.

        That is that a passage ends, or ends before another. It must then end with this one.
        """
        (condition, *more), study = self._conditions, self._study
        first = next((x for x in passages_in(condition) if _is_first(condition, x)), None)
        if first is not None and not more:
            (rival,) = (x for x in condition.args if x != first)
            time = self._time(first) if rival is sp.oo else self._race(first, rival)
            if first == call:
                return time
            if first.name == call.name == "hit":
                goal, own = set(self._members(first)), set(self._members(call))
                on_the_way = {study.chain.states[i] for i in own - goal} & set(time.passage.states)
                if goal <= own and not on_the_way:
                    return times.coinciding(time, self._time(call))
        raise self._refusal(
            "it conditions a time on how that time ends, as in E[hit(a, b) | hit(a) < hit(b)]"
        )

    def _comparison(self, event: Relational, calls: list[sp.Expr]) -> Known:
        if set(event.args) != set(calls) or event.rel_op not in MIRRORED:
            raise self._refusal("compare two times with <, as in P(hit(a) < hit(b))")
        order = 1 if event.rel_op in ("<", ">=") else -1
        race = self._race(*event.args[::order])
        found = first_step.probability(self._study, race)
        if event.rel_op in ("<", ">"):
            return found
        assert isinstance(race.event, Relational)
        return complement(self._study, race.event.negated, found)

    def _moments(self, call: sp.Expr, time: Time) -> Known:
        function = replace(self._subject, {call: time.symbol})
        if self._question.operator == "E":
            return self._mean(call, time, function)
        time = watched(self._study, time) if time.passage.is_certain else time
        mean = self._mean(call, time, function)
        if mean.formula in (sp.oo, -sp.oo):
            raise NoAnswerError(
                f"{excerpt(self._question.text)} does not exist: the mean is infinite"
            )
        head = Measure("Var", function, *self._given(time))
        return variance(self._study, head, mean, self._mean(call, time, function**2))

    def _given(self, time: Time) -> tuple[sp.Basic, ...]:
        return (time.is_finite,) if self._conditions else ()

    def _mean(self, call: sp.Expr, time: Time, function: sp.Expr) -> Known:
        study, x = self._study, sp.Dummy()
        if not replace(function, {time.symbol: x}).is_polynomial(x):
            raise self._refusal("it derives the means of polynomials, and pgf and lst")
        polynomial = sp.Poly(replace(function, {time.symbol: x}), x)
        if polynomial.degree() > MAX_ORDER:
            raise InputError(
                f"{excerpt(self._question.text)} has a power above the limit of {MAX_ORDER}"
            )
        head, passage = Measure("E", function, *self._given(time)), time.passage
        if polynomial.degree() > 1 or not passage.is_certain:
            time = watched(study, time) if self._conditions or passage.is_certain else time
        if not passage.is_certain and not self._conditions and polynomial.degree() > 0:
            return self._infinite(time, head, polynomial.LC())
        if function == time.symbol and passage.is_certain:
            if call.name == "return":
                return steady.mean_return(study, self._members(call)[0], time)
            return first_step.moment(study, time, 1)
        below = [] if passage.is_certain else [first_step.probability(study, time)]
        if below and below[0].formula == 0:
            raise NoAnswerError(f"the condition {TEXT(time.is_finite)} has probability 0")
        powers = [(k, c) for (k,), c in polynomial.terms() if k]
        moments = [first_step.moment(study, time, k) for k, _ in powers]
        if moments and moments[0].name == head:
            return moments[0]
        total = terms(*(c * m.name for (_, c), m in zip(powers, moments, strict=True)))
        formula = terms(Ratio(total, below[0].name) if below else total, polynomial.TC())
        study.argument.say("So")
        return combined(study, head, formula, [*moments, *below])

    def _infinite(self, time: Time, head: sp.Expr, lead: sp.Expr) -> Known:
        study = self._study
        value = sp.oo if study.argument.scope.holds(lead, ">", ZERO) else -sp.oo
        first_step.opened(study, time, f"Mean {time.noun}")
        study.argument.say("The chain can reach a state from which {} is infinite, so", time.symbol)
        return result(study, head, value, value, theorem="it is infinite with positive probability")

    def _law(self, call: sp.Expr, time: Time) -> Known:
        study, operator = self._study, self._question.operator
        discrete = time.passage.discrete
        if operator in (("lst", "pdf") if discrete else ("pgf",)):
            kind, other = ("count", "pgf({0}) or P({0}=n)") if discrete else ("time", "lst({0})")
            name = "T" if call == ABSORPTION else TEXT(call)
            raise InputError(
                f"{name} is a {kind}, which has no {operator}", f"ask for {other.format(name)}"
            )
        time = watched(study, time)
        if operator in ("pgf", "lst"):
            return laws.transform_at(study, time, self._question.arguments[0])
        point = self._question.arguments[0]
        head = Measure(
            operator + "+" * (operator == "pdf" and time.passage.won != 0), time.symbol, point
        )
        if operator == "cdf":
            return law_at(
                study, time, "cdf", sp.floor(point) if discrete and not free(point) else point, head
            )
        if point == 0 and time.passage.won != 0:
            raise NoAnswerError(f"{TEXT(time.symbol)} has an atom at 0, so it has no density there")
        return laws.with_atom(study, time, law_at(study, time, "density", point, head), point)

    def _probability(self, call: sp.Expr, time: Time) -> Known:
        study, subject = self._study, self._subject
        if isinstance(subject, sp.Or):
            options = [bounds(part, call) or [] for part in subject.args]
            points = [x for own in options for sign, x in own if sign == "==" and not free(x)]
            if all(len(own) == 1 for own in options) and len(set(points)) == len(options):
                return one_of(study, time, sorted(points))
        return within(study, time, self._bounds(subject, call))

    def _bounds(self, event: Boolean, call: sp.Expr) -> list[Bound]:
        found = bounds(event, call)
        is_plain = found and not any(passages_in(x) or (s == "!=" and found[1:]) for s, x in found)
        if not found or not is_plain:
            raise self._refusal("give bounds on one time, as in P(1 < hit(a) <= 3)")
        return found

    def _conditional_probability(self, call: sp.Expr) -> Known:
        """Given bounds on the same time, or given how the passage ends."""
        study, own = self._study, bounds(all_of(self._conditions), call)
        if own is None or any(passages_in(point) for _, point in own):
            time = self._conditioned(call)
            own, given = [("<", sp.oo)], time.is_finite
        else:
            time = self._time(call)
            given = replace(all_of(self._conditions), {call: time.symbol})
        both = all_of([self._subject, *(relation(call, *limit) for limit in own)])
        above = within(study, time, self._bounds(both, call))
        below = within(study, time, own)
        if below.formula == 0:
            raise NoAnswerError(f"the condition {TEXT(given)} has probability 0")
        if any(free(point) for _, point in own) and not study.argument.scope.proves(
            below.formula, "!=", ZERO
        ):
            study.require_nonzero(below.formula)
        study.argument.section("Conditioning")
        study.argument.say("By definition,")
        head = Measure("P", replace(self._subject, {call: time.symbol}), given)
        return combined(study, head, Ratio(above.name, below.name), [above, below])
