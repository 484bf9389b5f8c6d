"""Expressions on one line of a terminal."""

import re
from collections.abc import Sequence
from typing import ClassVar

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import GREEK, Measure, OverRoots
from symq.algebra.special import Phi, PhiInverse
from symq.rendering.order import OPERATORS, Product
from symq.rendering.printer import TRANSFORMS, Printer, is_product, shown

_BIG = {sp.Sum: "Σ", sp.Product: "Π", sp.Integral: "∫"}
_NAMES = {
    **{sp.log: "ln", sp.DiracDelta: "δ", sp.gamma: "Γ", sp.ceiling: "ceil", sp.Ei: "Ei"},
    **{sp.uppergamma: "Γ", sp.lowergamma: "γ", sp.zeta: "ζ", sp.LambertW: "W"},
    **{Phi: "Φ", PhiInverse: "Φ⁻¹", sp.erfinv: "erf⁻¹"},
}


class TextPrinter(Printer):
    SIGNS: ClassVar[dict[str, str]] = {
        **{"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"},
        **{
            "~": "≈",
            ",": ", ",
            "apart": ",   ",
            "or": " or ",
            "in": "∈",
            "given": "|",
            "star": "*",
        },
    }
    BULK = (" ", "{}^{}", "{}/({})")
    CONSTANTS: ClassVar[dict[sp.Basic, str]] = {
        **{sp.oo: "∞", sp.E: "e", sp.pi: "π", sp.I: "i", sp.true: "true", sp.false: "false"},
        **{sp.EmptySet: "∅", sp.EulerGamma: "γ_E"},
    }

    def gap(self, total: sp.Expr) -> str:
        return " "

    def bracket(self, text: str) -> str:
        return f"({text})"

    def foreign(self, expr: sp.Basic) -> str:
        return str(expr)

    def symbol(self, letter: str, subscript: str) -> str:
        if letter in ("positive", "null"):
            return f"{letter} {subscript}".strip()
        return GREEK.get(letter, letter) + (f"_{subscript}" if subscript else "")

    def label(self, name: str) -> str:
        return "".join(sign if sign.isprintable() else " " for sign in name)

    def indexed(self, name: str, states: Sequence[sp.Basic]) -> str:
        parts = [re.sub(r"(?<=,) | (?=[+-] )|(?<= [+-]) ", "", self.state(s)) for s in states]
        index = ("" if all(len(part) == 1 for part in parts) else ",").join(parts)
        is_closed = index.isalnum() or (len(states) == 1 and isinstance(states[0], sp.Tuple))
        return f"{name}_{index if is_closed else self.bracket(index)}" if parts else name

    def braces(self, members: list[str]) -> str:
        return "{" + ", ".join(members) + "}"

    def indicator(self, event: str) -> str:
        return "1" + self.braces([event])

    def least(self, members: str) -> str:
        return "min" + self.braces([members])

    def _script(self, expr: sp.Expr) -> str:
        text = self(expr).replace(" + ", "+").replace(" - ", "-")
        return text if re.fullmatch(r"\d+|[^\W_]", text) else f"({text})"

    def subscripted(self, text: str, index: sp.Expr) -> str:
        return f"{text}_{self._script(index)}"

    def raised(self, text: str) -> str:
        return f"^{text}"

    def scientific(self, mantissa: str, exponent: int) -> str:
        return f"{mantissa}e{exponent}"

    def factor(self, expr: sp.Expr) -> str:
        text = self.operand(expr)
        return self.bracket(text) if is_product(shown(expr)) and "/" in text else text

    def _joined(self, parts: list[str]) -> str:
        text = ""
        for part in parts:
            text += (" · " if part[0].isdigit() else " ") + part if text else part
        return text

    def product(self, layout: Product) -> str:
        operators = [f for f in layout.after if isinstance(f, OPERATORS)]
        others = [f for f in layout.after if f not in operators]
        above = layout.before + layout.top + others
        top = self._joined(self.factors(above)) or "1"
        if not layout.bottom:
            return top
        top = self.bracket(top) if above and isinstance(above[-1], OPERATORS) else top
        bottom = self._joined(self.factors(layout.bottom))
        first = shown(layout.bottom[0])
        several = layout.bottom[1:] or isinstance(first, OPERATORS)
        several = several or (is_product(first) and "/" not in bottom)
        fraction = f"{top}/{self.bracket(bottom) if several else bottom}"
        return (
            self._joined([self.bracket(fraction), *self.factors(operators)])
            if operators
            else fraction
        )

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return f"sqrt({self(base)})"
        return f"{self.base(base)}^{self._script(exponent)}"

    def measure(self, measure: Measure) -> str:
        operator, (variable, *arguments) = measure.operator, measure.operands
        subject = self(variable) if operator == "P" else self.listed(variable)
        if operator != "P" and operator not in TRANSFORMS:
            return f"{operator}[{self.given(subject, arguments)}]"
        if operator in TRANSFORMS and arguments:
            name = TRANSFORMS[operator] + "+" * operator.endswith("+")
            index = subject.replace("_", "") if shown(variable).is_Atom else f"{{{subject}}}"
            index = subject.replace("_", "") if isinstance(variable, AppliedUndef) else index
            return f"{name}_{index}({self.given(self(arguments[0]), arguments[1:])})"
        return f"{operator}({self.given(subject, arguments)})"

    def operator(self, expr: sp.Expr) -> tuple[str, sp.Expr, str]:
        if isinstance(expr, sp.Limit):
            body, variable, *_ = expr.args
            return f"lim[{self(variable)} → {self.limit_point(expr, ('+', '-'))}]", body, ""
        if isinstance(expr, OverRoots):
            body, root, polynomial = expr.args
            return f"Σ[{self(root)}: {self(polynomial)} = 0]", body, ""
        body, *ranges = expr.args
        prefixes = []
        for variable, *limits in reversed(ranges):
            ends = [self(limit).replace(" ", "") for limit in limits]
            if isinstance(expr, sp.Derivative):
                order = "" if ends == ["1"] else f"^{ends[0]}"
                prefixes.append(f"(d/d{self(variable)}){order}")
            else:
                running = variable if variable.is_Symbol else variable.args[-1]
                prefixes.append(f"{_BIG[type(expr)]}[{self(running)}={'..'.join(ends)}]")
        ending = "".join(f" d{self(r[0])}" for r in ranges) if isinstance(expr, sp.Integral) else ""
        return " ".join(prefixes), body, ending

    def function(self, expr: sp.Expr) -> str:
        return _NAMES.get(type(expr), type(expr).__name__.lower()) + self.arguments(expr.args)

    def cases(self, branches: list[tuple[sp.Basic, sp.Basic]]) -> str:
        return "{" + "; ".join(self.branch(*branch) for branch in branches) + "}"

    def branch(self, value: sp.Basic, condition: sp.Basic) -> str:
        return f"{self(value)}  " + (
            "otherwise" if condition is sp.true else f"if {self(condition)}"
        )

    def matrix(self, rows: list[list[str]]) -> str:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "[ " + "  ".join(entry.center(w) for entry, w in zip(row, widths, strict=True)) + " ]"
            for row in rows
        )


TEXT = TextPrinter()
