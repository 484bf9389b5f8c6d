"""From a parse tree of the plain grammar to an expression as it was written."""

import re
from collections.abc import Collection
from decimal import Decimal
from itertools import pairwise

import sympy as sp
from lark import Token, Tree
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra import trees
from symq.algebra.nodes import (
    GREEK,
    Approximately,
    Factors,
    Filled,
    Measure,
    Ratio,
    Terms,
    sequence,
)
from symq.algebra.trees import big, piecewise, raw, relation
from symq.errors import InputError, excerpt
from symq.syntax.limits import MAX_DIGITS, guarded
from symq.syntax.spelling import FUNCTIONS, INFINITY, OPERATORS, PASSAGES, TIME_LETTERS, in_ascii

_PLAIN_FUNCTIONS = {
    **{"abs": sp.Abs, "floor": sp.floor, "ceil": sp.ceiling, "exp": sp.exp, "log": sp.log},
    **{"ln": sp.log, "sin": sp.sin, "cos": sp.cos, "factorial": sp.factorial, "Gamma": sp.gamma},
}
_BIG = {"sum": sp.Sum, "product": sp.Product, "integral": sp.Integral}
_USAGE = {
    **{name: (f"{name}(term, n, from, to)", (4,)) for name in _BIG},
    **{name: (f"{name}(a, b)", range(2, 20)) for name in ("min", "max")},
    **dict.fromkeys(("mod", "Mod"), ("mod(n, 5)", (2,))),
    "binomial": ("binomial(n, k)", (2,)),
    "diff": ("diff(f, x) or diff(f, x, order)", (2, 3)),
    "limit": ("limit(f, x, point)", (3,)),
}
_FUNCTION_LIKE = re.compile(r"[A-Za-z]{3,}|Pr")


def _as_float(number: Decimal) -> sp.Float:
    """The number with the digits that were written."""
    return sp.Float(str(number), len(number.as_tuple().digits))


def _called(text: str) -> set[str]:
    """The names that are functions, as F is in F(t): nobody writes a product that way.

    Before a longer bracket a name is a factor, unless it is a usual letter for a function.
    """
    name = r"(?<![A-Za-z_])([A-Za-z][A-Za-z0-9]*)"
    found = set(re.findall(name + r"\(\s*(?:[A-Za-z]\w*|\d+)\s*\)", text))
    usual = set(re.findall(name + r"\(", text)) - set(re.findall(name + r"(?![\w(])", text))
    found |= usual & set("fghFGH")
    return {name for name in found if name in GREEK or not _FUNCTION_LIKE.fullmatch(name)}


class Reader:
    """One method for each rule of the grammar."""

    def __init__(self, text: str, functions: Collection[str], timed: Collection[str]) -> None:
        self._text = text
        self._functions = {*functions, *_called(in_ascii(text))}.difference(timed)
        self._timed = timed

    def read(self, tree: Tree[Token]) -> sp.Basic:
        return getattr(self, f"_{tree.data}")(*tree.children)

    def _refuse(self, problem: str, hint: str | None = None) -> InputError:
        return InputError(f"cannot read {excerpt(self._text)}: {problem}", hint)

    def _value(self, tree: Tree[Token]) -> sp.Expr:
        result = self.read(tree)
        if not isinstance(result, sp.Expr):
            raise self._refuse("a comparison stands where a number is needed")
        return result

    def _truth(self, tree: Tree[Token]) -> Boolean:
        result = self.read(tree)
        if not isinstance(result, Relational | sp.And | sp.Or):
            raise self._refuse("a comparison is needed, such as n < c")
        return result

    def _number(self, token: Token) -> sp.Expr:
        _, _, exponent = token.lower().partition("e")
        if len(exponent) > 6 or len(token) + abs(int(exponent or 0)) > MAX_DIGITS:
            raise self._refuse(f"a number has more than {MAX_DIGITS} digits")
        number = Decimal(str(token))
        value = sp.Rational(*number.as_integer_ratio())
        return value if value.is_Integer else Filled(value, value, _as_float(number))

    def _name(self, token: Token) -> sp.Expr:
        if token in INFINITY:
            return sp.oo
        if token in FUNCTIONS and token not in GREEK:
            raise self._refuse(f"{token} is a function, and has no argument", "leave out any unit")
        letter, _, index = token.partition("_")
        if index in tuple("ijkn") or (index.isdigit() and letter + "_" in self._functions):
            return sequence(letter)(sp.Integer(int(index)) if index.isdigit() else sp.Symbol(index))
        return sp.Symbol(str(token))

    def _indexed(self, token: Token, index: Tree[Token]) -> sp.Expr:
        letter, position = (
            token.rstrip("_([{"),
            trees.evaluated(guarded(self._value(index), self._text)),
        )
        if position.is_Integer and position >= 0:
            return self._name(Token("NAME", f"{letter}_{position}"))
        return sequence(letter)(position)

    def _group(self, inner: Tree[Token]) -> sp.Basic:
        return self.read(inner)

    def _state(self, *parts: Tree[Token]) -> sp.Basic:
        """A state such as (0, 1) may stand only where ``_value_or_state`` reads."""
        raise self._refuse("',' is not expected there", "write a decimal with a point, as in 0.5")

    def _value_or_state(self, tree: Tree[Token]) -> sp.Basic:
        if tree.data != "state":
            return self._value(tree)
        return sp.Tuple(*(self._value(part) for part in tree.children if isinstance(part, Tree)))

    def _plus(self, left: Tree[Token], right: Tree[Token], sign: int = 1) -> sp.Expr:
        first, second = self._value(left), self._value(right)
        earlier = first.args if left.data in ("plus", "minus") else (first,)
        return Terms(*earlier, second if sign > 0 else Factors(sp.S.NegativeOne, second))

    def _minus(self, left: Tree[Token], right: Tree[Token]) -> sp.Expr:
        return self._plus(left, right, -1)

    def _negative(self, inner: Tree[Token]) -> sp.Expr:
        value = self._value(inner)
        return -value if value is sp.oo else Factors(sp.S.NegativeOne, value)

    def _times(self, left: Tree[Token], right: Tree[Token]) -> sp.Expr:
        return Factors(self._value(left), self._value(right))

    def _beside(self, left: Tree[Token], right: Tree[Token]) -> sp.Expr:
        before = left.children[-1] if left.data == "beside" else left
        assert isinstance(before, Tree)
        head = right
        while head.data in ("power", "factorial"):
            head = head.children[0]  # type: ignore[assignment]
        if head.data == "number":
            raise self._refuse(f"an operator is missing before {head.children[0]}")
        if before.data == "name" and head.data == "group":
            name = str(before.children[0])
            if name in self._functions or self._is_at_a_time(name, head):
                return self._own_call(name, left, right, head)
            if _FUNCTION_LIKE.fullmatch(name) and name not in (*GREEK, *self._timed):
                raise self._refuse(
                    f"there is no function {name}", f"for a product, write {name}*(...)"
                )
        return self._times(left, right)

    def _is_at_a_time(self, name: str, group: Tree[Token]) -> bool:
        """As X is in X(n + 1), and as N is not in N(N - 1) or a in a(b + 1)."""
        inside = set(group.scan_values(self._timed.__contains__))
        is_alone = getattr(group.children[0], "data", "") == "name"
        return name in self._timed and (is_alone or inside <= set(TIME_LETTERS) - {name})

    def _own_call(
        self, name: str, left: Tree[Token], right: Tree[Token], group: Tree[Token]
    ) -> sp.Expr:
        """``f(x)`` for a defined f, which binds before the power in ``f(x)^2``."""
        group.data, group.children = "applied", [Token("NAME", name), *group.children]
        if left.data != "beside":
            return self._value(right)
        return Factors(self._value(left.children[0]), self._value(right))  # type: ignore[arg-type]

    def _applied(self, name: Token, argument: Tree[Token]) -> sp.Expr:
        return sp.Function(str(name))(self._value(argument))

    def _over(self, left: Tree[Token], right: Tree[Token]) -> sp.Expr:
        below = self._value(right)
        if right.data == "beside" and isinstance(below, Factors):
            raise self._refuse(
                "a product without * after / can be read in two ways",
                "use brackets: a/(2 b) or (a/2) b",
            )
        return Ratio(self._value(left), below)

    def _remainder(self, left: Tree[Token], right: Tree[Token]) -> sp.Expr:
        whole, divisor = self._value(left), self._value(right)
        quotient = raw(sp.floor, Ratio(whole, divisor))
        return Terms(whole, Factors(sp.S.NegativeOne, divisor, quotient))

    def _power(self, base: Tree[Token], exponent: Tree[Token]) -> sp.Expr:
        if base.data == "name" and base.children[0] == "e":
            return raw(sp.exp, self._value(exponent))
        return raw(sp.Pow, self._value(base), self._value(exponent))

    def _factorial(self, inner: Tree[Token]) -> sp.Expr:
        if inner.data == "factorial":
            raise self._refuse("the double factorial is not supported")
        return raw(sp.factorial, self._value(inner))

    def _call(self, token: Token, *arguments: Tree[Token]) -> sp.Expr:
        name = token[:-1].strip()
        if name in PASSAGES:
            return self._passage(name, arguments)
        if name.lower() == "mod" and len(arguments) == 2:
            return self._remainder(*arguments)
        usage, counts = _USAGE.get(name, (f"{name}(x)", (1,)))
        if len(arguments) not in counts:
            raise self._refuse(f"{name} has the wrong number of arguments", f"write {usage}")
        if name in OPERATORS:
            subject = (self._truth if name == "P" else self._value)(arguments[0])
            return Measure(name, trees.evaluated(guarded(subject, self._text)))
        args = [self._value(argument) for argument in arguments]
        if name in _PLAIN_FUNCTIONS:
            return raw(_PLAIN_FUNCTIONS[name], *args)
        if name == "sqrt":
            return raw(sp.Pow, args[0], sp.S.Half)
        if name in ("min", "max", "binomial"):
            return raw({"min": sp.Min, "max": sp.Max}.get(name, sp.binomial), *args)
        body, variable, *rest = args
        if not variable.is_Symbol:
            raise self._refuse(f"the second argument of {name} must be a name", f"write {usage}")
        if name == "limit":
            return raw(sp.Limit, body, variable, rest[0], sp.Symbol("+-"))
        if name == "diff":
            order = rest[0] if rest else sp.S.One
            if not (order.is_Integer and order > 0):
                raise self._refuse("the order of a derivative must be a positive whole number")
            return raw(sp.Derivative, body, sp.Tuple(variable, order))
        return big(_BIG[name], body, variable, *rest)

    def _passage(self, name: str, arguments: tuple[Tree[Token], ...]) -> sp.Expr:
        """Its arguments are states, or conditions on the state."""
        parts = (self._value_or_state(a) if a.data == "state" else self.read(a) for a in arguments)
        return sp.Function(name)(*(trees.evaluated(guarded(part, self._text)) for part in parts))

    def _comparison(self, *parts: Tree[Token] | Token) -> Boolean:
        written = [part for part in parts if isinstance(part, Tree)]
        is_equation = bool(self._timed) and parts[1:-1] in (("=",), ("==",), ("!=",))
        sides = list(map(self._value_or_state if is_equation else self._value, written))
        relations = []
        for (left, right), sign, tree in zip(
            pairwise(sides), parts[1::2], written[1:], strict=True
        ):
            if sign == "≈":
                relations.append(raw(Approximately, left, self._decimal(tree)))
            else:
                relations.append(relation(left, "==" if sign == "=" else str(sign), right))
        return trees.all_of(relations)

    def _decimal(self, tree: Tree[Token]) -> sp.Float:
        if tree.data == "negative":
            return -self._decimal(tree.children[0])  # type: ignore[arg-type]
        if tree.data != "number":
            raise self._refuse("a decimal number must follow ≈")
        return _as_float(Decimal(str(tree.children[0])))

    def _both(self, *parts: Tree[Token]) -> Boolean:
        return trees.all_of(map(self._truth, parts))

    def _either(self, *parts: Tree[Token]) -> Boolean:
        return raw(sp.Or, *map(self._truth, parts))

    def _negated(self, inner: Tree[Token]) -> Boolean:
        return trees.negation(self._truth(inner))

    def _conditional(self, value: Tree[Token], test: Tree[Token], other: Tree[Token]) -> sp.Expr:
        rest = self._value(other)
        later = (
            [pair.args for pair in rest.args] if other.data == "conditional" else [(rest, sp.true)]
        )
        return piecewise([(self._value(value), self._truth(test)), *later])
