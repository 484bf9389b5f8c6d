"""The laws of the waiting and response times under FCFS, by conditioning on what an arrival finds.

A job that finds n >= c others waits for n - c + 1 departures, each at rate c mu: an Erlang time.
With one server its own service is one more such phase. With more servers it is a slower phase,
independent of the wait. The waiting time has an atom at zero.
"""

from collections.abc import Callable

import sympy as sp

from symq.algebra.integrals import exponential_integral
from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import big, relation, replace
from symq.chains.birth_death.measures import moment_heading
from symq.chains.birth_death.process import Variable
from symq.chains.birth_death.rates import top_state
from symq.chains.birth_death.steady_state import add_up
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Paragraph
from symq.derivation.results import Known
from symq.queues import means
from symq.queues.erlang import Erlang
from symq.queues.station import MU, Station

ZERO, ONE = sp.S.Zero, sp.S.One
SERVICE = Erlang(ONE, MU)
DISTRIBUTION = "Distribution of the {}"


def _is_service(station: Station, time: Variable) -> bool:
    return time is station.service or (time is station.response and not station.can_wait)


def _is_zero(station: Station, time: Variable) -> bool:
    return time is station.wait and not station.can_wait


def _is_erlang_mixture(station: Station, time: Variable) -> bool:
    """Whether the time has an Erlang law for each state that a job can find."""
    return time is station.wait or station.argument.scope.proves(station.servers, "==", ONE)


def _is_finite(station: Station) -> bool:
    return top_state(station.process) is not sp.oo


def _begin(station: Station, time: Variable, template: str) -> None:
    """Make sure of what conditioning needs, and start the section."""
    argument, n, c = station.argument, station.process.n, station.servers
    conditions = not _is_service(station, time) and station.can_wait
    if conditions:
        means.arrival_weight(station)
        if time is station.wait or not _is_erlang_mixture(station, time):
            means.waiting_probability(station)
    argument.section(template, time.noun)

    def explain() -> None:
        if not conditions:
            if time is not station.service:
                argument.say("No admitted job waits.")
            if time is not station.wait:
                argument.say("So {} is" if time is station.response else "{} is", time.symbol)
                argument.say("exponential with rate {}.", MU)
        elif time is station.wait:
            means.what_arrivals_find(station)
            argument.say(
                "A job that finds {} others waits for {} departures. All servers are busy "
                "meanwhile "
                "and service has no memory, so the wait is Erlang with rate {}.",
                relation(n, ">=", c),
                n - c + 1,
                c * MU,
            )
        elif _is_erlang_mixture(station, time):
            means.what_arrivals_find(station)
            argument.say(
                "A job that finds {} others leaves after {} services. Service has no memory, "
                "so that time is Erlang with rate {}.",
                n,
                n + 1,
                MU,
            )
        else:
            argument.say(
                "A job's service is exponential with rate {} and independent of its wait.", MU
            )

    argument.once(("how a time arises", time), explain, mark=False)


def _conditioned(
    station: Station,
    time: Variable,
    head: sp.Expr,
    of_law: Callable[[Erlang], sp.Expr],
    plus: sp.Expr = ZERO,
) -> Known:
    """``plus``, and the mean of ``of_law`` over the Erlang laws that a job can meet."""
    process = station.process
    n, last = process.n, top_state(process) - 1
    first = station.servers if time is station.wait else ZERO
    value = of_law(Erlang(n - first + 1, station.servers * MU))
    if not isinstance(station.argument.record.entries[-1], Paragraph):
        station.argument.say("Conditioning on what a job finds gives")
    chain = Chain(station.argument, head)
    chain.by_theorem(
        terms(plus, means.over_found(station, value, first, last)), "total probability"
    )
    add_up(process, chain, means.arrival_weight(station) * value, n, [(first, last)], plus)
    return chain.substituted().simplified().result()


def _integrated(
    station: Station, chain: Chain, integrand: sp.Expr, x: sp.Symbol, low: sp.Expr
) -> Known:
    value = exponential_integral(integrand, x, low, sp.oo, station.argument.scope)
    chain.defined_as(big(sp.Integral, integrand, x, low, sp.oo))
    return (chain if value is None else chain.equals(value).simplified()).result()


def _no_wait(station: Station) -> sp.Expr:
    return 1 - means.waiting_probability(station).name


@lemma
def moment(station: Station, time: Variable, order: int) -> Known:
    if order == 1 and time is not station.service:
        return means.waiting_time(station) if time is station.wait else means.response_time(station)
    argument, head, t = station.argument, Measure("E", time.symbol**order), station.t
    combined = not _is_service(station, time) and not _is_erlang_mixture(station, time)
    waits = [moment(station, station.wait, j) for j in range(1, order + 1)] if combined else []
    _begin(station, time, moment_heading(time, time.symbol**order)[0])
    if _is_zero(station, time):
        return Chain(argument, head).defined_as(ZERO).result()
    if _is_service(station, time):
        return _integrated(station, Chain(argument, head), t**order * SERVICE.density(t), t, ZERO)
    if not combined:
        return _conditioned(station, time, head, lambda law: law.moment(order))
    names = [ONE, *(wait.name for wait in waits)]
    parts = [
        sp.binomial(order, j) * name * SERVICE.moment(order - j) for j, name in enumerate(names)
    ]
    chain = Chain(argument, head).by_theorem(terms(*parts[::-1]), "independence")
    return chain.substituted().simplified().result()


@lemma
def transform(station: Station, time: Variable) -> Known:
    argument, s, t = station.argument, station.s, station.t
    head = Measure("lst", time.symbol, s)
    combined = not _is_service(station, time) and not _is_erlang_mixture(station, time)
    wait = transform(station, station.wait) if combined else None
    _begin(station, time, "Laplace–Stieltjes transform of the {}")
    if _is_zero(station, time):
        return Chain(argument, head).defined_as(ONE).result()
    if _is_service(station, time):
        return _integrated(
            station, Chain(argument, head), sp.exp(-s * t) * SERVICE.density(t), t, ZERO
        )
    if wait is None:
        atom = _no_wait(station) if time is station.wait else ZERO
        return _conditioned(station, time, head, lambda law: law.lst(s), atom)
    chain = Chain(argument, head).by_theorem(Factors(SERVICE.lst(s), wait.name), "independence")
    return chain.substituted().simplified().result()


@lemma
def density(station: Station, time: Variable) -> Known:
    """The density for t > 0, which leaves out the atom of the waiting time."""
    argument, t = station.argument, station.t
    head = Measure("pdf+" if time is station.wait else "pdf", time.symbol, t)
    if not _is_service(station, time) and time is station.response and _is_finite(station):
        argument.scope.holds(station.servers, ">", ONE)  # one server is a case of its own
    if not _is_service(station, time) and not _is_erlang_mixture(station, time):
        return _convolution(station, head)
    _begin(station, time, DISTRIBUTION)
    if _is_zero(station, time) or _is_service(station, time):
        value = ZERO if time is station.wait else SERVICE.density(t)
        return Chain(argument, head).defined_as(value).result()
    if time is station.wait:
        argument.say("Apart from its atom at zero, {} has the density", time.symbol)
    return _conditioned(station, time, head, lambda law: law.density(t))


def _convolution(station: Station, head: sp.Expr) -> Known:
    """The density of the response time with several servers."""
    process, argument, t, c = station.process, station.argument, station.t, station.servers
    x = process.letters.own("u", "v", "x", role="time")
    wait = None if _is_finite(station) else density(station, station.wait)
    _begin(station, station.response, DISTRIBUTION)
    at_once = Factors(_no_wait(station), SERVICE.density(t))
    if wait is not None:
        integrand = replace(wait.formula, {t: x}) * SERVICE.density(t - x)
        value = exponential_integral(integrand, x, ZERO, t, argument.scope)
        chain = Chain(argument, head)
        chain.by_theorem(terms(at_once, big(sp.Integral, integrand, x, ZERO, t)), "convolution")
        return (
            (chain if value is None else chain.equals(terms(at_once, value))).simplified().result()
        )
    n, k, j = process.n, process.k, process.letters.own("j", "l", "r", role="phase")
    argument.say(
        "A job that finds {} others first waits for {} departures at rate {}. That Erlang time and "
        "one service have the density",
        relation(n, ">=", c),
        relation(k, "==", n - c + 1),
        c * MU,
    )
    law = Erlang(k, c * MU)
    with argument.locally(relation(k, ">=", ONE), integers=(k,)):
        convolved = big(sp.Integral, law.density(x) * SERVICE.density(t - x), x, ZERO, t)
        step = Chain(argument, convolved).equals(law.density_with_phase(MU, t, j)).steps[-1]
    last = top_state(process) - 1
    value = Erlang(n - c + 1, c * MU).density_with_phase(MU, t, j)
    argument.say("Conditioning on what the job finds gives")
    chain = Chain(argument, head)
    chain.by_theorem(terms(at_once, means.over_found(station, value, c, last)), by(step) or "")
    add_up(process, chain, means.arrival_weight(station) * value, n, [(c, last)], at_once)
    return chain.simplified().result()


@lemma
def density_with_atom(station: Station, time: Variable) -> Known:
    if time is not station.wait:
        return density(station, time)
    rest, atom = density(station, time), _no_wait(station)
    argument, t = station.argument, station.t
    argument.section(DISTRIBUTION, time.noun)
    argument.say("With the atom written as a multiple of Dirac's {},", sp.DiracDelta(t))
    chain = Chain(argument, Measure("pdf", time.symbol, t))
    chain.defined_as(terms(Factors(atom, sp.DiracDelta(t)), rest.name))
    return chain.substituted().simplified().result()


@lemma
def tail(station: Station, time: Variable) -> Known:
    process, argument, t = station.process, station.argument, station.t
    head = Measure("P", relation(time.symbol, ">", t))
    if not _is_service(station, time) and not _is_erlang_mixture(station, time):
        return _response_tail(station, head)
    if _is_zero(station, time):
        _begin(station, time, DISTRIBUTION)
        return Chain(argument, head).defined_as(ZERO).result()
    if _is_finite(station) and not _is_service(station, time):
        _begin(station, time, DISTRIBUTION)
        argument.say("An Erlang time exceeds {} if too few of its phases have ended by then, so", t)
        j = process.letters.own("j", "l", "r", role="phase")
        return _conditioned(station, time, head, lambda law: law.tail(t, j))
    known = density(station, time)
    x = process.letters.own("u", "v", "x", role="time")
    argument.section(DISTRIBUTION, time.noun)
    argument.say("Integrating {} gives the tail:", known.step)
    return _integrated(station, Chain(argument, head), replace(known.formula, {t: x}), x, t)


def _response_tail(station: Station, head: sp.Expr) -> Known:
    argument, t = station.argument, station.t
    waiting, leaving = tail(station, station.wait), density(station, station.response)
    argument.section(DISTRIBUTION, station.response.noun)
    argument.say(
        "At time {} a job that has not left is waiting or in service. In service it leaves at rate "
        "{}, so it is in service with probability {}:",
        t,
        MU,
        leaving.name / MU,
    )
    chain = Chain(argument, head)
    chain.by_theorem(terms(waiting.name, Ratio(leaving.name, MU)), "service has no memory")
    return chain.substituted().simplified().result()
