"""Bid for the bidders in an agent file or a table, in one auction after another. Their values stay in this process.

The file is read again before each new auction, and never within one.
"""

import argparse

from bidder_agent import cli
from walras.files.arguments import add_table_options, bidders_from


def configure(parser: argparse.ArgumentParser) -> None:
    cli.configure(parser)
    add_table_options(parser)


def execute(args: argparse.Namespace) -> None:
    cli.run_agent(args, lambda: bidders_from(args.file, args))
