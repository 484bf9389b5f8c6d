"""How wide TeX will set a formula, estimated from its source: points at 11 pt, rather too many."""

import re

_TOKEN = re.compile(r"\\text\{(?:\\.|[^{}\\]|\{[^{}]*\})*\}|\\[A-Za-z]+|\\.|\S")
_TEXT_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^{}$]")
_OPERATOR = {
    **dict.fromkeys(("+", "-", r"\times"), 13.5),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx", r"\to"), 14.8),
    **{r"\in": 13.5, r"\mid": 9.2},
}
_FIXED = {
    **dict.fromkeys("()[]", 4.4),
    **dict.fromkeys("0123456789/", 5.5),
    **dict.fromkeys("!.'ij", 3.8),
    **dict.fromkeys((r"\left", r"\right", r"\Bigl", r"\Bigr", r"\Big"), 5.5),
    **{",": 5.0, r"\,": 1.9, "\\ ": 3.7, r"\cdot": 8.0, r"\quad": 11.0, r"\qquad": 22.0},
    **{r"\bigl": 0.8, r"\bigr": 0.8, r"\infty": 11.0, r"\sqrt": 9.5, r"\ln": 11.0, "m": 9.7},
    **{r"\min": 20.0, r"\max": 22.5, r"\ddots": 13.0, r"\cdots": 13.0, r"\int": 13.0},
    **dict.fromkeys((r"\mathbb", r"\mathrm", r"\mathit", r"\operatorname"), 0.0),
    **dict.fromkeys((r"\allowbreak", r"\displaystyle"), 0.0),
    **dict.fromkeys((r"\cos", r"\sin"), 17.0),
    **dict.fromkeys((r"\cosh", r"\sinh"), 23.0),
    **dict.fromkeys((r"\arctan", r"\arccos", r"\arcsin"), 33.0),
}
_LETTERS = {
    **dict.fromkeys("ijl.,:;!'", 3.2),
    **dict.fromkeys(" f-", 3.8),
    **dict.fromkeys("rstI()[]", 4.4),
    **dict.fromkeys("cez", 5.0),
    **dict.fromkeys("ago0123456789/", 5.5),
    **{"m": 9.2, "w": 8.0, "M": 10.1, "W": 11.3, r"\%": 9.2, "æ": 8.0, "œ": 8.6},
    **dict.fromkeys(("Æ", "Œ", r"\dots", r"\to", r"\infty"), 14.5),
}
_LIMITS = {r"\sum": 16.0, r"\prod": 14.5, r"\lim": 15.5}
_SCRIPT = 0.78
TEXT_CHARACTER = 5.3


def width(latex: str) -> float:
    if found := re.search(r"\\begin\{(\w+)\}(?:\{c+\})?(.*?)\\end\{\1\}", latex, re.DOTALL):
        rows = [re.split(r"(?<!\\)&", row) for row in found[2].split("\\\\")]
        columns = sum(max(map(width, column)) + 11 for column in zip(*rows, strict=False))
        return columns + 14 + width(latex[: found.start()]) + width(latex[found.end() :])
    return _sequence(_TOKEN.findall(latex)[::-1], script=False)


def text_width(latex: str) -> float:
    """The width of escaped words."""
    return sum(_LETTERS.get(sign, _other_letter(sign)) for sign in _TEXT_TOKEN.findall(latex))


def _other_letter(sign: str) -> float:
    return 8.6 if sign.isupper() or not sign.isalnum() else 6.1


def _sequence(stack: list[str], script: bool) -> float:
    total = 0.0
    while stack and stack[-1] != "}":
        total += _item(stack, script)
    return total


def _item(stack: list[str], script: bool) -> float:
    token = stack[-1]
    own = 0.0 if token in ("^", "_") else _nucleus(stack, script)
    scripts = 0.0
    while stack and stack[-1] in ("^", "_"):
        stack.pop()
        scripts = max(scripts, _SCRIPT * _nucleus(stack, True) + 0.5)
    return max(own, scripts) + 2 if token in _LIMITS else own + scripts


def _nucleus(stack: list[str], script: bool) -> float:
    token = stack.pop() if stack else ""
    if token == "{":
        inner = _sequence(stack, script)
        if stack:
            stack.pop()
        return inner
    if token.startswith(r"\text{"):
        return text_width(token.removeprefix(r"\text")) * (1.06 if script else 1)
    if token in (r"\frac", r"\binom"):
        wider = max(_nucleus(stack, script), _nucleus(stack, script))
        return wider + (2.5 if token == r"\frac" else 17)
    if token in _OPERATOR:
        return 8.6 if script else _OPERATOR[token]
    return _LIMITS.get(token) or _FIXED.get(token, 9.6 if token.isupper() else 6.3)
