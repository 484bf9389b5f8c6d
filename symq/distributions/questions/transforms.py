"""The transforms of a variable, or of a function of it, at a letter or at a point."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.nodes import is_function_of
from symq.algebra.regimes import settled
from symq.algebra.trees import all_of, free, nodes, raw, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.questions.functions import is_whole
from symq.distributions.questions.lines import ALWAYS, INFINITE, finished, measure, written_out
from symq.distributions.questions.means import affine, mean
from symq.distributions.questions.needs import solved_for
from symq.distributions.questions.points import at_formula
from symq.distributions.questions.probabilities import line_of
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
CENTRES = {"lst": ZERO, "mgf": ZERO, "pgf": ONE}
TOPICS = {
    "lst": "Laplace–Stieltjes transform",
    "mgf": "Moment generating function",
    "pgf": "Generating function",
}

Conditions = tuple[Boolean, ...]


def transform(
    x: Variate, operator: str, function: sp.Expr, point: sp.Expr, given: Boolean = ALWAYS
) -> tuple[Known, Conditions]:
    """The transform, and what its formula needs of the letters in the point."""
    argument, head = x.argument, measure(operator, function, point, given=given)
    if operator == "pgf" and not is_whole(x, function):
        name = TEXT(function)
        raise NoAnswerError(f"{name} is no count, and so has no PGF", f"ask for lst({name})")
    if point in INFINITE:
        raise InputError(f"a transform needs a finite point, not {TEXT(point)}")
    if argument.concrete.proves(point, "==", CENTRES[operator]):
        x.section(TOPICS[operator])
        return Chain(argument, head).by_theorem(ONE, "it is the mean of 1").result(), ()
    split = _split(x, operator, function, point) if given is ALWAYS else None
    inside = _region(x, operator, split[1] if split else point, is_direct=split is not None)
    if argument.concrete.decide(all_of(inside)) is False:
        split, inside = None, ()
    with argument.locally(*inside):
        if split:
            known = transform_at(x, operator, split[1])
            line = split[0] * known.name
        else:
            line = mean(x, _kernel(operator, function, point), given).name
        if not split or function != x.symbol:
            x.section(TOPICS[operator])
            known = finished(Chain(argument, head).defined_as(line))
    needs = _widened(x, operator, known, point, inside)
    if point.is_Symbol:
        needs = tuple(solved_for(point, need, argument.scope) for need in needs)
    return known, needs


def _kernel(operator: str, function: sp.Expr, point: sp.Expr) -> sp.Expr:
    if operator == "pgf":
        return point**function
    return sp.exp(point * function * (-1 if operator == "lst" else 1))


def _split(
    x: Variate, operator: str, function: sp.Expr, point: sp.Expr
) -> tuple[sp.Expr, sp.Expr] | None:
    """For aX + b, the factor that b gives, and the point at which to take the transform of X."""
    found, scope = affine(x, function), x.argument.scope
    if found is None or not (operator == "mgf" or scope.proves(found[0], ">", ZERO)):
        return None
    slope, shift = found
    if operator == "mgf" and x.law.is_known and scope.proves(slope * point, "<", ZERO):
        return None  # it exists there even if the tail is heavy
    return _kernel(operator, shift, point), point**slope if operator == "pgf" else slope * point


def _region(x: Variate, operator: str, point: sp.Expr, is_direct: bool) -> Conditions:
    """Where the variable's own transform holds."""
    if operator == "lst":
        return (relation(point, ">", ZERO),)
    if operator == "pgf":
        return relation(point, ">=", -ONE), relation(point, "<", ONE)
    if not is_direct:
        return ()
    step, t = x.mgf().step, x.setting.t
    own = [c for c in (step.when if step else ()) if t in free(c) and c not in x.argument.when]
    return tuple(replace(condition, {t: point}) for condition in own)


def transform_at(x: Variate, operator: str, point: sp.Expr) -> Known:
    """The ``lst``, ``pgf`` or ``mgf`` at a point in its region, also where its formula is 0/0."""
    general = {"lst": x.lst, "pgf": x.pgf, "mgf": x.mgf}[operator]()
    argument, (letter,) = x.argument, general.name.args
    if point == letter:
        return general
    formula = value_of(argument, general.formula)
    if general.step is None or _value_at(x, formula, letter, point) is not None:
        return at_formula(x, general, point)
    try:
        (value,) = expansion(formula, letter, point, 0, argument.concrete)
    except NoSeriesError:
        if operator == "pgf" and point == 0 and not line_of(x).is_signed:
            return x.mass(ZERO)
        raise NoAnswerError(f"the formula of the transform has no value at {TEXT(point)}") from None
    x.section(TOPICS[operator])
    limit = raw(sp.Limit, formula, letter, point, sp.Symbol("+-"))
    chain = Chain(argument, measure(operator, x.symbol, point))
    chain.by_theorem(limit, "the transform is continuous")
    return chain.equals(value, by(general.step)).simplified().result()


def _value_at(x: Variate, formula: sp.Expr, letter: sp.Symbol, point: sp.Expr) -> sp.Expr | None:
    """None if a divisor is 0 there."""
    scope = x.argument.concrete
    formula = (
        settled(formula, scope.assume(relation(letter, "==", point)))
        if formula.has(sp.Piecewise)
        else formula
    )
    centres = {
        node: ONE
        for node in filter(is_function_of, nodes(formula))
        if replace(node.args[0], {letter: point}) == CENTRES.get(node.describes[0])
    }
    divisors = (n.base for n in nodes(formula) if n.is_Pow and n.exp.is_negative)
    if any(replace(replace(d, centres), {letter: point}).expand() == 0 for d in divisors):
        return None
    return replace(replace(formula, centres), {letter: point})


def _widened(
    x: Variate, operator: str, known: Known, point: sp.Expr, inside: Conditions
) -> Conditions:
    """The region, with its centre if the formula is right there, and without a point of 0/0."""
    if not point.is_Symbol or point in x.setting.parameters or known.formula is sp.oo:
        return inside
    centre = CENTRES[operator]
    formula = value_of(x.argument, written_out(x.argument, known.formula))
    at_centre = _value_at(x, formula, point, centre)
    is_right = at_centre is not None and not at_centre.has(sp.nan, sp.zoo, sp.oo)
    if operator == "lst":
        return (relation(point, ">=" if is_right else ">", ZERO),)
    nonzero = (relation(point, "!=", ZERO),) * (_value_at(x, formula, point, ZERO) is None)
    if operator == "mgf":
        return (*inside, *nonzero)
    if formula.is_polynomial(point):
        return ()
    return relation(point, ">=", -ONE), relation(point, "<=" if is_right else "<", ONE), *nonzero
