"""Simulate a sealed auction: start agents, give each only its own bidders, and run the auctioneer against them."""

import argparse
from pathlib import Path

from auctioneer.cli.arguments import add_run_options, given_options
from auctioneer.cli.display import progress, show
from auctioneer.cli.export import check_destination, write_outcome
from walras.files.arguments import add_market_options, market_from
from walras.result import Result
from walras.simulation.plan import DEFAULT_AGENTS, Simulation
from walras_protocol.errors import WalrasError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("market", type=Path, metavar="MARKET", help="a YAML, JSON, CSV, TSV or xlsx file")
    parser.add_argument("--agents", type=int, metavar="N", help=f"agent processes (default: at most {DEFAULT_AGENTS})")
    parser.add_argument("--in-process", action="store_true", help="use no processes and no network")
    parser.add_argument("--allow-code", action="store_true", help="load the Python functions that the market names")
    parser.add_argument("--watch", action="store_true", help="show the auction on a live page")
    parser.add_argument("--page", default="127.0.0.1:0", metavar="HOST:PORT", help="where --watch serves that page")
    add_run_options(parser, tick="the file's, or the finest decimal place in it")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    if args.out:
        check_destination(args.out)
    simulation = Simulation.plan(
        market_from(args.market, args),
        given_options(args),
        tick=args.tick,
        agents=args.agents,
        in_process=args.in_process,
        allow_code=args.allow_code,
        record=args.record,
        resume=args.resume,
    )
    listing = simulation.listing
    if not args.watch:
        with progress(listing.tick) as watcher:
            result = simulation.run(watcher)
        _deliver(result, args)
        return

    from walras.pages.watch import watching

    with watching(listing.goods, listing.tick, simulation.options.auction, args.page) as page:
        try:
            result = simulation.run(page.watcher)
        except WalrasError as error:
            page.fail(str(error))
            raise
        _deliver(result, args)
        page.finish(result)


def _deliver(result: Result, args: argparse.Namespace) -> None:
    if args.json:
        print(result.to_json())
    else:
        show(result, {"welfare": result.welfare}, [str(result.rounding)] if result.rounding else [])
    if args.out:
        write_outcome(result, args.out)
