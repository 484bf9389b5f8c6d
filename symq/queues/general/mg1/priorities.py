"""M/G/1 with priority classes: the mean times and counts of each class, and of all jobs together.

Class 1 goes first, and each class is served in order of arrival. An interrupted job resumes.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from symq.algebra.nodes import Factors, Named, Ratio, terms
from symq.derivation.argument import Argument, lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.queues.general.mg1 import means
from symq.queues.general.queue import (
    Queue,
    mean_where_finite,
)

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Classes:
    """They are numbered from 1. The variables of all jobs together have no number."""

    setting: Setting
    queue: Queue
    variables: dict[str, Variate] = field(default_factory=dict)

    @property
    def argument(self) -> Argument:
        return self.setting.argument

    @property
    def numbers(self) -> range:
        return range(1, len(self.queue.classes) + 1)

    @property
    def preempts(self) -> bool:
        return self.queue.notation.discipline == "PR"

    def rate(self, k: int) -> sp.Expr:
        return self.queue.classes[k - 1][0].rate

    def of(self, name: str, k: int) -> Variate:
        return self.variables[f"{name}{k}"]

    def letter(self, *options: str) -> Named:
        return self.setting.letters.own(*options, kind=Named)


@lemma
def load(classes: Classes, k: int) -> Known:
    mean = mean_where_finite(classes.of("S", k))
    classes.argument.section("The loads")
    classes.argument.say("The work that each class brings in a unit of time is")
    chain = Chain(classes.argument, classes.letter(f"rho_{k}", f"u_{k}"))
    return chain.defined_as(classes.rate(k) * mean.name).substituted().result(slack=-1000)


def loads_up_to(classes: Classes, k: int) -> list[sp.Expr]:
    return [load(classes, i).name for i in range(1, k + 1)]


def _left(classes: Classes, k: int) -> sp.Expr:
    """The share of the time that the first k classes leave."""
    return terms(ONE, *(-rho for rho in loads_up_to(classes, k)))


def total_load(classes: Classes, k: int) -> sp.Expr:
    for i in range(1, k + 1):
        mean_where_finite(classes.of("S", i))
    is_infinite = any(load(classes, i).formula is sp.oo for i in range(1, k + 1))
    return sp.oo if is_infinite else sp.Add(*loads_up_to(classes, k))


@lemma
def _residual(classes: Classes, k: int) -> Known:
    """The mean residual service, counting the jobs of the first k classes."""
    argument, services = classes.argument, [classes.of("S", i) for i in range(1, k + 1)]
    for service in services:
        service.moment(2)
    argument.section("The residual service")
    if argument.is_first("triangles"):
        if classes.preempts:
            argument.say(
                "The work that some classes have in the system does not depend on their order. So "
                "think of the highest ones as a queue of their own, served in order of arrival."
            )
        means.explain_triangles(classes.setting.u, argument)
    mark = f"_{k}" * classes.preempts
    head = classes.letter("R" + mark, "U" + mark)
    whose = Text("For the classes up to {}, the", sp.Integer(k)) if classes.preempts else "The"
    argument.say("{} time average of that residual service is", whose)
    parts = (means.residual_work(classes.rate(i), x) for i, x in enumerate(services, 1))
    chain = Chain(argument, head).by_theorem(terms(*parts), "renewal-reward")
    return chain.substituted().result(slack=-1000)


def _infinite(x: Variate) -> Known:
    x.argument.section("Mean {}", x.noun)
    return Chain(x.argument, x.E()).cited(sp.oo, "the mean residual service is infinite").result()


def _wait_without_preemption(classes: Classes, k: int, x: Variate) -> Known:
    """Cobham's formula."""
    argument, residual = classes.argument, _residual(classes, classes.numbers[-1])
    if residual.formula is sp.oo:
        return _infinite(x)
    higher = [classes.of("W", i).moment(1) for i in range(1, k)]
    loads = loads_up_to(classes, k)
    argument.section("Mean {}", x.noun)
    argument.say(
        "A job of class {} waits for the residual service, and for the waiting jobs of {}. By "
        "Little's law, those of a class bring its load times its mean wait in work.{}",
        sp.Integer(k),
        "its own class" if k == 1 else "its own and all higher classes",
        " It also waits for the jobs of higher classes that arrive meanwhile:" * (k > 1),
    )
    found = (Factors(rho, classes.of("W", i).E()) for i, rho in enumerate(loads, 1))
    later = Factors(terms(*loads[:-1]), x.E()) if k > 1 else ZERO
    equation = Chain(argument, x.E()).cited(terms(residual.name, *found, later), "PASTA").current
    argument.say("Solving for {} gives", x.E())
    below = Factors(_left(classes, k - 1), _left(classes, k)) if k > 1 else _left(classes, k)
    chain = Chain(argument, x.E()).solves(
        Ratio(residual.name, below), equation, by(*(h.step for h in higher))
    )
    return chain.result()


def _response_with_preemption(classes: Classes, k: int, x: Variate) -> Known:
    argument, residual, service = classes.argument, _residual(classes, k), classes.of("S", k)
    if residual.formula is sp.oo:
        return _infinite(x)
    loads = loads_up_to(classes, k)
    argument.section("Mean {}", x.noun)
    argument.say(
        "A job of class {} never notices the lower classes. It needs its own service, and waits "
        "for the work that it finds of {}. That work does not depend on the order, so its mean is "
        "the wait of FCFS.{}",
        sp.Integer(k),
        "its own class" if k == 1 else "its own and all higher classes",
        " All work of higher classes that arrives before it leaves goes first too:" * (k > 1),
    )
    found = Ratio(residual.name, _left(classes, k))
    if k == 1:
        return (
            Chain(argument, x.E())
            .by_theorem(terms(service.E(), found), "Pollaczek–Khinchine")
            .result()
        )
    line = terms(service.E(), found, Factors(terms(*loads[:-1]), x.E()))
    Chain(argument, x.E()).cited(line, "Pollaczek–Khinchine")
    argument.say("Solving for {} gives", x.E())
    higher = _left(classes, k - 1)
    value = terms(
        Ratio(service.E(), higher), Ratio(residual.name, Factors(higher, _left(classes, k)))
    )
    return Chain(argument, x.E()).solves(value, line).result()


def mean_of_class(classes: Classes, name: str, k: int, x: Variate) -> Known:
    wait, response, service = (classes.of(letter, k) for letter in "WTS")
    if name in ("N", "Nq"):
        return means.by_littles_law(x, response if name == "N" else wait, classes.rate(k))
    if not classes.preempts:
        return (
            _wait_without_preemption(classes, k, x)
            if name == "W"
            else means.with_service(x, wait, service)
        )
    return (
        _response_with_preemption(classes, k, x)
        if name == "T"
        else means.without_service(x, response, service)
    )


def mean_of_all(classes: Classes, name: str, x: Variate) -> Known:
    parts = [classes.of(name, k).moment(1).name for k in classes.numbers]
    classes.argument.section("Mean {}", x.noun)
    if name in ("N", "Nq"):
        return Chain(classes.argument, x.E()).defined_as(terms(*parts)).finished()
    rates = [classes.rate(k) for k in classes.numbers]
    classes.argument.say("The classes count by their shares of the arrivals:")
    line = Ratio(terms(*map(Factors, rates, parts)), terms(*rates))
    return Chain(classes.argument, x.E()).by_theorem(line, "total expectation").finished()
