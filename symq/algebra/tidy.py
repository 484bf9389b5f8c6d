"""Short forms of an expression, as a person would leave it.

The expression is read as a rational function in whatever else it contains, factored or collected
in FLINT, and the shortest form wins. Defined names are kept. Unlike ``simplify``, this takes
milliseconds and turns each factor the way in which it is positive.
"""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symq.algebra.exact.field import Field, in_field
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.functions import rising
from symq.algebra.nodes import Measure, Named
from symq.algebra.scope import Scope
from symq.algebra.trees import (
    BIG_OPERATORS,
    contains,
    evaluated,
    free,
    is_longer,
    nodes,
    rebuild,
    size,
)

MAX_DEGREE = 64
MAX_TERMS = 600
MAX_TIDIED_NODES = 250
MAX_FACTORED_BITS = 2000
LONG_BITS = 64


def tidy(expr: sp.Expr, scope: Scope) -> sp.Expr:
    expr = evaluated(sp.S(expr))
    if expr.is_Atom:
        return expr
    if isinstance(expr, sp.Piecewise):
        pairs = [rebuild(pair, [tidy(pair.args[0], scope), pair.args[1]]) for pair in expr.args]
        return rebuild(expr, pairs)
    try:
        forms = in_field(lambda field: _Surface(field, scope, expr).forms(expr))
    except NoNormalFormError:
        forms = []
    plain = sp.Add(*(merged(term, scope) for term in sp.Add.make_args(expr)))
    # A short sum such as 1 - x/y is not put over one denominator for the sake of one sign.
    is_short_sum = plain.is_Add and len(plain.args) == 2 and 1 in plain.args
    return min([plain, *forms] if is_short_sum else [*forms, plain], key=_cost)


def shortened(expr: sp.Expr, scope: Scope) -> sp.Expr:
    """The expression, tidied unless it is too long for that to help a reader."""
    return expr if is_longer(expr, MAX_TIDIED_NODES) else tidy(expr, scope)


def _cost(form: sp.Expr) -> int:
    """The size, and more for an exponential inside a bracket: a mixture reads best term by term."""
    factors = (factor for term in sp.Add.make_args(form) for factor in sp.Mul.make_args(term))
    hidden = sum(isinstance(n, sp.exp) for f in factors if f.is_Add for n in nodes(f))
    is_mixture = hidden and len(form.atoms(sp.exp)) > 1 and not _is_difference_quotient(form)
    return size(form) + 4 * _is_stacked(form) + (12 if is_mixture else 0)


def _is_difference_quotient(form: sp.Expr) -> bool:
    """Whether it is like (exp(-a s) - exp(-b s))/s, whose terms have a pole and the whole none."""
    top, below = sp.fraction(form)
    brackets = [factor for factor in sp.Mul.make_args(top) if factor.is_Add]
    if len(brackets) != 1 or len(brackets[0].args) != 2:
        return False
    bases = {factor.as_base_exp()[0] for factor in sp.Mul.make_args(below)}
    if contains(brackets[0], Relational, sp.Min, sp.Max, sp.DiracDelta):
        return False  # SymPy refuses to compare what a division by 0 leaves
    at_zero = (brackets[0].xreplace({base: sp.S.Zero}) for base in bases if base.is_Symbol)
    return any(value == 0 for value in at_zero)


def _is_stacked(form: sp.Expr) -> bool:
    """Whether it is like 1/(1 + a/(b c)), which reads better with one fraction bar."""
    below = sp.denom(form)
    if not below.is_Add or len(below.args) > 2 or contains(form, sp.Sum, sp.Function):
        return False
    return any(sp.denom(x).is_Mul or sp.denom(x).is_Add for x in below.args) and size(below) > 5


def merged(product: sp.Expr, scope: Scope) -> sp.Expr:
    """A product with like powers joined, (n+1) n! as (n+1)!, and each bracket turned positive."""
    coefficient, factors = product.as_coeff_mul()
    return _product(coefficient, map(_as_power, factors), scope)


def turned(expr: sp.Basic, scope: Scope) -> sp.Basic:
    """The expression with the brackets in each product turned positive, and nothing cancelled."""
    if not expr.args or not isinstance(expr, sp.Expr | Relational) or isinstance(expr, Measure):
        return expr
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | Relational)):
        return expr
    if expr.has(sp.MatrixExpr) or not all(symbol.is_commutative for symbol in free(expr)):
        return expr
    inner = rebuild(expr, [turned(arg, scope) for arg in expr.args])
    return merged(inner, scope) if inner.is_Mul or inner.is_Pow else inner


def _as_power(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    if isinstance(factor, sp.exp):
        return sp.E, factor.args[0]
    return factor.args if factor.is_Pow else (factor, sp.S.One)


def _product(
    coefficient: sp.Expr, factors: Iterable[tuple[sp.Expr, sp.Expr]], scope: Scope
) -> sp.Expr:
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for base, exponent in factors:
        powers[base] += exponent
    _absorb_into_factorials(powers)
    for base in [b for b in powers if isinstance(b, sp.binomial) and b.args[0] == b.args[1]]:
        if scope.proves(base.args[0], ">=", sp.S.Zero):
            del powers[base]
    parts: dict[sp.Expr, sp.Expr] = {}
    either_way = []
    for base, exponent in powers.items():
        if base.is_Add and exponent.is_Integer:
            direction, proved = _orientation(base, scope)
            base, coefficient = base * direction, coefficient * direction**exponent
            if not proved and exponent.is_odd:
                either_way.append(base)
        parts[base] = parts.get(base, 0) + exponent
    either_way = [base for base in either_way if parts[base].is_odd and -base not in parts]
    if coefficient.is_negative and either_way:
        base = max(either_way, key=lambda b: (bool(parts[b].is_positive), size(b)))
        parts[-base], coefficient = parts.pop(base), -coefficient
    coefficient = _absorbed_into_a_power(coefficient, parts)
    if sp.E in parts:
        parts[sp.E] = _exponent(tidy(parts[sp.E], scope))
    rest = sp.Mul(*(base**exponent for base, exponent in parts.items()))
    if rest.is_Add and abs(coefficient) != 1:
        return sp.Mul(coefficient, rest, evaluate=False)
    return coefficient * rest


def _absorbed_into_a_power(coefficient: sp.Expr, parts: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """What is left of a long coefficient when (2 + z)^50/3^50 becomes (2/3 + z/3)^50."""
    if not coefficient.is_Rational or (coefficient.p * coefficient.q).bit_length() < LONG_BITS:
        return coefficient
    for base, k in parts.items():
        if base.is_Add and k.is_Integer and abs(k) > 8:
            sides = [
                sp.integer_nthroot(abs(n), abs(int(k))) for n in (coefficient.p, coefficient.q)
            ]
            inner = base * sp.Rational(sides[0][0], sides[1][0]) ** sp.sign(k)
            if sides[0][1] and sides[1][1] and inner not in parts:
                parts[inner] = parts.pop(base)
                return sp.sign(coefficient)
    return coefficient


def _exponent(short: sp.Expr) -> sp.Expr:
    """m t + s t^2/2 reads better than t (2 m + s t)/2."""
    brackets = [factor for factor in sp.Mul.make_args(short) if factor.is_Add]
    is_halved = sp.denom(short) == 2 and len(brackets) == 1 and len(brackets[0].args) == 2
    return sp.expand_mul(short) if is_halved and short.is_polynomial() else short


def _absorb_into_factorials(powers: dict[sp.Expr, sp.Expr]) -> None:
    for base in [base for base in powers if isinstance(base, sp.factorial)]:
        while (following := base.args[0] + 1) in powers and powers[following] == powers[base]:
            exponent = powers.pop(base)
            del powers[following]
            base = sp.factorial(following)
            powers[base] += exponent


def _orientation(total: sp.Expr, scope: Scope) -> tuple[int, bool]:
    """1 or -1 for the way round to write a sum, and whether it is then known to be positive."""
    signed = [(term, -1 if term.as_coeff_Mul()[0].is_negative else 1) for term in total.args]
    if len({sign for _, sign in signed}) == 1:
        return signed[0][1], True
    is_steep = any(x.is_Pow and x.exp.is_Integer and abs(x.exp) > MAX_DEGREE for x in nodes(total))
    if size(total) < 30 and not is_steep and _is_plain(total, scope):
        for direction, sign in ((1, ">="), (-1, "<=")):
            if scope.proves(total, sign, sp.S.Zero):
                return direction, True
    if scope.is_integer(total):
        return max(signed, key=lambda pair: (size(pair[0]), bool(free(pair[0]))))[1], False

    def lateness(term: sp.Expr) -> tuple[object, ...]:
        powers = term.as_coeff_Mul()[1].as_powers_dict()
        arrival = sum(k if k.is_Integer else 9 for s, k in powers.items() if str(s) == "lambda")
        return not term.is_Number, arrival, size(term), sp.default_sort_key(term.as_coeff_Mul()[1])

    return min(signed, key=lambda pair: lateness(pair[0]))[1], False


def _is_plain(total: sp.Expr, scope: Scope) -> bool:
    """Whether its sign is quick to find. A name may stand for much more than 1 - rho does."""
    if contains(total, Measure, AppliedUndef, sp.Sum):
        return False
    if not contains(total, Named):
        return True
    if size(total) > 4:
        return False
    unfolded = scope.unfold(total)
    return not is_longer(unfolded, 30) and not contains(unfolded, AppliedUndef, *BIG_OPERATORS)


class _Surface:
    """The expression as a rational function, without unfolding anything."""

    def __init__(self, field: Field, scope: Scope, expr: sp.Expr) -> None:
        self._field = field
        self._scope = scope
        self._lowest: dict[tuple[sp.Basic, sp.Expr], int] = {}
        for node in nodes(expr):
            if split := _offset(node):
                family, offset = split
                first = 0 if isinstance(family[0], sp.Symbol) else offset
                self._lowest[family] = min(offset, self._lowest.get(family, first))

    def forms(self, expr: sp.Expr) -> list[sp.Expr]:
        value = self._read(expr)
        if not value:
            return [sp.S.Zero]
        forms = []
        if sum(len(factor.num) for factor, _ in self._factors(value)[1]) <= size(expr):
            forms.append(self._factored(value))
        special = self._special(value)
        if special and not special & Frac(value.den).atoms and len(value.num) <= 2 * size(expr):
            forms.append(self._collected(value, special))
        decays = frozenset(i for i in special if isinstance(self._field.atoms[i].head, sp.exp))
        if len(decays) > 1 and not decays & Frac(value.den).atoms and len(value.num) <= size(expr):
            forms.append(self._collected(value, decays))
        if expr.is_Add and len(expr.args) <= 6:
            forms.append(sp.Add(*(self._factored(self._read(term)) for term in expr.args)))
        return forms

    def _read(self, expr: sp.Expr) -> Frac:
        field = self._field
        if expr.is_Rational:
            return field.number(Fraction(expr.p, expr.q))
        if expr.is_Add or expr.is_Mul:
            value, *rest = map(self._read, expr.args)
            for part in rest:
                value = value + part if expr.is_Add else value * part
                if len(value.num) + len(value.den) > MAX_TERMS:
                    raise NoNormalFormError("too long to be worth expanding")
            return value
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= MAX_DEGREE:
            return self._read(expr.base) ** int(expr.exp)
        if split := _offset(expr):
            (base, rest), offset = split
            lowest = self._lowest[base, rest]
            if offset - lowest <= MAX_DEGREE:
                if base in (sp.factorial, sp.gamma):
                    start = self._read(rest) + lowest + int(base is sp.factorial)
                    return field.atom("symbol", base(rest + lowest)) * rising(
                        start, offset - lowest
                    )
                return field.atom("symbol", base ** (rest + lowest)) * self._read(base) ** (
                    offset - lowest
                )
        return field.atom("symbol", expr)

    def _special(self, value: Frac) -> frozenset[int]:
        """The atoms that are not plain symbols."""
        heads = {i: self._field.atoms[i].head for i in value.atoms}
        return frozenset(i for i, h in heads.items() if not h.is_Symbol or isinstance(h, Named))

    def _factors(self, value: Frac) -> tuple[Fraction, list[tuple[Frac, int]]]:
        heights = (c.bit_length() for poly in (value.num, value.den) for c in poly.coeffs())
        if value.atoms and max(heights) > MAX_FACTORED_BITS and len(value.num) > 8:
            raise NoNormalFormError("too long to be worth factoring")
        return value.factored()

    def _factored(self, value: Frac) -> sp.Expr:
        coefficient, factors = self._factors(value)
        powers = []
        for factor, k in factors:
            base, exponent = _as_power(self._polynomial(factor))
            powers.append((base, exponent * k))
        return _product(sp.Rational(*coefficient.as_integer_ratio()), powers, self._scope)

    def _polynomial(self, value: Frac) -> sp.Expr:
        expanded = self._field.polynomial(value.num)
        special = self._special(value)
        if not special or not expanded.is_Add:
            return expanded
        expanded = sp.Add(*(merged(term, self._scope) for term in expanded.args))
        bases = {self._field.atoms[i].head.as_base_exp()[0] for i in special}
        special |= {i for i in value.atoms if self._field.atoms[i].head in bases}
        if len(value.collected(special)) in (1, len(value.num)):
            return expanded
        return min(self._collected(value, special), expanded, key=size)

    def _collected(self, value: Frac, special: frozenset[int]) -> sp.Expr:
        return sp.Add(*(self._factored(m * c) for m, c in value.collected(special)))


def _offset(node: sp.Basic) -> tuple[tuple[sp.Basic, sp.Expr], int] | None:
    """x^(n+2) as ((x, n), 2), and (n+2)! as ((factorial, n), 2)."""
    if isinstance(node, sp.gamma):
        whole = sp.floor(node.args[0].as_coeff_Add()[0])
        return ((sp.gamma, node.args[0] - whole), int(whole)) if node.args[0] != whole else None
    if isinstance(node, sp.factorial):
        base, argument = sp.factorial, node.args[0]
    elif node.is_Pow and not node.exp.is_Number:
        base, argument = node.args
    else:
        return None
    constant, rest = argument.as_coeff_Add()
    return ((base, rest), int(constant)) if constant.is_Integer and rest != 0 else None
