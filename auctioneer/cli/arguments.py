"""The options that `walras run` and `walras auctioneer` share."""

import argparse
from pathlib import Path
from typing import Any

from auctioneer.files import read_start
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.options import Options
from walras_protocol.errors import InputError
from walras_protocol.money import Amount, to_amount


def amount(text: str) -> Amount:
    try:
        return to_amount(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_auction_options(parser: argparse.ArgumentParser) -> None:
    """Those that make up `Options`. One that is not given is None, so that a resumed auction can keep its own."""
    add = parser.add_argument_group("the auction").add_argument
    add("--auction", metavar="NAME", help=f"one of {', '.join(AUCTIONS)} (default: the first)")
    add("--start", type=Path, metavar="FILE", help="opening prices: a map from good to price, or a --json result")
    add(
        "--increment", metavar="X", help="how far a round may move: an amount, a percentage or unlimited (default 10%%)"
    )
    add("--payments", choices=["uniform", "vcg"], help="each unit at its good's price (default), or truthful payments")
    add("--seed", type=int, metavar="N", help="for the lottery among tied bidders (default 0)")
    add = parser.add_argument_group("agents that fail").add_argument
    add("--patience", type=float, metavar="SECONDS", help=f"how long one may be silent (default {Options.patience:g})")
    add("--on-failure", choices=["abort", "drop"], help="stop (default), or go on without its bidders")
    add("--ceiling", type=amount, metavar="AMOUNT", help="bidding a price past this counts as failing")


def add_run_options(parser: argparse.ArgumentParser, *, tick: str) -> None:
    """`tick` says what the tick is by default."""
    parser.add_argument("--tick", type=amount, metavar="AMOUNT", help=f"the price grid (default: {tick})")
    add_auction_options(parser)
    add = parser.add_argument_group("what is kept").add_argument
    add("--record", type=Path, metavar="FILE", help="keep every query and answer in a new file")
    add("--resume", action="store_true", help="go on with the unfinished auction in the record")
    add("--out", type=Path, metavar="FILE", help="write prices, allocation and payments as .csv or .xlsx")
    add("--json", action="store_true", help="print the result as JSON")


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in Options.__dataclass_fields__}
    given["start"] = args.start and read_start(args.start)
    return {name: value for name, value in given.items() if value is not None}


def options_from(args: argparse.Namespace) -> Options:
    return Options(**given_options(args))
