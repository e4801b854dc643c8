"""Turn a market into a deployment: an auction file, agent files, certificates, a Compose file and a Swarm stack."""

import argparse
import math
import re
import shlex
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from bidder_agent.valuations.kinds import Bidder, Function
from walras.deploy.folder import Deployment
from walras.files.arguments import FILES, add_market_options, market_from
from walras.simulation.grid import GriddedMarket, on_grid
from walras.simulation.plan import DEFAULT_AGENTS
from walras_protocol.address import split_address
from walras_protocol.errors import InputError, printable, quote
from walras_protocol.files.fields import Field
from walras_protocol.limits import MAX_AGENTS
from walras_protocol.money import format_amount
from walras_protocol.trust.announcement import unprovable


def configure(parser: argparse.ArgumentParser) -> None:
    """The market as `run` takes it, and the shape of the deployment."""
    parser.add_argument("market", metavar="MARKET", type=Path, help=f"a market file, or a table of values: {FILES}")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="a new or empty folder")
    parser.add_argument("--agents", metavar="N", type=int, help=f"how many agents (default: at most {DEFAULT_AGENTS})")
    parser.add_argument(
        "--connect",
        metavar="HOST:PORT",
        help="let the agents dial out to the auctioneer at this address, each from a folder that runs on any machine",
    )
    parser.add_argument(
        "--guard", action="store_true", help="let the agents bid only in this sale and on proof, and keep receipts"
    )
    parser.add_argument("--tick", metavar="AMOUNT", help="the price grid (default: as for `walras run`)")
    parser.add_argument("--allow-code", action="store_true", help="load python valuations, here and in their agents")
    parser.add_argument("--allow-rounding", action="store_true", help="let agents round values that are off the grid")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    """Settle the market as `run` would, share its bidders out, and write the folder."""
    if args.agents is not None and not 1 <= args.agents <= MAX_AGENTS:
        raise InputError(f"--agents must be from 1 to {MAX_AGENTS:,}, not {args.agents}.")
    if args.connect is not None:
        _require_reachable(args.connect)
    market = market_from(args.market, args)
    tick = None if args.tick is None else Field(args.tick, "--tick").amount()
    gridded = on_grid(market, tick=tick, allow_code=args.allow_code)
    _check(gridded, args)

    bidders = [_self_contained(bidder, gridded.listing) for bidder in market.bidders]
    count = min(args.agents or DEFAULT_AGENTS, len(bidders))
    shares = [bidders[start:end] for start, end in pairwise(len(bidders) * n // count for n in range(count + 1))]
    agents = [ListedAgent(f"agent-{n}", "", [bidder.name for bidder in share]) for n, share in enumerate(shares, 1)]
    flags = ["--allow-rounding"] * args.allow_rounding + ["--wins", "lowest"] * (market.rules.wins == "lowest")
    notes = [
        *gridded.notes,
        *Deployment(gridded.listed(agents), shares, flags, args.connect, args.guard).write(args.out),
    ]
    if market.rules.wins == "lowest" and not all(good.has_reserve for good in market.goods):
        notes.append("That reserve comes from the costs, and auction.yaml shows it. To keep them private, state one.")
    if len(shares) < (args.agents or 0):
        notes.append(f"There are no more agents than bidders: {len(shares)}, not {args.agents}.")
    print(*map(printable, _next_steps(args.out, len(shares), dialling=bool(args.connect)) + notes), sep="\n")


def _check(gridded: GriddedMarket, args: argparse.Namespace) -> None:
    """Refuse now what the auctioneer or an agent would refuse once deployed."""
    terms = Terms.of(gridded.listing, Options())
    gridded.bind()
    if gridded.rounding and not args.allow_rounding:
        raise InputError(
            f"Some values are not multiples of the tick, {format_amount(gridded.listing.tick)}.\n"
            "Choose a finer --tick, or let the agents round them with --allow-rounding."
        )
    if args.guard and (reason := unprovable(None, terms.rules.payments, lowest_wins=terms.scale.lowest_wins)):
        raise InputError(reason)


def _next_steps(out: Path, count: int, *, dialling: bool) -> list[str]:
    wrote = f"Wrote {out}, with {count} agent{'s' * (count > 1)}."
    run = f"  cd {shlex.quote(str(out))} && docker compose run --rm"
    if dialling:
        return [
            f"{wrote} Send each folder agent-N to its owner. To take their calls:",
            f"{run} --service-ports auctioneer",
            "Each folder's README.md tells how to run it, with Docker or without.",
        ]
    return [f"{wrote} To run it:", f"{run} auctioneer", "Its README.md tells how to run it by hand, or on a swarm."]


def _require_reachable(address: str) -> None:
    host, port = split_address(address)
    if host in ("", "0.0.0.0", "::") or not port or not re.fullmatch(r"[\w.:%-]+", host):
        raise InputError(
            f"--connect {quote(address)} is no address to call.\n"
            "Give the auctioneer's as the bidders will reach it, such as auction.example.org:50051."
        )


def _self_contained(bidder: Bidder, listing: Listing) -> Bidder:
    """An agent file has no goods, so a function has to name them to be checked when its agent starts."""
    function = bidder.valuation
    if not isinstance(function, Function) or function.goods is not None or listing.demand_cap == "none":
        return bidder
    return replace(
        bidder, valuation=replace(function, goods={good.name: math.ceil(good.supply) for good in listing.goods})
    )
