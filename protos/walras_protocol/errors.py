"""The errors that users see, each with its exit status."""

import json
from typing import ClassVar


class WalrasError(Exception):
    """Something went wrong, and the message says what in a line or two."""

    exit_status: ClassVar[int] = 1


class InputError(WalrasError):
    """A file, an option or an argument is wrong."""

    exit_status = 2


class AuctionError(WalrasError):
    """The auction could not finish."""

    exit_status = 3


class VerificationError(WalrasError):
    """A record or an agent failed its check."""

    exit_status = 4


def printable(text: str) -> str:
    """Spell out whatever a terminal would obey rather than show."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: str, longest: int = 80) -> str:
    """Someone else's text, made fit to stand inside a message."""
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return printable(json.dumps(text, ensure_ascii=False))
