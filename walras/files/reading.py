"""From whatever the user has to a market."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from bidder_agent.valuations.files import parse_agent_file
from bidder_agent.valuations.kinds import Bidder
from walras.files.documents import parse_market, parse_matrix
from walras.files.hints import DecimalMark, Hints, Layout, Totals
from walras.market import Market
from walras_protocol.errors import InputError, printable
from walras_protocol.files.documents import parse_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import DEMAND_CAPS
from walras_protocol.files.text import UnknownEncodingError, decode, read_bytes
from walras_protocol.goods import DemandCap

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from walras.files.sheets import Sheet

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | NDArray[Any] | Sequence[Sequence[Any]] | Market"
Supply: TypeAlias = "str | os.PathLike[str] | Mapping[str, int] | Sequence[int] | NDArray[Any]"

_DOCUMENTS = (".yaml", ".yml", ".json")
_TABLES = (".csv", ".tsv", ".tab")
_MOST_NOTES = 8

log = logging.getLogger("walras.files")


def read_market(
    source: Source,
    *,
    supply: "Supply | None" = None,
    demand_cap: DemandCap | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: Layout | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    totals: Totals | None = None,
) -> Market:
    """The market in a file, in a dictionary shaped like a market file, or in a matrix of bidders by goods.

    `supply` goes with a table or a matrix. The options after `demand_cap` settle files that can be read in more than
    one way. Whatever is left out or taken for granted is logged as a warning.
    """
    hints = Hints(encoding=encoding, decimal=decimal, layout=layout, header_row=header_row, sheet=sheet, totals=totals)
    opened = open_file(Path(source), hints) if isinstance(source, str | os.PathLike) else source
    return build_market(opened, supply, demand_cap, hints)[0]


def read_bidders(source: "Source | Sequence[Mapping[str, Any]]", **options: Any) -> list[Bidder]:
    """The bidders of an agent file, of a list as in one, or of any market. `options` are those for a table."""
    hints = Hints(**options)
    return build_bidders(open_file(Path(source), hints) if isinstance(source, str | os.PathLike) else source, hints)


def build_bidders(source: object, hints: Hints) -> list[Bidder]:
    if isinstance(source, list | tuple) and all(isinstance(item, Mapping) for item in source):
        source = {"bidders": source}
    if isinstance(source, Mapping):
        source = Field(source, "bidders")
    if isinstance(source, Field) and not source.mapping().keys() & {"goods", "bidlists"}:
        return parse_agent_file(source, source.key.absolute().parent if isinstance(source.key, Path) else Path.cwd())
    return list(build_market(source, None, None, hints)[0].bidders)


def open_file(path: Path, hints: Hints, *, for_supply: bool = False) -> "Field | Sheet":
    """A file's document or table. Its content decides where its suffix does not."""
    data = read_bytes(path)
    if data.startswith(b"PK\3\4"):
        from walras.files.workbooks import workbook_sheet

        return workbook_sheet(data, path, hints, for_supply=for_supply)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or password-protected workbook. Save it as plain xlsx or CSV.")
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

    from walras.files.sheets import delimited_sheet

    return delimited_sheet(text, path)


def build_market(
    source: object, supply: "Supply | None", demand_cap: DemandCap | None, hints: Hints
) -> tuple[Market, Layout | None]:
    """The market in an opened file or in the user's own object, and its layout if it was a table."""
    layout = None
    if isinstance(source, Mapping):
        source = Field(source, "market")
    if isinstance(source, Market | Field):
        if supply is not None:
            raise InputError("--supply goes with a table of values. This market gives the supply of its own goods.")
        if isinstance(source, Field):
            source = parse_market(source, source.key.absolute().parent if isinstance(source.key, Path) else Path.cwd())
        market = source
    else:
        market, layout = _table(source, hints)
        if supply is not None:
            market = _stock(market, supply, layout, hints)
    if demand_cap is not None:
        market = replace(market, demand_cap=Field(demand_cap, "demand_cap").choice(DEMAND_CAPS))
    tell(hints)
    return market, layout


def tell(hints: Hints) -> None:
    for note in hints.notes[:_MOST_NOTES]:
        log.warning("%s", printable(note))
    if len(hints.notes) > _MOST_NOTES:
        log.warning("There are %d more notes like these.", len(hints.notes) - _MOST_NOTES)


def _table(source: object, hints: Hints) -> tuple[Market, Layout]:
    from walras.files.layouts import read_values
    from walras.files.sheets import Sheet

    return read_values(source, hints) if isinstance(source, Sheet) else (parse_matrix(source), "matrix")


def _stock(market: Market, supply: Supply, layout: Layout, hints: Hints) -> Market:
    from walras.files.supply import parse_supply, read_supply_table, with_supply

    hints = replace(hints, header_row=None, sheet=None)
    if isinstance(supply, str | os.PathLike):
        place, opened = os.fspath(supply), open_file(Path(supply), hints, for_supply=True)
    else:
        place, opened = "supply", Field(supply, "supply")
    if isinstance(opened, Field):
        stock = parse_supply(opened, market.goods)
    else:
        stock = read_supply_table(opened, hints, market.goods)
    return with_supply(market, stock, place, hints, unwanted=layout == "list")
