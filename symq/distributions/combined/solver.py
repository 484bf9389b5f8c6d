"""Questions about several independent variables: through one law if there is one, else jointly."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace as changed
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, Ratio
from symq.algebra.regimes import CHOICES
from symq.algebra.trees import (
    all_of,
    conjuncts,
    contains,
    free,
    nodes,
    piecewise,
    raw,
    relation,
    replace,
    transform,
)
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.combined.conditioning import over_event
from symq.distributions.combined.formulas import Formulas, are_mixed
from symq.distributions.combined.levels import Level, levels_in, on_levels
from symq.distributions.combined.parts import family_of, product
from symq.distributions.questions.lines import (
    ALWAYS,
    INFINITE,
    UndefinedError,
    finished,
    measure,
    written_out,
)
from symq.distributions.questions.means import by_linearity, mean
from symq.distributions.questions.operators import letter_of
from symq.distributions.questions.probabilities import probability
from symq.distributions.questions.solver import VariateSolver
from symq.distributions.questions.summaries import OPERATORS, PAIRS, Summaries
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One
_SIGNS = {"cdf": "<=", "pmf": "==", "pdf": "=="}
_NOUNS = {"P": "probability", "E": "mean", "pdf": "density"}


class IndependentSolver(VariateSolver):
    def __init__(self, setting: Setting, variables: Mapping[str, Variate]) -> None:
        super().__init__(setting, variables)
        self.formulas = Formulas(setting, {x.symbol: x for x in variables.values()})

    def introduce(self) -> None:
        self.argument.say("{} are independent.", Text.listing(list(self.formulas.variates)))
        super().introduce()

    def variable(self, written: sp.Expr) -> Variate | None:
        return self.setting.variates.get(written) or super().variable(written)

    def valued(self, question: Question) -> Question:
        """Where one formula with a law holds all the variables, it becomes a variable."""

        def own(node: sp.Basic) -> sp.Basic | None:
            x = self.variable(node) if node.is_Symbol else None
            return x and x.symbol

        question = super().valued(question).mapped(lambda part: transform(part, own))
        if question.subject is None or self._needs_no_law(question):
            return question
        if self._compares_normals(question):
            event = question.subject
            question = changed(
                question, subject=relation(event.lhs - event.rhs, event.rel_op, ZERO)
            )
        for formula in self.formulas.candidates(question.parts):
            if not self.formulas.inside(_without(question, formula, sp.Dummy()).parts):
                return _without(question, formula, self.formulas.variate(formula).symbol)
        return question

    def _compares_normals(self, question: Question) -> bool:
        """Their difference has a law in closed form, where conditioning leaves an integral."""
        laws = [x.law for x in self.formulas.inside(question.parts)]
        are_normal = all(family_of(law)[0] == "normal" for law in laws)
        return are_normal and len(laws) > 1 and isinstance(question.subject, sp.Rel)

    def _needs_no_law(self, question: Question) -> bool:
        """Whether means, or conditioning on one variable after another, are the shorter way."""
        has_choices = contains(question.subject, *CHOICES)
        if are_mixed(self.formulas.inside(question.parts)) and (
            question.operator in ("P", "cdf") or (has_choices and question.operator in OPERATORS)
        ):
            return True
        return question.operator in ("E", *PAIRS) and question.given is None and not has_choices

    def domain(self, question: Question) -> Domain:
        """A letter that several variables are compared with is at least 0 if they all are."""
        valued = self.valued(question)
        variates = self.formulas.inside(valued.parts)
        if not variates[1:]:
            return super().domain(question)
        comparisons = [n for n in nodes(self._as_event(valued).parts) if isinstance(n, sp.Rel)]
        asked = (
            free(sp.Tuple(*comparisons)) - self.setting.parameters - self.setting.variates.keys()
        )
        scope, letters = self.argument.scope, sorted(asked, key=str)
        is_signed = not all(scope.proves(x.law.support.low, ">=", ZERO) for x in variates)
        is_count = all(x.law.support.is_count for x in variates)
        is_pinned = valued.operator == "pdf" or self._levels(valued.given)[0]
        bounds = tuple(relation(letter, ">" if is_pinned else ">=", ZERO) for letter in letters)
        return Domain(() if is_signed else bounds, tuple(letters) * is_count)

    def _levels(self, given: sp.Basic | None) -> tuple[list[Level], Boolean]:
        is_event = given is not None and not isinstance(given, sp.Expr)
        return levels_in(given if is_event else ALWAYS, self.formulas)

    def _as_event(self, question: Question) -> Question:
        """A question for a cdf, a pmf or a density, as one for a probability."""
        if question.operator not in _SIGNS:
            return question
        is_count = all(x.law.support.is_count for x in self.formulas.inside(question.subject))
        letters, values = letter_of(self.setting, question, is_count), self.setting.values
        point = next(
            (values[s] for s in letters if s in values), (*letters, *question.arguments)[0]
        )
        event = relation(question.subject, _SIGNS[question.operator], point)
        return changed(question, operator="P", subject=event, arguments=())

    def joint(self, question: Question) -> Known:
        is_density, question = question.operator == "pdf", self._as_event(question)
        given = ALWAYS if question.given is None else question.given
        if isinstance(given, sp.Expr):
            raise NoAnswerError(
                f"symq does not condition on a formula here, as in {excerpt(question.text)}",
                "condition on an event, as in E[X | X < Y] or P(X = k | X + Y = n)",
            )
        if is_density and isinstance(question.subject, sp.Eq):
            level = Level(question.subject.lhs, question.subject.rhs)
            head = measure("pdf", level.formula, level.value, given=given)
            return self._conditional(head, ONE, ALWAYS, given, level)
        if question.operator == "P":
            head = measure("P", question.subject, given=given)
            return self._conditional(head, ONE, question.subject, given)
        if question.operator in (*OPERATORS, *PAIRS):
            means = partial(self._mean, given=given)
            summaries = Summaries(self.argument, means, partial(self.argument.section, "{}"), given)
            return summaries.answer(question.operator, question.subject)
        raise NoAnswerError(
            f"symq does not derive {excerpt(question.text)}",
            "it derives the whole law of a sum, multiple, minimum or maximum in which each "
            "variable occurs once; for other formulas, ask for a probability, the cdf, the "
            "density or a mean",
        )

    def _once(self, head: Measure, work: Callable[[], Known]) -> Known:
        facts = frozenset(c for c in self.argument.scope.conditions if free(c) & free(head))
        return self.argument.once(("joint", head, facts), work)

    def _over(self, function: sp.Expr, event: Boolean, levels: Sequence[Level] = ()) -> Known:
        """The probability of the event if the function is 1, and else its mean over the event.

        With levels, it is the density of that in their values.
        """
        variates = self.formulas.inside(sp.Tuple(function, event))
        if function == 1 and len(variates) == 1 and not levels:
            return probability(variates[0], event)
        whole = sp.Mul(function, *(level.delta for level in levels))
        indicated = whole if event is ALWAYS else piecewise([(whole, event), (ZERO, sp.true)])
        head = Measure("P", event) if whole == 1 else Measure("E", indicated)
        if levels and indicated == levels[0].delta:
            head = measure("pdf", levels[0].formula, levels[0].value)
        if levels:
            return self._once(head, lambda: on_levels(self.formulas, levels, head, function, event))
        topic = "Probability" if function == 1 else "Mean"
        return self._once(head, lambda: over_event(variates, head, function, event, topic))

    def _conditional(
        self, head: Measure, function: sp.Expr, event: Boolean, given: Boolean, *asked: Level
    ) -> Known:
        if given is ALWAYS:
            return self._over(function, event, asked)
        levels, rest = self._levels(given)
        below = self._over(ONE, rest, levels)
        if below.formula in INFINITE or self.argument.scope.proves(
            value_of(self.argument, below.formula), "==", ZERO
        ):
            lack = "no positive, finite density" if levels else "probability 0"
            raise UndefinedError(
                f"the condition {TEXT(given)} has {lack}, so nothing is defined given it"
            )
        both = all_of(dict.fromkeys([*conjuncts(event), *conjuncts(rest)]))
        above = self._over(function, both, (*asked, *levels))
        self.argument.section("Conditional {}", _NOUNS[head.operator])
        if levels:
            self.argument.say(
                "The condition has probability 0, so it stands for ever shorter intervals. Their "
                "length cancels, and leaves a ratio of densities:"
            )
        chain = Chain(self.argument, head)
        if above.formula in INFINITE:
            return chain.by_theorem(above.formula, "the mean over the event is infinite").result()
        return finished(chain.defined_as(Ratio(above.name, below.name)), in_one_case=True)

    def _mean(self, function: sp.Expr, given: Boolean = ALWAYS) -> Known:
        head = measure("E", function, given=given)
        if given is not ALWAYS:
            function = written_out(self.argument, function)
            return self._once(head, lambda: self._conditional(head, function, ALWAYS, given))
        if len(variates := self.formulas.inside(function)) < 2:
            return mean((variates or list(self.variables.values()))[0], function)
        return self._once(head, lambda: self._by_terms(head, written_out(self.argument, function)))

    def _by_terms(self, head: Measure, function: sp.Expr) -> Known:
        hidden = {n: sp.Dummy() for n in nodes(function) if isinstance(n, CHOICES)}
        expanded = sp.Add.make_args(sp.expand(function.xreplace(hidden), log=False))
        back = {dummy: node for node, dummy in hidden.items()}
        split = [self.formulas.split(replace(term, back)) for term in expanded]
        if len(split) == 1 and head == Measure("E", split[0][1]):
            return self._of_product(split[0][1])
        parts = [(factor, None if rest == 1 else self._of_product(rest)) for factor, rest in split]
        self.argument.section("Mean")
        return by_linearity(self.argument, head, parts)

    def _of_product(self, function: sp.Expr) -> Known:
        """Factors that share no variable are independent."""
        formulas, head = self.formulas, Measure("E", function)
        if not (variates := formulas.inside(function))[1:]:
            return mean(variates[0], function)
        factors = formulas.independent_factors(function)
        if not factors[1:]:
            return self._of_one_factor(head, function)
        means = list(map(self._of_product, factors))
        self.argument.section("Mean")
        chain = Chain(self.argument, head)
        if any(known.formula in INFINITE for known in means):
            if not all(
                self.argument.scope.proves(value_of(self.argument, k.formula), ">", ZERO)
                for k in means
                if k.formula is not sp.oo
            ):
                raise UndefinedError(
                    f"{TEXT(head)} is not derived, since a factor has no finite mean"
                )
            return chain.by_theorem(sp.oo, "a factor has an infinite mean").result()
        return finished(chain.by_theorem(product(*(known.name for known in means)), "independence"))

    def _of_one_factor(self, head: Measure, function: sp.Expr) -> Known:
        is_mixed = are_mixed(self.formulas.inside(function))
        for formula in () if is_mixed else self.formulas.candidates(function):
            if not self.formulas.inside(replace(function, {formula: sp.Dummy()})):
                x = self.formulas.variate(formula)
                return mean(x, replace(function, {formula: x.symbol}))
        return self._over(function, ALWAYS)

    def finish(self, question: Question) -> None:
        """In a race of exponentials, the winner tells nothing about the time."""
        question = self.valued(question)
        race = _race(question.given, self.formulas)
        if race is None or question.operator not in ("P", *OPERATORS):
            return
        winner, least = race
        subject = transform(
            question.subject, lambda n: least if _is_time(n, winner, least) else None
        )
        if self.formulas.inside(replace(subject, {least: sp.Dummy()})):
            return
        plain = changed(question, subject=subject, given=None)
        self.argument.section("Distribution")
        self.argument.say("For comparison, take the time {} without the condition.", least)
        with self.argument.locally(*self.domain(question).conditions):
            self.argument.cases(lambda: self.found(plain))
        self.argument.say(
            "The condition made no difference. In a race of exponential times, who wins "
            "is independent of when the race ends."
        )


def _without(question: Question, formula: sp.Expr, symbol: sp.Symbol) -> Question:
    """The question with the symbol for the formula, also where that is part of a longer sum."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if node.is_Add and formula.is_Add and set(formula.args) <= set(node.args):
            return transform(node - formula, change) + symbol
        return symbol if node == formula else None

    return question.mapped(lambda part: transform(part, change))


def _race(given: sp.Basic | None, formulas: Formulas) -> tuple[sp.Symbol, sp.Expr] | None:
    """The winner and the least time, if the event says that one exponential time is the least."""
    if not isinstance(given, sp.Rel | sp.And):
        return None
    comparisons = conjuncts(given)
    if not all(isinstance(c, sp.Rel) and c.rel_op in ("<", "<=", ">", ">=") for c in comparisons):
        return None
    winners, losers = {c.lts for c in comparisons}, {c.gts for c in comparisons}
    runners = [x for x in formulas.variates.values() if x.symbol in winners | losers and x.law.rate]
    if len(winners) > 1 or len(runners) != len(losers) + 1:
        return None
    return winners.pop(), raw(sp.Min, *(x.symbol for x in runners))


def _is_time(node: sp.Basic, winner: sp.Symbol, least: sp.Expr) -> bool:
    return node == winner or (isinstance(node, sp.Min) and set(node.args) == set(least.args))
