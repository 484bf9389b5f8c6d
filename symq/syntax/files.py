"""Reading a text file as people really save it."""

import codecs
import tomllib
import warnings
from pathlib import Path
from typing import Any

from symq.errors import InputError

MAX_BYTES = 64_000_000

_MARKS = (
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_TYPED = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\u00a0": " "})


def read_text(path: Path, legacy: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32, and Windows-1252 for any other file if ``legacy`` is allowed.

    That guess is for files whose meaning lies in ASCII, which all code pages share.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES:,} bytes")
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive, not text", "save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:400]:
        encoding = _wide(data[:400])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not legacy or encoding != "utf-8-sig":
            line = data[: error.start].count(b"\n") + 1
            raise InputError(
                f"{path} is not in UTF-8 (line {line}, byte 0x{data[error.start]:02x})",
                "save the file as UTF-8",
            ) from None
        text = _legacy(data)
        warnings.warn(
            f"{path} is not in UTF-8, and its letters are read as Windows-1252; if a name looks "
            "wrong, save the file as UTF-8",
            UnicodeWarning,
            stacklevel=2,
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0").lstrip("\ufeff")


def _wide(head: bytes) -> str:
    """The encoding of a file without a mark, by where the zero bytes of its ASCII stand."""
    zeros = [head[k::4].count(0) > len(head) // 8 for k in range(4)]
    if not any(zeros):
        return "utf-8-sig"
    return f"utf-{32 if sum(zeros) == 3 else 16}-{'be' if zeros[0] else 'le'}"


def _legacy(data: bytes) -> str:
    """A byte that Windows-1252 leaves open keeps its own code, so different names stay so."""
    table = "".join(bytes([k]).decode("cp1252", "ignore") or chr(k) for k in range(256))
    return data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(table)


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
    is_repeated = "overwrite" in str(failures[0])
    hint = 'a formula or a fraction stands in quotes: "lambda", "1/2"'
    raise InputError(
        f"{path} is not valid TOML: {failures[0]}", "give each key once" if is_repeated else hint
    )
