"""The commands. Nothing here imports SymPy before a command needs it."""

import gc
import io
import json
import shutil
import sys
import warnings
from pathlib import Path

import click

import symq
from symq.api import catalogue
from symq.cli import progress
from symq.cli.arguments import model_named
from symq.errors import InputError, SymqError, WrongStepError

SCHEMA = 1
EPILOG = """\b
MODEL     Kendall notation (M/M/c/K, M/M/c+M, M/G/1, M/D/1-PS, G/M/1, Geom/Geom/1),
          a law (Erlang(k,mu), Uniform(a,b), Min(Exp(1),Weibull(2,1)), ...),
          a process (PoissonProcess(lambda), Renewal(LAW), Alternating(LAW,LAW)),
          a .toml model file, or a matrix in a .csv file.
QUANTITY  With none, the model's usual set. Quote each for your shell.
  queues  E[N]  Var[Nq]  E[T^2]  P(N=n)  P(W>t)  pgf(N)  lst(T)  pdf(T)  cdf(W)
          utilization  throughput  blocking  abandonment  stability  E[B]
          N counts jobs, Nq those waiting; T is the response time, W the wait,
          B the busy period.
  laws    E[X^3]  Var[X]  scv[X]  quantile(X,0.9)  P(X>s+t | X>s)  mgf(X)
  counts  P(N(t)=n)  E[N(t)]  pdf(S(n))  in a process; S(n) is the n-th event.
  chains  P(X=a)  E[X]  P(X(t)=a)  P(X(3)=b | X(1)=a)  P(t)  P^n  pi(t)
          E[hit(a)]  P(hit(a)<hit(b))  pdf(hit(a))  E[return(a)]  E[visits(a)]
          classes  period  reversible  generator  embedded  uniformized
          balance  stationary  limiting  absorption  mttf  reliability
          X is the state, X(t) that at time t, hit(a) the first time in a.

\b
Examples:
  symq solve M/M/2 "P(W>0)" --set lambda=3 --set mu=2
  symq solve weather.csv stationary "P(X(2)=rain)" --start sun
  symq derive M/M/c -o mmc.tex
  symq derive M/G/1 "pgf(N)" --service "Erlang(2,nu)" -o mg1.pdf
"""

_set_option = click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE",
    help="Give a parameter a value, such as lambda=3/2. May be repeated.",
)  # fmt: skip
_start_option = click.option(
    "--start", metavar="STATE",
    help="The state at time 0, or a distribution such as 'up: 1/2, down: 1/2'.",
)  # fmt: skip
_service_option = click.option(
    "--service", multiple=True, metavar="LAW",
    help="The law of a G for service. With priorities, repeat it for each class.",
)  # fmt: skip
_arrival_option = click.option(
    "--arrival", metavar="LAW", help="The law of a G for the time between arrivals."
)
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group(epilog=EPILOG, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(symq.__version__, prog_name="symq")
def main() -> None:
    """Machine-checked worked solutions for Markov chains and queues."""


@main.command(epilog=EPILOG)
@click.argument("model")
@click.argument("quantities", nargs=-1, metavar="[QUANTITY]...")
@_set_option
@_service_option
@_arrival_option
@_start_option
@_json_option
def solve(
    model: str,
    quantities: tuple[str, ...],
    settings: tuple[str, ...],
    service: tuple[str, ...],
    arrival: str | None,
    start: str | None,
    as_json: bool,
) -> None:
    """Print the answers."""
    results = model_named(model, settings, start, service, arrival).solve_all(*quantities)
    if as_json:
        click.echo(json.dumps({"schema": SCHEMA, "results": [r.as_dict() for r in results]}))
        return
    from symq.rendering.answers import answer_table

    click.echo(answer_table([result._row() for result in results], _columns()))


@main.command(epilog=EPILOG)
@click.argument("model")
@click.argument("quantities", nargs=-1, metavar="[QUANTITY]...")
@_set_option
@_service_option
@_arrival_option
@_start_option
@click.option("-o", "--output", metavar="FILE", help="Write a .tex, .pdf or .txt file.")
def derive(
    model: str,
    quantities: tuple[str, ...],
    settings: tuple[str, ...],
    service: tuple[str, ...],
    arrival: str | None,
    start: str | None,
    output: str | None,
) -> None:
    """Show the worked solution, with every step checked.

    MODEL may also be a name from `symq list`.
    """
    from symq.rendering import files, outline, terminal

    if output is not None:
        files.check_target(Path(output))
    if model not in catalogue.names():
        derivation = model_named(model, settings, start, service, arrival).derive(*quantities)
    elif quantities or settings or service or (start, arrival) != (None, None):
        raise InputError(f"{model} is a finished derivation, which takes no quantities or values")
    else:
        derivation = catalogue.entry(model).derive()
    if output is None:
        click.echo(terminal.terminal(derivation._record, _columns(), _styled))
    else:
        derivation.save(output)
        click.echo(f"wrote {output} ({outline.summary(derivation._record)})")


@main.command("list")
@_json_option
def list_catalogue(as_json: bool) -> None:
    """List the ready-made derivations."""
    titles = {name: catalogue.entry(name).TITLE for name in catalogue.names()}
    if as_json:
        entries = [{"name": name, "title": title} for name, title in titles.items()]
        click.echo(json.dumps({"schema": SCHEMA, "derivations": entries}))
    else:
        click.echo("\n".join(f"{name:<22}{title}" for name, title in titles.items()))


def _columns() -> int:
    return max(40, min(shutil.get_terminal_size((100, 24)).columns - 1, 110))


def _styled(text: str, role: str) -> str:
    return click.style(text, dim=True) if role == "note" else click.style(text, bold=True)


def run() -> None:
    """The entry point: one message and exit status 2 for whatever cannot be done."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    # A command is short and makes little garbage; collecting it costs a fifth of the run.
    gc.set_threshold(200_000)
    sys.set_int_max_str_digits(0)
    warnings.showwarning = lambda message, *_, **__: click.echo(f"note: {message}", err=True)
    try:
        with progress.shown():
            main(prog_name="symq")
    except SymqError as error:
        if isinstance(error, WrongStepError):
            error = SymqError(
                f"symq refuted its own work: {error}", "this is a bug in symq; please report it"
            )
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
    finally:
        gc.freeze()
