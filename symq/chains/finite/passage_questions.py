"""From a question about a hitting, return or holding time, or about visits, to its lemmas."""

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, Ratio, terms
from symq.algebra.trees import conjuncts, free, nodes, relation, replace
from symq.chains.finite import first_step, passage_laws, steady, times
from symq.chains.finite.combining import combined, variance
from symq.chains.finite.events import Variables
from symq.chains.finite.first_step import Time
from symq.chains.finite.measures import restart
from symq.chains.finite.passage_laws import law_at, watched
from symq.chains.finite.showing import result
from symq.chains.finite.study import Study
from symq.derivation.argument import Known
from symq.errors import InputError, NoAnswerError, excerpt
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question
from symq.syntax.spelling import PASSAGES

ABSORPTION = sp.Function("hit")(sp.Symbol("a closed class"))
"""What T stands for in a question."""
MAX_ORDER = 12
ZERO, ONE = sp.S.Zero, sp.S.One
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def passages_in(expr: sp.Basic) -> list[sp.Expr]:
    found = (n for n in nodes(expr) if n.is_Function and getattr(n, "name", "") in PASSAGES)
    return list(dict.fromkeys(found))


def is_count(call: sp.Expr, discrete: bool) -> bool:
    return discrete or call.name == "visits"


def bounds(event: Boolean, call: sp.Expr) -> list[tuple[str, sp.Expr]] | None:
    """The event as comparisons ``call sign point``, if it is a conjunction of such."""
    found = []
    for part in conjuncts(event):
        if not isinstance(part, Relational) or call not in part.args:
            return None
        is_left = part.lhs == call
        sign = part.rel_op if is_left else _MIRRORED.get(part.rel_op, part.rel_op)
        found.append((sign, part.rhs if is_left else part.lhs))
    return found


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
        given = sp.And(*parts, evaluate=False) if parts[1:] else parts[0]
        origin, _, rest = restart(self._study, self._variables, given, [ZERO])
        if origin is None or rest is not None:
            raise self._refusal("give the start as one state, as in E[hit(b) | X(0)=a]")
        return origin

    def _members(self, call: sp.Expr) -> tuple[int, ...]:
        if call == ABSORPTION:
            return tuple(i for found in self._study.closed_classes for i in found.members)
        return self._variables.states(call.args, self._study.argument.scope)

    def _time(self, call: sp.Expr) -> Time:
        study, members = self._study, self._members(call)
        if call == ABSORPTION:
            return times.absorption_time(study, self._origin)
        if call.name == "hit":
            return times.hitting_time(study, members, self._origin)
        if call.name in ("visits", "time"):
            return times.occupation(study, members, self._origin, call.name == "visits")
        state = times.single_state(call.name, members)
        if self._origin not in (None, state):
            raise InputError(f"{TEXT(call)} starts in its own state", "for another start, use hit")
        return (times.return_time if call.name == "return" else times.holding_time)(study, state)

    def _race(self, first: sp.Expr, second: sp.Expr) -> Time:
        names = {first.name, second.name}
        if not names <= {"hit", "return"}:
            raise self._refusal("only hitting and return times can be compared")
        sides = [(self._time(call), self._members(call)) for call in (first, second)]
        homes = {
            own
            for call, (_, own) in zip((first, second), sides, strict=True)
            if call.name == "return"
        }
        others = {
            i
            for call, (_, own) in zip((first, second), sides, strict=True)
            if call.name == "hit"
            for i in own
        }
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
        time = self._conditioned(call) if self._conditions else self._time(call)
        if operator in ("E", "Var"):
            return self._moments(call, time)
        if self._conditions:
            raise self._refusal("a condition on a passage goes with E and Var")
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
        """The time as it is when it is finite, or when it comes before another."""
        found = bounds(self._conditions[0], call) if len(self._conditions) == 1 else None
        if found and found[0] in (("<", sp.oo), ("!=", sp.oo)):
            return self._time(call)
        if found and found[0][0] == "<" and passages_in(found[0][1]) == [found[0][1]]:
            return self._race(call, found[0][1])
        raise self._refusal("condition on hit(a) < inf or on hit(a) < hit(b)")

    def _comparison(self, event: Relational, calls: list[sp.Expr]) -> Known:
        if set(event.args) != set(calls) or event.rel_op not in _MIRRORED:
            raise self._refusal("compare two times with <, as in P(hit(a) < hit(b))")
        order = 1 if event.rel_op in ("<", ">=") else -1
        race = self._race(*event.args[::order])
        found = first_step.probability(self._study, race)
        if event.rel_op in ("<", ">"):
            return found
        assert isinstance(race.event, Relational)
        return self._complement(relation(race.event.lhs, ">=", race.event.rhs), found)

    def _complement(self, event: Boolean, found: Known) -> Known:
        self._study.argument.say("So")
        return combined(self._study, Measure("P", event), terms(ONE, -found.name), [found])

    def _moments(self, call: sp.Expr, time: Time) -> Known:
        function = replace(self._subject, {call: time.symbol})
        if self._question.operator == "E":
            return self._mean(call, time, function)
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
            return first_step.transform(study, time)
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
        return passage_laws.with_atom(
            study, time, law_at(study, time, "density", point, head), point
        )

    def _probability(self, call: sp.Expr, time: Time) -> Known:
        found = bounds(self._subject, call)
        lower = [b for b in found or () if b[0] in (">", ">=")]
        upper = [b for b in found or () if b[0] in ("<", "<=")]
        if found and len(found) == 1:
            return self._one_bound(time, *found[0])
        if not found or (len(found), len(lower), len(upper)) != (2, 1, 1):
            raise self._refusal("give one or two bounds, as in P(1 < hit(a) <= 3)")
        (sign, low), head = lower[0], Measure("P", replace(self._subject, {call: time.symbol}))
        strict = "<" if sign == ">" or upper[0][0] == "<" else "<="
        if upper[0][1] is not sp.oo and not self._study.argument.scope.holds(
            low, strict, upper[0][1]
        ):
            return result(self._study, head, ZERO, ZERO)
        parts = [
            self._one_bound(time, *upper[0]),
            self._one_bound(time, {">": "<=", ">=": "<"}[sign], low),
        ]
        self._study.argument.say("So")
        return combined(self._study, head, terms(parts[0].name, -parts[1].name), parts)

    def _one_bound(self, time: Time, sign: str, point: sp.Expr) -> Known:
        study, event = self._study, relation(time.symbol, sign, point)
        head, passage = Measure("P", event), time.passage
        if point is sp.oo and sign in ("<", "!="):
            return first_step.probability(study, time)
        if point is sp.oo and sign in ("==", ">="):
            return self._complement(event, first_step.probability(study, time))
        if point is sp.oo or point.is_extended_negative:
            return self._settled(
                time, head, sp.S(int((point is sp.oo) == ("<" in sign) and sign != "=="))
            )
        if sign == "!=":
            return self._complement(event, self._one_bound(time, "==", point))
        time = watched(study, time)
        atom, scope = study.reduced(time.passage.won), study.argument.scope
        if passage.discrete and not free(point) and not point.is_Integer:
            if sign == "==":
                return self._settled(time, head, ZERO)
            sign, point = {"<": "<=", ">=": ">"}.get(sign, sign), sp.floor(point)
        if sign in ("<=", ">"):
            return law_at(study, time, "cdf" if sign == "<=" else "tail", point, head)
        at_zero = {"<": ZERO, ">=": ONE, "==": atom}[sign]
        is_open = not passage.discrete and atom != 0
        if scope.holds(point, "==", ZERO) if is_open else scope.proves(point, "==", ZERO):
            return self._settled(time, head, at_zero)
        if not passage.discrete:
            if sign == "==":
                return self._settled(time, head, ZERO)
            return law_at(study, time, "cdf" if sign == "<" else "tail", point, head)
        kind: passage_laws.Kind = "density" if sign == "==" else "cdf" if sign == "<" else "tail"
        with study.argument.locally(relation(point, ">=", ONE)):
            found = law_at(study, time, kind, point - 1, head)
        return passage_laws.from_the_step_before(study, found, point, at_zero)

    def _settled(self, time: Time, head: sp.Expr, value: sp.Expr) -> Known:
        first_step.opened(self._study, time, f"Distribution of the {time.noun}")
        self._study.argument.say(
            "From the values that {} can take, and from the start,", time.symbol
        )
        return result(self._study, head, value, value)
