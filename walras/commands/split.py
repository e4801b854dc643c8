"""Turn a market into a deployment: an auction file, agent files, certificates, a Compose file and a Swarm stack."""

import argparse
import shlex
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from bidder_agent.valuations.kinds import Bidder, Function
from bidder_agent.valuations.substitutes import check_bidder
from walras.deploy.folder import write_deployment
from walras.files.arguments import add_market_options, market_from
from walras.market import Market
from walras.simulation.grid import bind, default_tick
from walras.simulation.plan import DEFAULT_AGENTS
from walras_protocol.errors import InputError, printable
from walras_protocol.files.fields import Field
from walras_protocol.limits import MAX_AGENTS
from walras_protocol.money import Amount


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("market", metavar="MARKET", type=Path, help="a market file, or a table of values")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="a new or empty folder")
    parser.add_argument("--agents", metavar="N", type=int, help=f"how many agents (default: at most {DEFAULT_AGENTS})")
    parser.add_argument("--tick", metavar="AMOUNT", help="the price grid (default: as for `walras run`)")
    parser.add_argument("--allow-code", action="store_true", help="load python valuations, here and in their agents")
    parser.add_argument("--allow-rounding", action="store_true", help="let agents round values that are off the grid")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    if args.agents is not None and not 1 <= args.agents <= MAX_AGENTS:
        raise InputError(f"--agents must be from 1 to {MAX_AGENTS:,}, not {args.agents}.")
    market = market_from(args.market, args)
    supply = {good.name: good.supply for good in market.goods}
    for bidder in market.bidders:
        check_bidder(bidder, supply, allow_code=args.allow_code)
    tick = market.tick if args.tick is None else Field(args.tick, "--tick").amount()
    if tick is None:
        tick = default_tick(market, args.allow_code)
    Terms.of(Listing(market.goods, [], tick, market.demand_cap), Options())
    bind(market, tick, rounding=True)
    if not args.allow_rounding:
        _require_on_grid(market, tick)

    bidders = [_self_contained(bidder, market) for bidder in market.bidders]
    count = min(args.agents or DEFAULT_AGENTS, len(bidders))
    shares = [bidders[start:end] for start, end in pairwise(len(bidders) * n // count for n in range(count + 1))]
    notes = write_deployment(market, tick, shares, ["--allow-rounding"] * args.allow_rounding, args.out)
    if count < (args.agents or 0):
        notes.append(f"There are no more agents than bidders: {count}, not {args.agents}.")
    lines = [
        f"Wrote {args.out}, with {count} agent{'s' * (count > 1)}. To run it:",
        f"  cd {shlex.quote(str(args.out))} && docker-compose run --rm auctioneer",
        "Its README.md tells how to run it by hand, or on a swarm.",
    ]
    print(*map(printable, lines + notes), sep="\n")


def _require_on_grid(market: Market, tick: Amount) -> None:
    try:
        bind(market, tick, rounding=False)
    except InputError as error:
        raise InputError(f"{error}\nThe options for that are --tick and --allow-rounding.") from None


def _self_contained(bidder: Bidder, market: Market) -> Bidder:
    """An agent file has no goods, so a function has to name them to be checked when its agent starts."""
    function = bidder.valuation
    if not isinstance(function, Function) or function.goods is not None or market.demand_cap == "none":
        return bidder
    return replace(bidder, valuation=replace(function, goods={good.name: good.supply for good in market.goods}))
