"""Brute-force answers from a truncated chain, in floating point. No formula of symq's is used."""

import math
import re
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.linalg import expm

TRUNCATION = 400


def stationary(birth, death, top):
    """Solve pi Q = 0 by dense linear algebra."""
    q = np.zeros((top + 1, top + 1))
    for n in range(top):
        q[n, n + 1], q[n + 1, n] = birth(n), death(n + 1)
    q -= np.diag(q.sum(axis=1))
    q /= np.abs(q).max()
    q[:, -1] = 1
    pi = np.linalg.solve(q.T, np.eye(top + 1)[-1])
    return np.where(pi < 1e-15, 0, pi)


def count_measure(quantity, pi, counts, point):
    """E, Var, P or pgf of a count. The quantities are the tests' own, so eval is safe here."""
    operator, inside = re.fullmatch(r"(\w+)[\[(](.*)[\])]", quantity).groups()
    code = re.sub(r"(?<![<>!=])=", "==", inside).replace("^", "**")
    values = np.array(
        [
            eval(code, dict(point), {k: int(v[n]) for k, v in counts.items()})
            for n in range(len(pi))
        ],
        dtype=float,
    )
    if operator == "pgf":
        return pi @ point["z"] ** values
    return pi @ values**2 - (pi @ values) ** 2 if operator == "Var" else pi @ values


@dataclass
class Queue:
    lam: float
    mu: float
    servers: float
    capacity: float = math.inf
    population: float = math.inf
    theta: float = 0.0

    @classmethod
    def of(cls, notation, point):
        fields = notation.removesuffix("+M").split("/")[2:]
        sizes = [point.get(f) or float(f or "inf") for f in fields]
        theta = point["theta"] if notation.endswith("+M") else 0
        return cls(point["lambda"], point["mu"], *map(float, sizes), theta=theta)

    def __post_init__(self):
        top = int(min(self.capacity, self.population, TRUNCATION))
        n = np.arange(top + 1)
        self.busy = np.minimum(n, self.servers)
        self.counts = {"N": n, "Nq": n - self.busy}
        sources = 1 if self.population == math.inf else self.population - n
        self.offered = self.lam * sources * np.ones(top + 1)
        leaving = self.mu * self.busy + self.theta * self.counts["Nq"]
        self.pi = stationary(lambda k: self.offered[k], lambda k: leaving[k], top)
        self.entering = (self.offered * self.pi)[:-1]
        self.admitted = self.entering.sum()

    def phases(self, time):
        """The start and the sub-generator of a tagged job: in service, or k-th in line."""
        found = np.trim_zeros(self.entering / self.admitted, "b")
        c = int(min(self.servers, len(found)))
        start = np.concatenate([[found[:c].sum()], found[c:]])
        moves = np.diag([-1.0] + [-c] * (len(start) - 1)) * self.mu
        moves += np.diag(np.full(len(start) - 1, c * self.mu), -1)
        if time == "S":
            return np.ones(1), moves[:1, :1]
        return (start, moves) if time == "T" else (start[1:], moves[1:, 1:])

    def answer(self, quantity, point):
        pi, waiting = self.pi, self.pi @ self.counts["Nq"]
        lost = self.offered[-1] * pi[-1]
        simple = {
            "utilization": pi @ self.busy / self.servers,
            "throughput": self.mu * (pi @ self.busy),
            "blocking": lost / (lost + self.admitted),
            "abandonment": self.theta * waiting / self.admitted,
            "P(W>0)": self.entering[self.counts["N"][:-1] >= self.servers].sum() / self.admitted,
        }
        if self.theta:
            simple["E[W]"] = waiting / self.admitted
            simple["E[T]"] = pi @ self.counts["N"] / self.admitted
        if quantity in simple:
            return simple[quantity]
        if "N" in quantity:
            return count_measure(quantity, pi, self.counts, point)
        return self.time_measure(quantity, point)

    def time_measure(self, quantity, point):
        operator, time, rest = re.fullmatch(r"(\w+)[\[(](\w)(.*)[\])]", quantity).groups()
        start, moves = self.phases(time)
        ones, exits = np.ones(len(start)), -moves.sum(axis=1)

        def moment(k):
            return (
                math.factorial(k) * start @ np.linalg.matrix_power(np.linalg.inv(-moves), k) @ ones
            )

        def at(t):
            return start @ expm(moves * t) if len(start) else start

        if operator == "E":
            return moment(int(rest[1:] or 1))
        if operator == "Var":
            return moment(2) - moment(1) ** 2
        if operator == "lst":
            shifted = point["s"] * np.eye(len(start)) - moves
            return 1 - start.sum() + start @ np.linalg.solve(shifted, exits)
        if operator in ("pdf", "cdf"):
            return at(point["t"]) @ exits if operator == "pdf" else 1 - at(point["t"]).sum()
        sign, bound = re.fullmatch(r"(>|<=)(.*)", rest).groups()
        tail = at(point[bound] if bound in point else float(bound)).sum()
        return tail if sign == ">" else 1 - tail


def number(expr, point):
    """The value of a result by SymPy's own arithmetic, with series cut off far out."""
    values = {s: sp.nsimplify(point[s.name], rational=True) for s in expr.free_symbols}
    return float(_written_out(expr, values))


def _written_out(expr, values):
    if isinstance(expr, sp.Piecewise):
        return _written_out(next(v for v, test in expr.args if test.subs(values)), values)
    if isinstance(expr, sp.Sum | sp.Product):
        body, (index, low, high) = expr.args
        first, last = low.subs(values), sp.Min(high.subs(values), 120)
        parts = [_written_out(body, {**values, index: sp.S(k)}) for k in range(first, last + 1)]
        return sp.Add(*parts) if isinstance(expr, sp.Sum) else sp.Mul(*parts)
    if not expr.args:
        return values.get(expr, expr)
    value = expr.func(*(_written_out(arg, values) for arg in expr.args))
    return value if value.is_Rational else value.evalf(40)
