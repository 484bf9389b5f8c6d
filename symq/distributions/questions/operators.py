"""From an operator of a question to the function that derives it for one variable."""

from collections.abc import Mapping, Sequence
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra import trees
from symq.algebra.nodes import Measure
from symq.algebra.trees import nodes, replace
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Known
from symq.distributions.questions import functions
from symq.distributions.questions.domains import POINTWISE, TRANSFORMS
from symq.distributions.questions.lines import ALWAYS, mentions
from symq.distributions.questions.means import Term, by_linearity, infinite_terms, mean
from symq.distributions.questions.parity import by_parity
from symq.distributions.questions.probabilities import probability
from symq.distributions.questions.summaries import Summaries
from symq.distributions.questions.transforms import transform
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.syntax.quantities import Question

_LETTERS = {"lst": "s", "pgf": "z", "mgf": "t", "pdf": "t", "cdf": "t", "hazard": "t", "pmf": "n"}


def letter_of(setting: Setting, question: Question, is_count: bool) -> list[sp.Symbol]:
    """The letters through which a function such as the cdf takes its point, the usual one first.

    If the question has that letter in another sense, as pdf(X | X > t) has, the point gets another.
    """
    if question.operator not in _LETTERS or question.arguments or question.subject is None:
        return []
    usual: list[sp.Symbol] = [getattr(setting, _LETTERS[question.operator])]
    if is_count and question.operator in ("cdf", "hazard"):
        usual.insert(0, setting.n)
    spare = ("k", "j", "i") if usual[0] == setting.n else ("y", "w", "v")
    return [s for s in usual if s not in question.symbols] or [setting.letters.variable(*spare)]


def with_point(x: Variate, question: Question) -> Question:
    """The question in ``x.symbol``, with the point of its function as its argument."""
    subject = question.subject
    return pointed(
        x.setting, question, isinstance(subject, sp.Expr) and functions.is_counted(x, subject)
    )


def pointed(setting: Setting, question: Question, is_count: bool) -> Question:
    """The same, for a subject that is known to be a count, or not to be one."""
    letters, values = letter_of(setting, question, is_count), setting.values
    points = [*(values[letter] for letter in letters if letter in values), *letters]
    return changed(question, arguments=tuple(points[:1])) if letters else question


def with_values(question: Question, values: Mapping[sp.Symbol, sp.Expr]) -> Question:
    """The question with the values put in, also inside the operators that it holds."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, Measure):
            return with_values(question.inner(node), values).measure
        return None

    return question.mapped(lambda part: replace(trees.transform(part, change), values))


def applied(x: Variate, question: Question) -> tuple[Known | Conclusion, Sequence[Boolean]]:
    """The answer to a question in ``x.symbol``, and what it needs of the question's letters."""
    operator, subject = question.operator, question.subject
    given = ALWAYS if question.given is None else question.given
    if operator == "P":
        return by_parity(x, subject, given) or probability(x, subject, given), ()
    if operator in POINTWISE:
        return functions.BY_NAME[operator](x, subject, question.arguments[0], given), ()
    if operator in TRANSFORMS:
        return transform(x, operator, subject, question.arguments[0], given)
    if operator == "quantile":
        from symq.distributions.questions.quantiles import quantile_of

        return quantile_of(x, subject, question.arguments[0], given)
    return Summaries.of(x, given).answer(operator, subject), ()


def mean_of_sum(variates: Sequence[Variate], function: sp.Expr) -> Known | None:
    """The mean of a sum whose terms hold one variable each; None for any other function.

    It is None too for a difference of infinite means, which only the joint law can settle.
    """
    hidden = {node: sp.Dummy() for node in nodes(function) if isinstance(node, Measure)}
    back = {dummy: node for node, dummy in hidden.items()}
    sums: dict[Variate | None, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(replace(function, hidden), deep=False)):
        inside = {y for y in variates if mentions(term, y.symbol)}
        if len(inside) > 1:
            return None
        x = next(iter(inside), None)
        sums[x] = sums.get(x, sp.S.Zero) + term
    parts: list[Term] = []
    for x, total in sums.items():
        factor, rest = total.as_independent(x.symbol, as_Add=False) if x else (total, None)
        parts.append((replace(factor, back), mean(x, replace(rest, back)) if x else None))
    argument = variates[0].argument
    if len(set(infinite_terms(argument, parts).values())) > 1:
        return None
    argument.section("Mean")
    return by_linearity(argument, Measure("E", function), parts)
