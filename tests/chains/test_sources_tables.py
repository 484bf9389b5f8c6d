"""A matrix in a CSV file loads however it was saved, and a faulty one never loads."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symq import InputError
from symq.api.model_file import model_in

R = sp.Rational
lam, mu = sp.symbols("lambda mu")
WEATHER = ({0: R(9, 10), 1: R(1, 10)}, {0: R(1, 2), 1: R(1, 2)})


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "m.csv"

    def run(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return model_in(path).built({})

    return run


def test_the_sample_is_a_generator():
    chain = model_in(Path(__file__).parents[1] / "models" / "small-queue.csv").built({})
    up = R(3, 2)
    assert (chain.discrete, chain.moves) == (False, ({1: up}, {0: 3, 2: up}, {1: 3, 3: up}, {2: 3}))


@st.composite
def sheets(draw):
    """The kind, the matrix, its names, and a function that saves rows of numbers as bytes."""
    size, discrete = draw(st.integers(3, 5)), draw(st.booleans())
    rows = []
    for i in range(size):
        ends = draw(st.lists(st.integers(0, size - 1), min_size=3, max_size=3))
        row = [R([*ends, (i + 1) % size].count(j), 4) for j in range(size)]
        rows.append([x if discrete else 6 * (x - int(i == j)) for j, x in enumerate(row)])
    names = draw(st.sampled_from(["01234", "12345", "ABCDE", ["up", "café", "x-1", "a b", "Q"]]))
    separator, zero = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["0", ""]))
    has_header, has_names, has_title, is_decimal = (draw(st.booleans()) for _ in range(4))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))

    def cell(x):
        text = str(float(x)) if is_decimal else str(x)
        return text.replace(".", "," if separator == ";" else ".") if x else zero

    def save(numbers):
        lines = [[names[i]] * has_names + list(map(cell, row)) for i, row in enumerate(numbers)]
        lines[:0] = [[""] * has_names + list(names[:size])] * has_header
        lines[:0] = [["Week 3"] + [""] * (len(lines[0]) - 1)] * has_title
        return "".join(separator.join(line) + ending for line in lines).encode(encoding)

    return discrete, rows, names[:size] if has_header or has_names else "01234"[:size], save


@settings(max_examples=150)
@given(sheets(), st.integers(0, 2), st.integers(0, 2))
def test_a_sheet_loads_and_one_wrong_cell_is_noticed(load, sheet, row, column):
    discrete, rows, names, save = sheet
    chain = load(save(rows))
    assert (chain.discrete, list(map(str, chain.states))) == (discrete, list(names))
    for i, moves in enumerate(chain.moves):
        assert moves == {j: x for j, x in enumerate(rows[i]) if x > 0}
    faulty = [list(numbers) for numbers in rows]
    faulty[row][column] += R(1, 100)
    with pytest.raises(InputError, match=f"row {row + 1}.* sums to {int(discrete)}.01"):
        load(save(faulty))


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nsun;rain\n0,9;0,1\n0,5;0,5",
        '"sun","rain"\n"0,9","0,1"\n"0,5","0,5"',
        "from\\to,rain,sun\nsun,.1,.9\nrain,.5,.5",
        '"sun" "rain"\n"sun" 0.9 0.1\n"rain" 0.5 0.5',
        "Weather, by day\n\n,sun,rain,,\nsun,90%,10 %,,\n,,,,\nrain,½,=1/2,,\nSource: notes",
        ",sun,rain,Total\nsun,9e-1,1E-01,1\nrain,.5,.5,1\nTotal,1.4,0.6,2",
        ",,To,\n,,sun,rain\nFrom,sun,.9,.1\n,rain,.5,.5",
        ",to sun,to rain\nfrom sun,.9,.1\nfrom rain,.5,.5",
        "sun,rain,state\n.9,.1,sun\n.5,.5,rain",
        "state,sun,rain,remark\nsun,.9,.1,measured\nrain,.5,.5,",
        "# comment\n| | sun | rain |\n|---|---|---|\n| sun | .9 | .1 |\n| rain | .5 | .5 |",
        "Погода\nsun;.9;.1\nrain;.5;.5".encode("cp1251"),
        "天気表\nsun,.9,.1\nrain,.5,.5".encode("cp932"),
    ],
)
def test_layouts(load, content):
    chain = load(content)
    assert (list(map(str, chain.states)), chain.moves) == (["sun", "rain"], WEATHER)


@pytest.mark.parametrize(
    ("content", "moves"),
    [
        ("−1 1/2,1½\n2,(2)", ({1: R(3, 2)}, {0: 2})),
        ("-1.234;1.234\n2,5;-2,5", ({1: 1234}, {0: R(5, 2)})),
        ("-1.234,1.234\n2,-2", ({1: R(1234, 1000)}, {0: 2})),
        ('"-1,234.5","1,234.5"\n"2,000","-2,000"', ({1: R(2469, 2)}, {0: 2000})),
        ("-2,234;1,234;1\n0;0;0\n0;0;0", ({1: R(1234, 1000), 2: 1}, {}, {})),
        ("up,down\n-λ,λ\nμ,-μ", ({1: lam}, {0: mu})),
        (",up,down\nup,,lambda\ndown,mu,", ({1: lam}, {0: mu})),
        (",2\n3,", ({1: 2}, {0: 3})),
        ("*,1\n1,*", ({1: 1}, {0: 1})),
        ("-,0.2\n0.5,-", ({1: R(1, 5)}, {0: R(1, 2)})),
        ("Ruin,,\n,,\n,,\n1,-2,1\n,,\n,,", ({}, {0: 1, 2: 1}, {})),
    ],
)
def test_generators(load, content, moves):
    chain = load(content)
    assert (chain.discrete, chain.moves) == (False, moves)


def test_floats_that_a_program_printed_are_the_fractions(load, tmp_path):
    for digits in ("%.18e", "%.15g", "%.16g"):
        np.savetxt(
            tmp_path / "p.txt",
            np.array([[1, 1, 1], [1, 2, 4], [1, 2, 7]]) / [[3], [7], [10]],
            digits,
        )
        moves = load((tmp_path / "p.txt").read_bytes()).moves
        assert [row[0] for row in moves] == [R(1, 3), R(1, 7), R(1, 10)]


def test_a_header_may_hold_tuples_without_quotes(load):
    assert load("(0,0),(0,1)\n0,1\n1,0").states == ((0, 0), (0, 1))


def test_a_large_file_loads(load):
    size = 600
    rows = (
        ",".join("1.00" if j == (i + 1) % size else "0.00" for j in range(size))
        for i in range(size)
    )
    assert load("\n".join(rows)).moves == tuple({(i + 1) % size: 1} for i in range(size))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Title\n\n-3,3\n-3,-3", r"row 2 of the generator sums to -6, not 0 \(.*m.csv, line 4\)"),
        ("0.333,0.333,0.333\n0,1,0\n0,0,1", "sums to 0.999, not 1.*\n.*write 1/3"),
        (",0.333,0.333,0.333\n1,,,\n1,,,\n1,,,", "sums to 0.999"),
        ("1.2,-0.2\n0.5,0.5", "row 1, column 2 .* is -0.2"),
        ("0.9,0.5\n0.1,0.5", "the columns sum to 1"),
        ("-1,2\n1,-2", "the columns sum to 0"),
        ("-a,a\nb + 1/10,-b", "row 2 of the generator sums to 0.1"),
        ("A,B,C\n-1,1,\n,,\n,,1", "row 3 .C. of the generator sums to 1"),
        ("s,a,b,c\na,-x,x,\nb,x,-x,\nc,1,y + 1,-y - 1", "row 3 .c. of the generator sums to 1"),
        ("90,10\n50,50", "percentages"),
        (",0.2\n0.3,", r"if these are rates, write \*"),
        ("-,1\n1,-", "may be zeros, or minus the sums"),
        ("-1,234;1,234\n2;-2", "may be -1.234 or -1234"),
        ("0,9,0,1\n0,5,0,5", "separate the cells by semicolons"),
        ("02-Jan,02-Jan\n0,1", "is a date.*line 1, column 1"),
        ("0,1\n01.02.2024,0.5", "is a date.*line 2"),
        ("0.5,#N/A\n0,1", "is not a number"),
        ("0.5,0.5\n0.2,0.8,0\n0,0,1", "a row has 2 cells.*line 1"),
        ("0.5,0.5,0\n0.2,0.8,0", "2 rows and 3 columns"),
        (",rain,sunn\nsun,.1,.9\nrain,.5,.5", "did you mean sun"),
        ("a,a\n0,1\n1,0", "named twice"),
        ("from,to,rate\na,b,1\nb,a,2", "list of transitions"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_a_bad_table_names_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)
