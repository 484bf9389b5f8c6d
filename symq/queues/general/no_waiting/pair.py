"""M/G/inf: the jobs present at a time, and those that have left by then, are independent."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors
from symq.algebra.trees import all_of, conjuncts, free
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.questions.lines import ALWAYS, finished, measure
from symq.distributions.questions.probabilities import chance_of_condition, probability
from symq.distributions.questions.summaries import OPERATORS, Summaries
from symq.distributions.variate import Variate
from symq.syntax.quantities import Question

Pair = tuple[Variate, Variate]


def by_independence(pair: Pair, question: Question) -> Known | None:
    """For a question in the symbols of the pair. None unless it falls apart into one for each."""
    operator, subject, given = question.operator, question.subject, question.given
    if given is not None:
        return None if isinstance(given, sp.Expr) else _given_the_other(pair, question, given)
    present, gone = (x.symbol for x in pair)
    if operator == "Cov" and subject in (sp.Tuple(present, gone), sp.Tuple(gone, present)):
        return _explained(pair, question).by_theorem(sp.S.Zero, "independence").result()
    if operator != "P" or any(len(_used(pair, part)) != 1 for part in conjuncts(subject)):
        return None
    events = (all_of(p for p in conjuncts(subject) if x.symbol in free(p)) for x in pair)
    line = Factors(*(probability(x, event).name for x, event in zip(pair, events, strict=True)))
    return finished(_explained(pair, question).by_theorem(line, "independence"))


def _used(pair: Pair, expr: sp.Basic) -> list[Variate]:
    return [x for x in pair if x.symbol in free(expr)]


def _given_the_other(pair: Pair, question: Question, given: Boolean) -> Known | None:
    operator, subject = question.operator, question.subject
    own, other = _used(pair, subject), _used(pair, given)
    if len(own) != 1 or len(other) != 1 or operator not in ("P", *OPERATORS):
        return None
    chance_of_condition(other[0], given)
    x = own[0]
    known = (
        probability(x, subject) if operator == "P" else Summaries.of(x).answer(operator, subject)
    )
    chain = _explained(pair, question).by_theorem(known.name, "independence")
    return chain.equals(known.formula, by(known.step)).result()


def _explained(pair: Pair, question: Question) -> Chain:
    argument = pair[0].argument
    argument.section("Those present and those gone")
    argument.say(
        "Given how many jobs have come, each is counted by {} or by {}, independently of the "
        "others. So a Poisson count is split at random, and its two parts are independent:",
        *(x.symbol for x in pair),
    )
    given = ALWAYS if question.given is None else question.given
    return Chain(argument, measure(question.operator, question.subject, given=given))
