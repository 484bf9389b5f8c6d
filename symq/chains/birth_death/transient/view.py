"""The general solution as one question sees it: from its start, and after its time."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Measure
from symq.algebra.trees import evaluated, free, relation, replace, size
from symq.algebra.values import specialized
from symq.chains.birth_death.transient import characteristics, coefficients, induction
from symq.chains.birth_death.transient.clock import clock
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.law import Law, certain, law_from, names_in
from symq.chains.birth_death.transient.questions import COUNT
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.conclusion import conclusion as with_values
from symq.derivation.record import Step, Text
from symq.derivation.results import Known

MAX_WRITTEN_OUT_SIZE = 40


@dataclass(frozen=True)
class View:
    """The chain is in the state ``start`` at the time ``since``, and is looked at at ``time``.

    ``m`` is the start for which the law is derived: ``start`` itself, or a letter for it. It is
    None if the chain cannot have moved. ``is_given`` says that the question names the start.
    """

    start: sp.Expr
    m: sp.Expr | None
    time: sp.Expr
    since: sp.Expr
    is_given: bool

    @property
    def elapsed(self) -> sp.Expr:
        return self.time - self.since

    def values(self, evolution: Evolution) -> dict[sp.Basic, sp.Expr]:
        """What takes the place of the letters of the general solution."""
        lettered = {self.m: self.start} if self.m not in (None, self.start) else {}
        return {evolution.t: self.elapsed, **lettered}

    def measure(self, evolution: Evolution, operator: str, *operands: sp.Basic) -> sp.Expr:
        given = [relation(evolution.count(self.since), "==", self.start)] * self.is_given
        timed = (replace(operand, {COUNT: evolution.count(self.time)}) for operand in operands)
        return Measure(operator, *timed, *given)


def law_of(evolution: Evolution, view: View) -> Law:
    """The state probabilities, derived."""
    if view.m is None:
        return certain(evolution, view.start)
    derive = induction.by_induction if evolution.linear.is_one_way else coefficients.coefficients
    return derive(evolution, view.m)


def pgf_of(evolution: Evolution, view: View) -> tuple[sp.Expr, Step | None]:
    """G(z, t), derived, and the step that states it."""
    if view.m is None:
        return certain(evolution, view.start).pgf, None
    derive = induction.summed if evolution.linear.is_one_way else characteristics.solution
    step = derive(evolution, view.m)
    return law_from(evolution, view.m).pgf, step


def lead_in(evolution: Evolution, view: View, source: Step | None, *formulas: sp.Expr) -> None:
    """Say how the general solution applies, and make its functions known at the view's time."""
    argument, values = evolution.argument, view.values(evolution)
    for name in names_in(*formulas):
        general, there = argument.known[name], replace(name, values)
        if there not in argument.known:
            argument.remember(Known(there, replace(general.formula, values), general.step))
    if source is None:
        argument.say("The chain is still in state {}, so", view.start)
        return
    if view.since != 0:
        argument.say(
            "The rates do not change with time, so from time {} on the chain moves as one that "
            "starts in state {}.",
            *(view.since, view.start),
        )
    changes = [
        Text("{} in place of {}", new, old) if new.has(old) else relation(old, "==", new)
        for old, new in values.items()
        if new != old
    ]
    argument.say("By {}{},", source, Text(" with {}", Text.listing(changes)) if changes else "")


def ended(evolution: Evolution, view: View, chain: Chain) -> Known:
    """End a chain with the functions of time written out, if that is short and has no numbers."""
    argument, formula = evolution.argument, evaluated(chain.current)
    if (names := names_in(formula)) and not argument.values:
        written = clock(evolution).spelled_out(formula, view.elapsed)
        if size(written) <= MAX_WRITTEN_OUT_SIZE and free(written):
            chain.equals(written, by(*(argument.known[name].step for name in names)))
    return chain.result()


def conclusion(evolution: Evolution, view: View, known: Known) -> Conclusion:
    """The answer. Unless values go in, it keeps the shape in which it was derived."""
    argument, formula = evolution.argument, known.formula
    names = {name: argument.known[name].formula for name in names_in(formula)}
    written = clock(evolution).spelled_out(formula, view.elapsed) if names else formula
    if free(written) and free(written).isdisjoint(argument.values):
        assert known.last is not None
        known.last.is_answer = True
        return Conclusion(written, formula, names)
    found = with_values(argument, known)
    if not free(found.expr):
        return found
    shortest = min(found.expr, specialized(written, argument.concrete.solved), key=size)
    return Conclusion(shortest, shortest)
