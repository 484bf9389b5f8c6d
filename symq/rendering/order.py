"""The order in which a textbook writes terms and factors."""

import re
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import (
    GREEK,
    ByState,
    Factors,
    Filled,
    Label,
    Measure,
    Named,
    OverRoots,
    RandomVariable,
    Ratio,
    Terms,
    name_parts,
)
from symq.algebra.trees import BIG_OPERATORS, contains, free, nodes, replace

OPERATORS = (*BIG_OPERATORS, sp.Derivative, sp.Limit, OverRoots)
_WAVES = (sp.cos, sp.sin, sp.cosh, sp.sinh)
_VARIABLES = frozenset("stuxyz")
_RATIOS = ("rho", "sigma")
_INDICES = frozenset("ijkn")


@dataclass(frozen=True)
class Product:
    """``before``, then the fraction ``top / bottom``, then ``after``."""

    before: list[sp.Expr]
    top: list[sp.Expr]
    bottom: list[sp.Expr]
    after: list[sp.Expr]


def unsigned(term: sp.Expr) -> tuple[bool, sp.Expr]:
    """Whether the term is written with a minus sign, and what follows the sign."""
    if isinstance(term, Factors):
        negative, first = unsigned(term.args[0])
        rest = [*([] if negative and first == 1 else [first]), *term.args[1:]]
        return negative, Factors(*rest) if rest[1:] else rest[0]
    if term.is_Number:
        return bool(term < 0), abs(term)
    if term.is_Mul and term.args[0].is_Number and term.args[0] < 0:
        coefficient = [] if term.args[0] == -1 else [-term.args[0]]
        return True, sp.Mul._from_args([*coefficient, *term.args[1:]])
    return False, term


def ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """``1 - rho + rho^2`` by rising degree, ``n - c + 1`` with the constant last, no sign first."""
    if isinstance(total, Terms):
        return [
            term for arg in total.args for term in (ordered_terms(arg) if arg.is_Add else [arg])
        ]
    counting = all(_is_counting(term) for term in total.args)

    def key(term: sp.Expr) -> tuple[object, ...]:
        negative, rest = unsigned(term)
        names = [symbol.name for symbol in _symbols(rest)]
        if counting:
            return not names, negative, _INDICES.isdisjoint(names), names
        starts = [sp.default_sort_key(n.args[1][1]) for n in nodes(rest) if isinstance(n, sp.Sum)]
        rank = 0 if rest.is_Number else 1 if starts else 2
        powers = sorted(
            (str(base.args[0] if isinstance(base, Filled) else base), -_degree(factor))
            for factor in sp.Mul.make_args(rest)
            if _degree(base := factor.as_base_exp()[0]) == 1
        )
        late = not _VARIABLES.isdisjoint(names)
        return (
            rank,
            starts,
            _degree(rest),
            late,
            _wave_key(rest),
            negative,
            powers,
            not names,
            _sort_key(rest),
        )

    ordered = sorted(total.args, key=key)
    first = next((term for term in ordered if not unsigned(term)[0]), ordered[0])
    ordered.remove(first)
    return [first, *ordered]


def _sort_key(expr: sp.Expr) -> object:
    """SymPy's key would work out each sum or integral that is a number, which can take minutes."""
    numbers = (n for n in nodes(expr) if isinstance(n, BIG_OPERATORS) and not free(n))
    names = {number: sp.Symbol(f"~{i}") for i, number in enumerate(dict.fromkeys(numbers))}
    return sp.default_sort_key(replace(expr, names) if names else expr)


def _wave_key(term: sp.Expr) -> list[object]:
    """Waves come after plain terms, and each cosine just before its sine."""
    return [
        (sp.default_sort_key(node.args[0]), isinstance(node, sp.sin | sp.sinh))
        for node in nodes(term)
        if isinstance(node, _WAVES) and free(node)
    ]


def member_key(member: sp.Basic) -> tuple[object, ...]:
    """The order within a set: numbers by value, S2 before S10, tuples entry by entry."""
    if member.is_Number:
        return 0, member
    if isinstance(member, Label):
        runs = enumerate(re.split(r"([0-9]+)", member.name.casefold()))
        return 1, [(len(run) * (i % 2), run) for i, run in runs], member.name
    if isinstance(member, sp.Tuple):
        return 2, [member_key(part) for part in member]
    if isinstance(member, sp.FiniteSet):
        return 3, sorted(map(member_key, member.args))
    return 4, sp.default_sort_key(member)


def _symbols(expr: sp.Expr) -> list[sp.Symbol]:
    return [node for node in nodes(expr) if node.is_Symbol]


def _is_counting(term: sp.Expr) -> bool:
    rest = term.as_coeff_Mul()[1]
    rest = rest.args[0] if isinstance(rest, Filled) else rest
    return rest == 1 or (rest.is_Symbol and _symbol_rank(rest) == 1 and rest.name not in "abpq")


def _degree(term: sp.Expr) -> float:
    """A rough size, in which only the rates and variables count."""
    if isinstance(term, Filled):
        return _degree(term.args[0])
    if term.is_Symbol:
        return {1: 0.0 if term.name not in "abpq" else 1.0, 8: -2.0}.get(_symbol_rank(term), 1.0)
    if isinstance(term, AppliedUndef | Measure):
        return 0.5
    if term.is_Mul:
        return sum(map(_degree, term.args))
    if term.is_Add:
        return max(map(_degree, term.args))
    if term.is_Pow:
        constant, rest = term.exp.as_coeff_Add()
        return _degree(term.base) * (abs(float(constant)) if rest == 0 else 50 + float(constant))
    return 100 if isinstance(term, sp.exp) else 0


def _symbol_rank(symbol: sp.Symbol) -> int:
    letter = name_parts(symbol.name)[0]
    if isinstance(symbol, Named) and symbol.name not in _RATIOS:
        return 8
    return 3 if letter in GREEK else 6 if letter in _VARIABLES else 1


def _factor_key(factor: sp.Expr, below: bool) -> tuple[object, ...]:
    base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
    base = base.args[0] if isinstance(base, Filled) else base
    names = sorted(s.name for s in _symbols(base))
    ranks = [_symbol_rank(s) for s in _symbols(base)]
    if isinstance(base, OPERATORS):
        rank = 12.0
    elif isinstance(base, sp.exp | sp.DiracDelta):
        rank = 10 + isinstance(base, sp.DiracDelta)
    elif _has_wave(base):
        rank = 10.5
    elif isinstance(base, AppliedUndef | Measure):
        rank = 8.5 if _letter(base) == "pi_" else 7.5
    elif isinstance(base, sp.factorial | sp.binomial):
        rank = 0.5 + (0.1 if base.args[0].is_Add else 0) + (0 if below else 0.2)
    elif factor is sp.pi:
        rank = 0.3
    elif base == 2 * sp.pi:
        rank = 6.9
    elif not exponent.is_Number:
        rank = 7 + (0.1 if max(ranks, default=0) == 6 else 0)
    elif base.is_Symbol:
        rank = 6.7 if isinstance(base, RandomVariable) else ranks[0]
    elif base.is_Add or isinstance(base, Terms):
        rank = 2 if set(ranks) <= {1} and len(base.args) < 4 else 5
        rank = 6.5 if 6 in ranks else 11.5 if contains(base, *OPERATORS, sp.exp) else rank
    else:
        rank = 0 if base.is_Number else 2.5 if isinstance(base, sp.Min | sp.Max) else 9
    return rank, len(names), _degree(base), names, _sort_key(factor)


def arranged(product: sp.Expr) -> Product:
    """The layout of a product that has no minus sign."""
    if isinstance(product, Ratio):
        return Product([], [product.args[0]], [product.args[1]], [])
    if isinstance(product, Factors):
        return Product([], _flat(product), [], [])
    coefficient, others = product.as_coeff_Mul()
    powers = (f for f in sp.Mul.make_args(others) if f.is_Pow and not f.exp.is_Number)
    if not coefficient.is_Integer and any(
        f.base.is_Rational and not f.base.is_Integer for f in powers
    ):
        return Product([], [coefficient, others], [], [])
    top, bottom = [], []
    for factor in _under_one_root(sp.Mul.make_args(product)):
        if factor.is_Rational:
            top += [] if factor.p == 1 else [sp.Integer(factor.p)]
            bottom += [] if factor.q == 1 else [sp.Integer(factor.q)]
        elif is_reciprocal(factor):
            flipped = -factor.exp
            bottom.append(
                factor.base if flipped == 1 else sp.Pow(factor.base, flipped, evaluate=False)
            )
        else:
            top.append(factor)
    top.sort(key=lambda factor: _factor_key(factor, False))
    bottom.sort(key=lambda factor: _factor_key(factor, True))
    damped = any(isinstance(f, sp.exp) and free(f) for f in top)
    after = [f for f in top if _stands_apart(f) or (damped and _has_wave(f))]
    states = [f for f in top if _is_state(f)]
    rest = [f for f in top if f not in after and f not in states]
    if not bottom or (not rest and not after):
        return Product([], top, bottom, [])
    if not rest and len(top) == 1 and not isinstance(top[0], OPERATORS):
        return Product([], top, bottom, [])
    if any(contains(f, *OPERATORS) for f in bottom) and not states:
        return Product([], top, bottom, [])
    if not rest and states:
        return Product([], states, bottom, after)
    if any(isinstance(f, OPERATORS) for f in after):
        return Product(states, rest, bottom, after)
    return Product([], rest, bottom, states + after)


def _under_one_root(factors: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """The factors with sqrt(2 pi) or sqrt(2 t) in one piece, which SymPy takes apart."""
    roots = [f for f in factors if f.is_Pow and f.exp in (sp.S.Half, -sp.S.Half)]
    number = next((f for f in roots if f.base.is_Integer), None)
    other = next((f for f in roots if f.base is sp.pi), None) or next(
        (f for f in roots if f.base.is_Symbol and f.base.name in _VARIABLES and f.exp > 0), None
    )
    if number is None or other is None:
        return list(factors)
    coefficient = sp.Mul(*(f for f in factors if f.is_Rational))
    if other.exp < 0 and coefficient.q % number.base:
        return list(factors)
    rest = [f for f in factors if not f.is_Rational and f not in (number, other)]
    joined = sp.Pow(number.base * other.base, other.exp, evaluate=False)
    return [coefficient * (number.base if other.exp < 0 else 1), joined, *rest]


def is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow) and all(unsigned(t)[0] for t in sp.Add.make_args(factor.exp))


def _is_state(factor: sp.Expr) -> bool:
    factor = factor.args[0] if isinstance(factor, Filled) else factor
    return _letter(factor).startswith("pi_")


def _letter(factor: sp.Expr) -> str:
    if isinstance(factor, ByState):
        return factor.operator.removesuffix("*") + "_"
    return getattr(factor, "name", "")


def _has_wave(factor: sp.Expr) -> bool:
    return any(isinstance(node, _WAVES) and free(node) for node in nodes(factor))


def _stands_apart(factor: sp.Expr) -> bool:
    if isinstance(factor, sp.exp):
        return bool(free(factor))
    tall = (factor.is_Add or isinstance(factor, Terms)) and any(
        isinstance(node, OPERATORS) or is_reciprocal(node) for node in nodes(factor)
    )
    return tall or isinstance(factor, (*OPERATORS, sp.DiracDelta))


def _flat(product: sp.Expr) -> list[sp.Expr]:
    if isinstance(product, Factors) and not unsigned(product)[0]:
        return [factor for arg in product.args for factor in _flat(arg)]
    return [product]
