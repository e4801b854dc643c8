"""From whatever the user has to a market, read and checked once."""

import functools
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias, Unpack

from bidder_agent.valuations.files import parse_agent_file
from bidder_agent.valuations.kinds import Bidder
from walras.files.account import Reading, tell
from walras.files.documents import parse_market
from walras.files.hints import Hints, TableOptions
from walras.market import Market
from walras_protocol.errors import InputError
from walras_protocol.files.documents import parse_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import DEMAND_CAPS
from walras_protocol.files.text import UnknownEncodingError, decode, read_bytes
from walras_protocol.goods import DemandCap, Good
from walras_protocol.rules import Wins

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from walras.files.sheets.sheet import Sheet
    from walras.files.supply import Stock

Number: TypeAlias = int | Decimal | float | str
"""A float counts as the decimal that it prints as."""

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "File | Mapping[str, Any] | NDArray[Any] | Sequence[Any] | Market"
"""Data frames and sparse matrices too."""

Supply: TypeAlias = "File | Number | Mapping[str, Number] | Sequence[Number] | NDArray[Any]"
"""Data frames and series too."""

_STANDARD_INPUT = Path("standard input")
_DOCUMENTS = (".yaml", ".yml", ".json")
_TABLES = (".csv", ".tsv", ".tab")


def read_market(
    source: Source,
    *,
    supply: "Supply | None" = None,
    reserve: Number | None = None,
    demand_cap: DemandCap | None = None,
    wins: Wins | None = None,
    lot: Number | None = None,
    **table: Unpack[TableOptions],
) -> Market:
    """The market in a file, a dictionary shaped like a market file, a DataFrame, or a matrix of bidders by goods.

    `supply` and `reserve` go with a table or a matrix. The other keywords are the options of `walras check`. Whatever
    is left out or taken for granted is logged as a warning.
    """
    reading = read(source, Hints.of({**table, "wins": wins, "lot": lot}), supply, reserve, demand_cap)
    reading.tell()
    return reading.market


def read_bidders(source: Source, **options: Any) -> list[Bidder]:
    """The bidders of an agent file, of a list as in one, or of any market. `options` are those for a table."""
    reading = read_own(source, Hints.of(options))
    reading.tell()
    return list(reading.market.bidders)


def read_goods(path: Path, encoding: str | None = None) -> list[Good] | None:
    """The goods in a supply table. None if the file is YAML or JSON."""
    from walras.files.supply import read_supply_table

    hints = Hints(encoding=encoding)
    opened = open_file(path, hints, for_supply=True)
    goods = None if isinstance(opened, Field) else read_supply_table(opened, hints)
    tell(hints.notes)
    return goods


def read_own(source: object, hints: Hints) -> Reading:
    """What a bidder holds. Only the auction will say what is on sale and at what prices, so a value of 0 is kept."""
    source = _opened(source, hints)
    if isinstance(source, list | tuple) and all(isinstance(item, Mapping) and "valuation" in item for item in source):
        source = Field({"bidders": source}, "bidders")
    if isinstance(source, Field) and not source.mapping().keys() & {"goods", "bidlists"}:
        refuse_table_options(hints, source)
        return Reading(Market([], parse_agent_file(source, _folder(source))), hints.notes)
    return read(source, hints, keep_zeros=True)


def read(
    source: object,
    hints: Hints,
    supply: "Supply | None" = None,
    reserve: Number | None = None,
    demand_cap: DemandCap | None = None,
    *,
    keep_zeros: bool = False,
) -> Reading:
    """The market in a file, in an opened file or in the user's own object."""
    source = _opened(source, hints)
    if isinstance(source, Market | Field):
        refuse_table_options(hints, source, supply, reserve)
        market = source if isinstance(source, Market) else parse_market(source, _folder(source), hints.wins)
        reading = Reading(market, hints.notes)
    else:
        from walras.files.table_markets import table_market

        floor = None if reserve is None else Field(reserve, "--reserve").amount()
        reading = table_market(source, hints, _stock(supply, hints), floor, keep_zeros=keep_zeros)
        market = reading.market
    cap = market.demand_cap if demand_cap is None else Field(demand_cap, "demand_cap").choice(DEMAND_CAPS)
    return replace(reading, market=replace(market, demand_cap=cap, rules=market.rules.overridden(hints)))


def refuse_table_options(hints: Hints, source: Market | Field, supply: object = None, reserve: object = None) -> None:
    """An option that would do nothing is an error, since its user expects something of it."""
    if option := "--supply" if supply is not None else "--reserve" if reserve is not None else hints.about_tables:
        what = source.key if isinstance(source, Field) and isinstance(source.key, Path) else "this"
        raise InputError(f"{option} goes with a table of values, and {what} is not one.")


def open_file(path: Path, hints: Hints, *, for_supply: bool = False) -> "Field | Sheet":
    """A file's document or table. Its content decides where its suffix does not. The path `-` is standard input."""
    if path == Path("-"):
        path, data = _STANDARD_INPUT, _piped(sys.stdin.buffer)
    else:
        data = read_bytes(path)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        from walras.files.sheets.workbooks import workbook_sheet

        return workbook_sheet(data, path, hints, for_supply=for_supply)
    try:
        text = decode(data, path, hints.encoding, hints.notes)
    except UnknownEncodingError as error:
        raise InputError(f"{error}\nOr name it with --encoding, such as cp1252, cp1250, cp1251 or shift_jis.") from None
    del data
    suffix = path.suffix.lower()
    if suffix in _DOCUMENTS or (
        suffix not in _TABLES and re.search(r"\A\s*\{|^(goods|bidders|agents):(\s|$)", text, re.MULTILINE)
    ):
        return Field(parse_document(text, path), path)

    from walras.files.sheets.sheet import delimited_sheet

    return delimited_sheet(text, path)


@functools.lru_cache(1)
def _piped(stream: BinaryIO) -> bytes:
    """It can be read only once, and an agent reads its file before each auction."""
    return read_bytes(_STANDARD_INPUT, stream)


def _opened(source: object, hints: Hints) -> object:
    if isinstance(source, str | os.PathLike):
        return open_file(Path(source), hints)
    # One kind of sparse matrix is a dictionary too.
    return Field(source, "market") if isinstance(source, Mapping) and not hasattr(source, "tocsr") else source


def _folder(document: Field) -> Path:
    """Where the code that a document names is looked for."""
    return document.key.absolute().parent if isinstance(document.key, Path) else Path.cwd()


def _stock(supply: "Supply | None", hints: Hints) -> "Stock":
    from walras.files.sheets.frames import as_sheet
    from walras.files.supply import Stock, parse_supply, read_supply_table

    if supply is None:
        return Stock()
    hints = Hints(encoding=hints.encoding, decimal=hints.decimal, totals=hints.totals, lot=hints.lot, notes=hints.notes)
    opened: Field | Sheet | None
    if isinstance(supply, str) and re.fullmatch(r"[-+]?[\d.][\d.,_' ]*([eE]\+?\d+)?", supply):
        place, opened = "--supply", Field(supply, "--supply")
    elif isinstance(supply, str | os.PathLike):
        place, opened = os.fspath(supply), open_file(Path(supply), hints, for_supply=True)
    else:
        place, opened = "supply", as_sheet(supply, "supply") if hasattr(supply, "columns") else None
        opened = opened or Field(supply, place)
    return parse_supply(opened, place) if isinstance(opened, Field) else Stock(place, read_supply_table(opened, hints))
