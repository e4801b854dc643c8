"""Read a market, auction or agent file, and say what it holds, or what is wrong and where."""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from auctioneer.files import parse_listing
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from bidder_agent.valuations.files import KINDS
from bidder_agent.valuations.kinds import Bidder, Bids, Marginals, Offers, UnitDemand
from bidder_agent.valuations.substitutes import check_bidder
from walras.files.account import Reading, tell
from walras.files.arguments import FILES, add_market_options, hints_from, reading_from
from walras.files.reading import open_file, read_own, refuse_table_options
from walras.files.tables.totals import add
from walras.simulation.grid import on_grid, price_bound
from walras_protocol.errors import InputError, nearest, printable, quote
from walras_protocol.files.fields import Field
from walras_protocol.money import Amount, format_amount
from walras_protocol.wording import count

_NAMES_SHOWN = 5
_ROWS_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FILES)
    parser.add_argument("--tick", metavar="AMOUNT", help="the price grid to check against, in place of the file's")
    parser.add_argument("--allow-code", action="store_true", help="load the Python functions that the file names")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    hints = hints_from(args)
    tick = None if args.tick is None else Field(args.tick, "--tick").amount()
    opened = open_file(args.file, hints)
    place = opened.key if isinstance(opened, Field) else opened.place
    keys = set(map(str, opened.mapping())) if isinstance(opened, Field) else set()
    lists_agents = "agents" in keys or ("bidders" not in keys and bool(nearest("agents", keys)))
    notes: Sequence[str] = hints.notes
    if isinstance(opened, Field) and lists_agents:
        refuse_table_options(hints, opened, args.supply, args.reserve)
        listing = parse_listing(opened)
        listing = replace(
            listing,
            tick=listing.tick if tick is None else tick,
            demand_cap=args.demand_cap or listing.demand_cap,
            rules=listing.rules.overridden(args),
        )
        kind, lines = "an auction file", _auction(listing)
    elif isinstance(opened, Field) and keys <= {"bidders", "$schema"}:
        refuse_table_options(hints, opened, args.supply, args.reserve)
        kind, lines = "an agent file", _agent(read_own(opened, hints).market.bidders, args.allow_code)
    else:
        reading = reading_from(opened, args, hints)
        kind, lines = reading.summary or "a market", _market(reading, tick, args.allow_code)
    try:
        report = [f"{place} is {kind}.", *lines]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    tell(notes)
    print(*map(printable, report), sep="\n")


def _market(reading: Reading, tick: Amount | None, allow_code: bool) -> Iterator[str]:
    market = on_grid(reading.market, None, tick, allow_code=allow_code)
    terms, binding = Terms.of(market.listing, Options()), market.bind()
    if reading.summary:
        yield f"It is in the {reading.layout} layout{f', with {reading.columns}' if reading.columns else ''}."
        yield from _first_rows(market.bidders)
    yield from _sale(terms.listing)
    yield from _bidders(market.bidders)
    yield from (*market.checks, *market.notes)
    is_finest = tick is None and reading.market.tick is None and not market.rounding
    yield f"The tick is {format_amount(market.listing.tick)}{', the finest decimal place in use' * is_finest}."
    if market.rounding:
        yield str(market.rounding)
    if bound := price_bound(market, binding):
        lowest_wins = terms.scale.lowest_wins
        which = "highest equilibrium price is below" if lowest_wins else "lowest equilibrium price is above"
        yield (
            f"Bound (Proposition 4.5): no {which} {format_amount(bound[0])}, so "
            f"{'descend-maximal' if lowest_wins else 'ascend-minimal'} takes at most "
            f"{count(bound[1], 'price update')} from the reserves."
        )


def _first_rows(bidders: Sequence[Bidder]) -> Iterator[str]:
    """As they were understood, which is the quickest way to see a misreading."""
    rows = list(islice(((bidder.name, *row) for bidder in bidders for row in _rows(bidder)), _ROWS_SHOWN))
    yield "The first rows, as they were understood:"
    widths = [max(len(row[place]) for row in rows) for place in (0, 1)]
    for name, wish, values in rows:
        shown = [f"{good} at {format_amount(value)}" for good, value in islice(values.items(), _NAMES_SHOWN)]
        more = f" and {len(values) - _NAMES_SHOWN:,} more" if len(values) > _NAMES_SHOWN else ""
        yield f"  {name:<{widths[0]}}  {wish:<{widths[1]}}  {', '.join(shown) or 'nothing'}{more}"


def _rows(bidder: Bidder) -> Iterator[tuple[str, Mapping[str, Amount]]]:
    match valuation := bidder.valuation:
        case UnitDemand(values):
            yield "takes 1 of", values
        case Marginals(marginals, limit):
            yield f"takes up to {limit} of", {good: value for good, [value] in marginals.items()}
        case Bids(bids) | Offers(_, bids):
            yield from ((f"bids for {format_amount(bid.quantity)} of", bid.values) for bid in bids)
            if isinstance(valuation, Offers):
                yield from ((f"offers {format_amount(each.quantity)} of", each.costs) for each in valuation.offers)
            elif not bids:
                yield "bids for", {}


def _auction(listing: Listing) -> Iterator[str]:
    from walras_protocol.security.certificates import check_names

    listing = Terms.of(listing, Options()).listing
    check_names([agent.name for agent in listing.agents])
    yield from _sale(listing)
    bidders = sum(len(agent.bidders) for agent in listing.agents)
    yield f"{count(len(listing.agents), 'agent')}, for {count(bidders, 'bidder')}:"
    for agent in listing.agents:
        yield f"  {agent.name} {f'at {agent.address}' if agent.address else 'dials in'}: {_names(agent.bidders)}"
    yield f"The tick is {format_amount(listing.tick)}."


def _sale(listing: Listing) -> Iterator[str]:
    goods, rules = listing.goods, listing.rules
    having = {
        "a reserve": sum(good.reserve != 0 and not good.supply_curve for good in goods),
        "a supply curve": sum(bool(good.supply_curve) for good in goods),
        "a cap on each bidder": sum(good.max_units is not None for good in goods),
    }
    facts = [f"{count(add(good.supply for good in goods), 'unit')} in all"]
    facts += [f"{number:,} with {what}" for what, number in having.items() if number]
    yield f"{count(len(goods), 'good')} ({', '.join(facts)}): {_names([good.name for good in goods])}"
    cap = rules.max_units or 0
    said = {
        "The lowest bids win.": rules.wins == "lowest",
        "Bidders may sell as well as buy.": rules.sellers,
        "A bidder may demand more of a good than its supply.": listing.demand_cap == "none",
        "Ties are cut pro rata.": rules.ties == "pro-rata",
        f"Payments are {rules.payments}.": rules.payments != "uniform",
        f"No bidder wins more than {f'{cap} of the supply' if isinstance(cap, str) else count(cap, 'unit')}.": cap,
        f"Quantities go in lots of {format_amount(rules.lot or 1)}.": rules.lot not in (None, 1),
    }
    yield from (sentence for sentence, holds in said.items() if holds)


def _agent(bidders: Sequence[Bidder], allow_code: bool) -> Iterator[str]:
    from bidder_agent.demand.negative_lists import check_before_any_sale

    yield from _bidders(bidders)
    for bidder in bidders:
        yield from filter(None, [check_bidder(bidder, None, allow_code=allow_code)])
        check_before_any_sale(bidder)


def _bidders(bidders: Sequence[Bidder]) -> Iterator[str]:
    kinds = Counter(KINDS[type(bidder.valuation)] for bidder in bidders)
    tally = ", ".join(f"{number:,} {kind}" for kind, number in kinds.items())
    yield f"{count(len(bidders), 'bidder')} ({tally}): {_names([bidder.name for bidder in bidders])}"


def _names(names: Sequence[str]) -> str:
    """The first few and the last, which is where a misread table shows."""
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(map(quote, names))
    return ", ".join([*map(quote, names[: _NAMES_SHOWN - 1]), "…", quote(names[-1])])
