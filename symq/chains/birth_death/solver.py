"""From a question about a birth-death process to the lemma that answers it."""

from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import RandomVariable
from symq.algebra.trees import conjuncts, contains, free, nodes, relation, replace
from symq.chains.birth_death import equations, flows, measures, overviews, recurrence
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.product_form import ratios
from symq.chains.birth_death.rates import require_state, top_state
from symq.chains.birth_death.steady_state import normalization
from symq.derivation.conclusion import Conclusion, conclusion
from symq.derivation.record import Display, Text
from symq.derivation.results import Known
from symq.errors import InputError, NoAnswerError, excerpt, suggestion
from symq.methods.parameters import MAX_SIZE
from symq.methods.protocols import Domain
from symq.syntax.quantities import Question

MAX_ORDER = 20
ZERO, ONE = sp.S.Zero, sp.S.One
STATIONARY = ("stationary", "limiting")
STRUCTURAL = ("generator", "balance", "stability", "recurrence")


class BirthDeathSolver:
    """``variables`` holds the random variables by the names under which a user asks for them."""

    def __init__(
        self,
        process: Process,
        variables: Mapping[str, Variable],
        parameters: frozenset[sp.Symbol],
        start: sp.Expr | None = None,
    ) -> None:
        self._start = start
        self.process = process
        self.argument = process.argument
        self.variables = variables
        self._parameters = parameters

    @property
    def sizes(self) -> frozenset[sp.Symbol]:
        return self.argument.scope.integers - {self.process.n}

    def introduce(self) -> None:
        """Describe the model. What follows is the same for every model."""
        describe(self.process, Text("The number {} in the system", self.variables["N"].symbol))
        if sizes := sorted(self._parameters & self.argument.scope.integers, key=str):
            whole = "a positive whole number" if len(sizes) == 1 else "positive whole numbers"
            self.argument.say("Let {} be {}.", Text.listing(sizes), whole)

    def prepare(self, questions: list[Question]) -> None:
        """Write what all the questions rest on."""
        self.argument.once("introduction", self.introduce)
        if given := [relation(s, "==", v) for s, v in self.argument.values.items()]:
            self.argument.once("values", lambda: self.argument.say("Here {}.", Text.listing(given)))
        if self._start not in (None, ZERO):
            require_state(self.process, self._start)
        recurrence.model_conditions(self.process)
        asked = {question.operator for question in questions}
        if asked - {"generator", "balance"}:
            ratios(self.process)
        self.argument.once("diagram", lambda: self.argument.add(equations.outline(self.process)))
        if "generator" in asked:
            overviews.generator(self.process)
        if asked & {"stability", "recurrence"}:
            overviews.stability(self.process)
        if asked - set(STRUCTURAL):
            normalization(self.process)

    def finish(self, question: Question) -> None:
        """Add a closing remark to a derivation that answers only this question."""

    def subject(self, question: Question) -> tuple[Variable, sp.Basic]:
        """The random variable of a question, and the question's subject in terms of it."""
        subject = question.subject
        assert subject is not None
        names = [node.name for node in nodes(subject) if node.is_Symbol]
        found = [name for name in dict.fromkeys(names) if name in self.variables]
        proper = [name for name in found if sp.Symbol(name) not in self._parameters]
        found = proper or found[:1]
        if not proper and "X" in names and sp.Symbol("X") not in self._parameters:
            state = self.variables["N"]
            return state, replace(subject, {sp.Symbol("X"): state.symbol})
        if len(found) != 1:
            raise self._no_variable(question, names, found)
        variable, letter = self.variables[found[0]], sp.Symbol(found[0])
        if (
            isinstance(subject, sp.Rel)
            and letter in self._parameters
            and letter in free(subject.lhs)
        ):
            left = replace(subject.lhs, {letter: variable.symbol})
            return variable, relation(left, subject.rel_op, subject.rhs)
        return variable, replace(subject, {letter: variable.symbol})

    def _no_variable(self, question: Question, names: list[str], found: list[str]) -> Exception:
        asked, offered = excerpt(question.text), ", ".join(self.variables)
        if found:
            return NoAnswerError(
                f"{asked} needs the joint law of {' and '.join(found)}, which symq does not derive"
            )
        if "B" in names:
            return NoAnswerError("symq does not derive the busy period B")
        textbook = {"L": "N", "Lq": "Nq", "L_q": "Nq", "Wq": "W", "W_q": "W", "R": "T"}
        near = (suggestion(textbook.get(name, name), self.variables) for name in names)
        return InputError(
            f"{asked} names no random variable of this model, which has {offered}",
            next(filter(None, near), None),
        )

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        """The symbols that a question brings, which may be given values too."""
        if question.subject is None:
            return frozenset({self.process.n} if question.operator in STATIONARY else ())
        variable, subject = self.subject(question)
        return free(subject) - {variable.symbol} | (
            {self.z} if question.operator == "pgf" else set()
        )

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        """The conditions on the parameters under which the answer holds."""
        if question.operator in STRUCTURAL:
            return recurrence.model_conditions(self.process)
        if question.operator == "limiting" and self.process.discrete:
            return (*self.argument.required, *conjuncts(overviews.limit_condition(self.process)))
        return self.argument.required

    def domain(self, question: Question) -> Domain:
        if question.subject is None:
            listed = (
                overviews.listed_states(self.process) is not None
                or question.operator not in STATIONARY
            )
            n = self.process.n
            return Domain() if listed else Domain((relation(n, ">=", ZERO),), (n,))
        variable, subject = self.subject(question)
        if question.operator == "pgf" and top_state(self.process) is sp.oo:
            return Domain((relation(self.z, ">=", -ONE), relation(self.z, "<=", ONE)))
        own = sorted(free(subject) - self._parameters - {variable.symbol}, key=str)
        if question.operator == "P":
            return Domain(tuple(relation(symbol, ">=", ZERO) for symbol in own), tuple(own))
        own = [] if subject.is_polynomial() else own
        return Domain(tuple(relation(symbol, ">", ZERO) for symbol in own))

    @property
    def z(self) -> sp.Symbol:
        return self.process.letters.variable("z", "x", "y")

    def answer(self, question: Question) -> Conclusion:
        if question.subject is None:
            found = self.named(question.operator)
        else:
            found = self.operated(question, *self.subject(question))
        return conclusion(self.argument, found)

    def named(self, name: str) -> Known | sp.Basic:
        process = self.process
        if name in ("stability", "recurrence"):
            return getattr(overviews, name)(process)
        if name == "generator":
            return overviews.generator(process)
        if name == "balance":
            return overviews.balance(process)
        if name == "limiting" and process.discrete:
            overviews.limit_condition(process)
        if name in STATIONARY:
            return overviews.stationary(process, self.variables["N"])
        if name in ("throughput", "blocking"):
            return getattr(flows, name)(process)
        hints = {"utilization": "ask for P(N>0), or give a queue in Kendall notation"}
        raise NoAnswerError(f"symq does not derive {name} for this model", hints.get(name))

    def operated(self, question: Question, variable: Variable, subject: sp.Basic) -> Known:
        process, operator = self.process, question.operator
        if variable.of_state is None:
            if operator == "E" and subject == variable.symbol:
                count = self.moment(self.variables["N"], self.variables["N"].symbol)
                return flows.by_littles_law(process, variable, count, flows.admitted_rate(process))
            raise NoAnswerError(
                f"{excerpt(question.text)} depends on the order of service, which the rates alone "
                "do not give",
                "ask for E[T], or give a queue in Kendall notation",
            )
        self._check_size(question, variable, subject)
        if operator in ("E", "Var"):
            return self.mean_or_variance(operator, variable, subject)
        if operator == "P":
            rates = {
                s: v
                for s, v in self.argument.values.items()
                if s not in self.argument.scope.integers
            }
            return measures.probability(process, variable, replace(subject, rates))
        if operator == "pgf":
            return measures.generating_function(process, variable, subject, self.z)
        name = str(question.subject)
        raise InputError(
            f"{operator} is for a time, and {name} is a count",
            f"ask for pgf({name}), P({name}=n) or P({name}<=n)",
        )

    def _check_size(self, question: Question, variable: Variable, subject: sp.Basic) -> None:
        for node in nodes(replace(subject, self.argument.values)):
            is_moment = node.is_Pow and variable.symbol in free(node.base) and node.exp.is_Number
            if is_moment and abs(node.exp) > MAX_ORDER:
                raise InputError(
                    f"{excerpt(question.text)} has a power above the limit of {MAX_ORDER}"
                )
            if question.operator == "P" and node.is_Number and MAX_SIZE < abs(node) < sp.oo:
                raise InputError(
                    f"{excerpt(question.text)} names a state above the limit of {MAX_SIZE:,}"
                )

    def mean_or_variance(self, operator: str, variable: Variable, function: sp.Expr) -> Known:
        mean = self.moment(variable, function)
        if operator == "E":
            return mean
        square = self.moment(variable, function**2)
        return measures.variance(self.process, variable, function, mean, square)

    def moment(self, variable: Variable, function: sp.Expr) -> Known:
        return measures.expectation(self.process, variable, function)


def describe(process: Process, subject: Text) -> None:
    """Say that the subject is a birth-death process, and with which rates."""
    argument, (births, deaths) = process.argument, process.rate_names()
    rates = [
        name if name == rate else relation(name, "==", rate)
        for name, rate in ((births, process.birth), (deaths, process.death))
    ]
    top = "" if process.capacity is sp.oo else Text(" on the states up to {}", process.capacity)
    opening = Text("{} is a birth–death process{} with rates", subject, top)
    if process.discrete:
        opening = Text(
            "{} is a birth–death chain in discrete time{}. From state {} it steps up, steps down "
            "or stays, and the probabilities of the first two are",
            *(subject, top, process.n),
        )
    if any(contains(rate, sp.Piecewise) for rate in rates):
        argument.say("{}", opening)
        argument.add(Display(sp.Tuple(*rates)))
    else:
        argument.say("{} {} and {}.", opening, *rates)
    if process.discrete:
        ending = (
            "" if process.capacity is sp.oo else Text(", and none up from {}", process.capacity)
        )
        argument.say("These hold between the states: there is no step down from 0{}.", ending)


def random_variable(process: Process, *letters: str) -> RandomVariable:
    """The first letter that is not a parameter of the model."""
    return RandomVariable(process.letters.variable(*letters).name)
