"""Serve the bidders of an agent file to their auctioneer, until stopped. Their valuations stay in this process."""

import argparse
import asyncio
import contextlib
import logging
import signal
from collections.abc import Sequence
from pathlib import Path

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.address import join_address, split_address
from walras_protocol.errors import InputError, quote
from walras_protocol.money import Amount, to_amount
from walras_protocol.security.tls import AUCTIONEER, Credentials, add_security_options, credentials_from

log = logging.getLogger("bidder_agent")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="the agent file: bidders and their valuations")
    parser.add_argument("--listen", metavar="HOST:PORT", required=True, help="where to serve; port 0 takes a free one")
    add_security_options(parser)
    parser.add_argument("--allow-code", action="store_true", help="load the code of python valuations")
    rules = parser.add_argument_group("disclosure rules")
    rules.add_argument(
        "--look-ahead",
        metavar="AMOUNT",
        type=_look_ahead,
        help="the furthest beyond the current prices to answer for (default: as far as the auctioneer asks)",
    )
    rules.add_argument(
        "--exact-utility",
        action="store_true",
        help="state each bidder's utility itself, not just its change; this gives away what its bundles are worth",
    )
    rules.add_argument(
        "--max-auctions", metavar="N", type=_count, help="take part in at most N auctions (default: any number)"
    )
    rules.add_argument(
        "--allow-rounding", action="store_true", help="round values that are off the price grid, rather than refuse"
    )


def execute(args: argparse.Namespace) -> None:
    from bidder_agent.valuations.files import read_agent_file
    from bidder_agent.valuations.substitutes import check_bidder

    host, port = split_address(args.listen)
    credentials = credentials_from(args, args.file.stem)
    if credentials and credentials.name == AUCTIONEER:
        raise InputError(f"{args.certs} holds the auctioneer's key. Point --certs at this agent's own folder.")
    if credentials and not credentials.roots(AUCTIONEER):
        raise InputError(f"{args.certs}: the auctioneer's certificate is missing. Add it with `walras certs trust`.")
    bidders = read_agent_file(args.file)
    for bidder in bidders:
        check_bidder(bidder, None, allow_code=args.allow_code)
    disclosure = Disclosure(args.look_ahead, args.exact_utility, args.max_auctions, args.allow_rounding)

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z")
    log.setLevel(logging.INFO)
    # grpclib would log tracebacks, and an exception's text may hold values.
    logging.getLogger("grpclib").setLevel(logging.CRITICAL)
    asyncio.run(_serve(bidders, disclosure, host, port, credentials))


async def _serve(
    bidders: Sequence[Bidder], disclosure: Disclosure, host: str, port: int, credentials: Credentials | None
) -> None:
    from grpclib.health.service import Health
    from grpclib.reflection.service import ServerReflection

    from bidder_agent.transport.listening import BidderService, serving
    from bidder_agent.transport.logbook import Logbook
    from bidder_agent.transport.participant import Participant

    stop = asyncio.Event()
    with contextlib.suppress(NotImplementedError):  # Windows has no such signal handlers.
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    service = BidderService(Participant(bidders, disclosure, watchers=[Logbook()]))
    services = ServerReflection.extend([service, Health({service: []})])
    async with serving(services, host, port, credentials) as port:
        log.info(
            "Listening on %s %s, for %d bidder%s.",
            join_address(host, port),
            f"as {quote(credentials.name)} with mutual TLS" if credentials else "in plaintext, open to anyone",
            len(bidders),
            "" if len(bidders) == 1 else "s",
        )
        await stop.wait()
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
