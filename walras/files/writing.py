"""Writing a market so that reading it gives the same market."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bidder_agent.valuations.files import bidders_to_document
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Function, UnitDemand, amounts_in
from walras.market import Market
from walras_protocol.errors import InputError, quote
from walras_protocol.files.documents import write_document
from walras_protocol.files.sale import sale_to_document
from walras_protocol.files.spreadsheets import Cell, write_csv, write_workbook
from walras_protocol.money import finest_place
from walras_protocol.rules import PLAIN


def market_to_document(market: Market) -> dict[str, object]:
    """The fields of a market file that reads back as this market."""
    sale = sale_to_document(market.goods, market.tick, market.demand_cap, market.rules)
    return sale | {"bidders": bidders_to_document(market.bidders)}


def write_market(market: Market, path: str | os.PathLike[str]) -> None:
    """Write YAML, JSON, CSV or xlsx, by the suffix. A market that a table cannot hold in full is refused."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml", ".json"):
        bidders = [_relative_to(bidder, path.absolute().parent) for bidder in market.bidders]
        write_document(market_to_document(replace(market, bidders=bidders)), path)
    elif suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path}: a market is written as .yaml, .json, .csv or .xlsx.")
    elif obstacle := _obstacle(market):
        raise InputError(f"{path}: a table of values cannot hold {obstacle}. Write .yaml or .json.")
    elif suffix == ".xlsx":
        write_workbook({"Values": _rows(market)}, path)
    else:
        write_csv(_rows(market), path)


def _relative_to(bidder: Bidder, folder: Path) -> Bidder:
    if not isinstance(bidder.valuation, Function):
        return bidder
    relative = Path(os.path.relpath(bidder.valuation.folder, folder))
    return replace(bidder, valuation=replace(bidder.valuation, folder=relative))


def _obstacle(market: Market) -> str | None:
    """What would be lost in a table. The tick is not, if it is the finest decimal place of the values."""
    from walras.files.cells.headings import meaning
    from walras.files.tables.totals import is_summary

    if any(good.supply != 1 or good.reserve for good in market.goods):
        return "supplies or reserves"
    if market.demand_cap != "supply":
        return "the demand cap"
    if market.rules != PLAIN or any(good.max_units is not None or good.supply_curve for good in market.goods):
        return "the rules of the sale"
    if not all(isinstance(bidder.valuation, UnitDemand | Bids) for bidder in market.bidders):
        return "other valuations than unit demand and bids"
    if any(isinstance(bidder.valuation, Bids) and bidder.valuation.limit is not None for bidder in market.bidders):
        return "a limit over bids"
    amounts = (amount for bidder in market.bidders for amount in amounts_in(bidder.valuation) if amount > 0)
    if market.tick is not None and market.tick != finest_place(amounts):
        return "the tick"
    for good in market.goods:
        said = meaning(good.name)
        if (said.role not in (None, "good") and said.says(said.role)) or is_summary(good.name):
            return f"a good named {quote(good.name)}"
    return next((f"a bidder named {quote(b.name)}" for b in market.bidders if is_summary(b.name)), None)


def _bids(bidder: Bidder) -> list[Bid]:
    if isinstance(bidder.valuation, Bids):
        return list(bidder.valuation.bids) or [Bid({}, 0)]
    return [Bid(bidder.valuation.values)] if isinstance(bidder.valuation, UnitDemand) else []


def _rows(market: Market) -> Iterator[list[Cell]]:
    """The matrix layout if every bidder has unit demand, and otherwise the bids layout."""
    goods = [good.name for good in market.goods]
    is_matrix = all(isinstance(bidder.valuation, UnitDemand) for bidder in market.bidders)
    yield ["bidder", *([] if is_matrix else ["quantity"]), *goods]
    for bidder in market.bidders:
        for bid in _bids(bidder):
            yield [bidder.name, *([] if is_matrix else [bid.quantity]), *map(bid.values.get, goods)]
