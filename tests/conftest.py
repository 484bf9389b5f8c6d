import os
import re
import shutil
import subprocess
import sys

# The oracle's matrices are small, and the test workers already use every core.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"no test may skip under CI: {report.longrepr}"
    return report


@pytest.fixture
def tex():
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")


@pytest.fixture
def compiled(tex, tmp_path):
    """Compile LaTeX source, and fail on an error, an undefined reference or an overfull line."""

    def run(source):
        (tmp_path / "doc.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "doc.tex"]
        for _ in range(2):
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
            log = done.stdout.decode(errors="replace")
            assert done.returncode == 0, log[-2000:]
        assert "undefined" not in log
        assert not re.findall(r"Overfull \\hbox.*", log)
        return tmp_path / "doc.pdf"

    return run


@pytest.fixture
def cli(tmp_path):
    def run(*arguments, env=None):
        return subprocess.run(
            [sys.executable, "-m", "symq", *map(str, arguments)],
            cwd=tmp_path, capture_output=True, encoding="utf-8", check=False,
            env={**os.environ, **(env or {})},
        )  # fmt: skip

    return run
