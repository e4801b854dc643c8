"""A market with the account of how it was read."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from walras.files.hints import Layout
from walras.market import Market
from walras_protocol.errors import printable

_MOST_NOTES = 8

log = logging.getLogger("walras.files")


@dataclass(frozen=True)
class Reading:
    """A market, and what the user should hear of how it was read."""

    market: Market
    notes: Sequence[str] = ()
    place: str = ""
    summary: str = ""
    """Of a table: its layout, what it holds and who wins."""

    layout: Layout | None = None
    columns: str = ""
    """Of a table: which heading plays which part."""

    def tell(self, more_notes: Sequence[str] = (), *, aloud: bool = False) -> None:
        """Log the notes as warnings. The summary goes to standard error if `aloud`, and is otherwise logged as info."""
        if self.summary:
            line = printable(f"{self.place} is {self.summary}.")
            if aloud:
                print(line, file=sys.stderr)
            else:
                log.info("%s", line)
        tell(self.notes)
        tell(more_notes)


def tell(notes: Sequence[str]) -> None:
    """Log the first few notes as warnings."""
    for note in notes[:_MOST_NOTES]:
        log.warning("%s", printable(note))
    if len(notes) > _MOST_NOTES:
        log.warning("There are %d more notes like these.", len(notes) - _MOST_NOTES)
