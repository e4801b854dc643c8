"""Run one auction against the agents that an auction file lists."""

import argparse
import asyncio
from dataclasses import replace
from pathlib import Path

from auctioneer.cli.arguments import add_run_options, given_options
from auctioneer.cli.display import progress, say, show
from auctioneer.cli.export import check_destination, write_outcome
from auctioneer.files import read_listing
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from auctioneer.records.header import recorded_terms, with_recorded
from walras_protocol.security.tls import Credentials, add_security_options, credentials_from


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("listing", type=Path, metavar="AUCTION", help="a file of goods and agents")
    parser.add_argument("--listen", metavar="HOST:PORT", help="take the calls of the agents that have no address")
    add_security_options(parser)
    add_run_options(parser, tick="the file's, or 1")


def execute(args: argparse.Namespace) -> None:
    """Check all that can be checked, run the auction, and deliver its result."""
    listing = read_listing(args.listing)
    recorded = recorded_terms(args.record) if args.record and args.resume else None
    if args.tick is not None or recorded:
        listing = replace(listing, tick=recorded.listing.tick if recorded and args.tick is None else args.tick)
    terms = Terms.of(listing, with_recorded(recorded, given_options(args), listing.rules))
    credentials = credentials_from(args)
    if args.out:
        check_destination(args.out)
    outcome = asyncio.run(_run(terms, credentials, args))
    if args.json:
        print(outcome.to_json())
    else:
        show(outcome)
    if args.out:
        write_outcome(outcome, args.out)


async def _run(terms: Terms, credentials: Credentials | None, args: argparse.Namespace) -> Outcome:
    from auctioneer.driver import drive
    from auctioneer.transport.network import over_grpc

    agents, patience = terms.listing.agents, terms.options.patience
    with progress(terms.scale) as watcher:
        async with over_grpc(agents, credentials, patience, listen=args.listen, log=say) as connect:
            return await drive(
                terms, connect, record=args.record, resume=args.resume, watcher=watcher, credentials=credentials
            )
