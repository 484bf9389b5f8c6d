"""A user's text in LaTeX, where it stays text."""

import unicodedata

from symq.algebra.nodes import GREEK

_SPECIAL = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "–": "--", "—": "---", "−": "$-$", "…": r"\dots{}"},
    **{"‘": "`", "’": "'", "“": "``", "”": "''", "„": ",,", "€": r"\texteuro{}"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≠": r"$\ne$", "∞": r"$\infty$", "→": r"$\to$"},
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
}
_NOT_IN_T1 = frozenset("ĦħĸĿŀŉŦŧſ")


def escaped(text: str) -> str:
    """Letters that pdfLaTeX cannot set are shown by their code points."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", text)))


def can_be_set(text: str) -> bool:
    return r"\texttt{U+" not in escaped(text)


def _escaped(sign: str) -> str:
    if sign in _SPECIAL:
        return _SPECIAL[sign]
    if sign.isspace():
        return " "
    if " " < sign <= "~" or ("¡" <= sign <= "ž" and sign not in _NOT_IN_T1):
        return sign
    return f"\\texttt{{U+{ord(sign):04X}}}"
