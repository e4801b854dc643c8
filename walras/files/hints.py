"""What the user has said about how to read a table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypedDict, get_args

from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import parse_quantity
from walras_protocol.money import Amount, Quantity
from walras_protocol.rules import Wins

DecimalMark: TypeAlias = Literal["point", "comma"]
Layout: TypeAlias = Literal["matrix", "list", "bids", "book"]
Totals: TypeAlias = Literal["skip", "keep"]

PARTS = ("bidder", "good", "price", "quantity", "side", "limit")
"""The parts that a column can play."""

_OTHER_NAMES = {"value": "price", "cost": "price", "yield": "price", "rank": "price", "weight": "quantity"}


class TableOptions(TypedDict, total=False):
    """The keywords that say how to read a table. Each is the command line's option of the same name."""

    layout: Layout | None
    columns: Mapping[str, Any] | str | None
    ignore: Iterable[Any] | str | None
    transpose: bool | None
    limit: int | None
    scale: Mapping[Any, Any] | str | None
    decimal: DecimalMark | None
    encoding: str | None
    header_row: int | None
    sheet: str | None
    totals: Totals | None


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The options of one reading, checked, and the notes that it makes."""

    layout: Layout | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading for each part that the user named. An empty one says that no column plays it."""

    ignore: Sequence[str] = ()
    transpose: bool = False
    limit: Quantity | None = None
    scale: Mapping[str, Amount | None] = field(default_factory=dict)
    """What each word is worth, by its `plain_word`. None is like an empty cell."""

    decimal: DecimalMark | None = None
    encoding: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    totals: Totals | None = None
    wins: Wins | None = None
    lot: Quantity | None = None
    notes: list[str] = field(default_factory=list)
    """What the reader left out or took for granted. The user hears it once the whole file has been read."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Hints":
        """From keywords or flags, as they were given. None is the default."""
        known = [*TableOptions.__annotations__, "wins", "lot"]
        for name in options.keys() - known:
            raise InputError(f"There is no option {quote(name)}.{did_you_mean(name, known)}")
        given = {name: value for name, value in options.items() if value is not None}
        for name, words in ("decimal", DecimalMark), ("layout", Layout), ("totals", Totals), ("wins", Wins):
            if name in given and given[name] not in get_args(words):
                raise InputError(f"{name} is one of {', '.join(get_args(words))}, not {quote(str(given[name]))}.")
        readers = {"columns": _columns, "ignore": _ignore, "scale": _scale, "limit": _count, "header_row": _count}
        for name, read in (readers | {"lot": _above_zero}).items():
            if name in given:
                given[name] = read(Field(given[name], f"--{name.replace('_', '-')}"))
        return cls(**given)

    @property
    def about_tables(self) -> str | None:
        """The first option given that has a meaning only for a table."""
        names = ("columns", "ignore", "transpose", "limit", "scale")
        return next((f"--{name}" for name in names if getattr(self, name)), None)


def plain_word(text: str) -> str:
    """A word of a scale, whatever its case and spacing."""
    return " ".join(text.casefold().replace("’", "'").split())


def _pairs(option: Field, pattern: str, example: str) -> list[tuple[str, object]]:
    """The entries of a map, or of its spelling on a command line."""
    if not isinstance(option.value, str):
        return [(str(key), value) for key, value in option.mapping().items()]
    if not re.fullmatch(f"(?:{pattern})++", option.value):
        raise option.error(f"expected pairs such as {example}, but found {quote(option.value)}.")
    return [(key.strip(), value.strip()) for key, value in re.findall(pattern, option.value)]


def _columns(option: Field) -> dict[str, str]:
    columns: dict[str, str] = {}
    # A heading may hold commas.
    for key, heading in _pairs(option, r"\s*(\w+)\s*=((?s:.*?))(?:,(?=\s*\w+\s*=)|,?\Z)", "bidder=firm,price=cents"):
        part = _OTHER_NAMES.get(key.casefold(), key.casefold())
        if part not in PARTS:
            hint = did_you_mean(key, [*PARTS, "value"]) or f" The parts are {', '.join(PARTS)}."
            raise option.error(f"a column cannot be the {quote(key)}.{hint}")
        if part in columns:
            raise option.error(f"the {part} is given twice.")
        columns[part] = "" if heading is None else str(heading)
    return columns


def _ignore(option: Field) -> list[str]:
    headings = option.value
    return list(map(str, headings)) if isinstance(headings, Iterable) and type(headings) is not str else [str(headings)]


def _scale(option: Field) -> dict[str, Amount | None]:
    scale: dict[str, Amount | None] = {}
    # A word may hold commas, and its worth may not.
    for word, worth in _pairs(option, r"([^=]+)=([^,=]*)(?:,|\Z)", "yes=2,maybe=1,no=0"):
        amount = None if worth in (None, "") else option.at(word, worth).amount()
        if scale.setdefault(plain_word(word), amount) != amount:
            raise option.error(f"{quote(word)} is given twice.")
    return scale


def _above_zero(option: Field) -> Quantity:
    if option.amount() <= 0:
        raise option.error(f"this must be above 0, not {option.value}.")
    return parse_quantity(option)


def _count(option: Field) -> int:
    _above_zero(option)
    return option.quantity()
