"""Audit a record, with no valuation: its hash chain, each move, each bundle, the clearing and the payments.

With --valuations, a bidder also checks that the record holds its true answers and gives it its best bundle.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from auctioneer.audit.verification import Verification, verify
from auctioneer.cli.display import progress
from auctioneer.cli.terminal import count
from auctioneer.records.header import header_of
from bidder_agent.refusals import Refused
from bidder_agent.valuations.files import parse_agent_file
from bidder_agent.valuations.kinds import Bidder
from bidder_agent.valuations.substitutes import check_bidder
from walras.audit.own_answers import check_own_answers
from walras.files.arguments import add_market_options, hints_from
from walras.files.reading import build_market, open_file
from walras_protocol.errors import InputError, VerificationError, printable, quote
from walras_protocol.files.fields import Field
from walras_protocol.money import format_amount


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD")
    parser.add_argument("--valuations", type=Path, metavar="FILE", help="an agent or market file with your bidders")
    parser.add_argument("--allow-code", action="store_true", help="load the Python functions that this file names")
    parser.add_argument("--hash", metavar="HEX", help="check that the record has this hash, as you were given it")
    add_market_options(parser)


def execute(args: argparse.Namespace) -> None:
    bidders = _read_bidders(args) if args.valuations else []
    with progress(header_of(args.record).terms.grid.tick) as watcher:
        verified = verify(args.record, watcher)
    if args.hash is not None and args.hash.strip().lower() != verified.hash:
        raise VerificationError(f"{args.record} is not the record with that hash. Its own is {verified.hash}.")
    lines = [f"{args.record} is verified.", *_findings(verified)]
    if args.valuations:
        lines += _own_findings(verified, bidders, args)
    print(*map(printable, [*lines, f"Hash: {verified.hash}"]), sep="\n")


def _read_bidders(args: argparse.Namespace) -> list[Bidder]:
    hints = hints_from(args)
    opened = open_file(args.valuations, hints)
    if isinstance(opened, Field) and set(opened.mapping()) <= {"bidders", "$schema"}:
        return parse_agent_file(opened, args.valuations.absolute().parent)
    return list(build_market(opened, args.supply, args.demand_cap, hints)[0].bidders)


def _findings(verified: Verification) -> Iterator[str]:
    terms, outcome = verified.terms, verified.outcome
    yield (
        f"{outcome.auction}: {count(len(terms.goods), 'good')}, {count(len(terms.bidders), 'bidder')} and "
        f"{count(outcome.rounds, 'round')}, finished {verified.finished:%Y-%m-%d %H:%M:%S} UTC."
    )
    yield f"The hash chain holds over {verified.entries:,} entries, with {count(verified.answers, 'answer')}."
    yield "Every move is the auction's rule for the recorded demand, and every bundle was demanded at the final prices."
    rule = "VCG" if outcome.payment_rule == "vcg" else "uniform"
    yield f"The market clears, and the {rule} payments follow: {format_amount(outcome.revenue)} in all."
    yield from (f"Dropped: {fault}" for fault in outcome.faults)


def _own_findings(verified: Verification, bidders: list[Bidder], args: argparse.Namespace) -> Iterator[str]:
    terms, listed = verified.terms, set(verified.terms.bidders)
    ours = [bidder for bidder in bidders if bidder.name in listed]
    if not ours:
        raise InputError(f"{args.valuations} has none of the bidders in {args.record}.")
    supply = dict(zip(terms.goods, terms.supply, strict=True))
    try:
        for bidder in ours:
            check_bidder(bidder, supply, allow_code=args.allow_code)
        own = check_own_answers(args.record, ours)
    except Refused as refused:
        raise InputError(f"{args.valuations} does not fit the auction in {args.record}.\n{refused}") from None
    rounded = f", as rounded to ticks of {format_amount(terms.grid.tick)}" if own.rounded else ""
    yield f"The {count(own.answers, 'answer')} for {_some(ours)} fit the values in {args.valuations}{rounded}."
    if served := [bidder for bidder in ours if bidder.name in verified.outcome.allocation]:
        yield f"At the final prices no other bundle is better for {_some(served)}."
    if others := [bidder for bidder in bidders if bidder.name not in listed]:
        yield f"The auction did not list {_some(others)}."


def _some(bidders: list[Bidder]) -> str:
    return ", ".join(quote(bidder.name) for bidder in bidders) if len(bidders) < 5 else f"{len(bidders):,} bidders"
