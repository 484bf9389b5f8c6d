"""The assumptions that a person's formula makes without saying so."""

import sympy as sp

from symq.algebra.nodes import Measure, is_sequence_term, name_parts, sequence
from symq.algebra.scope import Scope
from symq.algebra.trees import free, nodes, relation

_CONSTANTS = {"e": sp.E, "pi": sp.pi}


def with_implied(scope: Scope, *sides: sp.Expr) -> Scope:
    """Add what goes without saying.

    Symbols keep SymPy's own assumptions, indices are whole, and p_0 is a term of the sequence p_n.
    mu1 is mu_1, and a definition of P(X > t) holds for every t.
    The letters e and pi are the constants, unless they are defined or something is assumed of them.
    """
    for measure in (node for side in sides for node in nodes(side) if isinstance(node, Measure)):
        scope = _with_instance(scope, measure)
    try:
        trees = [*map(scope.unfold, sides), *scope.constraints]
    except NotImplementedError:
        return scope
    symbols = frozenset().union(*map(free, trees))
    indices: set[sp.Symbol] = set()
    for node in (node for tree in trees for node in nodes(tree)):
        if isinstance(node, sp.Sum | sp.Product):
            indices |= free(node.args[1][1]) | free(node.args[1][2])
        elif isinstance(node, sp.factorial | sp.binomial | sp.RisingFactorial):
            indices |= free(node.args[-1]) if _is_linear(node.args[-1]) else set()
        elif node.is_Pow and node.base == -1:
            indices |= free(node.exp)
    marked = sorted((s for s in symbols if len(s._assumptions0) > 1), key=str)
    signs = {"positive": ">", "nonnegative": ">=", "negative": "<", "nonpositive": "<="}
    stated = [relation(s, signs[k], 0) for s in marked for k in signs if s.assumptions0.get(k)]
    integers = (indices & symbols).union(s for s in marked if s.is_integer)
    for symbol in symbols.difference(*map(free, scope.constraints)):
        if symbol.name in _CONSTANTS:
            scope = scope.define(symbol, _CONSTANTS[symbol.name])
    by_print: dict[tuple[str, str], sp.Symbol] = {}
    for symbol in sorted(symbols, key=str):
        if (same := by_print.setdefault(name_parts(symbol.name), symbol)).name != symbol.name:
            scope = scope.define(symbol, same)
    unknown = {node.func for tree in trees for node in nodes(tree) if is_sequence_term(node)}
    for symbol in symbols if unknown else ():
        letter, _, index = symbol.name.rpartition("_")
        if index.isdigit() and sequence(letter) in unknown:
            scope = scope.define(symbol, sequence(letter)(int(index)))
    if integers <= scope.integers and not stated:
        return scope
    return scope.with_integers(*integers).assume(*stated)


def _is_linear(expr: sp.Expr) -> bool:
    return all(node.is_Add or node.is_Mul or node.is_Atom for node in nodes(expr))


def _with_instance(scope: Scope, measure: Measure) -> Scope:
    """Define P(X > 2) from a definition of P(X > t)."""
    event = measure.operands[0]
    if measure in scope.definitions or not isinstance(event, sp.Rel):
        return scope
    for known, definition in scope.definitions.items():
        general = known.operands[0] if isinstance(known, Measure) else known
        if type(general) is type(event) and general.lhs == event.lhs and general.rhs.is_Symbol:
            return scope.define(measure, sp.Subs(definition.body, general.rhs, event.rhs))
    return scope
