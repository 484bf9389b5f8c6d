"""A matrix in a CSV file."""

from pathlib import Path

from symq.chains.finite.chain import Source
from symq.errors import NoAnswerError


def chain_in_table(path: Path) -> Source:
    raise NoAnswerError(f"symq reads models in .toml files only, not {path}")
