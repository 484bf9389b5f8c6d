"""Reading a TOML file as people really save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from symq.errors import InputError

MAX_BYTES = 1_000_000

_MARKS = (
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
_TYPED = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\u00a0": " "})


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32. A legacy code page is refused, since any guess could be wrong."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES:,} bytes")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path} is not in UTF-8 (line {line}, byte 0x{data[error.start]:02x})",
            "save the file as UTF-8",
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The content and its text. Floats stay text, so that 0.1 can be exactly 1/10."""
    text = read_text(path)
    failures = []
    for attempt in (text, text.translate(_TYPED)):
        try:
            content = tomllib.loads(attempt, parse_float=lambda digits: digits.replace("_", ""))
            return content, attempt
        except (ValueError, RecursionError) as error:
            failures.append(error)
    raise InputError(
        f"{path} is not valid TOML: {failures[0]}", 'a formula stands in quotes: birth = "lambda"'
    )
