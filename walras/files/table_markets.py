"""A market from a table of values and its supply, with an account of how the table was read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bidder_agent.valuations.kinds import Bidder, Bids, Marginals, Offers
from walras.files.account import Reading
from walras.files.hints import Hints, Layout
from walras.files.layouts.evidence import OnSale
from walras.files.rows.zeros import Zeros
from walras.files.sheets.frames import as_sheet
from walras.files.sheets.sheet import Sheet
from walras.files.supply import Stock, stocked
from walras.files.table_values import read_table
from walras.market import Market
from walras_protocol.money import Amount
from walras_protocol.wording import count

_CALLED: dict[Layout, str] = {"matrix": "a matrix", "list": "a list", "bids": "a table of bids", "book": "a bid book"}


def table_market(source: object, hints: Hints, stock: Stock, reserve: Amount | None, *, keep_zeros: bool) -> Reading:
    """The market in a sheet, a frame or a matrix."""
    reserves = [reserve or 0, *(step.reserve for good in stock.named for step in good.steps)]
    zeros = Zeros(keep_zeros or hints.wins == "lowest" or min(reserves) < 0)
    sheet = source if isinstance(source, Sheet) else as_sheet(source, "table")
    layout: Layout
    if sheet:
        names, bidders, parts = read_table(sheet, hints, OnSale([g.name for g in stock.named], stock.each or 1), zeros)
        place, layout, nameless = sheet.place, parts.layout, parts.layout == "book" and not parts.good
        columns = ", ".join(f"{column} as the {part}" for part, column in parts.played() if column.heading != part)
    else:
        from walras.files.matrices import read_matrix

        names, bidders = read_matrix(source, hints, zeros)
        place, layout, nameless, columns = "table", "matrix", True, ""
    sellers = layout == "book" and any(isinstance(bidder.valuation, Offers) for bidder in bidders)
    if layout == "book" and stock == Stock() and not (sellers or keep_zeros):
        hints.notes.append(f"{place}: no --supply is given, so there is 1 unit of each good.")
    unwanted = layout in ("list", "book")
    goods, bidders = stocked(
        names, bidders, stock, hints.notes, default=0 if sellers else 1, unwanted=unwanted, nameless=nameless
    )
    if reserve is None and sellers and (lowest := min(_prices(bidders))) < 0:
        reserve = lowest
    if reserve is not None:
        goods = [good if good.has_reserve else replace(good, reserve=reserve) for good in goods]
    market = Market(goods, bidders, None, "none" if layout == "book" else "supply", zeros_left_out=zeros.left_out)
    return Reading(market, hints.notes, place, _summary(market, layout, hints), layout, columns)


def _prices(bidders: Sequence[Bidder]) -> Iterator[Amount]:
    for bidder in bidders:
        if isinstance(valuation := bidder.valuation, Bids | Offers):
            yield from (price for bid in valuation.bids for price in bid.values.values())
        if isinstance(valuation, Offers):
            yield from (cost for offer in valuation.offers for cost in offer.costs.values())


def _summary(market: Market, layout: Layout, hints: Hints) -> str:
    valuations = [bidder.valuation for bidder in market.bidders]
    holds = f"{count(len(valuations), 'bidder')} for {count(len(market.goods), 'good')}"
    winners = f"the {hints.wins or 'highest'} win"
    if layout in ("bids", "book"):
        rows = count(sum(len(each.bids) for each in valuations if isinstance(each, Bids | Offers)), "bid")
        if offers := sum(len(each.offers) for each in valuations if isinstance(each, Offers)):
            rows, winners = f"{rows} and {count(offers, 'offer')}", "the highest bids and the lowest offers win"
        holds = f"{rows} from {holds}"
    else:
        limits = {(each.limit or 0) if isinstance(each, Marginals) else 1 for each in valuations}
        most = f"up to {max(limits)}" if len(limits) == 1 else "up to its limit"
        holds += f", each taking {'one' if limits == {1} else most}"
    return f"{_CALLED[layout]}{' with goods down the side' * bool(hints.transpose)}: {holds}; {winners}"
