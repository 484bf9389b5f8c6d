"""Diagrams are held to a geometry written here: dense samples and exact distances, in NumPy."""

import math
import re
import subprocess
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from gallery import (
    GALLERY,
    anonymous,
    chain,
    complete,
    lam,
    listed,
    mu,
    random_chain,
    square,
    tandem,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from symq.derivation.record import GraphDiagram, Record, Text
from symq.rendering.article import article
from symq.rendering.graphs import is_drawable
from symq.rendering.graphs.layout import laid_out
from symq.rendering.latex import INLINE
from symq.rendering.terminal import terminal

TEXT_WIDTH, TEXT_HEIGHT = 460.9, 708.5
drawn = cache(laid_out)


def samples(curve):
    t = np.linspace(0, 1, 400)
    controls = (curve.start, curve.first, curve.second, curve.end)
    return sum(math.comb(3, k) * t**k * (1 - t) ** (3 - k) * c for k, c in enumerate(controls))


def outside(box, points):
    """The signed distances from a rounded box."""
    x = abs((points - box.centre).real) - box.size.real / 2 + box.radius
    y = abs((points - box.centre).imag) - box.size.imag / 2 + box.radius
    inner = np.minimum(np.maximum(x, y), 0)
    return np.hypot(np.maximum(x, 0), np.maximum(y, 0)) + inner - box.radius


def area(box):
    x, y = np.meshgrid(np.linspace(-0.5, 0.5, 30), np.linspace(-0.5, 0.5, 10))
    points = (box.centre + x * box.size.real + 1j * y * box.size.imag).ravel()
    return points[outside(box, points) < 1e-6]


def check(diagram):
    _, drawing = drawn(diagram)
    curves = {move: samples(arrow.curve) for move, arrow in drawing.arrows.items()}
    assert set(curves) == {(i, j) for i, j, _ in diagram.edges}
    labels = {move: arrow.label for move, arrow in drawing.arrows.items() if arrow.label}
    for first, second in combinations([*drawing.nodes.values(), *labels.values()], 2):
        if abs(first.centre - second.centre) < abs(first.size + second.size):
            assert outside(first, area(second)).min() > 1, "two boxes meet"
    for move, points in curves.items():
        for state, node in drawing.nodes.items():
            assert outside(node, points).min() > (-1.2 if state in move else 1), "through a state"
        assert abs(outside(drawing.nodes[move[0]], points[0])) < 1.2
        assert abs(outside(drawing.nodes[move[1]], points[-1])) < 1.2
        for owner, label in labels.items():
            distance = outside(label, points).min()
            if owner == move:
                assert distance < 7, "a label is far from its arrow"
            assert distance > 0.5 or (owner == move and drawing.arrows[move].interrupts)
        if move[0] != move[1] and move[::-1] in curves:
            assert abs(curves[move[::-1]] - points[200]).min() > 3, "opposite arrows coincide"
    assert drawing.scale * 10.95 >= 7
    assert drawing.scale * drawing.bounds.size.real < TEXT_WIDTH
    assert drawing.scale * drawing.bounds.size.imag < 0.8 * TEXT_HEIGHT
    return len(curves) - len(labels)


def centres(diagram):
    nodes = drawn(diagram)[1].nodes
    return np.array([nodes[i].centre for i in range(len(nodes))]).round(6)


@pytest.mark.parametrize("name", GALLERY)
def test_every_arrow_of_the_gallery_has_its_label_and_nothing_collides(name):
    assert is_drawable(GALLERY[name])
    assert check(GALLERY[name]) == 0


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 25), st.integers(0, 20))
def test_nothing_collides_in_a_random_chain(seed, count, extra):
    diagram = random_chain(seed, count, extra)
    if is_drawable(diagram):
        assert check(diagram) <= 1


@pytest.mark.parametrize("name", ["ruin", "slots", "batches", "catastrophes", "runs"])
def test_a_line_runs_from_left_to_right(name):
    points = centres(GALLERY[name])
    assert len(set(points.imag)) == 1
    assert (np.diff(points.real) > 0).all()


def test_resets_are_nested():
    arrows = drawn(GALLERY["catastrophes"])[1].arrows
    depths = [samples(arrows[k, 0].curve).imag.min() for k in range(1, 7)]
    assert (np.diff(depths) < -6).all()


@pytest.mark.parametrize("name", ["ring of 7", "walk on 8", "ring of 24", "complete 5"])
def test_a_ring_turns_clockwise_all_the_way(name):
    points = centres(GALLERY[name])
    sides = np.roll(points, -1) - points
    assert (np.angle(np.roll(sides, -1) / sides) < 0).all()


@pytest.mark.parametrize("name", ["tandem", "two classes", "triangle", "ladder"])
def test_each_component_of_a_tuple_has_its_axis(name):
    points, states = centres(GALLERY[name]), GALLERY[name].states
    for axis, places in enumerate((points.real, points.imag)):
        values = [state[axis] for state in states]
        assert len({*zip(values, places, strict=True)}) == len({*values}) == len({*places})


@pytest.mark.parametrize(("name", "sides"), [("plain grid", [4, 4]), ("shuffled grid", [4, 5])])
def test_a_grid_is_found_without_names(name, sides):
    points = centres(GALLERY[name])
    assert sorted([len({*points.real}), len({*points.imag})]) == sides


def test_large_components_share_the_page():
    parts = [random_chain(seed, 9, 10, loops=1) for seed in range(3)]
    edges = [(i + 9 * k, j + 9 * k, x) for k, part in enumerate(parts) for i, j, x in part.edges]
    assert check(GraphDiagram(tuple(map(sp.Integer, range(27))), tuple(edges))) == 0


def test_a_diagram_always_comes_out_the_same():
    assert laid_out(GALLERY["random 10+10"]) == drawn(GALLERY["random 10+10"])


def test_long_labels_get_letters_that_mean_nothing_else():
    a, b = sp.symbols("a b")
    long = sum(a**k * b for k in range(12))
    lettering, _ = laid_out(listed(("c", "d", long), ("d", "c", a)))
    ((letter, meaning),) = lettering.legend
    assert (meaning, lettering.labels) == (long, {(0, 1): letter, (1, 0): a})
    assert letter.name not in "abcd"


def test_parallel_moves_are_added_and_a_zero_is_no_move():
    lettering, _ = laid_out(listed((0, 1, lam), (0, 1, mu), (1, 0, 0)))
    assert {move: INLINE(x) for move, x in lettering.labels.items()} == {(0, 1): r"\lambda+\mu"}


def test_what_would_be_illegible_is_not_drawable():
    assert not is_drawable(GraphDiagram((), ()))
    assert not is_drawable(complete(7))
    assert not is_drawable(random_chain(1, 25, 60))
    assert not is_drawable(anonymous(chain(square(6, 6), tandem)))


def test_a_label_without_room_is_listed_under_the_picture(compiled, monkeypatch):
    monkeypatch.setattr("symq.rendering.graphs.tikz.laid_out", drawn)
    diagram = complete(9, loops=True)
    source = article(Record(Text("Dense"), [diagram]))
    listing = source.partition("Arrows without a label")[2]
    assert listing.count(r"\to") == sum(not a.label for a in drawn(diagram)[1].arrows.values()) > 0
    assert compiled(source).exists()


def test_each_kind_compiles_within_the_margins(compiled, monkeypatch):
    monkeypatch.setattr("symq.rendering.graphs.tikz.laid_out", drawn)
    kinds = ["slots", "runs", "ring of 24", "long ladder", "tennis", "complete 4 with loops"]
    kinds += ["components", "long names", "long labels", "endless name", "hostile", "random 25+14"]
    source = article(Record(Text("Gallery"), [GALLERY[name] for name in kinds]))
    assert r"\input" not in source
    log = compiled(source).with_suffix(".log").read_text(errors="replace")
    assert "Overfull" not in log


def test_tex_sets_names_and_labels_no_larger_than_their_boxes(tex, tmp_path):
    room = {}
    for lettering, drawing in map(drawn, GALLERY.values()):
        for move, label in lettering.labels.items():
            room[INLINE(label)] = drawing.arrows[move].label.size + 1.5 + 1.5j
        for i, lines in enumerate(lettering.names):
            room.update(dict.fromkeys(map(INLINE.state, lines), drawing.nodes[i].size - 3))
    preamble = article(Record(Text("Sizes"))).partition(r"\section")[0]
    body = "".join(rf"\sbox0{{${x}$}}\typeout{{SIZE \the\wd0 \the\ht0 \the\dp0}}" for x in room)
    (tmp_path / "sizes.tex").write_text(preamble + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "sizes.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    sizes = np.array(re.findall(rb"SIZE (\S+?)pt(\S+?)pt(\S+?)pt", log), dtype=float)
    for (text, box), (wide, high, deep) in zip(room.items(), sizes, strict=True):
        assert wide <= box.real and high + deep <= box.imag, text


def test_the_terminal_lists_the_moves_by_state():
    text = terminal(Record(Text("Repair"), [GALLERY["repair"]]))
    assert "  one up  → both up [μ], down [λ]\n  down    → (no move)" in text
