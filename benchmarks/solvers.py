"""One solver on one chain, in a process of its own, so that no cache is warm.

``python solvers.py NAME SECONDS`` reads a chain and a point as JSON. It prints the processor time
of the solve, without start-up; the probability of state 0 at the point; and the peak memory. A
signal ends it after SECONDS of processor time. Each solver imports only what it needs.
"""

import json
import re
import resource
import signal
import subprocess
import sys
import tempfile
from fractions import Fraction
from math import prod
from pathlib import Path
from time import process_time

from families import Rates

Point = dict[str, int]
Outcome = tuple[float, Fraction]


def _size(rates: Rates) -> int:
    return 1 + max(a for a, _ in rates)


def _value(expr, point: Point) -> Fraction:
    """A SymPy expression at the point, without SymPy's slow substitution."""
    if expr.is_Rational:
        return expr.p if expr.q == 1 else Fraction(expr.p, expr.q)
    if expr.is_Symbol:
        return point[expr.name]
    if expr.is_Pow:
        base = _value(expr.base, point)
        return (base if expr.exp.p > 0 else Fraction(base)) ** expr.exp.p
    values = [_value(arg, point) for arg in expr.args]
    return sum(values) if expr.is_Add else prod(values)


def symq(rates: Rates, point: Point) -> Outcome:
    """From the text of the rates to the whole law in SymPy, with the check of the residual."""
    from sympy.core.cache import clear_cache

    from symq import ctmc

    # symq imports its modules on first use, which belongs to start-up.
    ctmc({(0, 1): "u", (1, 2): "2*v", (2, 0): "0.5"}).solve("stationary")
    clear_cache()
    start = process_time()
    law = ctmc(rates, states=list(range(_size(rates)))).solve("stationary").expr
    return process_time() - start, _value(law[0], point)


def sympy(rates: Rates, point: Point) -> Outcome:
    """The null space of a sparse ``DomainMatrix`` of polynomials, not normalized or converted."""
    from sympy import ZZ
    from sympy.polys.matrices import DomainMatrix

    domain = ZZ[tuple(point)]
    letters = dict(zip(point, domain.gens, strict=True))
    size = _size(rates)
    rows = {i: {} for i in range(size)}
    for (a, b), rate in rates.items():
        factor, _, letter = rate.rpartition("*")
        rows[b][a] = int(factor or 1) * letters[letter]
        rows[a][a] = rows[a].get(a, domain.zero) - rows[b][a]
    start = process_time()
    (weights,) = DomainMatrix(rows, (size, size), domain).nullspace().to_list()
    seconds = process_time() - start
    values = [
        sum(int(c) * prod(map(pow, point.values(), powers)) for powers, c in weight.items())
        for weight in weights
    ]
    return seconds, Fraction(values[0], sum(values))


def maxima(rates: Rates, point: Point) -> Outcome:
    """``linsolve`` on the balance equations, with normalization in place of one of them."""
    unknowns = [f"x{i}" for i in range(_size(rates))]
    flows = ["0"] * len(unknowns)
    for (a, b), rate in rates.items():
        flows[a] += f"-{rate}*x{a}"
        flows[b] += f"+{rate}*x{a}"
    equations = ",".join([*flows[:-1], "+".join(unknowns) + "-1"])
    values = ",".join(f"{name}={value}" for name, value in point.items())
    program = f"""display2d: false$ linel: 1000000$ equations: [{equations}]$
        start: elapsed_run_time()$ law: linsolve(equations, [{",".join(unknowns)}])$
        print("seconds", elapsed_run_time() - start)$
        print("value", subst([{values}], rhs(law[1])))$"""
    done = subprocess.run(["maxima", "--very-quiet"], input=program, text=True, capture_output=True)
    if done.returncode < 0:
        # Maxima inherits the limit on time; end as it did.
        signal.raise_signal(-done.returncode)
    text = done.stdout
    found = dict(re.findall(r"^(seconds|value) (\S+)", text, re.MULTILINE))
    return float(found["seconds"]), Fraction(found["value"])


def storm(rates: Rates, point: Point) -> Outcome:
    """The steady-state probability of one state of a parametric model that is already built."""
    import stormpy

    lines = ["ctmc", *(f"const double {name};" for name in point), "module chain"]
    lines.append(f"s: [0..{_size(rates) - 1}] init 0;")
    lines += [f"<> s={a} -> {rate}: (s'={b});" for (a, b), rate in rates.items()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.prism")
        path.write_text("\n".join([*lines, "endmodule"]))
        program = stormpy.parse_prism_program(str(path))
    questions = stormpy.parse_properties("S=? [s=0]", program)
    model = stormpy.build_model[stormpy.RationalFunction](program, questions)
    start = process_time()
    result = stormpy.model_checking(model, questions[0], only_initial_states=True)
    seconds = process_time() - start
    answer = result.get_value(model.initial_states[0])
    number = stormpy.RationalFunctionCoefficient
    values = {letter: number(point[letter.name]) for letter in answer.gather_variables()}
    return seconds, Fraction(str(answer.evaluate(values)))


def main() -> None:
    solver = {f.__name__: f for f in (symq, sympy, maxima, storm)}[sys.argv[1]]
    resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[2]),) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.set_int_max_str_digits(0)
    moves, point = json.load(sys.stdin)
    seconds, value = solver({(a, b): rate for a, b, rate in moves}, point)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([seconds, str(value), megabytes]))


if __name__ == "__main__":
    main()
