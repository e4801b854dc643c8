"""Run one auction against the agents that an auction file lists."""

import argparse
import asyncio
from dataclasses import replace
from pathlib import Path

from auctioneer.cli.arguments import add_run_options, given_options
from auctioneer.cli.display import progress, show
from auctioneer.cli.export import check_destination, write_outcome
from auctioneer.files import read_listing
from auctioneer.records.header import recorded_terms, with_recorded
from walras_protocol.security.tls import add_security_options, credentials_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("listing", type=Path, metavar="AUCTION", help="a file of goods and agents")
    add_security_options(parser)
    add_run_options(parser, tick="the file's, or 1")


def execute(args: argparse.Namespace) -> None:
    listing = read_listing(args.listing)
    recorded = recorded_terms(args.record) if args.record and args.resume else None
    if args.tick is not None or recorded:
        listing = replace(listing, tick=recorded.listing.tick if recorded and args.tick is None else args.tick)
    options = with_recorded(recorded, given_options(args))
    credentials = credentials_from(args)
    if args.out:
        check_destination(args.out)

    from auctioneer.driver import run_auction

    with progress(listing.tick) as watcher:
        outcome = asyncio.run(
            run_auction(
                listing, options, credentials=credentials, record=args.record, resume=args.resume, watcher=watcher
            )
        )
    if args.json:
        print(outcome.to_json())
    else:
        show(outcome)
    if args.out:
        write_outcome(outcome, args.out)
