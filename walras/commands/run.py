"""Simulate a sealed auction: start agents, give each only its own bidders, and run the auctioneer against them."""

import argparse
from functools import partial
from pathlib import Path

from auctioneer.cli.arguments import add_run_options, given_options
from auctioneer.cli.display import progress, show
from auctioneer.cli.export import check_destination, write_outcome
from walras.files.arguments import FILES, add_market_options, reading_from
from walras.simulation.plan import DEFAULT_AGENTS, Simulation
from walras.simulation.result import Result
from walras_protocol.errors import WalrasError, quote


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("market", type=Path, metavar="MARKET", help=FILES)
    parser.add_argument("--agents", type=int, metavar="N", help=f"agent processes (default: at most {DEFAULT_AGENTS})")
    parser.add_argument("--in-process", action="store_true", help="use no processes and no network")
    parser.add_argument("--allow-code", action="store_true", help="load the Python functions that the market names")
    parser.add_argument("--guard", action="store_true", help="agents answer only as far as prices are proved needed")
    parser.add_argument("--explain", metavar="NAME", help="say why this bidder won what it did")
    parser.add_argument("--watch", action="store_true", help="show the auction on a live page")
    parser.add_argument("--page", default="127.0.0.1:0", metavar="HOST:PORT", help="where --watch serves that page")
    add_run_options(parser, tick="the file's, or the finest decimal place in it")
    add_market_options(parser, rules=False)


def execute(args: argparse.Namespace) -> None:
    if args.out:
        check_destination(args.out)
    reading = reading_from(args.market, args)
    simulation = Simulation.plan(
        reading.market,
        given_options(args),
        tick=args.tick,
        agents=args.agents,
        in_process=args.in_process,
        allow_code=args.allow_code,
        guard=args.guard,
        explain=args.explain,
        record=args.record,
        resume=args.resume,
    )
    # Said only once the market has passed its checks, so that an error stands alone.
    tell = partial(reading.tell, simulation.market.notes, aloud=True)
    if not args.watch:
        with progress(simulation.terms.scale) as watcher:
            result = simulation.run(watcher, tell)
        _deliver(result, args)
        return

    from walras.pages.watch import live_page

    with live_page(simulation.terms, args.page) as page:
        try:
            result = simulation.run(page.watcher, tell)
        except WalrasError as error:
            page.fail(str(error))
            raise
        _deliver(result, args)
        page.finish(result)


def _deliver(result: Result, args: argparse.Namespace) -> None:
    if args.json:
        print(result.to_json())
    else:
        totals = {"welfare": result.welfare, "cost": result.cost}
        stated = {name: total for name, total in totals.items() if total is not None}
        show(result, stated, [str(result.rounding)] if result.rounding else [])
        if result.explanation:
            print(f"\nWhy, for {quote(args.explain)}:", result.explanation, sep="\n")
    if args.out:
        write_outcome(result, args.out)
