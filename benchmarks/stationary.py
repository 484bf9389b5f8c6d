"""Time the symbolic stationary law in symq, SymPy, Maxima and Storm, and large numeric laws.

Run it on Linux or macOS with the Python of an environment that has symq installed. A peer that is
not installed is left out. The exit status is 1 if answers differ, if symq is less than ten times
faster than the fastest peer where that one needs over a second, or if a numeric chain of about
2,000 states needs more than 1 GB.
"""

import argparse
import json
import platform
import random
import re
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from families import Rates, breakdown, dense, erlang, generic, grid, scattered, tandem

MIN_RATIO = 10
MIN_PEER_SECONDS = 1
MAX_MEGABYTES = 1000
SYMQ_SECONDS = 200
ROUNDS = 3

SYMBOLIC = {
    "Tandem, room for {} at each": (tandem, (4, 5, 6, 7)),
    "M/E3/1/{}": (erlang, (20, 40, 60, 100)),
    "M/M/1/{} with breakdowns": (breakdown, (9, 12, 15, 25)),
    "Dense, {} states, three symbols": (dense, (14, 18, 24, 30)),
    "Dense, {} states, a symbol for each rate": (generic, (5, 6, 7)),
}
DECIMALS = ("1.5", "2.25", "1.9")
NUMERIC = {
    "Tandem, room for 44 at each": lambda: tandem(44, *DECIMALS),
    "Grid 45 × 45, random rates": lambda: grid(45, 45),
    "Random graph, three moves a state": lambda: scattered(2000),
}
LARGE = {
    "M/E3/1/6666": lambda: erlang(6666, "0.5", "3"),
    "M/M/1/9999 with breakdowns": lambda: breakdown(9999, ("1.5", "2", "0.1", "0.5")),
    "Tandem, room for 99 at each": lambda: tandem(99, *DECIMALS),
    "Grid 2,000 × 4, random rates": lambda: grid(2000, 4),
    "Grid 90 × 90, random rates": lambda: grid(90, 90),
    "Random graph, three moves a state": lambda: scattered(5000),
}


class Run(NamedTuple):
    seconds: float
    value: Fraction
    megabytes: float


def states(rates: Rates) -> int:
    return len({a for a, _ in rates})


def run(python: str, solver: str, rates: Rates, limit: int) -> Run | None:
    """None if the solver ran out of time. The point depends on the chain alone."""
    letters = sorted({name for rate in rates.values() for name in re.findall(r"[a-z]\w*", rate)})
    choose = random.Random(len(rates))
    point = {name: choose.randint(2, 1000) for name in letters}
    script = Path(__file__).with_name("solvers.py")
    task = json.dumps([[[a, b, rate] for (a, b), rate in rates.items()], point])
    done = subprocess.run(
        [python, script, solver, str(limit)], input=task, text=True, capture_output=True
    )
    if -done.returncode in (signal.SIGKILL, signal.SIGXCPU):
        return None
    if done.returncode:
        sys.exit(f"{solver} failed:\n{done.stderr}")
    seconds, value, megabytes = json.loads(done.stdout.splitlines()[-1])
    return Run(seconds, Fraction(value), megabytes)


def own(rates: Rates, rounds: int) -> Run:
    """The median of some runs of symq."""
    runs = [run(sys.executable, "symq", rates, SYMQ_SECONDS) for _ in range(rounds)]
    if None in runs:
        sys.exit(f"symq needed over {SYMQ_SECONDS} s for a chain of {states(rates)} states")
    return sorted(runs)[rounds // 2]


def installed(storm_python: str) -> dict[str, str]:
    """The peers, each with the Python that runs it."""
    peers = {"SymPy": sys.executable}
    if shutil.which("maxima"):
        peers["Maxima"] = sys.executable
    if not subprocess.run([storm_python, "-c", "import stormpy"], capture_output=True).returncode:
        peers["Storm"] = storm_python
    return peers


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def symbolic(peers: dict[str, str], limit: int) -> list[str]:
    """Print the table, and return the faults. A peer that ran out of time skips larger sizes."""
    faults = []
    heading("Chain", "States", *peers, "symq", "Ratio")
    for title, (family, sizes) in SYMBOLIC.items():
        going = dict(peers)
        for size in sizes:
            name, rates = title.format(size), family(size)
            ours = own(rates, ROUNDS)
            tried = {peer: run(going[peer], peer.lower(), rates, limit + 1) for peer in going}
            runs = {peer: found for peer, found in tried.items() if found}
            going = {peer: going[peer] for peer in runs}
            best = min((found.seconds for found in runs.values()), default=limit)
            ratio = best / ours.seconds
            times = [f"{runs[peer].seconds:.2f}" if peer in runs else "–" for peer in peers]
            shown = f"{ratio:.0f}" if runs else f"over {int(ratio)}"
            row(name, states(rates), *times, f"{ours.seconds:.3f}", shown)
            faults += [f"{name}: {p} differs" for p in runs if runs[p].value != ours.value]
            if runs and best > MIN_PEER_SECONDS and ratio < MIN_RATIO:
                faults.append(f"{name}: the ratio is under {MIN_RATIO}")
    return faults


def numeric(large: bool) -> list[str]:
    faults = []
    heading("Chain", "States", "Digits", "Seconds", "MB")
    for name, build in [*NUMERIC.items(), *(LARGE.items() if large else ())]:
        rates = build()
        ours = own(rates, 1)
        digits = len(str(ours.value.denominator))
        row(name, f"{states(rates):,}", f"{digits:,}", f"{ours.seconds:.1f}", round(ours.megabytes))
        if build in NUMERIC.values() and ours.megabytes > MAX_MEGABYTES:
            faults.append(f"{name}: over {MAX_MEGABYTES} MB")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, default=25, help="seconds for a peer on one chain")
    parser.add_argument("--storm-python", default=sys.executable, help="a Python with stormpy")
    parser.add_argument("--only", choices=("symbolic", "numeric"))
    parser.add_argument("--large", action="store_true", help="add chains of up to 20,000 states")
    options = parser.parse_args()
    sys.set_int_max_str_digits(0)
    print(f"{platform.machine()}, Python {platform.python_version()}, seconds of processor time")
    faults = []
    if options.only != "numeric":
        faults += symbolic(installed(options.storm_python), options.limit)
    if options.only != "symbolic":
        faults += numeric(options.large)
    print(*faults, sep="\n", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
