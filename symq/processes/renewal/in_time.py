"""From a formula in the transform of a gap to the function of time that it stands for.

Convolution with a gap is multiplication by its transform. If gaps are whole numbers, the same
formula in their generating function gives the values at the whole times.
"""

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as changed
from typing import Any

import sympy as sp

from symq.algebra.expansion import expansion
from symq.algebra.nodes import ByState, Ratio, terms
from symq.algebra.regimes import settled
from symq.algebra.trees import evaluated, free, relation, replace
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.questions.lines import finished
from symq.distributions.questions.points import at_point
from symq.distributions.transforms.coefficients import coefficient_at
from symq.distributions.transforms.inverting import closed_inverse, inverse
from symq.distributions.transforms.sequences import closed_sequence, general_term
from symq.distributions.transforms.written import calls_in, variate_of
from symq.errors import NoAnswerError
from symq.processes.renewal.process import Renewals
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One
MAX_EARLY_GAPS = 40
PLACE = sp.Symbol("_transform")
"""Stands for the transform of a gap."""


@dataclass(frozen=True)
class InTime:
    """``form`` is the Laplace–Stieltjes transform of the ``function``, in ``PLACE``.

    It may hold the transforms of the parts of a gap too. ``transform`` derives it under its own
    name, where it has one.
    """

    process: Renewals
    function: Any
    form: sp.Expr
    topic: str
    transform: Callable[[], Known] | None = None

    @property
    def argument(self) -> Argument:
        return self.process.argument

    def is_closed(self) -> bool:
        """Whether there is a formula for all times. If so, its first steps are written."""
        is_known = self.process.gap.law.is_known
        return is_known and self.argument.once(("closed", self.function), self._try_closed)

    def _try_closed(self) -> bool:
        setting, entries = self.process.setting, self.argument.record.entries
        if self.process.is_stepped:
            return closed_sequence(setting, self._series()) is not None
        self._own_transform()
        start = len(entries)
        if closed_inverse(setting, self._laplace()) is None:
            del entries[start:]
            return False
        return True

    def _own_transform(self) -> Known | None:
        self.process.gap.lst()
        return self.transform() if self.transform else None

    def general(self) -> Known:
        """The formula at the setting's t, or at its n if time goes in steps."""
        setting, name = self.process.setting, self.function(self.process.clock)
        if name in self.argument.known:
            return self.argument.known[name]
        if self.process.is_stepped:
            with self.argument.locally(relation(setting.n, ">=", ZERO), integers=(setting.n,)):
                return general_term(setting, self._series(), self.function)
        return original(self.process, self._laplace(), self.function, setting.t, name)

    def at(self, time: sp.Expr, head: sp.Expr) -> Known:
        """The value at a time, named ``head``."""
        process, whole = self.process, self.process.whole(time)
        if not process.is_stepped and (simple := self._by_one_gap(time, head)):
            return simple
        if free(time) and not self.is_closed():
            raise no_closed_form(TEXT(head))
        if time == process.clock:
            return named(self.argument, self.general(), head)
        if process.is_stepped and whole.is_Integer:
            return coefficient_at(process.setting, self._series(), self.function, head, int(whole))
        if not (process.is_stepped or (process.is_constant and self.is_closed())):
            return original(process, self._laplace(), self.function, time, head)
        general = self.general()
        self.argument.section(self.topic)
        if whole != time:
            self.argument.say("Nothing happens between whole times, so")
        self.argument.define(head, self.function(whole))
        value = settled(replace(general.formula, {process.clock: whole}), self.argument.scope)
        return Chain(self.argument, head).equals(value, by(general.step)).result()

    def _by_one_gap(self, time: sp.Expr, head: sp.Expr) -> Known | None:
        """Without a closed form, the value is still exact if no sum of gaps counts.

        The j-th power of the transform belongs to the sum of j gaps.
        """
        gap, argument = self.process.gap, self.argument
        most = self._most_renewals(time)
        if most is None or free(self.form) != {PLACE} or self.is_closed():
            return None
        start, *later = expansion(self.form, PLACE, ZERO, most, argument.scope)
        if any(later[1:]):
            return None
        value = start + later[0] * (1 - at_point(gap, "tail", time).name) if any(later) else start
        argument.section(self.topic)
        argument.say(
            "No {} is shorter than {}, so {}.",
            *(gap.noun, gap.law.support.low),
            relation(self.process.count(time), "<=" if most else "==", sp.Integer(most)),
        )
        return finished(Chain(argument, head).cited(value))

    def _most_renewals(self, time: sp.Expr) -> int | None:
        """How many of the shortest gaps fit into the time, if that is a small number."""
        support = self.process.gap.law.support
        ratio = time / support.low
        if not (ratio.is_number and support.low.is_positive and 0 < ratio <= MAX_EARLY_GAPS):
            return None
        return int(sp.ceiling(ratio) - 1 if support.is_continuous else sp.floor(ratio))

    def _laplace(self) -> Known:
        """Its ordinary Laplace transform. This opens the section."""
        gap, s = self.process.gap, self.process.setting.s
        own, t = self._own_transform(), self.process.setting.t
        self.argument.section(self.topic)
        written = replace(self.form, {PLACE: gap.L(s)})
        name = Ratio(own.name if own else written, s)
        if self.function(t) not in self.argument.known:
            self.argument.say("The ordinary Laplace transform of {} is {}.", self.function(t), name)
        return Known(
            name, self._with_powers_split(evaluated(written)) / s, own.step if own else None
        )

    def _with_powers_split(self, formula: sp.Expr) -> sp.Expr:
        """The n-th power of a transform, as the product of the powers of its positive factors."""
        gap = self.process.gap.lst()
        scope = self.argument.scope.assume(relation(self.process.setting.s, ">", ZERO))
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(gap.formula)]
        if not all(base is sp.E or scope.proves(base, ">", ZERO) for base, _ in factors):
            return formula
        powers = (p for p in formula.atoms(sp.Pow) if p.base == gap.name and free(p.exp))
        split = {p: sp.Mul(*(base ** (k * p.exp) for base, k in factors)) for p in powers}
        return replace(formula, split)

    def _series(self) -> Known:
        self.process.gap.pgf()
        self.argument.section(self.topic)
        return self.argument.once(("series of", self.function), self._generating_function)

    def _generating_function(self) -> Known:
        gap, setting = self.process.gap, self.process.setting
        z, n = setting.z, setting.n
        self.argument.say(
            "The {}s are whole numbers, so look at the whole times {}. A convolution with a {} "
            "multiplies a generating function by {}, and dividing by {} adds up the terms to the "
            "time {}. So {} has the generating function",
            *(gap.noun, n, gap.noun, gap.G(z), terms(ONE, -z), n, self.function(n)),
        )
        head = ByState("G", sp.Tuple(sp.Symbol(self.function.name)), z)
        parts = {call: variate_of(setting, call).G(z) for call in calls_in(self.form)}
        top, bottom = sp.fraction(replace(self.form, {PLACE: gap.G(z), **parts}))
        with self.argument.locally(relation(z, ">=", -ONE), relation(z, "<", ONE)):
            chain = Chain(self.argument, head).by_theorem(top / (bottom * (1 - z)), "convolution")
            return chain.finished()


def original(
    process: Renewals, laplace: Known, function: Any, time: sp.Expr, head: sp.Expr
) -> Known:
    """The value at a time of the function with this ordinary Laplace transform."""
    setting = process.setting
    with process.argument.locally(relation(setting.t, ">=", ZERO)):
        if free(time) and closed_inverse(setting, laplace) is None:
            raise no_closed_form(TEXT(head))
        return inverse(setting, laplace, function, time, head)


def no_closed_form(subject: str) -> NoAnswerError:
    return NoAnswerError(
        f"symq finds no closed form for {subject}",
        "give the time and each parameter a value, as in --set t=2",
    )


def starred(function: Any, s: sp.Expr) -> ByState:
    """The name of the transform of a function."""
    return ByState(f"{function.name}*", sp.Tuple(), s)


def value_name(function: Any, point: sp.Expr) -> ByState:
    """The name of one value. To define it says nothing of the function's other values."""
    return ByState(function.name, sp.Tuple(), point)


def named(argument: Argument, known: Known, head: sp.Expr) -> Known:
    """The result under a second name, as E[N(t)] is for m(t)."""
    if known.name == head:
        return known
    argument.define(head, known.name)
    return argument.remember(changed(known, name=head))
