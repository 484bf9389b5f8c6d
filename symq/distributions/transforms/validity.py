"""The tests that a transform must pass to count as that of a law.

No finite test proves that it is one. These refuse what shows itself to be none, and turn what is
open and simple, such as p < 1, into a condition.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq_poly
from sympy.logic.boolalg import Boolean

from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.expansion import NoSeriesError, expansion, numerical_expansion
from symq.algebra.numeric.evaluator import working_precision
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, evaluated, free, negation, nodes, relation, replace, size
from symq.distributions.law import Support
from symq.distributions.reading import Reading
from symq.distributions.taylor import CENTRES
from symq.distributions.transforms.by_derivatives import confirmed_limit
from symq.distributions.transforms.infinity import far_out
from symq.distributions.transforms.stated import LETTERS, NOUNS, Stated
from symq.errors import InputError
from symq.methods.parameters import positive
from symq.rendering.text import TEXT

MAX_CONDITION_SIZE = 7
MAX_OPEN_CONDITIONS = 4
TERMS_IN_LETTERS, TERMS_IN_NUMBERS = 4, 48
RATE = sp.Integer(3)  # times the mean, where the signs of the derivatives are first tested
ZERO, ONE = sp.S.Zero, sp.S.One

Refusal = Callable[[str, str | None], InputError]


def scope_of(reading: Reading) -> Scope:
    """What has been read so far shows this of the symbols."""
    signed = reading.reals - reading.positives
    scope = positive(reading.symbols - signed, frozenset(reading.integers))
    return scope.assume(*(condition for condition, _, _ in reading.conditions))


def validate(stated: Stated, reading: Reading, refusal: Refusal) -> Support:
    """The support of the law, if the transform passes."""
    tests, earlier = _Tests(stated, reading, refusal), len(reading.conditions)
    if stated.formula.has(sp.oo, -sp.oo) and not contains(stated.formula, sp.Integral, sp.Sum):
        raise tests.no_law("it is infinite")
    with suppress(NoNormalFormError):
        tests.constants()
        if stated.kind == "pgf":
            tests.whole_powers()
        tests.centre()
        tests.moments()
    support = stated.support(scope_of(reading))
    with suppress(NoNormalFormError):
        if support.is_count:
            tests.coefficients(stated.formula if stated.kind == "pgf" else stated.in_powers())
        elif support.low == 0:
            tests.density(stated.as_lst)
    tests.prune(earlier)
    return support


@dataclass(frozen=True)
class _Tests:
    stated: Stated
    reading: Reading
    refusal: Refusal

    @property
    def scope(self) -> Scope:
        return scope_of(self.reading)

    def no_law(self, why: str, hint: str | None = None) -> InputError:
        return self.refusal(f"this is not the {NOUNS[self.stated.kind]} of a law: {why}", hint)

    def _cases(
        self, formula: sp.Expr, point: sp.Expr, order: int, path: tuple[Boolean, ...] = ()
    ) -> list[tuple[tuple[Boolean, ...], list[sp.Expr] | None]]:
        """The coefficients under each set of conditions; None without a power series."""
        try:
            scope = self.scope.assume(*path)
            return [(path, expansion(formula, self.stated.letter, point, order, scope))]
        except NoSeriesError:
            return [(path, None)]
        except UndecidedError as open_case:
            if len(path) == MAX_OPEN_CONDITIONS:
                return [(path, None)]
            branches = (open_case.condition, negation(open_case.condition))
            return [c for b in branches for c in self._cases(formula, point, order, (*path, b))]

    def _series(self, formula: sp.Expr, point: sp.Expr, order: int) -> list[sp.Expr] | None:
        """The coefficients where no divisor happens to vanish."""
        path, series = self._cases(formula, point, order)[0]
        return series if all(isinstance(condition, sp.Ne) for condition in path) else None

    def constants(self) -> None:
        """What the formula needs of its parameters to have a value at all."""
        x = self.stated.letter
        for node in nodes(self.stated.formula):
            if not isinstance(node, sp.Pow | sp.log) or x in free(node) or not free(node):
                continue
            if isinstance(node, sp.log):
                self._require(relation(node.args[0], ">", ZERO))
            elif node.exp.is_negative and node.base.is_polynomial():
                self._require(relation(node.base, "!=", ZERO))

    def whole_powers(self) -> None:
        """A power such as (q + p z)^m or z^m is a generating function only for a whole m."""
        z = self.stated.letter
        for node in nodes(self.stated.formula):
            if node.is_Pow and node.exp.is_Symbol and node.exp != z and z in free(node.base):
                top = sp.numer(sp.together(node.base))
                if (
                    z in free(top)
                    and top.is_polynomial(z)
                    and self.scope.proves(top.diff(z).subs(z, 0), ">", ZERO)
                ):
                    self.reading.integers.add(node.exp)

    def _require(self, condition: Boolean, error: InputError | None = None) -> None:
        error = error or self.no_law(f"it needs {TEXT(condition)}")
        truth = self.scope.decide(condition)
        if truth is False:
            raise error
        if truth is None:
            self.reading.require(condition, error.message)

    def centre(self) -> None:
        kind, formula, x = self.stated.kind, self.stated.formula, self.stated.letter
        centre = CENTRES[kind]
        cases = [(path, found[0]) for path, found in self._cases(formula, centre, 0) if found]
        sound = [path for path, v in cases if self.scope.assume(*path).proves(v, "==", ONE)]
        if sound:
            is_alone = not sound[1:] or all(isinstance(c, sp.Ne) for c in sound[0])
            for condition in sound[0] if is_alone else ():
                self._require(condition)
            return
        value = cases[0][1] if cases else self._limit()
        if value == 1:
            return
        others = sorted(set(LETTERS.values()) & {s.name for s in free(formula)})
        hint = f"its variable is {x}" + "".join(f"; for {v}, add variable={v}" for v in others[:1])
        error = self.no_law(
            f"at {x} = {centre} it is {TEXT(value)}, not 1", None if x in free(formula) else hint
        )
        if x not in free(formula) or value.has(sp.oo, -sp.oo):
            raise error
        top, bottom = sp.fraction(value)
        self._require(relation(top, "==", bottom), error)

    def _limit(self) -> sp.Expr:
        kind, formula, x = self.stated.kind, self.stated.formula, self.stated.letter
        centre, far = CENTRES[kind], sp.Dummy()
        powers = [n for n in nodes(formula) if n.is_Pow and x not in free(n.exp) and free(n.exp)]
        vanishing = (n for n in powers if replace(n.base, {x: centre}) == 0)
        zeros = {n: ZERO for n in vanishing if self.scope.proves(n.exp, ">", ZERO)}
        value = replace(replace(formula, zeros), {x: centre})
        if value.has(sp.nan, sp.zoo):
            near = replace(formula, {x: centre + (1 if kind == "lst" else -1) / far})
            value = confirmed_limit(near, far, self.scope)
        if value is None:
            raise self.refusal(f"cannot tell whether the transform is 1 at {x} = {centre}", None)
        return value

    def prune(self, first: int) -> None:
        """Drop each of the conditions from this one on that the others imply."""
        conditions = self.reading.conditions
        for entry in conditions[first:]:
            place = conditions.index(entry)
            del conditions[place]
            if not self.scope.decide(entry[0]):
                conditions.insert(place, entry)

    def _not_negative(self, value: sp.Expr, what: str, may_require: bool = True) -> None:
        """A single short factor of unknown sign becomes a condition."""
        scope, value = self.scope, tidy(evaluated(self.scope.unfold(value)), self.scope)
        error = self.no_law(f"{what} would be {TEXT(value)}, which is negative")
        if scope.proves(value, "<", ZERO):
            raise error
        if not may_require:
            return
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(value))
        odd = [base for base, exponent in powers if exponent.is_odd]
        signs = {b: next((d for d in (1, -1) if scope.proves(d * b, ">", ZERO)), 0) for b in odd}
        doubtful = [base for base in odd if not signs[base] and free(base)]
        if (
            len(doubtful) == 1
            and size(doubtful[0]) <= MAX_CONDITION_SIZE
            and doubtful[0].is_polynomial()
        ):
            side = sp.Mul(*filter(None, signs.values())) * doubtful[0]
            if scope.assume(relation(side, ">", ZERO)).proves(value, ">", ZERO):
                self.reading.require(relation(side, ">", ZERO), error.message)

    def moments(self) -> None:
        kind, formula = self.stated.kind, self.stated.formula
        series = self._series(formula, CENTRES[kind], 2)
        if series is None:
            return
        mean = -series[1] if kind == "lst" else series[1]
        if kind != "mgf":
            self._not_negative(mean, "the mean")
        self._not_negative(2 * series[2] + mean * int(kind == "pgf") - mean**2, "the variance")

    def coefficients(self, formula: sp.Expr) -> None:
        z = self.stated.letter
        if any(abs(pole) < 1 for pole in _poles(formula, z)):
            raise self.no_law("it has a pole inside the unit circle")
        if free(formula) - {z}:
            for n, p in enumerate(self._series(formula, ZERO, TERMS_IN_LETTERS - 1) or ()):
                self._not_negative(p, f"the probability of {n}", may_require=n < 2)
            return
        with working_precision(4 * TERMS_IN_NUMBERS + 200):
            try:
                masses = numerical_expansion(formula, z, TERMS_IN_NUMBERS)
            except NoSeriesError as error:
                if "cannot evaluate" in str(error) or "no series is known" in str(error):
                    return
                raise self.no_law("it has no power series at 0") from None
            for n, p in enumerate(masses):
                if p < 0 or p > 1:
                    raise self.no_law(f"the probability of {n} would be {float(arb(p)):.4g}")

    def density(self, formula: sp.Expr) -> None:
        s, scope = self.stated.letter, self.scope
        poles = _poles(formula, s)
        if any(not pole.real < 0 for pole in poles) or _has_positive_pole(formula, s, scope):
            raise self.no_law("it has a pole in the right half plane")
        if not irrational_parts(formula, s):
            if (far := far_out(formula, s, scope)) is None:
                raise self.no_law(f"it grows without bound with {s}")
            self._not_negative(far.limit, "the probability of 0")
        is_oscillating = any(
            all(pole.real > real.real for real in poles if real.imag == 0) for pole in poles
        )
        series = self._series(formula, ZERO, 1)
        mean = -series[1] if series and series[1].is_Rational and series[1] else ONE
        if is_oscillating or (free(formula) == {s} and not _is_monotone(formula, s, mean)):
            raise self.no_law("its density would be negative somewhere")


@lru_cache(maxsize=32)
def _is_monotone(formula: sp.Expr, s: sp.Symbol, mean: sp.Expr) -> bool:
    """The derivatives of the transform of a time alternate in sign."""
    for rate in (RATE / mean * 9**j for j in range(3)):
        with working_precision(400), suppress(NoSeriesError):
            series = numerical_expansion(replace(formula, {s: rate * (1 - s)}), s, TERMS_IN_NUMBERS)
            if any(term < 0 for term in series):
                return False
    return True


def _poles(formula: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Those of a rational function with rational coefficients, as complex balls."""
    functions = Functions([formula], x, sp.Dummy())
    if len(functions.ring.generators) > 2:
        return []
    bottom = functions.read(formula).den
    below = functions.around(type(functions.s)(bottom), functions.s * 0)
    with working_precision():
        return [root for root, _ in fmpq_poly([c.integer for c in below]).complex_roots()]


def _has_positive_pole(formula: sp.Expr, s: sp.Symbol, scope: Scope) -> bool:
    if irrational_parts(formula, s):
        return False
    functions = Functions([formula], s, sp.Dummy())
    factors = functions.read(formula).factored()[1]
    roots = (functions.root(f) for f, k in factors if k < 0 and functions.degree_in_s(f) == 1)
    return any(scope.proves(functions.written(root), ">", ZERO) for root in roots)
