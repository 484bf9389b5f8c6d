"""Time symq's commands against the time that it takes to import SymPy.

Run it with the Python of an environment that has symq installed. The commands take turns, so
that a slow spell of the machine hits all alike. The exit status is 1 if a ratio is over its limit.
With the argument `transforms` it times the derivations for laws, processes and general queues.
"""

import platform
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS = 15
LIMITS: dict[tuple[str, ...], float | None] = {
    ("--help",): 0.6,
    ("solve", "M/M/c", "E[T]"): 2,
    ("derive", "M/M/c"): 5,
    ("derive", "M/M/c/K"): None,
    ("solve", "M/M/500", "--set", "lambda=480", "--set", "mu=1"): None,
    ("solve", "M/M/1/1100", "--set", "lambda=2", "--set", "mu=1"): None,
}
TRANSFORM_LIMIT = 10
TRANSFORMS = [
    ("M/G/1", "pgf(N)"),
    ("M/G/1",),
    *((f"M/{law}/1",) for law in ("D", "Ek", "H2", "C3", "Ck")),
    ("M/G/1", "--service", "Lognormal(m, sigma)"),
    ("M/M/1", "lst(B)", "pdf(B)"),
    *((f"M/G/1-{order}",) for order in ("PS", "LCFS", "NP3", "PR3")),
    *((notation,) for notation in ("M/D/1/5", "M/G/inf", "M/G/c/c", "G/G/2")),
    *((f"{law}/M/1",) for law in ("G", "D", "E2", "E3", "H2")),
    *((law,) for law in ("Binomial(n, p)", "Gamma(a, r)", "Normal(m, sigma)", "Weibull(k, b)")),
    *((law,) for law in ("Pareto(a, b)", "Hypoexponential(a, b, c)", "Cox(mean=m, scv=2)")),
    ("RandomSum(Geometric(p), Exponential(mu))",),
    ("Joint(1..6, 1..6, 1/36)",),
    ("PoissonProcess(lambda)",),
    ("BernoulliProcess(p)",),
    ("Renewal(General)",),
    ("Renewal(Erlang(2, mu))",),
    ("Alternating(Exponential(a), Exponential(b))",),
]


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> int:
    is_second = sys.argv[1:] == ["transforms"]
    limits = {("derive", *words): TRANSFORM_LIMIT for words in TRANSFORMS} if is_second else LIMITS
    count = 3 if is_second else ROUNDS
    symq = shutil.which("symq", path=Path(sys.executable).parent)
    if symq is None:
        sys.exit("symq is not installed beside this Python")
    commands = [[sys.executable, "-c", "import sympy"], *([symq, *words] for words in limits)]
    rounds = [[seconds(command) for command in commands] for _ in range(count + 1)][1:]
    baseline, *medians = map(statistics.median, zip(*rounds, strict=True))
    print(f"{platform.machine()}, Python {platform.python_version()}, median of {count} runs")
    print(f"{'import sympy':<60}{baseline:6.2f} s")
    over = False
    for (words, limit), median in zip(limits.items(), medians, strict=True):
        ratio = median / baseline
        over |= limit is not None and ratio > limit
        ending = f" (limit {limit})" if limit else ""
        print(f"{'symq ' + ' '.join(words):<60}{median:6.2f} s {ratio:6.2f} times{ending}")
    return int(over)


if __name__ == "__main__":
    sys.exit(main())
