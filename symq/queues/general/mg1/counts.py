"""The numbers of jobs in the system and in the queue, where no service is interrupted."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Ratio, as_measure, terms
from symq.algebra.trees import relation
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate
from symq.queues.general.mg1 import means
from symq.queues.general.mg1.arrivals import COUNT, missed
from symq.queues.general.mg1.departures import number_of_jobs
from symq.queues.general.mg1.server import Server, infinite, is_infinite

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Jobs(ByTransform):
    """Those in the system, or only those ``waiting``. ``time`` is what they spend there."""

    server: Server
    time: Variate
    waiting: bool = False
    name = Text("queue-length")
    support = COUNT

    def transform(self, x: Variate) -> Known:
        return (_queue_length if self.waiting else number_of_jobs)(self.server)

    def moment(self, x: Variate, order: int) -> Known:
        service = self.server.service
        if is_infinite(service, order + 1):
            return infinite(x, order, service.E(order + 1))
        if order == 1:
            return means.by_littles_law(x, self.time, self.server.rate)
        return super().moment(x, order)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if point != 0 or self.waiting:
            return super().mass(x, point)
        x.section("Distribution")
        x.argument.say("The server is busy for the share {} of the time, so", self.server.rho)
        chain = Chain(x.argument, as_measure(x.mass_function(ZERO)))
        return chain.by_theorem(self.server.idle_share, "Little's law").result()


@lemma
def _queue_length(server: Server) -> Known:
    argument, z, jobs, queue = (
        server.argument,
        server.setting.z,
        number_of_jobs(server),
        server["Nq"],
    )
    queue.section("Generating function")
    argument.say("All jobs but one wait, unless there is none:")
    others = Ratio(terms(jobs.name, -server.p0), z)
    with argument.locally(relation(z, ">", ZERO), relation(z, "<", ONE)), server.for_any_law(jobs):
        chain = Chain(argument, queue.G(z)).by_definition(terms(server.p0, others), "")
        below = terms(server.service.L(missed(server, z)), -z)
        chain.equals(Ratio(Factors(server.idle_share, terms(ONE, -z)), below), by(jobs.step))
    return chain.result()
