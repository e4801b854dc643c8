"""Audit a record, with no valuation: its hash chain, each move, each bundle, the clearing and the payments.

With --valuations, a bidder also checks that it holds its true answers and gives it its best bundle. A bidder's receipts
are checked in the same way, and against each other.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from auctioneer.audit.verification import Verification, verify
from auctioneer.cli.display import progress
from auctioneer.records.header import header_of
from bidder_agent.refusals import Refused
from bidder_agent.valuations.kinds import Bidder
from bidder_agent.valuations.substitutes import check_bidder
from walras.audit.own_answers import check_own_answers
from walras.audit.receipt_file import is_receipt
from walras.audit.receipts import check_receipts
from walras.files.arguments import add_market_options, bidders_from
from walras_protocol.errors import InputError, VerificationError, printable, quote
from walras_protocol.money import format_amount
from walras_protocol.wording import count


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="a record, or any number of receipts")
    add("--valuations", type=Path, metavar="FILE", help="an agent file, a market file or a table with your bidders")
    add("--allow-code", action="store_true", help="load the Python functions that this file names")
    add("--certs", type=Path, metavar="DIR", help="check the signatures against the authority in this folder")
    add("--hash", metavar="HEX", help="check that the record has this hash, as you were given it")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    bidders = bidders_from(args.valuations, args) if args.valuations else []
    if all(map(is_receipt, args.files)):
        if args.hash is not None:
            raise InputError("--hash is for a record. A receipt is vouched for by its signatures: give --certs.")
        lines = check_receipts(args.files, bidders, args.certs, allow_code=args.allow_code)
    elif len(args.files) > 1:
        record = next(path for path in args.files if not is_receipt(path))
        raise InputError(f"{record} is not a receipt. Give one record at a time, or any number of receipts.")
    else:
        lines = _check_record(args.files[0], bidders, args)
    print(*map(printable, lines), sep="\n")


def _check_record(record: Path, bidders: list[Bidder], args: argparse.Namespace) -> list[str]:
    with progress(header_of(record).terms.scale) as watcher:
        verified = verify(record, watcher, args.certs)
    if args.hash is not None and args.hash.strip().lower() != verified.hash:
        raise VerificationError(f"{record} is not the record with that hash. Its own is {verified.hash}.")
    own = _own_findings(record, verified, bidders, args) if args.valuations else ()
    return [f"{record} is verified.", *_findings(verified), *own, *verified.findings, f"Hash: {verified.hash}"]


def _findings(verified: Verification) -> Iterator[str]:
    terms, outcome = verified.terms, verified.outcome
    yield (
        f"{outcome.auction}: {count(len(terms.goods), 'good')}, {count(len(terms.bidders), 'bidder')} and "
        f"{count(outcome.rounds, 'round')}, finished {verified.finished:%Y-%m-%d %H:%M:%S} UTC."
    )
    yield f"The hash chain holds over {verified.entries:,} entries, with {count(verified.answers, 'answer')}."
    yield "Every move is the auction's rule for the recorded demand, and every bundle was demanded at the final prices."
    rule = "VCG" if outcome.payment_rule == "vcg" else outcome.payment_rule
    yield f"The market clears, and the {rule} payments follow: {format_amount(outcome.revenue)} in all."
    yield from (f"Dropped: {fault}" for fault in outcome.faults)


def _own_findings(
    record: Path, verified: Verification, bidders: list[Bidder], args: argparse.Namespace
) -> Iterator[str]:
    terms, listed = verified.terms, set(verified.terms.bidders)
    ours = [bidder for bidder in bidders if bidder.name in listed]
    if not ours:
        raise InputError(f"{args.valuations} has none of the bidders in {record}.")
    supply = dict(zip(terms.goods, terms.supply, strict=True))
    try:
        for bidder in ours:
            check_bidder(bidder, supply, allow_code=args.allow_code)
        own = check_own_answers(record, ours)
    except Refused as refused:
        raise InputError(f"{args.valuations} does not fit the auction in {record}.\n{refused}") from None
    rounded = f", as rounded to ticks of {format_amount(terms.grid.tick)}" if own.rounded else ""
    yield f"The {count(own.answers, 'answer')} for {_some(ours)} fit the values in {args.valuations}{rounded}."
    if served := [bidder for bidder in ours if bidder.name in verified.outcome.allocation]:
        yield f"At the final prices no other bundle is better for {_some(served)}."
    if others := [bidder for bidder in bidders if bidder.name not in listed]:
        yield f"The auction did not list {_some(others)}."


def _some(bidders: list[Bidder]) -> str:
    return ", ".join(quote(bidder.name) for bidder in bidders) if len(bidders) < 5 else f"{len(bidders):,} bidders"
