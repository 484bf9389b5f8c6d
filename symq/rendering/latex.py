"""Expressions in LaTeX, as a textbook sets them."""

import re
from collections.abc import Sequence
from typing import ClassVar

import sympy as sp

from symq.algebra.nodes import GREEK, Measure, OverRoots, name_parts
from symq.algebra.special import Phi, PhiInverse
from symq.rendering.escaping import escaped
from symq.rendering.order import Product
from symq.rendering.printer import TRANSFORMS, Printer, is_product, is_sum, shown
from symq.rendering.spelling import spelling

_TALL = re.compile(r"\\(frac|sum|prod|int|binom|begin)(?![a-z])")
_BIG = {sp.Sum: r"\sum", sp.Product: r"\prod"}
_NAMES = {
    **{sp.Min: r"\min", sp.Max: r"\max", sp.log: r"\ln", sp.sin: r"\sin", sp.cos: r"\cos"},
    **{sp.gamma: r"\Gamma", sp.DiracDelta: r"\delta", sp.cosh: r"\cosh", sp.sinh: r"\sinh"},
    **{sp.atan: r"\arctan", sp.acos: r"\arccos", sp.asin: r"\arcsin"},
    **{sp.uppergamma: r"\Gamma", sp.lowergamma: r"\gamma", sp.zeta: r"\zeta", sp.LambertW: "W"},
    **{Phi: r"\Phi", PhiInverse: r"\Phi^{-1}", sp.erfinv: r"\operatorname{erf}^{-1}"},
}
_FENCES = {
    sp.Abs: (r"\lvert", r"\rvert"),
    sp.floor: (r"\lfloor", r"\rfloor"),
    sp.ceiling: (r"\lceil", r"\rceil"),
}


class LatexPrinter(Printer):
    """With ``inline``, fractions get a slash, as in running text and exponents.

    With ``nested``, only fractions of two numbers do, as inside another fraction.
    """

    SIGNS: ClassVar[dict[str, str]] = {
        **{"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"},
        **{"~": r"\approx", ",": r",\ ", "apart": r", \qquad ", "or": r" \text{ or } "},
        **{"in": r"\in", "given": r"\mid", "star": "^*"},
    }
    BULK = (" ", "{}^{{{}}}", r"\frac{{{}}}{{{}}}")
    CONSTANTS: ClassVar[dict[sp.Basic, str]] = {
        **{sp.oo: r"\infty", sp.E: "e", sp.pi: r"\pi", sp.I: r"\mathrm{i}"},
        sp.EulerGamma: r"\gamma_{\mathrm{E}}",
        **{sp.true: r"\text{true}", sp.false: r"\text{false}", sp.EmptySet: r"\emptyset"},
    }

    def __init__(self, inline: bool = False, nested: bool = False) -> None:
        self._inline = inline
        self._nested = nested or inline

    def __call__(self, expr: sp.Basic) -> str:
        if self._nested and not self._inline and shown(expr).is_Rational:
            return INLINE(expr)
        return super().__call__(expr)

    def factor(self, expr: sp.Expr) -> str:
        text = self.operand(expr)
        is_slashed = (
            is_product(shown(expr)) and "/" in text and (self._inline or shown(expr).is_Number)
        )
        return self.bracket(text) if is_slashed and text[0] != "(" else text

    def gap(self, total: sp.Expr) -> str:
        return "" if len(total.args) < 4 and all(_is_tight(term) for term in total.args) else " "

    def bracket(self, text: str, pair: str = "()") -> str:
        if _TALL.search(text):
            return f"\\left{pair[0]}{text}\\right{pair[1]}"
        return (
            f"\\bigl{pair[0]}{text}\\bigr{pair[1]}" if pair[0] in text else pair[0] + text + pair[1]
        )

    def foreign(self, expr: sp.Basic) -> str:
        names = {symbol: self.symbol(*name_parts(symbol.name)) for symbol in expr.atoms(sp.Symbol)}
        return sp.latex(expr, symbol_names=names)

    def words(self, text: str) -> str:
        return f"\\text{{{escaped(text)}}}"

    def symbol(self, letter: str, subscript: str) -> str:
        if letter in ("positive", "null", "transient"):
            return self.words(f"{letter} {subscript}".strip())
        name = self._name(letter, "mathit")
        if not subscript:
            return name
        return f"{name}_{_grouped(self._name(subscript.replace('_', ','), 'mathrm'))}"

    def _name(self, name: str, font: str) -> str:
        if name in GREEK:
            return "\\" + name
        if not re.fullmatch(r"[A-Za-z0-9,]+", name):
            return self.words(name)
        return name if len(name) == 1 or name.isdigit() else f"\\{font}{{{name}}}"

    def label(self, name: str) -> str:
        name = spelling(name)
        if re.fullmatch(r"[A-Za-z]|[0-9]+", name):
            return name
        numbered = re.fullmatch(r"([A-Za-z])_?([0-9]+)", name)
        return f"{numbered[1]}_{_grouped(numbered[2])}" if numbered else self.words(name)

    def indexed(self, name: str, states: Sequence[sp.Basic]) -> str:
        parts = [INLINE.state(state) for state in states]
        comma = "" if all(len(part) == 1 for part in parts) else ","
        return f"{name}_{_grouped(comma.join(parts))}" if parts else name

    def braces(self, members: list[str]) -> str:
        text = (r",\allowbreak " if self._inline and members[3:] else ", ").join(members)
        return rf"\left\{{{text}\right\}}" if _TALL.search(text) else rf"\{{{text}\}}"

    def indicator(self, event: str) -> str:
        return r"\mathbf{1}" + self.braces([event])

    def least(self, members: str) -> str:
        return r"\min" + self.braces([members])

    def subscripted(self, text: str, index: sp.Expr) -> str:
        return f"{text}_{_grouped(INLINE(index))}"

    def raised(self, text: str) -> str:
        return f"^{{{text}}}"

    def scientific(self, mantissa: str, exponent: int) -> str:
        return f"{mantissa} \\times 10^{{{exponent}}}"

    def joined(self, parts: list[str]) -> str:
        """Factors side by side, with a dot before a number and a thin space where it helps."""
        text = ""
        for part in parts:
            is_number = re.match(r"\d|\\frac\{\d[\d.]*\}\{\d+\}", part)
            mixed = re.search(r"(?<![_^])\d$", text) and part.startswith(r"\frac")
            if text and (is_number or mixed):
                text += r" \cdot "
            elif (
                re.search(r"(!|\\mathit\{\w+\})$", text)
                or (text[-1:].isdigit() and part.endswith("!"))
                or (text and part.startswith((r"\frac{d", r"\mathbb", r"\mathit")))
            ):
                text += r"\,"
            elif (re.search(r"\\[A-Za-z]+$", text) and part[0].isalpha()) or (
                text and (_TALL.match(part) or (text.endswith("}") and _TALL.search(text)))
            ):
                text += " "
            text += part
        return text

    def product(self, layout: Product) -> str:
        if not layout.bottom:
            return self.joined(self.factors(layout.top)) or "1"
        if self._inline:
            top = self.joined(self.factors(layout.before + layout.top + layout.after)) or "1"
            bottom = self.joined(self.factors(layout.bottom))
            several = layout.bottom[1:] or (
                is_product(shown(layout.bottom[0])) and "/" not in bottom
            )
            return f"{top}/{self.bracket(bottom) if several else bottom}"
        top, bottom = (_NESTED._side(factors) for factors in (layout.top, layout.bottom))
        fraction = f"\\frac{{{top}}}{{{bottom}}}"
        if top == "1" and re.search(r"\\(sum|frac)", bottom):
            fraction = self.bracket(bottom) + "^{-1}"
        return self.joined([*self.factors(layout.before), fraction, *self.factors(layout.after)])

    def _side(self, factors: list[sp.Expr]) -> str:
        """A numerator or a denominator."""
        return self(factors[0]) if len(factors) == 1 else self.joined(self.factors(factors)) or "1"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return f"\\sqrt{{{self(base)}}}"
        printer = _NESTED if shown(base).is_Number else self
        return f"{printer.base(base)}^{_grouped(INLINE(exponent))}"

    def measure(self, measure: Measure) -> str:
        operator, (subject, *arguments) = measure.operator, measure.operands
        if operator == "P":
            return r"\mathbb{P}" + self.bracket(INLINE.given(INLINE(subject), arguments))
        if operator in TRANSFORMS:
            name = self.subscripted(TRANSFORMS[operator], subject) + "^{+}" * operator.endswith("+")
            if not arguments:
                return name
            return name + self.bracket(INLINE.given(INLINE(arguments[0]), arguments[1:]))
        name = r"\mathbb{E}" if operator == "E" else f"\\operatorname{{{escaped(operator)}}}"
        return name + self.bracket(INLINE.given(self.listed(subject), arguments), "[]")

    def operator(self, expr: sp.Expr) -> tuple[str, sp.Expr, str]:
        if isinstance(expr, sp.Limit):
            body, variable, *_ = expr.args
            point = INLINE.limit_point(expr, ("^+", "^-"))
            return f"\\lim_{{{self(variable)} \\to {point}}}", body, ""
        if isinstance(expr, OverRoots):
            body, root, polynomial = expr.args
            return f"\\sum_{{{self(root)}:\\,{INLINE(polynomial)}=0}}", body, ""
        body, *ranges = expr.args
        prefix = suffix = ""
        for variable, *limits in reversed(ranges):
            x, ends = self(variable), [INLINE(limit) for limit in limits]
            if isinstance(expr, sp.Derivative):
                order = "" if ends == ["1"] else f"^{_grouped(ends[0])}"
                prefix += f"\\frac{{d{order}}}{{d{x}{order}}}"
            elif isinstance(expr, sp.Integral):
                prefix += f"\\int_{_grouped(ends[0])}^{_grouped(ends[1])}" if ends[1:] else r"\int"
                suffix = f"\\,d{x}{suffix}"
            else:
                prefix += f"{_BIG[type(expr)]}_{{{x}={ends[0]}}}^{{{ends[1]}}}"
        return prefix, body, suffix

    def function(self, expr: sp.Expr) -> str:
        kind, args = type(expr), expr.args
        if kind is sp.binomial:
            return f"\\binom{{{self(args[0])}}}{{{self(args[1])}}}"
        if kind in _FENCES:
            return f"\\left{_FENCES[kind][0]} {self(args[0])} \\right{_FENCES[kind][1]}"
        if kind in _NAMES:
            return _NAMES[kind] + self.arguments(args)
        if not isinstance(expr, sp.Function):
            return self.foreign(expr)
        return f"\\operatorname{{{escaped(kind.__name__)}}}{self.arguments(args)}"

    def cases(self, branches: list[tuple[sp.Basic, sp.Basic]]) -> str:
        rows = [
            self(value) + " & " + (r"\text{otherwise}" if test is sp.true else INLINE(test))
            for value, test in branches
        ]
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def matrix(self, rows: list[list[str]]) -> str:
        body = " \\\\\n".join(" & ".join(row) for row in rows)
        if len(rows[0]) > 10:  # more columns than amsmath's matrices take by default
            return (
                f"\\left(\\begin{{array}}{{{'c' * len(rows[0])}}}\n{body}\n\\end{{array}}\\right)"
            )
        return f"\\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}}"


def _is_tight(term: sp.Expr) -> bool:
    """Whether a term is so short that ``1-\\rho`` reads better than ``1 - \\rho`` in the source."""
    factors = sp.Mul.make_args(term)
    return not is_sum(term) and all(f.is_Integer or f.is_Symbol for f in factors)


def _grouped(text: str) -> str:
    return text if len(text) == 1 else f"{{{text}}}"


DISPLAY = LatexPrinter()
INLINE = LatexPrinter(inline=True)
_NESTED = LatexPrinter(nested=True)
