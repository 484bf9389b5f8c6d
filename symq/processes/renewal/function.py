"""The renewal function m(t) = E[N(t)], its density, and the higher moments of N(t)."""

from functools import partial

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.nodes import Factors, sequence
from symq.algebra.trees import big, free, relation, replace
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.questions.lines import finished
from symq.distributions.transforms.written import is_closed
from symq.errors import NoAnswerError
from symq.processes.renewal import convolutions, equation
from symq.processes.renewal.in_time import (
    PLACE,
    InTime,
    no_closed_form,
    original,
    starred,
    value_name,
)
from symq.processes.renewal.process import Renewals, mean_of
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
RENEWALS = PLACE / (1 - PLACE)


def _topic(order: int) -> str:
    return "The renewal function" if order == 1 else "Moments of the number of renewals"


def _in_time(process: Renewals, order: int) -> InTime:
    if order == 1:
        return InTime(process, process.m, RENEWALS, _topic(1), partial(equation.transform, process))
    form = sp.factor(_in_powers(RENEWALS, order))
    higher = partial(_higher_transform, process, order)
    return InTime(process, _function(process, order), form, _topic(order), higher)


def _function(process: Renewals, order: int) -> sp.Function:
    return sp.Function(f"{process.m.name}_{order}")


def _in_powers(renewals: sp.Expr, order: int) -> sp.Expr:
    """The transform of a moment of N(t), in that of the first."""
    return sp.Add(
        *(sp.factorial(j) * stirling(order, j) * renewals**j for j in range(1, order + 1))
    )


def _weight(n: sp.Symbol, order: int) -> sp.Expr:
    """How much the n-th renewal adds to a power of the count."""
    return sp.expand(n**order - (n - 1) ** order)


def _as_series(process: Renewals, order: int, time: sp.Expr, n: sp.Symbol) -> sp.Expr:
    term = process.convolved(n, time)
    return big(sp.Sum, Factors(_weight(n, order), term) if order > 1 else term, n, ONE, sp.oo)


def _say_weights(process: Renewals, order: int, n: sp.Symbol, time: sp.Expr) -> None:
    process.argument.say(
        "Renewal number {} has come by the time {} with probability {}, and then adds {} to {}. So",
        *(n, time, process.convolved(n, time), _weight(n, order), process.count(time) ** order),
    )


@lemma
def _higher_transform(process: Renewals, order: int) -> Known:
    argument, s, t = process.argument, process.setting.s, process.setting.t
    first, n = equation.transform(process), process.index(t)
    power, gap, y = _function(process, order), process.gap.lst(), sp.Symbol("_y")
    _say_moment(process, order)
    argument.say(
        "The transform of {} is {}. So that of {} is",
        process.convolved(n, t),
        gap.name**n,
        power(t),
    )

    def series(x: sp.Expr) -> sp.Expr:
        return big(sp.Sum, Factors(_weight(n, order), x**n), n, ONE, sp.oo)

    with argument.locally(relation(s, ">", ZERO), relation(y, ">", ZERO), relation(y, "<", ONE)):
        chain = Chain(argument, starred(power, s)).cited(series(gap.name))
        chain.equals(_in_powers(first.name, order), by(first.step))
        chain.steps[-1].claim = series(y), _in_powers(y / (1 - y), order)
        return chain.finished() if is_closed(gap) else chain.result()


@lemma
def _say_moment(process: Renewals, order: int) -> None:
    argument, t = process.argument, process.setting.t
    convolutions.duality(process)
    argument.section(_topic(order))
    argument.say(
        "Let {}.", relation(_function(process, order)(t), "==", mean_of(process.count(t) ** order))
    )
    _say_weights(process, order, process.index(t), t)
    Chain(argument, _function(process, order)(t)).cited(
        _as_series(process, order, t, process.index(t)), "linearity"
    )


def _prepared(process: Renewals, order: int) -> InTime:
    """The argument up to the transform."""
    if order == 1:
        equation.general_equation(process)
    elif process.is_stepped:
        process.gap.pgf()
        _say_moment(process, order)
    return _in_time(process, order)


def is_solved(process: Renewals, time: sp.Expr) -> bool:
    """Whether m has a value at the time: a closed form, or a number."""
    is_known = process.gap.law.is_known
    return is_known and (process.is_numeric(time) or _prepared(process, 1).is_closed())


@lemma
def moment(process: Renewals, order: int, time: sp.Expr) -> Known:
    head = mean_of(process.count(time) ** order)
    if not process.gap.law.is_known:
        return _by_convolutions(process, order, time)
    if order > 1 and process.is_constant:
        first = moment(process, 1, time)
        process.argument.section(_topic(order))
        chain = Chain(process.argument, head)
        return finished(chain.by_theorem(first.name**order, "the count is not random"))
    is_checked = order == 1 and bool(free(time)) and equation.is_worth_checking(process)
    if is_checked:
        equation.equation(process)
    in_time = _prepared(process, order)
    if not (process.is_numeric(time) or in_time.is_closed()):
        return _by_convolutions(process, order, time)
    known = in_time.at(time, head)
    if is_checked:
        equation.check_solution(process, in_time.general())
    return known


def _by_convolutions(process: Renewals, order: int, time: sp.Expr) -> Known:
    argument, n = process.argument, process.index(time)
    head = mean_of(process.count(time) ** order)
    convolutions.duality(process)
    closed = convolutions.convolution(process, n)
    if process.gap.law.is_known and closed is None:
        raise no_closed_form(TEXT(head))
    argument.section(_topic(order))
    _say_weights(process, order, n, time)
    chain = Chain(argument, head).by_theorem(_as_series(process, order, time, n), "linearity")
    if closed:
        term = convolutions.written_out(process, process.convolved(n, time), closed)
        shortest = process.gap.law.support.low
        last = sp.floor(time / shortest) if argument.scope.proves(shortest, ">", ZERO) else sp.oo
        chain.cited(big(sp.Sum, _weight(n, order) * term, n, ONE, last), by(closed.step))
    return chain.result()


@lemma
def density(process: Renewals, time: sp.Expr) -> Known:
    """The derivative of m, which is the rate of renewals at the time."""
    argument, t, h = process.argument, process.setting.t, process.function("h", "u")
    if process.is_lattice:
        raise NoAnswerError(
            f"the {process.gap.noun}s lie on a lattice, so the renewal function only jumps "
            "and has no density",
            "ask for m(t)",
        )
    is_known = process.gap.law.is_known
    known = equation.transform(process) if is_known else None
    if known is None:
        convolutions.duality(process)
    argument.section("The renewal density")
    argument.say(
        "The renewal density {} is the derivative of {}: the rate of renewals at the time {}.",
        h(t),
        process.m(t),
        t,
    )
    if known is None:
        n, f = process.index(time), sequence(process.letter("f", "g"))
        argument.say("If {} has the density {}, then", process.convolved(n, t), f(n, t))
        series = big(sp.Sum, f(n, time), n, ONE, sp.oo)
        return Chain(argument, value_name(h, time)).by_theorem(series, "linearity").result()
    argument.say("Its ordinary Laplace transform is {}.", known.name)
    laplace = Known(
        known.name, replace(RENEWALS, {PLACE: process.gap.L(process.setting.s)}), known.step
    )
    return original(process, laplace, h, time, value_name(h, time))
