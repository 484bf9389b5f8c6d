"""From a rational transform back to a function of time, by partial fractions.

In continuous time F(s) is the Laplace transform of f(t). Then f is the sum of the residues of
F(s) e^(st). In discrete time F(z) is the generating function of f(n), which is the sum of the
residues of F(1/s) s^(n-1). Linear and quadratic factors are written with their roots, in real form;
any other stays a sum over its roots.

Where poles can meet for special values of the parameters, a few simple coincidences raise
``UndecidedError`` and so become cases. The others are returned as conditions.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.nodes import Factors, OverRoots, Ratio, resultant, terms
from symq.algebra.numeric.sampling import admissible_points
from symq.algebra.partial_fractions import Functions, Pole
from symq.algebra.powers import by_powers, multiple, over
from symq.algebra.scope import Scope
from symq.algebra.tidy import shortened
from symq.algebra.trees import evaluated, free, raw, relation, replace, size
from symq.errors import NoAnswerError

MAX_COINCIDENCES = 3
MAX_RESULTANT_DEGREE = 4
MAX_UNNAMED_SIZE = 14
ZERO = sp.S.Zero


@dataclass(frozen=True)
class Spectrum:
    """What the caller knows of the poles, for all values of the parameters."""

    is_real: bool = False
    is_simple: bool = False
    settles: bool = False
    """Whether a pole at 0, or in discrete time at 1, is simple, and no other ever moves there."""


@dataclass(frozen=True)
class Mode:
    """A partial fraction, and the terms of the function that it gives."""

    fraction: sp.Expr
    terms: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Inversion:
    """``named`` may put a letter for a square root or for a polynomial in the root ``x``."""

    s: sp.Symbol
    time: sp.Symbol
    x: sp.Symbol
    discrete: bool
    scope: Scope
    spectrum: Spectrum = Spectrum()
    named: Callable[[sp.Expr], sp.Expr] = lambda formula: formula

    def __call__(self, transforms: Sequence[sp.Expr]) -> tuple[list[list[Mode]], list[Boolean]]:
        """The modes of each transform, and the conditions under which they all hold."""
        if self.scope.solved:
            transforms = [evaluated(self.scope.unfold(transform)) for transform in transforms]
        if self.discrete:
            transforms = [replace(x, {self.s: 1 / self.s}) / self.s for x in transforms]
        try:
            return _Work(self, Functions(transforms, self.s, self.x)).modes(transforms)
        except NoNormalFormError:
            raise NoAnswerError(
                "the transform is too large to be split into partial fractions",
                "give values to the parameters, and to the time",
            ) from None


class _Work:
    def __init__(self, task: Inversion, functions: Functions) -> None:
        self._task, self._functions, self._scope = task, functions, task.scope
        self._conditions: list[Boolean] = []

    def modes(self, transforms: Sequence[sp.Expr]) -> tuple[list[list[Mode]], list[Boolean]]:
        functions = self._functions
        poles = [functions.poles(functions.read(transform)) for transform in transforms]
        has_parameters = len(functions.ring.generators) > 2
        if has_parameters and not self._task.spectrum.is_simple:
            self._separate([pole for own in poles for pole in own])
        found = [[mode for pole in self._sorted(own) for mode in self._of(pole)] for own in poles]
        return found, list(dict.fromkeys(self._conditions))

    def _sorted(self, poles: list[Pole]) -> list[Pole]:
        """The limit first, and then the slower terms before the faster ones."""

        def speed(pole: Pole) -> tuple[int, float]:
            *_, below, lead = self._functions.coefficients(pole.polynomial)
            mean = self._functions.written(below / lead)
            size = complex(mean.xreplace(dict.fromkeys(free(mean), sp.Rational(2, 7))).n())
            rate = -abs(size) + 1e-9 * size.real if self._task.discrete else size.real
            return self._functions.degree(pole.polynomial), rate

        return sorted(poles, key=speed)

    def _separate(self, poles: list[Pole]) -> None:
        """Make sure that no formula divides by zero."""
        functions, scope = self._functions, self._scope
        divisors = {divisor for pole in poles for divisor in self._divisors(pole)}
        factors = {factor for divisor in divisors for factor, _ in divisor.factored()[1]}
        written = sorted(map(functions.written, factors), key=sp.default_sort_key)
        doubtful = [factor for factor in written if not scope.proves(factor, "!=", ZERO)]
        for factor in doubtful:
            meeting = relation(factor, "==", ZERO)
            if scope.decide(meeting) or not free(factor):
                raise NoAnswerError(
                    "two poles of the transform meet at these irrational values",
                    "leave the irrational value as a letter",
                )
            is_few = len(doubtful) <= MAX_COINCIDENCES - len(scope.solved) // 2
            if is_few and len(scope.assume(meeting).solved) > len(scope.solved):
                if not scope.assume(meeting).is_contradictory():
                    scope.holds(factor, "==", ZERO)
            else:
                self._conditions.append(relation(factor, "!=", ZERO))

    def _divisors(self, pole: Pole) -> Iterator[Frac]:
        functions, polynomial = self._functions, pole.polynomial
        degree = functions.degree(polynomial)
        if self._task.discrete and len(pole.coefficients) > 1:
            yield functions.coefficients(polynomial)[0] or polynomial**0
        if self._is_the_limit(polynomial):
            return
        below = {f for c in pole.coefficients for f, _ in Frac(c.den).factored()[1]}
        for factor in sorted(below, key=lambda f: str(f.num)):
            if self._is_the_limit(factor):
                continue
            if degree <= MAX_RESULTANT_DEGREE or functions.degree(factor) == 0:
                yield functions.resultant(polynomial, factor)
            else:
                both = (evaluated(self._polynomial(part)) for part in (polynomial, factor))
                self._conditions.append(relation(resultant(*both, self._task.x), "!=", ZERO))
        if degree == 2:
            yield Frac(self._centre_and_square(pole)[1].num)

    def _is_the_limit(self, factor: Frac) -> bool:
        """Whether its root is that of a constant term, where no other pole can come."""
        root = self._functions.x - int(self._task.discrete)
        return self._task.spectrum.settles and factor in (root, -root)

    def _of(self, pole: Pole) -> Iterator[Mode]:
        degree = self._functions.degree(pole.polynomial)
        method = {1: self._linear, 2: self._quadratic}.get(degree, self._over_roots)
        return (method(pole, k) for k, c in enumerate(pole.coefficients) if self._counts(pole, c))

    def _counts(self, pole: Pole, coefficient: Frac) -> bool:
        """Whether the coefficient is not zero at the roots."""
        return self._functions.degree(Frac(pole.polynomial.num.gcd(coefficient.num))) == 0

    def _short(self, value: Frac) -> sp.Expr:
        return shortened(self._functions.written(value), self._scope)

    def _polynomial(self, value: Frac) -> sp.Expr:
        x, coefficients = self._task.x, self._functions.coefficients(value)
        return terms(*reversed([self._short(c) * x**k for k, c in enumerate(coefficients)]))

    def _weight(self, k: int) -> sp.Expr:
        """The polynomial in the time that belongs to a pole of order k + 1."""
        time = self._task.time
        steps = (time - j if self._task.discrete else time for j in range(k))
        return sp.Mul(*steps) / sp.factorial(k)

    def _growth(self, root: sp.Expr, k: int = 0) -> sp.Expr:
        time = self._task.time
        return root ** (time - k) if self._task.discrete else sp.exp(root * time)

    def _fraction(self, scale: sp.Expr, root: sp.Expr, k: int) -> sp.Expr:
        s, one = self._task.s, sp.S.One
        if self._task.discrete and root == 0:
            return scale * s**k
        top, bottom = (
            (s**k, terms(one, multiple(-root, s)))
            if self._task.discrete
            else (one, terms(s, -root))
        )
        return over(scale, top, raw(sp.Pow, bottom, sp.Integer(k + 1)) if k else bottom)

    def _linear(self, pole: Pole, k: int) -> Mode:
        constant, lead = self._functions.coefficients(pole.polynomial)
        place = -constant / lead
        root, scale = (
            self._short(place),
            self._short(self._functions.at(pole.coefficients[k], place)),
        )
        if self._task.discrete and root == 0:
            term = sp.KroneckerDelta(self._task.time, k)
        else:
            term = self._weight(k) * self._growth(root, k)
        written = scale * term
        if self._task.discrete and root.is_Rational and root.q != 1:  # (1/2)^n, and not 1/2^n
            power = raw(sp.Pow, root, self._task.time - k)
            scaled = scale * self._weight(k)
            written = power if scaled == 1 else Factors(scaled, power)
        return Mode(self._fraction(scale, root, k), (written,))

    def _centre_and_square(self, pole: Pole) -> tuple[Frac, Frac]:
        """The roots are the centre plus or minus the root of the square."""
        constant, slope, lead = self._functions.coefficients(pole.polynomial)
        centre = -slope / (lead * 2)
        return centre, centre * centre - constant / lead

    def _quadratic(self, pole: Pole, k: int) -> Mode:
        functions, time = self._functions, self._task.time
        centre, square = self._centre_and_square(pole)
        is_real = self._has_real_roots(functions.written(square))
        outside, radical = self._square_root(square if is_real else -square)
        middle, width = self._short(centre), self._short(outside) * radical

        def parts(value: Frac) -> tuple[sp.Expr, sp.Expr]:
            """The value at the upper root is their sum, or these are its complex parts."""
            a, b = functions.conjugates(value, centre, square)
            return self._short(a), self._short(b * square / outside) / radical

        coefficient, weight = pole.coefficients[k], self._weight(k)
        even, odd = parts(coefficient / functions.x**k if self._task.discrete else coefficient)
        if is_real:
            roots = [self._joined(middle + sign * width) for sign in (1, -1)]
            mean, spread = parts(coefficient)
            fractions = (self._joined(mean + sign * spread) for sign in (1, -1))
            scales = (self._joined(even + sign * odd) for sign in (1, -1))
            return Mode(
                terms(*(self._fraction(c, r, k) for c, r in zip(fractions, roots, strict=True))),
                tuple(c * weight * self._growth(r) for c, r in zip(scales, roots, strict=True)),
            )
        both = coefficient / (functions.s - functions.x) ** (k + 1) * 2
        fraction = self._in_variable(functions.conjugates(both, centre, square)[0])
        if self._task.discrete:
            outside, radical = self._square_root(centre * centre - square)
            modulus = self._short(outside) * radical
            angle, envelope = sp.acos(middle / modulus), modulus**time
        else:
            angle, envelope = width, self._growth(middle)
        if not self._task.discrete and k == 0:
            shifted = terms(self._task.s, -middle)
            top = terms(Factors(2 * even, shifted) if even != 0 else ZERO, 2 * odd * width)
            fraction = Ratio(top, terms(raw(sp.Pow, shifted, sp.Integer(2)), width**2))
        wave = 2 * even * sp.cos(angle * time) + 2 * odd * sp.sin(angle * time)
        return Mode(fraction, (weight * envelope * wave,))

    def _joined(self, value: sp.Expr) -> sp.Expr:
        """A sum with a radical, over one denominator."""
        return shortened(sp.together(value), self._scope)

    def _in_variable(self, value: Frac) -> sp.Expr:
        task, s = self._task, self._functions.s
        if task.discrete:
            value = value.composed({min(s.atoms): s**-1}) / s
        return by_powers(self._short(value), task.s, self._scope, rising=task.discrete)

    def _has_real_roots(self, square: sp.Expr) -> bool:
        scope = self._scope
        if self._task.spectrum.is_real or scope.proves(square, ">=", ZERO):
            return True
        if scope.proves(square, "<=", ZERO):
            return False
        for sign, other in ((">", "<"), ("<", ">")):
            never = scope.assume(relation(square, other, ZERO))
            if not list(islice(admissible_points(never, square), 1)):
                self._conditions.append(relation(square, sign, ZERO))
                return sign == ">"
        return scope.holds(square, ">", ZERO)

    def _square_root(self, value: Frac) -> tuple[Frac, sp.Expr]:
        """The positive root, as a rational function times a radical."""
        number, factors = value.factored()
        rational, radical = sp.sqrt(sp.Rational(abs(number))).as_coeff_Mul()
        outside = self._functions.read(rational)
        inside = outside**0 * (1 if number > 0 else -1)
        for factor, k in factors:
            written = self._functions.written(factor)
            signs = [d for d in (1, -1) if self._scope.proves(d * written, ">=", ZERO)]
            pairs = k // 2 if signs else 0
            outside *= (factor * signs[0]) ** pairs if signs else 1
            inside *= factor ** (k - 2 * pairs)
        if inside != 1:
            whole = self._functions.written(inside) * radical**2
            radical = self._task.named(raw(sp.Pow, shortened(whole, self._scope), sp.S.Half))
        return outside, radical

    def _over_roots(self, pole: Pole, k: int) -> Mode:
        x, coefficient = self._task.x, pole.coefficients[k]
        polynomial = self._task.named(self._polynomial(pole.polynomial))
        number, factors = Frac(coefficient.den).factored()

        def part(value: Frac) -> sp.Expr:
            written = self._polynomial(value)
            is_long = x in free(written) and size(written) > MAX_UNNAMED_SIZE
            return self._task.named(written) if is_long else written

        above = part(Frac(coefficient.num))
        scale = above / (sp.Mul(*(part(factor) ** m for factor, m in factors)) * int(number))
        term = scale * self._weight(k) * self._growth(x, k)
        return Mode(
            OverRoots(self._fraction(scale, x, k), x, polynomial), (OverRoots(term, x, polynomial),)
        )
