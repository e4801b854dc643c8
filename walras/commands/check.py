"""Read a market, auction or agent file, and say what it holds, or what is wrong and where."""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from auctioneer.cli.terminal import count
from auctioneer.files import parse_listing
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from bidder_agent.valuations.files import KINDS, parse_agent_file
from bidder_agent.valuations.kinds import Bidder
from bidder_agent.valuations.substitutes import check_bidder
from walras.files.arguments import add_market_options, hints_from
from walras.files.reading import build_market, open_file, tell
from walras.market import Market
from walras.simulation.grid import check_amounts, default_tick, unit_values
from walras_protocol.errors import InputError, printable, quote
from walras_protocol.files.fields import Field
from walras_protocol.goods import DemandCap, Good
from walras_protocol.money import Amount, Grid, format_amount

_NAMES_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--tick", metavar="AMOUNT", help="the price grid to check against, in place of the file's")
    parser.add_argument("--allow-code", action="store_true", help="load the Python functions that the file names")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    hints = hints_from(args)
    tick = None if args.tick is None else Field(args.tick, "--tick").amount()
    opened = open_file(args.file, hints)
    keys = set(map(str, opened.mapping())) if isinstance(opened, Field) else set()
    lists_agents = "agents" in keys or ("bidders" not in keys and bool(get_close_matches("agents", keys)))
    if isinstance(opened, Field) and (lists_agents or keys <= {"bidders", "$schema"}):
        if args.supply:
            raise InputError(f"--supply goes with a table of values, and {args.file} is not one.")
        if lists_agents:
            listing = parse_listing(opened)
            listing = replace(listing, demand_cap=args.demand_cap or listing.demand_cap)
            kind, lines = "an auction file", _auction(listing if tick is None else replace(listing, tick=tick))
        else:
            bidders = parse_agent_file(opened, args.file.absolute().parent)
            kind, lines = "an agent file", _bidders(bidders, None, args.allow_code)
        tell(hints)
    else:
        market, layout = build_market(opened, args.supply, args.demand_cap, hints)
        kind = f"a market in the {layout} layout" if layout else "a market"
        lines = _market(market if tick is None else replace(market, tick=tick), args.allow_code)
    try:
        report = [f"{args.file} is {kind}.", *lines]
    except InputError as error:
        raise InputError(f"{args.file}: {error}") from None
    print(*map(printable, report), sep="\n")


def _market(market: Market, allow_code: bool) -> Iterator[str]:
    yield from _goods(market.goods, market.demand_cap)
    yield from _bidders(market.bidders, {good.name: good.supply for good in market.goods}, allow_code)
    tick = default_tick(market, allow_code) if market.tick is None else market.tick
    grid = Grid(tick)
    check_amounts(market, tick)
    Terms.of(Listing(market.goods, [], tick, market.demand_cap), Options())
    yield f"The tick is {format_amount(tick)}{', the finest decimal place in use' if market.tick is None else ''}."
    yield from _bound(market.goods, unit_values(market, allow_code), grid)


def _bound(goods: Sequence[Good], values: Mapping[str, Amount], grid: Grid) -> Iterator[str]:
    """Proposition 4.5: no price need pass a(i), the most that anyone would pay for a first unit of good i."""
    updates = max(int(grid.ticks(values[good.name]) - grid.ticks(good.reserve)) for good in goods)
    highest = max(max(values[good.name], good.reserve) for good in goods)
    yield (
        f"Bound (Proposition 4.5): no lowest equilibrium price is above {format_amount(highest)}, so ascend-minimal "
        f"takes at most {count(max(updates, 0), 'price update')} from the reserves."
    )


def _auction(listing: Listing) -> Iterator[str]:
    from walras_protocol.security.certificates import check_names

    Terms.of(listing, Options())
    check_names([agent.name for agent in listing.agents])
    yield from _goods(listing.goods, listing.demand_cap)
    bidders = sum(len(agent.bidders) for agent in listing.agents)
    yield f"{count(len(listing.agents), 'agent')}, for {count(bidders, 'bidder')}:"
    for agent in listing.agents:
        yield f"  {agent.name} at {agent.address}: {_names(agent.bidders)}"
    yield f"The tick is {format_amount(listing.tick)}."


def _goods(goods: Sequence[Good], demand_cap: DemandCap) -> Iterator[str]:
    units = count(sum(good.supply for good in goods), "unit")
    reserved = sum(good.reserve > 0 for good in goods)
    reserves = f", {reserved:,} with a reserve" if reserved else ""
    yield f"{count(len(goods), 'good')} ({units} in all{reserves}): {_names([good.name for good in goods])}"
    if demand_cap == "none":
        yield "A bidder may demand more of a good than its supply."


def _bidders(bidders: Sequence[Bidder], supply: Mapping[str, int] | None, allow_code: bool) -> Iterator[str]:
    kinds = Counter(KINDS[type(bidder.valuation)] for bidder in bidders)
    tally = ", ".join(f"{number:,} {kind}" for kind, number in kinds.items())
    yield f"{count(len(bidders), 'bidder')} ({tally}): {_names([bidder.name for bidder in bidders])}"
    yield from filter(None, (check_bidder(bidder, supply, allow_code=allow_code) for bidder in bidders))


def _names(names: Sequence[str]) -> str:
    """The first few and the last, which is where a misread table shows."""
    if len(names) <= _NAMES_SHOWN:
        return ", ".join(map(quote, names))
    return ", ".join([*map(quote, names[: _NAMES_SHOWN - 1]), "…", quote(names[-1])])
