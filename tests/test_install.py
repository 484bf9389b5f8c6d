"""symq works when it is installed somewhere else, from a wheel or from a git URL."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, check=False, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode()


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in ("symq", "templates", "derivations"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def derive_from(requirement, tmp_path):
    site = tmp_path / "site"
    run(*PIP, "install", "--no-deps", "--no-build-isolation", "--target", site, requirement)
    shutil.rmtree(tmp_path / "source", ignore_errors=True)
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where = "import symq.templates as t, symq.derivations as d; print(t.__file__, d.__file__)"
    assert run(sys.executable, "-c", where, **options).count(str(site)) == 2
    run(shutil.which("symq", path=site / "bin"), "derive", "M/M/c", "-o", "mmc.tex", **options)
    assert r"\frac{C}{c\mu-\lambda}" in (tmp_path / "mmc.tex").read_text()
    assert "erlang-c" in run(sys.executable, "-m", "symq", "list", **options)


def test_from_a_wheel(source, tmp_path):
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path / "dist", source)
    (wheel,) = (tmp_path / "dist").iterdir()
    derive_from(wheel, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_a_git_url(source, tmp_path):
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Add symq")):
        run(*git, *command)
    derive_from(f"git+{source.as_uri()}", tmp_path)


def test_every_package_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = (path.parent.relative_to(ROOT) for path in (ROOT / "symq").rglob("__init__.py"))
    assert {".".join(folder.parts) for folder in folders} <= set(listed)
