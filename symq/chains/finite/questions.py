"""A question as the method of finite chains takes it: states recognized, values put in."""

from dataclasses import replace as changed

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.nodes import Label, RandomVariable
from symq.algebra.trees import all_of, free, nodes, relation, replace, transform
from symq.chains.finite.events import Variables, indicator
from symq.chains.finite.long_run import steady
from symq.chains.finite.passages.bounds import bounds
from symq.chains.finite.passages.questions import ABSORPTION, is_count, members, passages_in
from symq.chains.finite.study import Study
from symq.errors import InputError, NoAnswerError, excerpt, suggestion
from symq.methods.parameters import Values
from symq.methods.protocols import Domain
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question
from symq.syntax.spelling import PASSAGES, TIME_LETTERS

ZERO, ONE = sp.S.Zero, sp.S.One
_QUEUE_TIMES = ("T", "W", "S", "B")


class Questions:
    """``is_queue`` keeps the letter T for the response time."""

    def __init__(self, study: Study, variables: Variables, values: Values, is_queue: bool) -> None:
        self._study, self._variables = study, variables
        self._values, self._is_queue = values, is_queue

    def read(self, question: Question) -> Question:
        return self._general(question).mapped(lambda part: replace(part, self._values))

    def _general(self, question: Question) -> Question:
        """Without the values. A time that the question leaves unsaid becomes its argument."""
        study, variables, operator = self._study, self._variables, question.operator
        if operator in ("period", "reliability", "availability", "mttf"):
            states = tuple(map(variables.state_or_event, question.arguments))
            found = changed(question, arguments=states)
            return found if operator == "period" else self._of_failures(found)
        if operator == "stationary":
            return changed(question, arguments=tuple(steady.family_weights(study)))
        if operator == "distribution" and not question.arguments:
            return changed(question, arguments=(study.time(study.chain.discrete),))
        if question.subject is None:
            return question
        found = self._at_a_passage(self._with_variable(self._with_letters(question)))
        calls = passages_in(found.parts)
        discrete = is_count(calls[0], study.chain.discrete) if calls else True
        if operator in ("pgf", "lst"):
            return changed(found, arguments=(study.asked_variable(operator == "pgf"),))
        return changed(found, arguments=(study.time(discrete),) * (operator in ("pdf", "cdf")))

    def _of_failures(self, question: Question) -> Question:
        """The failed states are those given, or else the absorbing ones. A time may follow."""
        study = self._study
        absorbing = (c.members[0] for c in study.classes if c.is_absorbing)
        given, when = question.arguments, None
        if question.operator != "mttf" and given and self._is_a_time(given[-1]):
            given, when = given[:-1], given[-1]
        failed = given or tuple(study.chain.states[i] for i in absorbing)
        if not failed:
            raise InputError(
                "the chain has no absorbing state, so it is not clear which states are failures",
                f"name them, as in {question.operator}({TEXT(study.chain.states[-1])})",
            )
        time = sp.Function("hit")(*failed)
        if question.operator == "mttf":
            return Question(question.text, "E", time)
        if question.operator == "reliability":
            horizon = study.time(study.chain.discrete) if when is None else when
            return Question(question.text, "P", relation(time, ">", horizon))
        down = self._variables.states(
            (replace(x, self._values) for x in failed), study.argument.scope
        )
        state = RandomVariable("X") if when is None else sp.Function("X")(when)
        works = (relation(state, "!=", study.chain.states[i]) for i in down)
        return Question(question.text, "P", all_of(works))

    def _is_a_time(self, argument: sp.Basic) -> bool:
        """As the t of reliability(t) is, or a number that names no state."""
        if not isinstance(argument, sp.Expr) or argument in self._study.chain.states:
            return False
        return all(symbol.name in TIME_LETTERS for symbol in free(argument)) and not argument.has(
            Label
        )

    def _with_letters(self, question: Question) -> Question:
        """A variable called n or t is a plain letter beside a passage or a variable at a time."""
        given = question.given
        if isinstance(given, sp.Eq) and self._is_any_start(given):
            found = changed(question, given=None).mapped(self._variables.read)
            question = changed(found, given=given)
        else:
            question = question.mapped(self._variables.read)

        def change(node: sp.Basic) -> sp.Basic | None:
            if passages_in(node) == [node] or self._variables.column(node):
                is_letter = isinstance(node, RandomVariable) and node.name in TIME_LETTERS
                return sp.Symbol(node.name) if is_letter else node
            return None

        has_time = (
            question.calls(*PASSAGES, *self._variables.columns)
            or sp.Symbol("T") in question.symbols
        )
        return question.mapped(lambda part: transform(part, change)) if has_time else question

    def _is_any_start(self, given: sp.Eq) -> bool:
        start, letter = given.args
        is_start = start in [
            sp.Function(x)(ZERO)
            for x, c in self._variables.columns.items()
            if c is self._study.chain.states
        ]
        taken = {*self._study.parameters, *self._values, *map(sp.Symbol, self._variables.labels)}
        return is_start and letter.is_Symbol and len(letter.name) == 1 and letter not in taken

    def is_for_each_start(self, question: Question) -> bool:
        """Whether the condition is X(0) = i, for a letter that means nothing else."""
        given = question.given
        if not (isinstance(given, sp.Eq) and self._is_any_start(given)):
            return False
        if given.rhs in changed(question, given=None).symbols:
            raise NoAnswerError(
                f"in {excerpt(question.text)}, {given.rhs} stands for each start and for more",
                f"give {given.rhs} a value",
            )
        return True

    def _at_a_passage(self, question: Question) -> Question:
        """P(X(T) = a) is the probability that the passage ends in a, and not elsewhere."""
        subject, variables, scope = question.subject, self._variables, self._study.argument.scope
        assert subject is not None
        time, *others = variables.times(subject) or [None]
        if time is None or others or question.operator != "P" or getattr(time, "name", "") != "hit":
            return question
        ends = members(
            self._study, variables, time.func(*(replace(x, self._values) for x in time.args))
        )
        now = replace(subject, {x: RandomVariable(x.name) for x in variables.occurrences(subject)})
        now = replace(now, self._values)
        if passages_in(now) or free(now) - {*variables.occurrences(now)}:
            raise NoAnswerError(
                f"symq does not derive {excerpt(question.text)}",
                "ask for given states, as in P(X(T)=a), or for absorption",
            )
        good = variables.weights(indicator(now), ends, scope)
        sides = [
            [self._study.chain.states[i] for i in ends if (i in good) == x] for x in (True, False)
        ]
        first, second = (time.func(*side) if side else sp.oo for side in sides)
        event = relation(first, "<", second) if good else relation(time, "<", -ONE)
        return changed(question, subject=event)

    def _with_variable(self, question: Question) -> Question:
        """T is the time to absorption, unless it is a parameter or there is no absorption."""
        subject, variables, letter = question.subject, self._variables, sp.Symbol("T")
        assert subject is not None
        plain = {s for s in question.symbols if type(s) is sp.Symbol} - self._study.parameters
        if self._is_queue and any(symbol.name in _QUEUE_TIMES for symbol in plain):
            raise NoAnswerError(
                f"symq does not derive {excerpt(question.text)}",
                "a condition or a time goes with N and Nq, and with passages such as hit(0)",
            )
        has_variable = passages_in(subject) or variables.occurrences(subject)
        is_free = letter in plain and letter not in self._values
        if (is_free if has_variable else letter in free(subject)) and self._study.classes[1:]:
            return question.mapped(lambda part: replace(part, {letter: ABSORPTION}))
        if has_variable:
            return question
        names = [node.name for node in nodes(subject) if node.is_Symbol]
        if "T" in names:
            raise NoAnswerError(
                "T is the time to absorption, and this chain is irreducible",
                "ask for the time to reach a state, as in E[hit(a)]",
            )
        near = (suggestion(name, variables.columns) for name in names)
        state = next((name for name in names if name in variables.labels), None)
        raise InputError(
            f"{excerpt(question.text)} names no random variable of this chain, which has "
            f"{', '.join(variables.columns)}",
            (state and f"for a state, write P(X={state}) or E[hit({state})]")
            or next(filter(None, near), "the state is X, and the time to reach state a is hit(a)"),
        )

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        found = free(self._general(question).parts) - free(ABSORPTION)
        return (
            frozenset(s for s in found if not isinstance(s, RandomVariable))
            - self._study.parameters
        )

    def domain(self, question: Question) -> Domain:
        """Times are not negative, and whole in discrete time."""
        study, operator = self._study, question.operator
        question = self.read(question)
        if operator == "stationary":
            weights = list(question.arguments)
            most = relation(sp.Add(*weights), "<=", ONE)
            return Domain((*(relation(w, ">=", ZERO) for w in weights), *[most] * bool(weights)))
        calls = passages_in(question.parts)
        times = [(t, study.chain.discrete) for t in self._variables.times(question.parts)]
        if operator in ("transition", "distribution"):
            times += [(t, study.chain.discrete) for t in question.arguments]
        if calls and question.subject is not None:
            discrete = is_count(calls[0], study.chain.discrete)
            if operator in ("pgf", "lst"):
                return self._of_transform(question.arguments[0], operator)
            comparisons = (node for node in nodes(question.parts) if isinstance(node, Relational))
            points = [x for node in comparisons for _, x in bounds(node, calls[0]) or ()]
            symbolic = [x for x in (*points, *question.arguments) if free(x) and not passages_in(x)]
            times += [(x, discrete) for x in symbolic]
            times += [(x, False) for x in question.arguments if not free(x)]
        return self._of_times(question, [(t, whole) for t, whole in times if t is not None])

    def _of_transform(self, x: sp.Expr, operator: str) -> Domain:
        if operator == "lst":
            return Domain((relation(x, ">=", ZERO),))
        return Domain((relation(x, ">=", -ONE), relation(x, "<=", ONE)))

    def _of_times(self, question: Question, times: list[tuple[sp.Expr, bool]]) -> Domain:
        conditions, integers = [], set(self.level(question))
        for time, is_whole in times:
            if (
                not isinstance(time, sp.Expr)
                or time.has(sp.oo, -sp.oo, Label)
                or self._variables.occurrences(time)
            ):
                raise InputError(
                    f"{TEXT(time)} is not a time",
                    "for the limit in time, ask for limiting or P(X=...)",
                )
            whole = self._study.argument.scope.with_integers(*free(time)).is_integer(time)
            if is_whole and not whole:
                raise InputError(
                    f"the chain runs in whole steps, and {TEXT(time)} is not a whole number"
                )
            if is_whole and (clash := sorted(free(time) & self._study.parameters, key=str)):
                raise InputError(
                    f"{clash[0]} is a parameter of the chain, so it cannot count its steps",
                    "use another letter for the time",
                )
            if time.is_extended_negative:
                raise InputError(f"the time {TEXT(time)} is negative")
            own = sorted(free(time) - self._study.parameters, key=str)
            conditions += [relation(x, ">=", ZERO) for x in own]
            if not self._study.chain.scope.assume(*conditions).proves(time, ">=", ZERO):
                conditions.append(relation(time, ">=", ZERO))
            integers |= free(time) if is_whole else set()
        return Domain(tuple(dict.fromkeys(conditions)), tuple(sorted(integers, key=str)))

    def level(self, question: Question) -> list[sp.Symbol]:
        """The letters with which an event compares a variable, as the k of P(X = k)."""
        if question.operator != "P" or passages_in(question.parts):
            return []
        subject = question.subject
        assert subject is not None
        bare = replace(subject, dict.fromkeys(self._variables.occurrences(subject), ONE))
        return sorted(free(bare) - self._study.parameters, key=str)
