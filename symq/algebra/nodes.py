"""Expression nodes that SymPy lacks.

symq's symbols carry no SymPy assumptions, so that ``Symbol("mu")`` in a user's program is the
``mu`` of a result. What is known about a symbol lives in a ``Scope``.
"""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

GREEK = dict(
    zip(
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "epsilon",
            "zeta",
            "eta",
            "theta",
            "iota",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "pi",
            "rho",
            "sigma",
            "tau",
            "upsilon",
            "phi",
            "chi",
            "psi",
            "omega",
            "Gamma",
            "Delta",
            "Theta",
            "Lambda",
            "Xi",
            "Pi",
            "Sigma",
            "Phi",
            "Psi",
            "Omega",
        ],
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        strict=True,
    )
)

FUNCTION_LETTERS = {
    **{"lst": "L", "pgf": "G", "mgf": "M", "pdf": "f", "pdf+": "fc", "cdf": "F"},
    **{"tail": "Fbar", "mass": "p", "pgf'": "dG", "lst'": "dL"},
}


class Named(sp.Symbol):
    """A quantity that a derivation has given a letter, such as pi_0 or Erlang's C."""


class RandomVariable(sp.Symbol):
    """A random variable. It is never equal to a parameter with the same letter."""


class _Node(sp.Expr):
    is_commutative = True
    is_number = False


class Measure(_Node):
    """An operator applied to a random variable: ``E[N]``, ``P(W > t)``, ``pgf(N, z)``.

    To the algebra it is a name, which a ``Scope`` may define.
    """

    def __new__(cls, operator: str | Str, *operands: sp.Basic) -> Any:
        return super().__new__(cls, Str(str(operator)), *operands)

    @property
    def operator(self) -> str:
        return self.args[0].name

    @property
    def operands(self) -> tuple[sp.Basic, ...]:
        return self.args[1:]

    def _sympystr(self, printer: Any) -> str:
        inside = ", ".join(
            f"{printer._print(x.lhs)} = {printer._print(x.rhs)}"
            if x.is_Equality
            else printer._print(x)
            for x in self.operands
        )
        return (
            f"{self.operator}[{inside}]"
            if self.operator in ("E", "Var")
            else f"{self.operator}({inside})"
        )


class ByState(Measure):
    """A quantity with states as its subscript: ``ByState("p", Tuple(i, j), t)`` is p_ij(t).

    A letter that ends in ``*`` is that of a transform.
    """

    def _sympystr(self, printer: Any) -> str:
        states, *arguments = self.operands
        inside = ", ".join(map(printer._print, (*states, *arguments)))
        return f"{self.operator}_({inside})"


class Label(_Node):
    """The name of a state. It is any text, and never a parameter."""

    def __new__(cls, name: str | Str) -> Any:
        return super().__new__(cls, Str(str(name)))

    @property
    def name(self) -> str:
        return self.args[0].name

    def _sympystr(self, printer: Any) -> str:
        return self.name


class OverRoots(_Node):
    """``OverRoots(term, x, polynomial)``: the sum of the term over the polynomial's roots x."""

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        term, x, polynomial = self.args
        if variable != x and polynomial.has(variable):
            return sp.Derivative(self, variable, evaluate=False)
        return sp.S.Zero if variable == x else OverRoots(term.diff(variable), x, polynomial)


class FixedPoint(_Node):
    """``FixedPoint(body, x)``: the least x >= 0 that equals the body.

    The body is a power series in x without negative coefficients, as a PGF is.
    """


class resultant(sp.Function):  # noqa: N801
    """``resultant(p, q, x)``, as SymPy's function of that name, once x is the only symbol left."""

    @classmethod
    def eval(cls, first: sp.Expr, second: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
        is_numeric = (first.free_symbols | second.free_symbols) <= {x}
        return sp.resultant(first, second, x) if is_numeric else None


class Evolved(_Node):
    """``Evolved(start, entries, weights, time, discrete)``: start exp(Q time) weights.

    In discrete time the power of P stands for the exponential. The matrix is a tuple of entries
    (row, column, value). Only the numerical route can work with it.
    """


class UnknownMeasure(sp.Symbol):
    """A measure that nothing defines. Laws that the judge does not know may tie it to others."""


class Terms(_Node):
    """A sum as it was written: nothing is collected or reordered."""


class Factors(_Node):
    """A product as it was written."""


class Ratio(_Node):
    """A fraction as it was written: ``Ratio(numerator, denominator)``."""


class Filled(_Node):
    """A name with its value filled in and no arithmetic done: ``Filled(name, value, shown)``.

    ``shown`` is the value itself, or a decimal where the value is too long to print.
    """


class DerivativeAt(_Node):
    """``DerivativeAt(f, x, order, point)``: the derivative of f in the bound x, at the point."""


class Approximately(Boolean):
    """``left ≈ right``, where the right side is a ``Float`` with the digits that were written."""


def as_printed(number: sp.Float) -> sp.Rational:
    """The exact value of the digits that a ``Float`` shows."""
    return sp.Rational(str(number))


def name_parts(name: str) -> tuple[str, str]:
    """The letter and the subscript: ``mu1`` and ``mu_1`` are both ("mu", "1").

    ``m2_1`` is ("m", "2_1").
    """
    letter, _, subscript = name.partition("_")
    stem = letter.rstrip("0123456789")
    if subscript and (stem == letter or not stem or not subscript.isdigit()):
        return letter, subscript
    return (stem, "_".join(filter(None, (letter[len(stem) :], subscript)))) if stem else (name, "")


def sequence(letter: str) -> Any:
    """The sequence with this letter: ``sequence("pi")(n)`` is pi_n."""
    return sp.Function(letter + "_")


def is_sequence_term(expr: sp.Basic) -> bool:
    return isinstance(expr, AppliedUndef) and expr.name.endswith("_")


def function_of(operator: str, variable: sp.Symbol) -> Any:
    """A function that describes a random variable: ``function_of("lst", S)(s)`` is L_S(s).

    The operators are those of ``FUNCTION_LETTERS``. Unlike a ``Measure``, it takes any argument.
    """
    name = f"{FUNCTION_LETTERS[operator]}_{variable.name.replace('_', '')}"
    return sp.Function(name, describes=(operator, variable))


def is_function_of(expr: sp.Basic) -> bool:
    return isinstance(expr, AppliedUndef) and hasattr(expr, "describes")


def as_measure(applied: sp.Expr) -> Measure:
    """The name of the value that a ``function_of`` takes at its argument."""
    (operator, variable), (point,) = applied.describes, applied.args
    event = {"tail": sp.StrictGreaterThan, "mass": sp.Eq}.get(operator)
    if event:
        return Measure("P", sp.Basic.__new__(event, variable, point))
    return Measure(operator, variable, point)


def continuous(name: str) -> Any:
    """An unknown function of which the judge may assume that it is continuous."""
    return sp.Function(f"_{name}", is_continuous=True)


def terms(*parts: sp.Expr) -> sp.Expr:
    """The sum of the non-zero parts, in this order."""
    kept = [
        term
        for part in map(sp.S, parts)
        for term in (part.args if isinstance(part, Terms) else (part,))
        if term != 0
    ]
    return Terms(*kept) if len(kept) > 1 else sp.Add(*kept)
