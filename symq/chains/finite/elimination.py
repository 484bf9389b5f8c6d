"""A small linear system, solved as a person would: substitute where that is possible, else
eliminate one unknown, and at the end substitute back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.linear.ring import Ring
from symq.algebra.nodes import ByState, Ratio
from symq.algebra.powers import by_powers
from symq.algebra.trees import evaluated, free, is_longer, nodes
from symq.chains.finite.showing import weighted
from symq.chains.finite.study import Study
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step

MAX_UNKNOWNS = 9
MAX_LINE_NODES = 130
MAX_TOTAL_NODES = 900


@dataclass(frozen=True)
class _Line:
    """``unknown = direct = value``, from an equation and the latest lines of other unknowns."""

    unknown: sp.Expr
    equation: Step | None
    direct: sp.Expr
    value: sp.Expr
    uses: tuple[sp.Expr, ...]


def eliminated(
    study: Study,
    equations: Mapping[sp.Expr, Step],
    lead_in: str,
    reference: sp.Expr | None = None,
    variable: sp.Symbol | None = None,
    wanted: Iterable[sp.Expr] | None = None,
) -> dict[sp.Expr, Step] | None:
    """Write the solution, and give the step that ends each unknown's. None if it is too long.

    Each unknown has an equation of its own. Those of a homogeneous system are expressed by the
    ``reference``. Transforms are written by powers of their ``variable``. Substitution back stops
    once the ``wanted`` unknowns are found.
    """
    if len(equations) > MAX_UNKNOWNS:
        return None
    try:
        system = _System(study, equations, reference, variable)
        lines = system.plan(by_own_equations=False) or system.plan(by_own_equations=True)
    except NoNormalFormError:
        return None
    if not lines or is_longer(sp.Tuple(*(line.value for line in lines)), MAX_TOTAL_NODES):
        return None
    needed = set(equations if wanted is None else wanted)
    for line in reversed([line for line in lines if line.equation is None]):
        if line.unknown in needed:
            needed.update(line.uses)
        else:
            lines.remove(line)
    latest: dict[sp.Expr, Step] = {}
    has_begun = False
    for line in lines:
        equation = line.equation or latest[line.unknown]
        if equation.left == line.unknown and evaluated(equation.right) == evaluated(line.value):
            latest[line.unknown] = equation
            continue
        if not has_begun:
            study.argument.say(lead_in)
            has_begun = True
        chain = Chain(study.argument, line.unknown)
        if line.equation and line.uses and evaluated(equation.right) != evaluated(line.direct):
            chain.equals(line.direct, by(equation))
            chain.equals(line.value, by(*(latest[name] for name in line.uses)))
        else:
            chain.equals(line.value, by(equation, *(latest[name] for name in line.uses)))
        latest[line.unknown] = chain.steps[-1]
    return latest


class _System:
    def __init__(
        self,
        study: Study,
        equations: Mapping[sp.Expr, Step],
        reference: sp.Expr | None,
        variable: sp.Symbol | None,
    ) -> None:
        self._variable = variable
        self._study, self._steps = study, equations
        differences = {
            x: evaluated(step.left) - evaluated(step.right) for x, step in equations.items()
        }
        self._ring = Ring([*differences.values(), *equations])
        self._zeros = {x: self._read(difference) for x, difference in differences.items()}
        names = {n for d in differences.values() for n in nodes(d) if isinstance(n, ByState)}
        ordered = [*equations, *sorted(names - equations.keys(), key=sp.default_sort_key)]
        self._atoms = {name: min(self._read(name).atoms) for name in ordered}
        self._unknowns = [name for name in equations if name != reference]

    def _read(self, expr: sp.Expr) -> Frac:
        return Frac(*self._ring.fraction(expr))

    def _written(self, value: Frac) -> sp.Expr:
        return self._study.short(self._ring.quotient(value.num, value.den))

    def plan(self, by_own_equations: bool) -> list[_Line] | None:
        """Solving each equation for its own unknown never divides by zero, but reads less well."""
        solved: dict[sp.Expr, Frac] = {}
        unused, lines = dict(self._zeros), []
        while len(solved) < len(self._unknowns):
            reduced = {own: self._substituted(zero, solved) for own, zero in unused.items()}
            if not (choice := self._next(reduced, by_own_equations)):
                return None
            own, unknown = choice
            uses = self._present(unused[own], solved)
            direct = self._direct(unused.pop(own), unknown)
            solved[unknown] = self._solution(reduced[own], unknown)
            value = self._form(solved[unknown])
            lines.append(_Line(unknown, self._steps[own], direct or value, value, uses))
            if is_longer(value, MAX_LINE_NODES):
                return None
        for unknown in reversed(solved):
            if uses := self._present(solved[unknown], solved):
                solved[unknown] = self._substituted(solved[unknown], solved)
                value = self._form(solved[unknown])
                lines.append(_Line(unknown, None, value, value, uses))
        return lines

    def _present(self, value: Frac, names: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
        return tuple(name for name in names if self._atoms[name] in value.atoms)

    def _substituted(self, value: Frac, solved: Mapping[sp.Expr, Frac]) -> Frac:
        for name, solution in solved.items():
            value = value.composed({self._atoms[name]: solution})
        return value

    def _next(
        self, reduced: Mapping[sp.Expr, Frac], by_own_equations: bool
    ) -> tuple[sp.Expr, sp.Expr] | None:
        """The equation with the fewest unknowns, and one of them that it is safe to solve for."""
        options = []
        for place, (own, zero) in enumerate(reduced.items()):
            present = self._present(zero, self._unknowns)
            for unknown in present:
                if unknown == own or (not by_own_equations and len(present) == 1):
                    rank = len(present), place if len(present) == 1 else -place
                    options.append((rank, own, unknown))
        scope = self._study.argument.scope
        for _, own, unknown in sorted(options, key=lambda option: option[0]):
            slope = self._written(reduced[own].coefficient(self._atoms[unknown], 1))
            is_function = self._variable in free(slope)
            if by_own_equations or (
                own == unknown if is_function else scope.proves(slope, "!=", sp.S.Zero)
            ):
                return own, unknown
        return None

    def _solution(self, zero: Frac, unknown: sp.Expr) -> Frac:
        atom = self._atoms[unknown]
        return -zero.coefficient(atom, 0) / zero.coefficient(atom, 1)

    def _direct(self, zero: Frac, unknown: sp.Expr) -> sp.Expr | None:
        """The equation solved for the unknown, before anything is substituted."""
        atom = self._atoms[unknown]
        if atom not in zero.atoms:
            return None
        slope, rest = zero.coefficient(atom, 1), -zero.coefficient(atom, 0)
        if self._written(slope).could_extract_minus_sign():
            slope, rest = -slope, -rest
        below = self._written(slope)
        return (
            self._form(rest / slope)
            if below.is_Number
            else Ratio(self._form(rest), self._ordered(below))
        )

    def _form(self, value: Frac) -> sp.Expr:
        """The constant, and then a multiple of each name; a negative term comes last."""
        pairs = []
        for name in self._present(value, self._atoms):
            pairs.append((self._written(value.coefficient(self._atoms[name], 1)), name))
            value = value.coefficient(self._atoms[name], 0)
        pairs.insert(0, (self._written(value), sp.S.One))
        pairs.sort(key=lambda pair: bool(pair[0].as_coeff_Mul()[0].is_negative))
        return weighted([(self._ordered(weight), name) for weight, name in pairs if weight != 0])

    def _ordered(self, formula: sp.Expr) -> sp.Expr:
        if self._variable is None:
            return formula
        rising = self._variable == self._study.transform_variable(discrete=True)
        return by_powers(formula, self._variable, self._study.argument.scope, rising)
