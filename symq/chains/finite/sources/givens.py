"""The values of a chain's parameters, and what must be assumed of those that have none."""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.conditions import in_parameters
from symq.algebra.nodes import Label
from symq.algebra.trees import conjuncts, contains, free, nodes, relation, replace
from symq.chains.finite.sources.errors import typed
from symq.chains.finite.sources.formulas import Compiler, native
from symq.errors import InputError
from symq.methods.parameters import Values, positive
from symq.rendering.text import TEXT


def solved_for_last(difference: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """The alphabetically last symbol that ``difference = 0`` determines, and its value."""
    top = sp.expand(sp.numer(sp.together(difference)))
    scope = positive(free(top), frozenset())
    for symbol in sorted(free(top), key=str, reverse=True):
        slope = top.diff(symbol)
        if symbol not in free(slope) and scope.proves(slope, "!=", sp.S.Zero):
            return symbol, sp.expand(symbol * slope - top) / slope
    return None


class Givens:
    """The given values, and those that assumed equations fix."""

    def __init__(
        self, values: Values, assumptions: Iterable[Boolean], variables: Collection[sp.Symbol]
    ) -> None:
        self.values = dict(values)
        self.equations: list[Boolean] = []
        self.required: list[tuple[Boolean, Boolean]] = []
        """Each assumed inequality with the values in it, and as it was given."""
        self._variables = variables
        self._known: dict[sp.Expr, sp.Expr] = {}
        parts = [part for whole in assumptions for part in conjuncts(whole)]
        for equation in (part for part in parts if isinstance(part, sp.Eq)):
            self._solve(equation)
        for symbol, value in self.values.items():
            if symbol not in values:
                is_allowed = relation(value, ">" if free(value) else ">=", sp.S.Zero)
                self.required.append((is_allowed, relation(symbol, ">=", sp.S.Zero)))
        self.required += [(self.put(part), part) for part in parts if not isinstance(part, sp.Eq)]

    def _solve(self, equation: sp.Eq) -> None:
        now = self.put(equation)
        difference = sp.cancel(now.lhs - now.rhs)
        if difference == 0:
            return
        if not free(difference):
            raise _unmet(equation)
        if not (solution := solved_for_last(difference)):
            raise InputError(
                f"the assumption {TEXT(equation)} cannot be solved for a parameter",
                f"give a value, as with --set {max(free(difference), key=str)}=1/2",
            )
        symbol, root = solution
        self.values = {s: replace(v, {symbol: root}) for s, v in self.values.items()}
        self.values[symbol] = root
        self.equations.append(relation(symbol, "==", root) if root.is_Number else now)

    def put(self, expr: sp.Basic) -> sp.Basic:
        """The formula with the values in it. A state variable takes none."""
        used = {s: self.values[s] for s in free(expr) & self.values.keys()}
        used = {s: value for s, value in used.items() if s not in self._variables}
        for symbol, value in used.items():
            for variable in free(value).intersection(self._variables):
                raise InputError(f"{variable} is the state, so the value of {symbol} cannot use it")
        try:
            return replace(expr, used) if used else expr
        except (TypeError, ValueError):  # SymPy's min and max refuse what is not real
            return sp.nan

    def constant(self, expr: sp.Expr) -> sp.Expr:
        """The value of a formula without variables."""
        if expr.is_Rational:
            return expr
        if expr not in self._known:
            self._known[expr] = Compiler((), self.values).value(self.put(expr))(())
        return self._known[expr]


def _unmet(assumption: Boolean) -> InputError:
    return InputError(f"the model needs {TEXT(assumption)}, which the given values do not meet")


def has_minus(term: sp.Expr) -> bool:
    coefficient = term.args[0] if term.is_Mul else term
    return bool(coefficient.is_Rational and coefficient.p < 0)


def is_plainly_positive(value: sp.Expr) -> bool:
    """Whether it is made of parameters and positive fractions, with no minus sign."""
    if value.is_Add or value.is_Mul:
        return all(map(is_plainly_positive, value.args))
    if value.is_Pow:
        return bool(value.exp.is_Rational) and is_plainly_positive(value.base)
    return bool(value.is_Symbol or (value.is_Rational and value.p > 0))


def flaw(value: sp.Expr) -> str | None:
    """Why the value can be no rate, probability or reward."""
    if value.is_Rational or is_plainly_positive(value):
        return None
    for node in nodes(value):
        if isinstance(node, Label):
            return f"does arithmetic with the label {node.name}"
        if node in (sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I) or isinstance(node, sp.AccumBounds):
            return "has no finite real value"
    return None if free(value) or value.is_real else "has no finite real value"


class Conditions:
    """The assumptions, and the conditions under which the entries are positive."""

    def __init__(self, givens: Givens, symbols: Iterable[sp.Symbol]) -> None:
        every = frozenset(symbols).union(*(free(now) for now, _ in givens.required))
        self._base = positive(every, frozenset())
        self._equations = givens.equations
        self._found: list[Boolean] = []
        self.scope = self._base
        for now, given in givens.required:
            if not self._admit(now):
                if now != given and not free(now):
                    raise _unmet(given)
                raise InputError(
                    f"the assumption {TEXT(given)} cannot hold",
                    f"parameters are positive{self.stated(', and ')}",
                )

    @property
    def conditions(self) -> tuple[Boolean, ...]:
        return (*self._equations, *sorted(self._found, key=lambda c: sorted(map(str, free(c)))))

    def stated(self, opening: str) -> str:
        """The conditions so far, for a message."""
        return opening + " and ".join(map(TEXT, self._found)) if self._found else ""

    def is_zero(self, value: sp.Expr) -> bool:
        if value.is_Rational:
            return bool(value.p == 0)
        return self.scope.proves(value, "==", sp.S.Zero)

    def sign(self, value: sp.Expr) -> int:
        """The sign of an entry. If it is open, the entry is from now on assumed positive."""
        if self._is_positive(value):
            return 1
        if self.is_zero(value):
            return 0
        return 1 if self._admit(relation(value, ">", sp.S.Zero)) else -1

    def _is_positive(self, value: sp.Expr) -> bool:
        """By the parts first: ab + (1 - a)(1 - b) is harder to judge when it is multiplied out."""
        if value.is_Atom:
            return is_plainly_positive(value) or bool(value.is_NumberSymbol)
        if value.is_Add and contains(value, sp.exp) and isinstance(1 - value, sp.exp):
            return self._is_positive(-(1 - value).args[0])
        if isinstance(value, sp.exp) or (value.is_Pow and self._is_positive(value.base)):
            return True
        if isinstance(value, sp.Add | sp.Mul | sp.Min):
            is_additive = not any(map(has_minus, value.args))
            if is_additive and all(map(self._is_positive, value.args)):
                return True
        return self.scope.proves(value, ">", sp.S.Zero)

    def _admit(self, condition: Boolean) -> bool:
        """Assume the condition, and drop those that it makes redundant; False if it cannot hold."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if (decided := self.scope.decide(condition)) is not None:
            return decided
        kept = [*self._found, in_parameters(condition, self.scope)]
        for earlier in list(kept[:-1]):
            if not free(earlier).isdisjoint(free(condition)):
                others = [other for other in kept if other is not earlier]
                if (decided := self._base.assume(*others).decide(earlier)) is False:
                    return False
                kept = others if decided else kept
        self._found, self.scope = kept, self._base.assume(*kept)
        return True


def simplest_first(values: Iterable[sp.Expr]) -> Sequence[sp.Expr]:
    """An order in which few conditions are met that a later one implies."""

    def key(value: sp.Expr) -> tuple[int, Fraction]:
        weights = (native(term.as_coeff_Mul()[0]) for term in sp.Add.make_args(value))
        return sum(1 for _ in nodes(value)), sum(weights, Fraction(0))

    return sorted(values, key=key)


def equation_hint(found: sp.Expr, wanted: int) -> str | None:
    """How to make a symbolic sum come out right."""
    solution = solved_for_last(found - wanted) if free(found) else None
    if not solution or solution[1] == 0:
        return None
    symbol, root = solution
    if all(term.could_extract_minus_sign() for term in sp.Add.make_args(sp.expand(root))):
        return None
    setting = f"{symbol}={typed(root).replace(' ', '')}"
    setting = f'"{setting}"' if set(setting) & set("()*") else setting
    return f'add --set {setting}, or give the model assume = "{typed(found)} = {wanted}"'
