"""Say what a record reveals of each bidder's values for what it demanded and won: exact, or only a bound."""

import argparse
from pathlib import Path

from auctioneer.audit.disclosure import Disclosed, Revealed, disclosed, tally
from auctioneer.cli.terminal import FIRST_ROWS, MOST_ROWS, bundle_text, count, money, print_table
from auctioneer.records.header import header_of
from walras_protocol.errors import InputError, did_you_mean, printable, quote
from walras_protocol.money import EXACT, decimal_places, tidy, to_json

MOST_BUNDLES = 3


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD")
    parser.add_argument("--bidder", metavar="NAME", help="only this bidder, with all its bundles")
    parser.add_argument("--json", action="store_true", help="every bidder and bundle, as JSON")


def execute(args: argparse.Namespace) -> None:
    terms = header_of(args.record).terms
    if args.bidder is not None and args.bidder not in terms.bidders:
        hint = did_you_mean(args.bidder, terms.bidders)
        raise InputError(f"{args.record} has no bidder {quote(args.bidder)}.{hint}")
    bidders = [each for each in disclosed(args.record) if args.bidder in (None, each.bidder)]
    if args.json:
        print(to_json({each.bidder: _fields(each) for each in bidders}))
        return
    shown = bidders if len(bidders) <= MOST_ROWS else sorted(bidders, key=lambda each: not each.won)[:FIRST_ROWS]
    most, places = MOST_BUNDLES if args.bidder is None else None, decimal_places(terms.scale.gain(1))
    rows = [row for each in shown for row in _rows(each, most, places)]
    worth = "Cost" if terms.scale.lowest_wins else "Value"
    print_table({"Bidder": "<", "Bundle": "<", "Won": "<", worth: ">", "Revealed as": "<"}, rows)
    if len(shown) < len(bidders):
        print(f"… {len(shown)} of {len(bidders):,} bidders. --bidder NAME shows one, and --json all.")
    if args.bidder is None:
        print("\n" + _summary(bidders, worth.lower(), "upper" if terms.scale.lowest_wins else "lower"))


def _fields(each: Disclosed) -> dict[str, object]:
    def bundle(revealed: Revealed) -> dict[str, object]:
        fields: dict[str, object] = {"bundle": revealed.bundle, "value": revealed.value, "exact": revealed.exact}
        return fields | {"at_most": True} if revealed.at_most else fields

    won, bundles = bundle(each.won) if each.won else None, list(map(bundle, each.bundles))
    return {"exact": each.exact, "agent": each.agent, "won": won, "bundles": bundles, "dropped": each.dropped}


def _rows(each: Disclosed, most: int | None, places: int) -> list[list[str]]:
    def row(revealed: Revealed) -> list[str]:
        # A seller's value for what it gives is its cost, below 0.
        selling = max(revealed.bundle.values()) < 0
        bound = "upper bound" if revealed.at_most or selling else "lower bound"
        how = ("exact" if revealed.exact else bound) + " (cost)" * selling
        value = money(EXACT.minus(revealed.value) if selling else revealed.value, places)
        units = {good: tidy(EXACT.minus(n)) for good, n in revealed.bundle.items()} if selling else revealed.bundle
        return ["", "sells " * selling + bundle_text(units), "yes" * (revealed is each.won), value, how]

    bundles = sorted(each.bundles, key=lambda revealed: revealed is not each.won)
    rows = [row(revealed) for revealed in bundles[:most]] or [["", "demanded nothing", "", "", ""]]
    if len(bundles) > len(rows):
        rows.append(["", f"and {len(bundles) - len(rows):,} more", "", "", ""])
    rows[0][0] = printable(each.bidder) + " (dropped)" * each.dropped
    return rows


def _summary(bidders: list[Disclosed], worth: str, side: str) -> str:
    exact, bounded, silent = tally(bidders)
    winners = [each.won for each in bidders if each.won]
    return (
        f"Of {count(len(bidders), 'bidder')}, {exact:,} revealed exact {worth}s, {bounded:,} only "
        f"{side} bounds, and {silent:,} demanded nothing.\n"
        f"Of {count(len(winners), 'winner')}, {sum(won.exact for won in winners):,} revealed the exact {worth} of what "
        "it won."
    )
