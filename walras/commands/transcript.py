"""List a record's queries and answers, one JSON object a line, with the fields of bidder.proto."""

import argparse
from pathlib import Path

from auctioneer.audit.transcript import transcript
from walras_protocol.money import to_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD")


def execute(args: argparse.Namespace) -> None:
    for line in transcript(args.record):
        print(to_json(line))
