"""Normal forms of powers, logarithms and gamma functions, and substitution into atoms."""

from fractions import Fraction
from math import floor, lcm

import sympy as sp
from flint import fmpz

from symq.algebra.exact.facts import Facts
from symq.algebra.exact.field import MAX_SHIFT, Atom, Kind
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.special import Phi

MAX_FACTORIAL = 100_000


def power(facts: Facts, base: Frac, exponent: Frac) -> Frac:
    """``base ** exponent``, as a product over the factors of one and the terms of the other."""
    field = facts.field
    if exponent.integer is not None:
        return base**exponent.integer
    if not base:
        if facts.positive(exponent):
            return base
        raise NoNormalFormError("a power of zero")
    factors = _oriented_factors(facts, base)
    if not facts.is_integer(exponent) and not all(facts.nonnegative(f) for f, _ in factors):
        factors = [(base, 1)]
    result = field.number(1)
    for factor, k in factors:
        atom = _lone_atom(facts, factor)
        if atom and atom.kind == "power" and facts.nonnegative(atom.args[0]):
            result *= power(facts, atom.args[0], atom.args[1] * exponent * k)
        else:
            result *= _irreducible_power(facts, factor, exponent * k)
    return result


def _oriented_factors(facts: Facts, value: Frac) -> list[tuple[Frac, int]]:
    """Primes and irreducible factors, each turned positive where its sign is known, and -1."""
    coefficient, factors = value.factored()
    oriented = []
    for factor, k in factors:
        if not facts.nonnegative(factor) and facts.nonnegative(-factor):
            factor, coefficient = -factor, coefficient * (-1) ** (k % 2)
        oriented.append((factor, k))
    for number, direction in ((abs(coefficient.numerator), 1), (coefficient.denominator, -1)):
        primes = fmpz(number).factor() if number.bit_length() < 80 else [(number, 1)]
        oriented += [(facts.field.number(int(p)), direction * int(k)) for p, k in primes]
    return [*oriented, (facts.field.number(-1), 1)] if coefficient < 0 else oriented


def _lone_atom(facts: Facts, value: Frac) -> Atom | None:
    if len(value.atoms) == 1 and value == facts.field.generator(min(value.atoms)):
        return facts.field.atoms[min(value.atoms)]
    return None


def _irreducible_power(facts: Facts, base: Frac, exponent: Frac) -> Frac:
    field = facts.field
    result = field.number(1)
    for coefficient, part in _exponent_terms(exponent):
        if part == 1:
            result *= base ** floor(coefficient)
            coefficient %= 1
        elif base == -1 and facts.is_integer(part):
            coefficient %= 2
        elif (
            (log := _lone_atom(facts, part))
            and log.head is sp.log
            and base == field.atom("symbol", sp.E)
        ):
            result *= power(facts, log.args[0], field.number(coefficient))
            continue
        if coefficient:
            atom = field.atom("power", None, base, part / coefficient.denominator)
            result *= atom**coefficient.numerator
    return result


def _exponent_terms(exponent: Frac) -> list[tuple[Fraction, Frac]]:
    """The exponent as a sum of rational multiples of simpler exponents."""
    content, denominator = exponent.den.primitive()
    whole, remainder = divmod(exponent.num, denominator)
    ring = denominator.context()
    return [
        (Fraction(int(c), int(content)), Frac(ring.from_dict({monomial: 1}), below))
        for poly, below in ((whole, None), (remainder, denominator))
        for monomial, c in poly.terms()
    ]


def logarithm(facts: Facts, value: Frac) -> Frac:
    field = facts.field
    factors = _oriented_factors(facts, value) if value else []
    if not value or not all(facts.nonnegative(factor) for factor, _ in factors):
        return field.atom("call", sp.log, value)
    result = field.number(0)
    for factor, k in factors:
        atom = _lone_atom(facts, factor)
        if atom and atom.kind == "power" and facts.nonnegative(atom.args[0]):
            result += atom.args[1] * logarithm(facts, atom.args[0]) * k
        elif atom and atom.head is sp.E:
            result += k
        else:
            result += field.atom("call", sp.log, factor) * k
    return result


def gamma(facts: Facts, argument: Frac) -> Frac:
    field = facts.field
    if argument.integer is not None:
        if not 0 < argument.integer <= MAX_FACTORIAL:
            raise NoNormalFormError("a pole of the gamma function, or too large a factorial")
        return field.number(int(fmpz.fac_ui(argument.integer - 1)))
    steps = (argument - field.number(1) / 2).integer
    if steps is not None and abs(steps) <= MAX_SHIFT:
        half = argument - steps
        return power(facts, field.atom("symbol", sp.pi), half) * rising(half, steps)
    anchor, shift = field.anchor("gamma", argument)
    return field.atom("gamma", None, anchor) * rising(anchor, shift)


def rising(start: Frac, count: int) -> Frac:
    """gamma(start + count) / gamma(start)."""
    result = start**0
    for step in range(min(count, 0), max(count, 0)):
        result *= start + step
    return result if count >= 0 else result**-1


def accumulation(facts: Facts, kind: Kind, index: int, term: Frac, end: Frac | None) -> Frac:
    """F(end), where F(k+1) is F(k) plus the term at k for a sum, and times it for a product."""
    field = facts.field
    if end is None:
        return field.atom(kind, index, term)
    anchor, shift = field.anchor((kind, index, term), end)
    result = field.atom(kind, index, term, anchor)
    direction = 1 if shift > 0 else -1
    for step in range(min(shift, 0), max(shift, 0)):
        value = substitute(facts, term, index, anchor + step)
        result = result + value * direction if kind == "sum" else result * value**direction
    return result


def substitute(facts: Facts, value: Frac, variable: int, point: Frac) -> Frac:
    """The value at ``variable = point``. Poles of gamma functions may cancel against zeros."""
    field = facts.field
    poles, values = {}, {variable: point}
    for number in field.functions_of(variable, value):
        atom = field.atoms[number]
        if atom.kind == "symbol":
            raise NoNormalFormError("a substitution into an opaque expression")
        own = atom.kind in ("sum", "product") and atom.head == variable
        args = [
            arg if own and position == 0 else substitute(facts, arg, variable, point)
            for position, arg in enumerate(atom.args)
        ]
        if atom.kind == "gamma" and args[0].integer is not None and args[0].integer <= 0:
            poles[number] = rising(atom.args[0], 1 - args[0].integer) ** -1
        else:
            values[number] = _rebuilt(facts, atom, args)
    if poles:
        value = value.composed(poles)
        if any(number not in values for number in field.functions_of(variable, value)):
            raise NoNormalFormError("a pole of the gamma function")
    return value.composed(values)


def _rebuilt(facts: Facts, atom: Atom, args: list[Frac]) -> Frac:
    if atom.kind == "power":
        return power(facts, *args)
    if atom.kind == "gamma":
        return gamma(facts, *args)
    if atom.kind == "call":
        return call(facts, atom.head, args)
    return accumulation(facts, atom.kind, atom.head, args[0], args[1] if args[1:] else None)


def call(facts: Facts, function: type, args: list[Frac]) -> Frac:
    if function is sp.log:
        return logarithm(facts, args[0])
    if function is Phi and (not args[0] or args[0].factored()[0] < 0):
        return 1 - call(facts, Phi, [-args[0]]) if args[0] else facts.field.number(1) / 2
    if function in (sp.floor, sp.ceiling):
        if facts.is_integer(args[0]):
            return args[0]
        if args[0].constant is not None:
            return facts.field.number(int(function(sp.Rational(args[0].constant))))
    return facts.field.atom("call", function, *args)


def _in_finest_powers(facts: Facts, value: Frac) -> Frac:
    """The value with powers such as x^(t/2) and x^(t/3), for x > 0, as powers of x^(t/6)."""
    field = facts.field
    families: dict[tuple[Frac, Frac], dict[int, int]] = {}
    for number in sorted(value.atoms):
        atom = field.atoms[number]
        if atom.kind == "power" and facts.positive(atom.args[0]):
            order = int(atom.args[1].den.primitive()[0])
            families.setdefault((atom.args[0], atom.args[1] * order), {})[number] = order
    values: dict[int, Frac] = {}
    for (base, exponent), orders in families.items():
        if len(orders) > 1:
            finest = lcm(*orders.values())
            root = field.atom("power", None, base, exponent / finest)
            values |= {number: root ** (finest // order) for number, order in orders.items()}
    return value.composed(values) if values else value


def without_radical_powers(facts: Facts, value: Frac) -> Frac:
    """The numerator of the value, with each (x^(1/q))^q replaced by x."""
    result = _in_finest_powers(facts, Frac(value.num))
    for number in sorted(value.atoms | result.atoms, reverse=True):
        atom = facts.field.atoms[number]
        if atom.kind != "power":
            continue
        root = atom.args[1].constant
        if root is not None:
            order, whole = root.denominator, atom.args[0]
        elif atom.args[0] == -1 and facts.is_integer(atom.args[1]):
            order, whole = 2, facts.field.number(1)
        else:
            continue
        reduced = facts.field.number(0)
        for monomial, coefficient in result.collected([number]):
            times, left = divmod(monomial.degree(number), order)
            reduced += coefficient * whole**times * facts.field.generator(number) ** left
        result = reduced
    return result
