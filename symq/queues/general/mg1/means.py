"""The means of M/G/1: the wait by the residual-service argument, and the others from it."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import raw, size
from symq.derivation.argument import Argument, lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.variate import Variate
from symq.queues.general.mg1.server import Server
from symq.queues.kendall import FCFS

MAX_MULTIPLIED_OUT = 20
TWO = sp.Integer(2)
INTERRUPTED = "waiting is all the time that a job spends beyond its service time"


def by_littles_law(count: Variate, time: Variate, rate: sp.Expr) -> Known:
    mean = time.moment(1)
    count.argument.section("Mean {}", count.noun)
    chain = Chain(count.argument, count.E())
    chain.by_theorem(Factors(rate, mean.name), "Little's law")
    if mean.step and mean.formula is not sp.oo and size(mean.formula) <= MAX_MULTIPLIED_OUT:
        chain.equals(
            terms(*(rate * term for term in sp.Add.make_args(mean.formula))), by(mean.step)
        )
    return chain.finished()


def with_service(response: Variate, wait: Variate, service: Variate) -> Known:
    means = wait.moment(1), service.moment(1)
    response.argument.section("Mean {}", response.noun)
    chain = Chain(response.argument, response.E())
    return chain.defined_as(terms(*(mean.name for mean in means)), "wait and service").finished()


def without_service(wait: Variate, response: Variate, service: Variate) -> Known:
    """Where service can be interrupted or slowed, the wait is all the time that this adds."""
    means = response.moment(1), service.moment(1)
    wait.argument.section("Mean {}", wait.noun)
    wait.argument.say("Count as waiting all the time that a job spends beyond its service time:")
    return (
        Chain(wait.argument, wait.E()).defined_as(terms(means[0].name, -means[1].name)).finished()
    )


def residual_work(rate: sp.Expr, service: Variate) -> sp.Expr:
    """The rate of triangles, times their mean area."""
    return rate * service.E(2) / 2


def explain_triangles(service: sp.Symbol, argument: Argument) -> None:
    argument.say(
        "The time that the job in service still needs falls to 0 at unit speed, and is 0 while the "
        "server is idle. So a service of length {} adds a triangle of area {} under its graph.",
        service,
        Ratio(raw(sp.Pow, service, TWO), TWO),
    )


@lemma
def by_residual_service(server: Server, earlier: sp.Expr | None) -> Known:
    """The mean wait under FCFS. ``earlier`` is the same mean by another route."""
    argument, service, wait, rate = server.argument, server.service, server["W"], server.rate
    service.moment(2)
    left = Measure("E", server.residual)
    argument.section(
        "Mean waiting time" + (", by the residual service" if earlier is not None else "")
    )
    explain_triangles(service.symbol, argument)
    argument.say(
        "Jobs come at rate {}, so this residual service {} has the time average",
        rate,
        server.residual,
    )
    residual = (
        Chain(argument, left).by_theorem(residual_work(rate, service), "renewal-reward").steps[-1]
    )
    if server.queue.notation.discipline != FCFS:
        argument.say(
            "The order interrupts no service and ignores the service times, so the number of jobs "
            "moves as under FCFS. By Little's law the mean wait is that of FCFS too."
        )
    argument.say(
        "In order of arrival, a job waits for the residual service and for the whole service of "
        "each job in the queue:"
    )
    ahead = Factors(server["Nq"].E(), service.E())
    chain = Chain(argument, wait.E()).cited(terms(left, ahead), "PASTA")
    chain.cited(terms(left, Factors(rate, wait.E(), service.E())), "Little's law")
    chain.equals(terms(left, Factors(server.rho, wait.E())))
    argument.say("Solving for {} gives the Pollaczek–Khinchine mean formula:", wait.E())
    chain = Chain(argument, wait.E()).solves(Ratio(left, server.idle_share), chain.current)
    chain.equals(residual.right / (1 - server.rho), by(residual))
    if earlier is not None:
        argument.confirm(earlier, chain.current)
    return chain.finished()
