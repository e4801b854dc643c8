"""The options of every command that reads a market."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import get_args

from auctioneer.cli.arguments import add_rule_options
from bidder_agent.valuations.kinds import Bidder
from walras.files.account import Reading
from walras.files.hints import DecimalMark, Hints, Layout, TableOptions, Totals
from walras.files.reading import read, read_own
from walras.market import Market
from walras_protocol.files.sale import DEMAND_CAPS
from walras_protocol.rules import RULE_CHOICES

FILES = "YAML, JSON, CSV, TSV, xlsx, xls or ods; - is standard input"


def add_market_options(parser: argparse.ArgumentParser, *, rules: bool = True) -> None:
    """What is on sale and how to read a table. Without `rules`, the command adds the rules of the sale itself."""
    if rules:
        add_rule_options(parser)
    add = parser.add_argument_group("what is on sale").add_argument
    add(
        "--supply",
        metavar="FILE|N",
        help="for a table: rows of good, supply and maybe reserve, or N of each (default 1)",
    )
    add("--reserve", metavar="AMOUNT", help="for a table: the reserve of every good that --supply gives none")
    add("--demand-cap", choices=DEMAND_CAPS, help="whether demand for a good stops at its supply (default: the file's)")
    _add_reading_options(parser)


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """For a command that reads bidders, and hears what is on sale from the auction."""
    add = _add_reading_options(parser).add_argument
    add("--wins", choices=RULE_CHOICES["wins"], help="lowest: the numbers are costs, yields or ranks")
    add("--lot", metavar="AMOUNT", help="the grid that the quantities are on")


def _add_reading_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("how to read a table")
    add = group.add_argument
    add("--layout", choices=get_args(Layout), help="the layout, where the table does not show it")
    add("--columns", metavar="PART=HEADING,…", help="the parts: bidder, good, quantity, price or value, side and limit")
    add("--ignore", action="append", metavar="HEADING", help="leave a column out; may be repeated")
    add("--transpose", action="store_true", help="the matrix has goods down and bidders across")
    add("--limit", metavar="N", help="each bidder of a matrix or list takes up to N different goods")
    add("--scale", metavar="WORD=AMOUNT,…", help="what the words in the cells are worth, as in yes=2,maybe=1,no=0")
    add("--decimal", choices=get_args(DecimalMark), help="the decimal mark: 1,200 is 1200 with point, 1.2 with comma")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode, such as cp1251")
    add("--header-row", type=int, metavar="N", help="the row that holds the header")
    add("--sheet", metavar="NAME", help="the sheet of the workbook that holds the values")
    add("--totals", choices=get_args(Totals), help="leave out rows and columns with names like Total, or read them")
    return group


def hints_from(args: argparse.Namespace) -> Hints:
    """What the command line says about reading a table."""
    return Hints.of({name: getattr(args, name) for name in (*TableOptions.__annotations__, "wins", "lot")})


def reading_from(source: object, args: argparse.Namespace, hints: Hints | None = None) -> Reading:
    """The market in a file, under the rules on the command line. The caller tells the user how it was read."""
    reading = read(source, hints or hints_from(args), args.supply, args.reserve, args.demand_cap)
    return replace(reading, market=replace(reading.market, rules=reading.market.rules.overridden(args)))


def market_from(path: Path | str, args: argparse.Namespace) -> Market:
    """For a command with `add_market_options`."""
    reading = reading_from(path, args)
    reading.tell(aloud=True)
    return reading.market


def bidders_from(path: Path | str, args: argparse.Namespace) -> list[Bidder]:
    """The bidders of an agent file, a market file or a table."""
    reading = read_own(path, hints_from(args))
    reading.tell(aloud=True)
    return list(reading.market.bidders)
