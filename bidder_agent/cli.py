"""Bid for the bidders in a file, in one auction after another, until stopped. Their values stay in this process.

The file is read again before each new auction, and never within one.
"""

import argparse
import asyncio
import contextlib
import logging
import signal
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.money import Amount, to_amount
from walras_protocol.security.tls import add_security_options

if TYPE_CHECKING:
    from bidder_agent.launch import Choices
    from bidder_agent.transport.source import Source

log = logging.getLogger("bidder_agent")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="an agent file, or a table of values")
    way = parser.add_mutually_exclusive_group(required=True)
    way.add_argument(
        "--connect", metavar="HOST:PORT", help="dial the auctioneer, and keep dialling; needs no open port"
    )
    way.add_argument("--listen", metavar="HOST:PORT", help="wait for the auctioneer to dial; port 0 takes a free one")
    add_security_options(parser)
    add = parser.add_argument
    add("--name", help="which agent this is in the auction file (default: the one that the certificate names)")
    add("--use-proxy", action="store_true", help="dial through the proxy that HTTPS_PROXY names")
    add("--page", metavar="HOST:PORT", help="serve your private page; with a PORT alone, on this machine only")
    add("--explain", metavar="NAME", action="append", default=[], help="log why this bidder got what it did")
    add("--allow-code", action="store_true", help="load the code of python valuations")
    add("--state", metavar="DIR", type=Path, help="where to remember past auctions (default: .walras beside FILE)")

    add = parser.add_argument_group("disclosure rules").add_argument
    add(
        "--look-ahead",
        metavar="AMOUNT",
        type=_look_ahead,
        help="the furthest beyond the current prices to answer for (default: as far as the auctioneer asks)",
    )
    add(
        "--no-windows",
        dest="windows",
        action="store_false",
        help="answer for one bend at a time: the most round trips and the least disclosure",
    )
    add(
        "--exact-utility",
        action="store_true",
        help="state each bidder's utility itself, not just its change; this gives away what its bundles are worth",
    )
    add(
        "--max-auctions",
        metavar="N",
        type=_count,
        help="take part in at most N auctions, counted across restarts (default: any number)",
    )
    add("--allow-rounding", action="store_true", help="round values that are off the price grid, rather than refuse")

    add = parser.add_argument_group("without trusting the auctioneer").add_argument
    add(
        "--receipts",
        metavar="DIR",
        type=Path,
        help="write a signed .receipt file for each auction, for `walras verify`",
    )
    add(
        "--guard",
        metavar="AUCTION",
        type=Path,
        help="bid only in the sale that this published auction file describes, and only a look-ahead (default 10%%) "
        "beyond prices that are proved to be needed; needs --certs",
    )


def execute(args: argparse.Namespace) -> None:
    from bidder_agent.valuations.files import read_agent_file

    run_agent(args, lambda: read_agent_file(args.file))


def run_agent(args: argparse.Namespace, read: Callable[[], Sequence[Bidder]]) -> None:
    """Be the agent that these options describe, with `read` as the way to get the bidders out of its file."""
    from bidder_agent.launch import Choices
    from bidder_agent.transport.source import Source

    disclosure = Disclosure(**{field.name: getattr(args, field.name) for field in fields(Disclosure)})
    given = {field.name: getattr(args, field.name) for field in fields(Choices) if field.name in args}
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z")
    for name in ("bidder_agent", "walras.bidder"):
        logging.getLogger(name).setLevel(logging.INFO)
    source = Source(read, args.file, allow_code=args.allow_code)
    asyncio.run(_run(source, Choices(**given, disclosure=disclosure), args.explain))


async def _run(source: "Source", choices: "Choices", explain: Sequence[str]) -> None:
    from bidder_agent.launch import launched
    from bidder_agent.transport.logbook import explaining

    for name in explain:
        if name not in (names := [bidder.name for bidder in source.bidders()]):
            raise InputError(f"--explain: the file has no bidder {quote(name)}.{did_you_mean(name, names)}")

    orders: asyncio.Queue[str] = asyncio.Queue()
    for name in ("SIGTERM", "SIGHUP"):
        with contextlib.suppress(AttributeError, NotImplementedError):  # Windows has neither.
            asyncio.get_running_loop().add_signal_handler(getattr(signal, name), orders.put_nowait, name)
    async with launched(source, choices, [explaining(explain)] if explain else [], own_process=True) as participant:
        while await orders.get() == "SIGHUP":
            await participant.read_again(asked=True)
    log.info("Stopped.")


def _look_ahead(text: str) -> Amount:
    with contextlib.suppress(InputError):
        if (amount := to_amount(text)) > 0:
            return amount
    raise argparse.ArgumentTypeError(f"{quote(text)} is not an amount above 0")


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{quote(text)} is not a whole number above 0")
    return int(text)
