"""The words of the plain grammar, and the other ways in which people type its signs."""

import re
import unicodedata

INFINITY = ("inf", "oo", "infinity", "infty")
OPERATORS = ("E", "Var", "P", "pgf", "lst", "pdf", "cdf")
PASSAGES = ("hit", "return", "visits", "time", "hold", "total")
TIME_LETTERS = ("n", "t", "k")
FUNCTIONS = (
    *("min", "max", "abs", "floor", "ceil", "sqrt", "exp", "log", "ln", "sin", "cos"),
    *("factorial", "binomial", "Gamma", "sum", "product", "integral", "diff", "limit"),
)

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SPELLINGS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("·×⋅∗", "*"),
    **dict.fromkeys("⁄∕÷", "/"),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "∞": " inf ", "𝔼": "E", "ℙ": "P", "\ufeff": ""},
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉ₙ"


def greek_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter.isupper() else name.lower()


def in_ascii(text: str) -> str:
    """The text with Greek letters, typographic signs and small digits spelled out."""
    text = text.translate(str.maketrans(_SPELLINGS))
    text = re.sub(f"[{_RAISED}]+", r"^(\g<0>)", text)
    text = re.sub(f"[{_LOWERED}]+", r"_\g<0>", text)
    text = re.sub("[¼-¾⅐-⅞]", r" (\g<0>)", text)
    text = unicodedata.normalize("NFKC", text).replace("⁄", "/").replace("−", "-")
    text = re.sub(f"([{_GREEK}])(?![0-9_(\\[])", r"\1 ", text)
    return re.sub(f"[{_GREEK}]", lambda found: " " + greek_name(found[0]), text).replace("_ ", "_")
