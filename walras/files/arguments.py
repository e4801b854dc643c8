"""The options of every command that reads a market."""

import argparse
from pathlib import Path
from typing import get_args

from bidder_agent.valuations.kinds import Bidder
from walras.files.hints import DecimalMark, Hints, Layout, Totals
from walras.files.reading import build_bidders, build_market, open_file
from walras.market import Market
from walras_protocol.files.sale import DEMAND_CAPS


def add_market_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the market").add_argument
    add("--supply", type=Path, metavar="FILE", help="for a table of values: rows of good, supply and maybe reserve")
    add("--demand-cap", choices=DEMAND_CAPS, help="whether demand for a good stops at its supply (default: the file's)")
    add_table_options(parser)


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """Those that say how to read a table, and nothing of what is on sale."""
    add = parser.add_argument_group("files that can be read in more than one way").add_argument
    add("--decimal", choices=get_args(DecimalMark), help="the decimal mark: 1,200 is 1200 with point, 1.2 with comma")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode, such as cp1251")
    add("--layout", choices=get_args(Layout), help="the layout of the table, where its header does not tell")
    add("--header-row", type=int, metavar="N", help="the row that holds the header")
    add("--sheet", metavar="NAME", help="the sheet of the workbook that holds the values")
    add("--totals", choices=get_args(Totals), help="leave out rows and columns with names like Total, or read them")


def hints_from(args: argparse.Namespace) -> Hints:
    return Hints(
        encoding=args.encoding,
        decimal=args.decimal,
        layout=args.layout,
        header_row=args.header_row,
        sheet=args.sheet,
        totals=args.totals,
    )


def market_from(path: Path | str, args: argparse.Namespace) -> Market:
    hints = hints_from(args)
    return build_market(open_file(Path(path), hints), args.supply, args.demand_cap, hints)[0]


def bidders_from(path: Path | str, args: argparse.Namespace) -> list[Bidder]:
    """The bidders of an agent file, a market file or a table."""
    hints = hints_from(args)
    return build_bidders(open_file(Path(path), hints), hints)
