"""Time symq's commands against the time that it takes to import SymPy.

Run it with the Python of an environment that has symq installed. The commands take turns, so
that a slow spell of the machine hits all alike. The exit status is 1 if a ratio is over its limit.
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


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> int:
    symq = shutil.which("symq", path=Path(sys.executable).parent)
    if symq is None:
        sys.exit("symq is not installed beside this Python")
    commands = [[sys.executable, "-c", "import sympy"], *([symq, *words] for words in LIMITS)]
    rounds = [[seconds(command) for command in commands] for _ in range(ROUNDS + 1)][1:]
    baseline, *medians = map(statistics.median, zip(*rounds, strict=True))
    print(f"{platform.machine()}, Python {platform.python_version()}, median of {ROUNDS} runs")
    print(f"{'import sympy':<52}{baseline:6.2f} s")
    over = False
    for (words, limit), median in zip(LIMITS.items(), medians, strict=True):
        ratio = median / baseline
        over |= limit is not None and ratio > limit
        ending = f" (limit {limit})" if limit else ""
        print(f"{'symq ' + ' '.join(words):<52}{median:6.2f} s {ratio:6.2f} times{ending}")
    return int(over)


if __name__ == "__main__":
    sys.exit(main())
