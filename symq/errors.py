"""The errors that symq raises on purpose."""

from collections.abc import Iterable


class SymqError(Exception):
    """Something that symq cannot do. ``message`` names the cause and ``hint`` the way out."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\nhint: {self.hint}" if self.hint else self.message


class InputError(SymqError):
    """A model, quantity, value or file is malformed."""


class NoAnswerError(SymqError):
    """The question is well formed, but it has no answer or symq has no method for it."""


class WrongStepError(SymqError):
    """The judge refuted a step of a derivation."""


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """A hint that offers the known word nearest to ``word``, if one is near."""
    from difflib import get_close_matches

    by_lower = {option.lower(): option for option in known}
    near = get_close_matches(word.lower(), by_lower, n=1)
    return f"did you mean {by_lower[near[0]]}?" if near else None


def excerpt(text: str, length: int = 60) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= length else text[: length - 3] + "...")
