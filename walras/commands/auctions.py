"""Start, watch, fetch, list and cancel the auctions of a running `walras serve`."""

import argparse
import os
from collections.abc import Callable

from auctioneer.cli.arguments import add_auction_options, options_from
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState
from walras.client import DEFAULT_SERVER, Client, Prices, Share, Status, outcome_of
from walras_protocol.command import complain
from walras_protocol.errors import printable, quote
from walras_protocol.money import format_amount, to_json
from walras_protocol.security.tls import add_security_options

_NAMED_GOODS = 4


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, action: Callable[[Client, argparse.Namespace], None], summary: str) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(action=action)
        if name not in ("start", "list"):
            command.add_argument("id", metavar="ID", help="the auction's id, as `start` and `list` print it")
        command.add_argument(
            "--server",
            metavar="HOST:PORT",
            default=os.environ.get("WALRAS_SERVER") or DEFAULT_SERVER,
            help=f"where it listens (default: $WALRAS_SERVER, or {DEFAULT_SERVER})",
        )
        add_security_options(command)
        command.add_argument("--json", action="store_true", help="print JSON, and nothing else on standard output")
        return command

    start = add("start", _start, "start an auction, and print its id")
    start.add_argument("--request-id", metavar="TEXT", help="under the same one, an auction starts only once")
    start.add_argument(
        "--agent", metavar="NAME", action="append", default=[], help="invite just these; may repeat (default: all)"
    )
    start.add_argument("--watch", action="store_true", help="go on to watch it")
    add_auction_options(start)
    add("watch", _watch, "follow an auction's rounds on standard error, then print its result")
    add("fetch", _fetch, "print a finished auction's result")
    add("list", _list, "list the auctions, newest first")
    add("cancel", _cancel, "stop an auction for good")


def execute(args: argparse.Namespace) -> None:
    with Client(args.server, certs=args.certs, insecure=args.insecure) as client:
        args.action(client, args)


def _start(client: Client, args: argparse.Namespace) -> None:
    status = client.start(**vars(options_from(args)), request_id=args.request_id, agents=args.agent)
    if args.watch:
        complain(f"Auction {status.id}")
        args.id = status.id
        _watch(client, args)
    else:
        print(to_json(_fields(status)) if args.json else status.id)


def _watch(client: Client, args: argparse.Namespace) -> None:
    for event in client.watch(args.id):
        if isinstance(event, Prices):
            complain(_describe(event))
        elif isinstance(event, AgentState):
            complain(f"Agent {quote(event.agent)}: {event.state}.")
            if event.detail:
                complain(f"  {printable(event.detail)}")
        else:
            _show(outcome_of(event), args.json)


def _fetch(client: Client, args: argparse.Namespace) -> None:
    _show(outcome_of(client.fetch(args.id)), args.json)


def _list(client: Client, args: argparse.Namespace) -> None:
    auctions = [_fields(status) for status in client.list()]
    if args.json:
        print(to_json(auctions))
    elif not auctions:
        complain("There are no auctions.")
    else:
        row = "{id:<14}{auction:<23}{state:<11}{started:<27}{request_id}"
        titles: dict[str, object] = {name: name.replace("_", " ").upper() for name in auctions[0]}
        for fields in (titles, *auctions):
            print(printable(row.format_map(fields).rstrip()))


def _cancel(client: Client, args: argparse.Namespace) -> None:
    status = client.cancel(args.id)
    print(to_json(_fields(status)) if args.json else f"Auction {status.id} is cancelled.")


def _fields(status: Status) -> dict[str, object]:
    times = {"started": status.started.isoformat(), "ended": status.ended and status.ended.isoformat()}
    return {name: value for name, value in (vars(status) | times).items() if name != "outcome"}


def _describe(now: Prices) -> str:
    if not now.direction:
        return f"Round {now.round}: prices have come to rest."
    goods = [f"{quote(good, 30)} at {format_amount(now.prices[good])}" for good in now.goods[:_NAMED_GOODS]]
    more = f" and {len(now.goods) - len(goods):,} more" if len(now.goods) > len(goods) else ""
    return f"Round {now.round}: {'raising' if now.direction == 'up' else 'lowering'} {', '.join(goods)}{more}."


def _show(outcome: Outcome | Share, as_json: bool) -> None:
    if as_json:
        print(outcome.to_json())
    elif isinstance(outcome, Outcome):
        from auctioneer.cli.display import show

        show(outcome)
    else:
        for good, price in outcome.prices.items():
            print(f"{quote(good)} costs {format_amount(price)}.")
        for bidder, bundle in outcome.allocation.items():
            won = ", ".join(f"{units} × {quote(good)}" for good, units in bundle.items()) or "nothing"
            print(f"{quote(bidder)} wins {won}, and pays {format_amount(outcome.payments[bidder])}.")
        for bidder in outcome.dropped or ():
            print(f"{quote(bidder)} was dropped.")
