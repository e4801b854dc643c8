"""Run the long-lived auctioneer for the goods and agents of an auction file: its gRPC API, live page and metrics."""

import argparse
import asyncio
import contextlib
import os
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from walras_protocol.address import split_address
from walras_protocol.errors import InputError, quote
from walras_protocol.security.tls import AUCTIONEER, OPERATOR, Credentials, add_security_options, credentials_from

if TYPE_CHECKING:
    from auctioneer.model.listing import Listing
    from auctioneer.service.running_auctions import RunningAuctions

_SECONDS_BETWEEN_WARNINGS = 24 * 3600


def configure(parser: argparse.ArgumentParser) -> None:
    """The auction file, the ports and the data folder."""
    parser.add_argument("file", metavar="AUCTION", type=Path, help="the auction file: the agents, and the goods")
    add_security_options(parser)
    parser.add_argument(
        "--listen",
        metavar="HOST:PORT",
        default="127.0.0.1:50050",
        help="the gRPC API, where agents also dial in (default: %(default)s)",
    )
    parser.add_argument(
        "--page",
        metavar="HOST:PORT",
        default="127.0.0.1:8050",
        help="the live page and /metrics (default: %(default)s). Off loopback they need a token: "
        "$WALRAS_PAGE_TOKEN, or else one that is made up and logged",
    )
    parser.add_argument(
        "--data", metavar="DIR", type=Path, default="walras-data", help="where the records go (default: %(default)s)"
    )
    parser.add_argument(
        "--max-auctions", metavar="N", type=int, default=16, help="how many may run at once (default: %(default)s)"
    )


def execute(args: argparse.Namespace) -> None:
    """Check all that can be checked, take the data folder, and serve until stopped."""
    if os.name != "posix":
        raise InputError(
            "`walras serve` needs Linux or macOS, for their file locks and signals.\n"
            "Run it in Docker or WSL, or run one auction at a time with `walras auctioneer`."
        )

    from auctioneer.files import read_listing
    from auctioneer.service.catalogue import open_catalogue
    from auctioneer.service.logs import log_as_json
    from auctioneer.service.running_auctions import RunningAuctions

    if args.max_auctions < 1:
        raise InputError("--max-auctions must be at least 1.")
    host, port = split_address(args.listen)
    split_address(args.page)
    listing, credentials = read_listing(args.file), credentials_from(args)
    _check(args, listing, credentials)
    with open_catalogue(args.data) as catalogue:
        log_as_json()
        asyncio.run(_serve(RunningAuctions(listing, credentials, catalogue, args.max_auctions), host, port, args.page))


def _check(args: argparse.Namespace, listing: "Listing", credentials: Credentials | None) -> None:
    from auctioneer.model.options import Options
    from auctioneer.model.terms import Terms

    Terms.of(listing, Options())
    if credentials and credentials.name != AUCTIONEER:
        raise InputError(f"{args.certs} holds the key of {quote(credentials.name)}. The server needs the auctioneer's.")
    if credentials and not credentials.roots(OPERATOR):
        raise InputError(f"{args.certs}: the operator's certificate is missing. Add it with `walras certs trust`.")
    if credentials and any(agent.address for agent in listing.agents):
        credentials.require(server=False)


async def _serve(auctions: "RunningAuctions", host: str, port: int, page_address: str) -> None:
    from auctioneer.service.api import serving
    from auctioneer.service.logs import log
    from walras.pages.lobby import Lobby
    from walras.pages.site import serving_pages

    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with serving_pages(Lobby(auctions).routes, page_address) as link, serving(auctions, host, port) as address:
        try:
            log("serving", api=address, page=link, security="mutual TLS" if auctions.credentials else "none")
            auctions.resume()
            while not stop.is_set():
                for warning in auctions.credentials.warnings() if auctions.credentials else ():
                    log("certificate needs attention", level="warning", warning=warning)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), _SECONDS_BETWEEN_WARNINGS)
        finally:
            await auctions.close()
    log("stopped")
