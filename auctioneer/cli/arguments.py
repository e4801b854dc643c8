"""The options that `walras run` and `walras auctioneer` share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from auctioneer.files import read_start
from auctioneer.model.options import Options
from walras_protocol.errors import InputError, quote
from walras_protocol.money import to_amount
from walras_protocol.rules import RULE_CHOICES, to_max_units

T = TypeVar("T")


WHICH_AUCTION = """\
which auction to pick:
  ascend-minimal       The usual choice: the lowest prices that clear the market. Only losers' values show.
  descend-maximal      The highest such prices, as in a tender that stops at the last accepted bid, and the one
                       for pay-as-bid. Winners' values show, and losers' do not.
  two-phase-min-min    The lowest prices from any --start, such as yesterday's result.
  two-phase-max-max    The highest prices from any --start.
  greedy               Some clearing prices from any --start, in the fewest price updates.
  ascend-maximal, descend-minimal
                       The highest prices going up, and the lowest going down. They disclose the most.
  two-phase-min-max, two-phase-max-min
                       The paper's other two-phase auctions, for study.
  vickrey-english, vickrey-dutch, vickrey-english-dutch
                       The classic auctions for bidders who want one unit. They list the goods in excess demand.
With --wins lowest the names keep their meaning, so the usual choice is descend-maximal, and for pay-as-bid
ascend-minimal."""


def _argument(read: Callable[[str], T]) -> Callable[[str], T]:
    def checked(text: str) -> T:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


amount = _argument(to_amount)


def _seed(text: str) -> int | str:
    try:
        return text if text == "joint" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'{quote(text)} is not a whole number or "joint".') from None


def add_rule_options(parser: argparse.ArgumentParser) -> None:
    """The rules of a sale. Each stands in place of the file's field of that name, and is None if it is not given."""
    add = parser.add_argument_group("the rules of the sale").add_argument
    add("--wins", choices=RULE_CHOICES["wins"], help="lowest: values are costs, yields or ranks (default highest)")
    add("--ties", choices=RULE_CHOICES["ties"], help="how bids at the final price share what is left (default lottery)")
    add(
        "--payments",
        choices=RULE_CHOICES["payments"],
        help="each unit at its good's price (default), truthful payments, or each winner its own bid",
    )
    add("--max-units", type=_argument(to_max_units), metavar="N|P%", help="the most that one bidder may win in all")
    add("--lot", type=amount, metavar="AMOUNT", help="the grid for quantities, as --tick is for prices")


def add_auction_options(parser: argparse.ArgumentParser) -> None:
    """Those that make up `Options`. One that is not given is None, so that a resumed auction can keep its own."""
    parser.epilog, parser.formatter_class = WHICH_AUCTION, argparse.RawDescriptionHelpFormatter
    add_rule_options(parser)
    add = parser.add_argument_group("the auction").add_argument
    add("--auction", metavar="NAME", help="one of the twelve below (default ascend-minimal)")
    add("--start", type=Path, metavar="FILE", help="opening prices: a map from good to price, or a --json result")
    add(
        "--increment", metavar="X", help="how far a round may move: an amount, a percentage or unlimited (default 10%%)"
    )
    add("--min-increment", type=amount, metavar="AMOUNT", help="a floor under a percentage (default one tick)")
    add(
        "--no-windows",
        dest="windows",
        action="store_false",
        default=None,
        help="ask about one bend at a time: the most round trips, and the least disclosure",
    )
    add("--seed", type=_seed, metavar="N|joint", help="for the lottery (default 0); joint is drawn with the agents")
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
    """The fields of `Options` that the command line sets."""
    given = {name: getattr(args, name) for name in Options.__dataclass_fields__}
    given["start"] = args.start and read_start(args.start)
    return {name: value for name, value in given.items() if value is not None}


def options_from(args: argparse.Namespace) -> Options:
    """The command line's options, and the defaults for the rest."""
    return Options(**given_options(args))
