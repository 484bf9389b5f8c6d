import json
import subprocess
import sys

import pytest

RATES = ("--set", "lambda=3", "--set", "mu=2")


def test_json_has_the_documented_form(cli):
    assert json.loads(cli("solve", "M/M/1", "E[N]", "--json").stdout) == {
        "schema": 1,
        "results": [
            {
                "quantity": "E[N]",
                "expr": "lambda/(mu - lambda)",
                "latex": r"\frac{\lambda}{\mu-\lambda}",
                "value": None,
                "conditions": ["lambda < mu"],
                "integers": [],
            }
        ],
    }


def test_json_with_numbers_keeps_the_order_of_the_questions(cli):
    results = json.loads(cli("solve", "M/M/2", "E[T]", "P(W>0)", *RATES, "--json").stdout)[
        "results"
    ]
    assert [(r["quantity"], r["expr"], r["value"], r["conditions"]) for r in results] == [
        ("E[T]", "8/7", 8 / 7, []),
        ("P(W>0)", "9/14", 9 / 14, []),
    ]


def test_the_terminal_works_in_a_legacy_encoding(cli):
    done = cli("derive", "M/M/1", env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert "λ/(μ - λ)" in done.stdout
    assert "proved" in done.stdout.splitlines()[-1]


def test_the_same_input_gives_the_same_bytes(cli, tmp_path):
    for seed in "12":
        cli("derive", "M/M/c/K", "E[T]", "-o", f"{seed}.tex", env={"PYTHONHASHSEED": seed})
    assert (tmp_path / "1.tex").read_bytes() == (tmp_path / "2.tex").read_bytes()


def test_writes_a_pdf_and_nothing_else(cli, tex, tmp_path):
    assert cli("derive", "M/M/c", "-o", "out.pdf").returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["out.pdf"]
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF")


def test_without_tex_a_pdf_says_what_to_install(cli, tmp_path):
    (tmp_path / "out.pdf").write_text("earlier")
    done = cli("derive", "M/M/1", "-o", "out.pdf", env={"PATH": str(tmp_path)})
    assert (done.returncode, "texlive" in done.stderr) == (2, True)
    assert (tmp_path / "out.pdf").read_text() == "earlier"


def test_an_existing_file_survives_a_failure(cli, tmp_path):
    (tmp_path / "out.tex").write_text("earlier")
    assert cli("derive", "M/M/1", *RATES, "-o", "out.tex").returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_lists_and_derives_the_catalogue(cli):
    listed = json.loads(cli("list", "--json").stdout)
    assert listed["schema"] == 1
    assert {"name": "erlang-b", "title": "Erlang's loss formula and its recursion"} in listed[
        "derivations"
    ]
    assert "B(k - 1)" in cli("derive", "erlang-b").stdout


def test_help_does_not_import_sympy():
    code = "import sys, symq.cli.main; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve M/M/1 --set lambda=3 --set mu=2", "stability needs λ < μ, but λ = 3, μ = 2"),
        ("solve M/M/2 --set lambda=4 --set mu=2", "unstable (null recurrent)"),
        ("solve M/M/1 --set lambda=-1", "lambda must be positive, not -1"),
        ("solve M/M/c+M --set theta=0", "theta must be positive"),
        ("solve M/M/3/2", "capacity 2 is below the number of servers"),
        ("solve M/M/c/K --set c=30 --set K=20", "capacity 20 is below the number of servers"),
        ("solve M/M/c --set c=2.5", "whole number"),
        ("solve M/M/0", "at least 1"),
        ("solve M/M/99999999", "limit of 20,000"),
        ("solve M/M/1 P(N=1000000000) --set lambda=1 --set mu=3", "limit of 20,000"),
        ("solve M/M/1 E[N^1000]", "limit of 20"),
        ("solve M/M/1/20000 --set lambda=1e-900 --set mu=1", "million digits"),
        ("solve M/M/1 lambda=1", "--set lambda=1"),
        ("solve M/M/1 --set lambda=3/min", "unit"),
        ("solve M/M/1 --set lamda=1", "did you mean lambda?"),
        ("solve M/M/1 --set rho=0.5", "abbreviation"),
        ("solve M/M/1 --set lambda", "NAME=VALUE"),
        ("solve M/M/1 --set lambda=1 --set λ=2", "set twice"),
        ("solve M/M/1 --set lambda=mu --set mu=lambda+1", "itself"),
        ("solve M/M/1 P(N=n) --set n=1.5", "is a count"),
        ("solve M/M/1 P(T>t) --set t=-1", "t ≥ 0"),
        ("solve M/M/1 utilizaton", "did you mean utilization?"),
        ("solve M/M/1 E[Lq]", "did you mean Nq?"),
        ("solve M/M/1 Lq", "did you mean E[Nq]?"),
        ("solve M/M/1 W", "E[W] (the wait before service) or E[T]"),
        ("solve M/M/1 lst(N)", "pgf(N)"),
        ("solve M/M/1 E[N*T]", "joint law"),
        ("solve M/M/c+M cdf(W)", "abandonment"),
        ("solve M/M/1-SRPT", "does not derive queues under SRPT"),
        ("solve MAP/M/1", "has MAP for arrivals"),
        ("solve MM1", "did you mean M/M/1?"),
        ("solve M/M", "not Kendall notation"),
        ("solve missing.toml", "cannot read missing.toml"),
        ("derive M/M/1 -o out.docx", ".tex, .pdf"),
        ("derive M/M/1 -o nowhere/out.tex", "does not exist"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, cause):
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert [line.split(":")[0] for line in done.stderr.splitlines()] in (
        ["error"],
        ["error", "hint"],
    )
