"""Start, watch, fetch, list and cancel the auctions of a running `walras serve`."""

import argparse
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from auctioneer.cli.arguments import add_auction_options, amount, given_options
from auctioneer.cli.export import check_destination, write_outcome
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState
from walras.client import DEFAULT_SERVER, Client, Prices, Share, Status, outcome_of
from walras_protocol.command import complain
from walras_protocol.errors import InputError, printable, quote
from walras_protocol.money import Amount, format_amount, to_json
from walras_protocol.security.tls import add_security_options

_NAMED_GOODS = 4


def configure(parser: argparse.ArgumentParser) -> None:
    """One subcommand for each call of the API."""
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, action: Callable[[Client, argparse.Namespace], None], summary: str) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(action=action, out=None)
        if name in ("watch", "fetch", "cancel"):
            command.add_argument("id", metavar="ID", help="the auction's id, as `start` and `list` print it")
        command.add_argument(
            "--server",
            metavar="HOST:PORT",
            default=os.environ.get("WALRAS_SERVER") or DEFAULT_SERVER,
            help=f"where it listens (default: $WALRAS_SERVER, or {DEFAULT_SERVER})",
        )
        add_security_options(command)
        command.add_argument("--json", action="store_true", help="print JSON, and nothing else on standard output")
        if name in ("start", "watch", "fetch"):
            command.add_argument("--out", type=Path, metavar="FILE", help="write the result as .csv or .xlsx too")
        return command

    start = add("start", _start, "start an auction, and print its id")
    start.add_argument("--request-id", metavar="TEXT", help="under the same one, an auction starts only once")
    start.add_argument(
        "--agent", metavar="NAME", action="append", default=[], help="invite just these; may repeat (default: all)"
    )
    start.add_argument("--watch", action="store_true", help="go on to watch it")
    start.add_argument(
        "--goods",
        metavar="FILE",
        type=Path,
        help="what this auction sells: a table of good, supply and reserve, or YAML or JSON with goods and rules. "
        "What it leaves unsaid is as in the server's file",
    )
    start.add_argument("--tick", metavar="AMOUNT", type=amount, help="the price grid (default: the file's)")
    add_auction_options(start)
    add("watch", _watch, "follow an auction's rounds on standard error, then print its result")
    add("fetch", _fetch, "print a finished auction's result")
    add("list", _list, "list the auctions, newest first")
    add("cancel", _cancel, "stop an auction for good")
    add("agents", _agents, "list the agents: who is connected, and who is awaited")


def execute(args: argparse.Namespace) -> None:
    """Connect, and do the action."""
    if args.out:
        check_destination(args.out)
    with Client(args.server, certs=args.certs, insecure=args.insecure) as client:
        args.action(client, args)


def _start(client: Client, args: argparse.Namespace) -> None:
    status = client.start(
        **given_options(args), request_id=args.request_id, agents=args.agent, goods=args.goods, tick=args.tick
    )
    if args.watch or args.out:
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
            _deliver(event, args)


def _fetch(client: Client, args: argparse.Namespace) -> None:
    _deliver(client.fetch(args.id), args)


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


def _agents(client: Client, args: argparse.Namespace) -> None:
    agents = client.agents()
    if args.json:
        print(to_json(list(map(vars, agents))))
        return
    width = max(len("AGENT"), *(len(agent.name) for agent in agents)) + 2
    print(f"{'AGENT':<{width}}{'ADDRESS':<24}{'CONNECTED':<11}AWAITED BY")
    for agent in agents:
        connected = {True: "yes", False: "no", None: "-"}[agent.connected]
        row = f"{agent.name:<{width}}{agent.address or 'dials in':<23} {connected:<11}{' '.join(agent.awaited_by)}"
        print(printable(row.rstrip()))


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


def _deliver(status: Status, args: argparse.Namespace) -> None:
    outcome = outcome_of(status)
    if args.out and isinstance(outcome, Share):
        raise InputError("--out writes the whole result, which only the operator sees. For your own part, use --json.")
    if args.json:
        print(outcome.to_json())
    elif isinstance(outcome, Outcome):
        from auctioneer.cli.display import show

        show(outcome)
    else:
        print(*_share_in_words(outcome), sep="\n")
    if args.out and isinstance(outcome, Outcome):
        write_outcome(outcome, args.out)


def _share_in_words(share: Share) -> Iterator[str]:
    for good, price in share.prices.items():
        yield f"{quote(good)} costs {format_amount(price)}."
    for bidder, bundle in share.allocation.items():
        sign, payment = (-1 if share.wins == "lowest" else 1), share.payments[bidder]
        deeds = []
        for verb, side in ("wins", 1), ("sells", -1):
            if parts := [f"{_size(units)} × {quote(good)}" for good, units in bundle.items() if units * side > 0]:
                deeds.append(f"{verb} {', '.join(parts)}")
        money = f"{'is paid' if sign * payment < 0 else 'pays'} {_size(payment)}"
        yield f"{quote(bidder)} {', '.join(deeds) or 'wins nothing'}, and {money}."
    for bidder in share.dropped or ():
        yield f"{quote(bidder)} was dropped."


def _size(amount: Amount) -> str:
    return format_amount(amount).removeprefix("-")
