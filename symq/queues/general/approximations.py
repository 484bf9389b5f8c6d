"""Kingman's and Allen and Cunneen's approximations of the mean wait, from two moments of each law.

An approximate mean never becomes known under its own name, so no exact result can rest on it.
"""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Named, RandomVariable, Ratio, terms
from symq.algebra.trees import big, evaluated, raw
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion, conclusion
from symq.derivation.results import Known
from symq.derivation.substitution import put_in_values
from symq.distributions.questions.lines import UndefinedError
from symq.distributions.questions.summaries import scv
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.queues.general.queue import Queue, Station, is_closed
from symq.queues.kendall import FCFS
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One
TITLES = {"kingman": "Kingman's approximation", "allen_cunneen": "Allen–Cunneen approximation"}
MEANS = {
    name: Measure("E", RandomVariable(letter))
    for name, letter in {"W": "W", "T": "T", "N": "N", "Nq": "N_q"}.items()
}


def serves_all(queue: Queue) -> bool:
    """Whether jobs come from outside, and none is lost."""
    return queue.capacity is sp.oo and not queue.notation.abandons and not is_closed(queue)


def applies(queue: Queue) -> bool:
    """Whether all jobs are served, and they wait their turn."""
    return serves_all(queue) and queue.notation.discipline == FCFS and queue.servers is not sp.oo


def can_approximate(station: Station) -> bool:
    """Whether they apply, and both variances are finite for some values. Nothing is written."""
    return applies(station.queue) and all(map(_has_a_variance, (station.gap, station.service)))


def _has_a_variance(x: Variate) -> bool:
    try:
        cases = x.argument.outcomes(lambda: x.moment(2).formula)
    except NoAnswerError:
        return False
    return any(case.result is not sp.oo for case in cases)


def approximation(station: Station, question: Question) -> Conclusion:
    method, variable = question.operator, _variable(question)
    if not applies(station.queue):
        raise NoAnswerError(
            f"{method} does not apply to this queue",
            "it needs FCFS, finitely many servers, unlimited room and no abandonment",
        )
    known = _mean(station, method, variable)
    found = conclusion(station.argument, known)
    label = f"{TITLES[method]} of E[{variable}]"
    return Conclusion(found.expr, found.short, found.names, label=label, is_exact=False)


def _variable(question: Question) -> str:
    names = [str(argument).replace("_", "") for argument in question.arguments] or ["W"]
    if names[1:] or names[0] not in MEANS:
        raise InputError(
            f"{excerpt(question.text)} does not name one of W, T, N and Nq",
            f"write {question.operator} for the mean wait, or {question.operator}(T)",
        )
    return names[0]


def _mean(station: Station, method: str, variable: str) -> Known:
    def work() -> Known:
        chain = _wait(station, method) if variable == "W" else _by_little(station, method, variable)
        if station.gap.law.is_known and station.service.law.is_known:
            chain.substituted().simplified()
        last = chain.steps[-1]
        name = Measure(method, *MEANS[variable].operands)
        known = Known(name, evaluated(chain.current), last, last)
        return station.argument.remember(put_in_values(station.argument, known))

    return station.argument.once((method, variable), work)


def _wait(station: Station, method: str) -> Chain:
    station.require_stable()
    argument, c, rho = station.argument, station.queue.servers, station.rho
    variability = Ratio(terms(_scv(station.gap).name, _scv(station.service).name), 2 * ONE)
    is_kingman = method == "kingman"
    delayed = rho if is_kingman or c == 1 else _erlang_c(station).name
    argument.section(TITLES[method])
    if is_kingman:
        argument.say(
            "As {} rises to 1, the wait becomes exponential, with a mean that depends on two "
            "moments of each law only{}. Kingman's formula uses that mean at every load, so it is "
            "an approximation:",
            rho,
            ", and the servers act as a single one of their joint speed" * (c != 1),
        )
    else:
        argument.say(
            "Allen and Cunneen take the mean wait that exponential times would give, and scale it "
            "by the average of the two squared coefficients of variation. This is an approximation:"
        )
    idle = terms(ONE, -rho)
    exponential = Ratio(Factors(delayed, station.service.E()), idle if c == 1 else Factors(c, idle))
    return Chain(argument, MEANS["W"]).cited(Factors(variability, exponential), sign="~")


def _by_little(station: Station, method: str, variable: str) -> Chain:
    wait, argument = _mean(station, method, "W"), station.argument
    argument.section(TITLES[method])
    argument.say("The approximation carries over to {}:", MEANS[variable])

    def formula(waiting: sp.Expr) -> sp.Expr:
        time = waiting if variable == "Nq" else terms(waiting, station.service.E())
        return time if variable == "T" else _times_the_rate(station, time)

    reason = "a job waits and is then served" if variable == "T" else "Little's law"
    chain = Chain(argument, MEANS[variable]).cited(formula(MEANS["W"]), reason)
    return chain.cited(formula(wait.formula), by(wait.step), sign="~")


def _times_the_rate(station: Station, time: sp.Expr) -> sp.Expr:
    rate = station.queue.arrivals.rate
    return Ratio(time, station.gap.E()) if rate is None else Factors(rate, time)


def _scv(x: Variate) -> Known:
    x.moment(1)
    if x.moment(2).formula is sp.oo:
        raise UndefinedError(
            f"the approximations need a finite variance, and that of the {x.noun} is infinite",
            "ask for utilization, throughput or stability",
        )
    return scv(x)


def _erlang_c(station: Station) -> Known:
    argument, c, rho, k = station.argument, station.queue.servers, station.rho, station.setting.k

    def work() -> Known:
        name = station.setting.letters.own("C", "D", role="Erlang's C", kind=Named)
        argument.section(TITLES["allen_cunneen"])
        argument.say("If all times were exponential, a job would wait with probability")
        scale = Ratio(sp.factorial(c, evaluate=False), raw(sp.Pow, c * rho, c))
        fewer = big(sp.Sum, (c * rho) ** k / sp.factorial(k), k, ZERO, c - 1)
        formula = Ratio(ONE, terms(ONE, Factors(terms(ONE, -rho), scale, fewer)))
        return Chain(argument, name).by_theorem(formula, "Erlang's C formula").result(-1000)

    return argument.once("Erlang's C", work)
