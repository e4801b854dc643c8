"""The errors that users see, each with its exit status."""

import json
from collections.abc import Iterable
from typing import ClassVar

from walras_protocol.limits import MAX_NAME_LENGTH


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


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known word that this one is most like, whatever their case, if any is at least that alike."""
    import difflib

    folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word[:MAX_NAME_LENGTH].casefold(), folded, 1, likeness)
    return folded[matches[0]] if matches else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest known word. It is empty if none is near."""
    match = nearest(word, known)
    return "" if match is None else f" Did you mean {quote(match)}?"
