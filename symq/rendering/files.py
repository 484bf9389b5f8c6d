"""Writing a derivation to a file, whole or not at all."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from symq.derivation.record import Record
from symq.errors import InputError, NoAnswerError, SymqError
from symq.rendering.terminal import terminal

SUFFIXES = (".tex", ".pdf", ".txt")
ENGINES = ("pdflatex", "lualatex", "xelatex")
TEX_SECONDS = 120
INSTALL_TEX = (
    "install TeX Live (Debian or Ubuntu: apt install texlive-latex-recommended texlive-pictures "
    "lmodern), MacTeX or MiKTeX; or write a .tex file and compile it elsewhere"
)


def check_target(path: Path) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"cannot tell the format of {path}", f"end its name in one of {', '.join(SUFFIXES)}"
        )
    if os.path.isdir(path):  # noqa: PTH112  (unlike Path.is_dir, it never raises)
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.suffix.lower() == ".pdf":
        _engine()


def save(record: Record, path: Path) -> None:
    from symq.rendering.article import article  # Jinja is slow to import

    check_target(path)
    makers: dict[str, Callable[[], bytes]] = {
        ".tex": lambda: article(record).encode(),
        ".pdf": lambda: _compiled(article(record)),
        ".txt": lambda: (terminal(record) + "\n").encode(),
    }
    _write(path, makers[path.suffix.lower()]())


def _write(path: Path, content: bytes) -> None:
    target = path.resolve()
    draft = target.with_name(f".symq-{os.urandom(6).hex()}.tmp")
    try:
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _engine() -> str:
    found = next(filter(None, map(shutil.which, ENGINES)), None)
    if found is None:
        raise NoAnswerError("a .pdf needs TeX, and pdflatex was not found", INSTALL_TEX)
    return found


def _compiled(source: str) -> bytes:
    command = [
        _engine(),
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "symq.tex",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "symq.tex").write_text(source, encoding="utf-8")
        for _ in range(2 if r"\eqref" in source else 1):
            try:
                run = subprocess.run(
                    command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL,
                    timeout=TEX_SECONDS, check=False,
                )  # fmt: skip
            except (OSError, subprocess.TimeoutExpired) as error:
                raise NoAnswerError(f"TeX could not be run: {error}", INSTALL_TEX) from None
            if run.returncode != 0:
                raise _tex_failure(run.stdout.decode(errors="replace"))
        return Path(folder, "symq.pdf").read_bytes()


def _tex_failure(log: str) -> SymqError:
    cause = next(
        (line[2:] for line in log.splitlines() if line.startswith("! ")), "no reason given"
    )
    hint = INSTALL_TEX if "not found" in cause else "write a .tex file to see the source"
    return NoAnswerError(f"TeX failed: {cause}", hint)
