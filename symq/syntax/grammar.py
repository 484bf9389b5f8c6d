"""The grammar of plain expressions, conditions and quantities."""

import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput

from symq.errors import InputError, excerpt
from symq.syntax.limits import MAX_DEPTH, check_size
from symq.syntax.spelling import FUNCTIONS, OPERATORS, PASSAGES, in_ascii

GRAMMAR = r"""
?start: any
?any: test | test _IF test _ELSE any -> conditional
?test: all | all (_OR all)+ -> either
?all: clause | clause (_AND clause)+ -> both
?clause: comparison | _NOT clause -> negated
?comparison: sum | sum (RELATION sum)+
?sum: product | sum "+" product -> plus | sum "-" product -> minus
?product: signed | product "*" signed -> times | product "/" signed -> over
        | product "%" run -> remainder
?signed: run | "-" signed -> negative | "+" signed
?run: power | run power -> beside
?power: postfix | postfix _RAISED exponent
?exponent: power | "-" exponent -> negative | "+" exponent
?postfix: atom | postfix "!" -> factorial
?atom: NUMBER -> number
     | NAME -> name
     | INDEXED any _CLOSE -> indexed
     | CALL any ("," any)* _CLOSE -> call
     | _OPEN any _CLOSE -> group
     | _OPEN any ("," any)+ _CLOSE -> state

_IF.4: /if\b/
_ELSE.4: /else\b/
_AND.4: /and\b/
_OR.4: /or\b/
_NOT.4: /not\b/
RELATION.2: "<=" | ">=" | "==" | "!=" | "<" | ">" | "=" | "≈"
_RAISED.2: "^" | "**"
CALL.3: /(FUNCTIONS)\s*[(\[{]/
INDEXED.2: /[A-Za-z][A-Za-z0-9]*(_[({]|\[)/
NAME: /[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*/
NUMBER: /(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?/
_OPEN: "(" | "[" | "{"
_CLOSE: ")" | "]" | "}"
%ignore /\s+/
"""


@cache
def _parser() -> Lark:
    names = "|".join((*FUNCTIONS, *OPERATORS, *PASSAGES, "mod", "Mod"))
    return Lark(GRAMMAR.replace("FUNCTIONS", names), parser="lalr", lexer="basic")


def parse_tree(text: str) -> Tree[Token]:
    plain = re.sub(r"(?<=[\w)])\s+mod\s+(?=\w)", " % ", in_ascii(text))
    check_size(plain, text)
    try:
        tree = _parser().parse(plain)
    except UnexpectedInput as error:
        raise _refusal(text, plain, error) from None
    level = [tree]
    for _ in range(2 * MAX_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise InputError(f"{excerpt(text)} has too many parts, or is nested too deeply")
    return tree


def _refusal(text: str, plain: str, error: UnexpectedInput) -> InputError:
    if not plain.strip():
        return InputError("an expression is empty")
    found = error.char if isinstance(error, UnexpectedCharacters) else getattr(error, "token", "")
    problem = f"{str(found)!r} is not expected there" if found else "it ends too early"
    hints = {
        ",": "write a decimal with a point, as in 0.5",
        "\\": "write plain text, not LaTeX: lambda/(2*mu)",
        "%": "write a percentage as a fraction, as in 5/100",
        "|": "write abs(x) for an absolute value",
    }
    cause = "%" if re.search(r"%\s*($|[-+)*/,])", plain) else str(found)
    return InputError(f"cannot read {excerpt(text)}: {problem}", hints.get(cause))
