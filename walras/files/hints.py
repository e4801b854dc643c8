"""What the user has said about a file that could be read in more than one way."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from walras_protocol.errors import InputError, quote

DecimalMark: TypeAlias = Literal["point", "comma"]
Layout: TypeAlias = Literal["matrix", "list", "bids"]
Totals: TypeAlias = Literal["skip", "keep"]


@dataclass(frozen=True, kw_only=True)
class Hints:
    encoding: str | None = None
    decimal: DecimalMark | None = None
    layout: Layout | None = None
    header_row: int | None = None
    sheet: str | None = None
    totals: Totals | None = None
    notes: list[str] = field(default_factory=list)
    """What the reader left out or took for granted. The user hears it once the whole file has been read."""

    def __post_init__(self) -> None:
        for name, words in ("decimal", DecimalMark), ("layout", Layout), ("totals", Totals):
            word = getattr(self, name)
            if word is not None and word not in get_args(words):
                raise InputError(f"{name} is one of {', '.join(get_args(words))}, not {quote(str(word))}.")
        if self.header_row is not None and self.header_row < 1:
            raise InputError("--header-row counts from 1.")
