"""The renewal equation, its transform, and the check of a solution."""

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra import trees
from symq.algebra.judge import POINTS_NEEDED, Judgement
from symq.algebra.nodes import Factors, OverRoots, Ratio, terms
from symq.algebra.trees import big, evaluated, free, nodes, piecewise, raw, relation, replace
from symq.algebra.trial import Trial
from symq.algebra.values import specialized
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.derivation.results import Known
from symq.distributions.combined.sums import Sum
from symq.distributions.questions.lines import folded
from symq.distributions.transforms.written import calls_in, written
from symq.processes.renewal.in_time import starred
from symq.processes.renewal.process import Renewals, mean_of

ZERO, ONE = sp.S.Zero, sp.S.One
CHECKED_STRETCHES = 4
SLOW_TO_PROVE = (sp.Function, sp.Sum, OverRoots)


@lemma
def general_equation(process: Renewals) -> Step:
    argument, gap, m = process.argument, process.gap, process.m
    t, u = process.setting.t, process.setting.u
    argument.section("The renewal equation")
    argument.say(
        "The renewal function is {}. Condition on the length {} of the first {}. If {}, there is "
        "no renewal by the time {}. Otherwise there is one, and the process starts afresh with the "
        "time {} left. With {} for the distribution function of {},",
        relation(m(t), "==", mean_of(process.count(t))),
        *(u, gap.noun, relation(u, ">", t), t, terms(t, -u), process.F(t), gap.symbol),
    )
    chain = Chain(argument, m(t))
    chain.cited(process.over_gaps(terms(ONE, m(t - u)), t), "total expectation")
    return chain.cited(terms(process.F(t), process.over_gaps(m(t - u), t))).steps[-1]


@lemma
def equation(process: Renewals) -> Step:
    """The renewal equation for the law at hand."""
    if not process.gap.law.is_known:
        return general_equation(process)
    side, general = _right_side(process), general_equation(process)
    process.argument.section("The renewal equation")
    process.argument.say(
        "For this law{}{}, {} is",
        ", at a whole time" * process.is_stepped,
        " and with no renewals before the time 0" * reaches_back(process),
        general,
    )
    return Chain(process.argument, process.m(process.clock)).cited(side).steps[-1]


def reaches_back(process: Renewals) -> bool:
    """Whether the equation takes m at negative times."""
    shape = process.gap.shape()
    pieces = (*shape.densities, *shape.masses)
    is_bounded = any(piece.high is not sp.oo for piece in pieces)
    is_late = any(p.low != 0 for p in shape.densities) or any(
        p.low not in (0, 1) for p in shape.masses
    )
    return is_bounded or is_late or any(value != 0 for value, _ in shape.atoms)


def _right_side(process: Renewals) -> sp.Expr:
    gap, m, setting, time = process.gap, process.m, process.setting, process.clock
    shape, tail = gap.shape(), gap.tail(gap.letter)
    point = time if process.is_stepped or not gap.law.support.is_count else sp.floor(time)
    done = _complement(replace(tail.formula, {gap.letter: point}), process)
    parts = [p * m(time - value) for value, p in shape.atoms]
    for kind, pieces, letter, bound in (
        (sp.Integral, shape.densities, setting.t, setting.u),
        (sp.Sum, shape.masses, setting.n, setting.k),
    ):
        for piece in pieces:
            last = time if kind is sp.Integral or process.is_stepped else sp.floor(time)
            body = Factors(m(time - bound), replace(piece.formula, {letter: bound}))
            body = body.args[0] if body.args[1] == 1 else body
            parts.append(
                big(kind, body, bound, piece.low, last if piece.high is sp.oo else piece.high)
            )
    return terms(done, *parts)


def _complement(tail: sp.Expr, process: Renewals) -> sp.Expr:
    if isinstance(tail, sp.Piecewise):
        return folded(1 - tail, process.argument.scope)
    return terms(ONE, -tail) if tail.as_coeff_Add()[0] == 0 else 1 - tail


@lemma
def transform(process: Renewals) -> Known:
    """The Laplace–Stieltjes transform of m."""
    argument, s, t = process.argument, process.setting.s, process.setting.t
    general, gap = general_equation(process), process.gap.lst()
    head = starred(process.m, s)
    argument.section("Transform of the renewal function")
    argument.say(
        "Let {} be the Laplace–Stieltjes transform of {}. The integral in {} is a convolution, "
        "whose transform is a product:",
        *(head, process.m(t), general),
    )
    side = terms(gap.name, Factors(head, gap.name))
    return solved(process, head, side, Ratio(gap.name, terms(ONE, -gap.name)), general)


def solved(
    process: Renewals, head: sp.Expr, side: sp.Expr, solution: sp.Expr, source: Step
) -> Known:
    """Write the transform of an equation, and solve it. The algebra holds for any transforms."""
    argument, setting = process.argument, process.setting
    anything = {call: sp.Symbol(f"_{call.name}") for call in calls_in(solution)}
    with argument.locally(relation(setting.s, ">", ZERO)):
        Chain(argument, head).cited(side, by(source))
        argument.say("Solving for {} gives", head)
        chain = Chain(argument, head).solves(solution, side)
        left, right = (replace(part, anything) for part in chain.steps[-1].claim or ())
        chain.steps[-1].claim = left, right
        argument.define(head, evaluated(solution))
        is_short = not calls_in(written(setting, evaluated(solution)))
        return chain.finished() if is_short else chain.result()


def is_worth_checking(process: Renewals) -> bool:
    """The density of a sum has cases for equal rates, which the renewal function need not have."""
    has_cases = isinstance(process.gap.law, Sum) and bool(process.argument.scope.conditions)
    return process.setting.to_print and not has_cases


@lemma
def check_solution(process: Renewals, solution: Known) -> None:
    """Put a closed form back into the equation, unless its jumps or kinks defeat the judge."""
    argument, time, step = process.argument, process.clock, equation(process)
    body, early = _first_stretches(solution.formula, time)
    if reaches_back(process):
        body = piecewise([(ZERO, relation(time, "<", ZERO)), (body, sp.true)])
    scope = argument.scope.with_integers(*[time] * process.is_stepped)
    scope = scope.assume(relation(time, ">", ZERO), *early).define(process.m(time), body)
    check = Step(step.right, "==", step.left, scope, when=(*early, *argument.when))
    calls = (n for n in nodes(sp.Tuple(body, step.right)) if isinstance(n, SLOW_TO_PROVE))
    if any(not isinstance(call, sp.exp | AppliedUndef) for call in calls):
        check.judgement = _tested(check)
        if check.judgement is None:
            return
    argument.section("The renewal function")
    argument.say("As a check, {} satisfies the renewal equation {}:", solution.step or "", step)
    argument.add(check)


def _first_stretches(formula: sp.Expr, time: sp.Symbol) -> tuple[sp.Expr, tuple[Boolean, ...]]:
    """A formula in floor(t/d) by cases, whose kinks the judge finds, and the range of that."""
    floors = {node for node in nodes(formula) if isinstance(node, sp.floor) and time in free(node)}
    if len(floors) != 1:
        return formula, ()
    (whole,) = floors
    ends = [relation(time, "<", k * time / whole.args[0]) for k in range(1, CHECKED_STRETCHES + 1)]
    values = [specialized(formula, {whole: sp.Integer(k)}) for k in range(CHECKED_STRETCHES)]
    return piecewise(zip(values, [*ends[:-1], sp.true], strict=True)), (ends[-1],)


def _tested(check: Step) -> Judgement | None:
    """By numbers alone. None if they decide nothing."""
    trial = Trial(check.left, "==", check.right)
    trial.run(check.scope, POINTS_NEEDED)
    if trial.refutation:
        return Judgement("wrong", trial.refutation.reason, trial.refutation.point)
    is_enough = trial.agreed >= POINTS_NEEDED
    return Judgement("tested", f"holds at {trial.agreed} points") if is_enough else None


def exported(side: sp.Expr) -> sp.Expr:
    """SymPy has no Stieltjes integral, so dF(x) becomes F'(x) dx."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Integral) or node.args[1][0].is_Symbol:
            return None
        body, (measure, low, high) = node.args
        (u,) = measure.args
        return big(sp.Integral, body * raw(sp.Derivative, measure, sp.Tuple(u, ONE)), u, low, high)

    return trees.transform(evaluated(side), change)
