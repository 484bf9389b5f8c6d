"""The count of one stream at an arrival time of another, as in N1(S2(1))."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors
from symq.algebra.trees import big, free, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Support
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError, excerpt
from symq.processes.poisson.alone import variate
from symq.processes.poisson.blocks import Grid, spans_in
from symq.processes.poisson.laws import ByDerivedMasses
from symq.processes.poisson.process import Process, power
from symq.processes.poisson.streams import source
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One


def at_a_random_time(
    process: Process, question: Question, taken: frozenset[sp.Symbol]
) -> Variate | None:
    """The variable of the question, if it is such a count."""
    spans = spans_in(process, question.parts)
    if not any(span.end in process.spans for span in spans.values()):
        return None
    if len(spans) > 1 or isinstance(question.given, sp.Expr):
        raise NoAnswerError(
            f"{excerpt(question.text)} needs a joint law that symq does not derive",
            "ask about a count at a random time by itself",
        )
    ((symbol, span),) = spans.items()
    (wait,) = Grid(process, [span.end], taken).cut(span.end).blocks
    law = DuringAWait(process, span.stream, wait.x, wait.rate, wait.length)
    return variate(process.setting, symbol, law, "count", taken | free(wait.length))


@dataclass(frozen=True)
class DuringAWait(ByDerivedMasses):
    """The arrivals of a ``stream`` during the ``wait`` for ``needed`` ones of rate ``rival``."""

    process: Process
    stream: int
    wait: Variate
    rival: sp.Expr
    needed: sp.Expr

    @property
    def name(self) -> Text:
        return Text("geometric" if self.needed == 1 else "negative binomial")

    @property
    def support(self) -> Support:
        return Support(is_count=True, span=ONE)

    @property
    def stream_rate(self) -> sp.Expr:
        return self.process.arrivals.rates[self.stream]

    def _share(self, rate: sp.Expr) -> sp.Expr:
        return sp.cancel(rate / (self.stream_rate + self.rival))

    def at(self, k: sp.Expr) -> sp.Expr:
        ways = ONE if self.needed == 1 else sp.binomial(k + self.needed - 1, k)
        own, other = self._share(self.stream_rate), self._share(self.rival)
        return ways * power(own, k) * power(other, self.needed)

    def masses(self, x: Variate) -> Known:
        process, argument, n, u = self.process, x.argument, x.letter, x.setting.u
        step, density = source(process, self.stream), self.wait.density(self.wait.letter)
        x.section("Distribution")
        argument.say(
            "The time {} is independent of stream {}. Condition on {}:",
            *(self.wait.symbol, str(self.stream), relation(self.wait.symbol, "==", u)),
        )
        named = Factors(density.name.func(u), process.chance(self.stream, u, n))
        written = Factors(
            replace(density.formula, {self.wait.letter: u}),
            process.arrivals.mass(self.stream_rate, u, n),
        )
        chain = Chain(argument, x.mass_function(n))
        chain.by_theorem(big(sp.Integral, named, u, ZERO, sp.oo), "total probability")
        chain.equals(big(sp.Integral, written, u, ZERO, sp.oo), by(density.step, step))
        known = chain.equals(self.at(n), "gamma integral").result()
        argument.say(
            "This is the {} law, counted from 0. It is as if each arrival of the two streams "
            "belonged to stream {} with probability {}.",
            *(self.name, str(self.stream), self._share(self.stream_rate)),
        )
        return known
