"""The examples in the README and in docs/ give what they show."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, cli, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\(([\w/.-]+\.md)", text):
        assert (page.parent / link).exists()
    for content in blocks(text, "toml"):
        (tmp_path / content.splitlines()[0].removeprefix("# ")).write_text(content)
    for example in "".join(blocks(text, "console")).split("$ symq ")[1:]:
        command, _, shown = example.partition("\n")
        done = cli(*shlex.split(command), env={"COLUMNS": "100"})
        messages = re.sub(r"(?m)^symq: .*\n", "", done.stderr)  # progress, on a busy machine
        assert done.stdout + messages == shown
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(text, "pycon")), {}, "", "", 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0
