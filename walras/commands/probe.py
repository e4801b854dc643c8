"""Test an agent against the protocol, and say what is wrong.

The probe plays the auctioneer through whole auctions, and so learns much of the agent's values: use made-up ones.
"""

import argparse
from pathlib import Path

from walras_protocol.address import join_address, split_address
from walras_protocol.errors import InputError
from walras_protocol.security.tls import add_security_options, credentials_from


def configure(parser: argparse.ArgumentParser) -> None:
    way = parser.add_mutually_exclusive_group(required=True)
    way.add_argument("address", metavar="HOST:PORT", nargs="?", help="where the agent listens")
    way.add_argument("--listen", metavar="HOST:PORT", help="where to take the calls of an agent that dials")
    add_security_options(parser)
    parser.add_argument("--rival", metavar="DIR", type=Path, help="another agent's folder, whose key must get nothing")
    parser.add_argument("--patience", metavar="SECONDS", type=float, default=10, help="for each answer (default: 10)")
    parser.add_argument("--health", action="store_true", help="only ask whether it is serving, as a container does")
    add = parser.add_argument_group("what the agent bids for: an auction file, or its bidders and goods").add_argument
    add("--auction", metavar="FILE", type=Path, help="an auction file that lists the agent")
    add("--agent", metavar="NAME", help="its name, if it dials, or neither its certificate nor its address tells")
    add("--bidders", metavar="NAME", nargs="+", help="whom it speaks for")
    add("--goods", metavar="NAME[=SUPPLY]", nargs="+", help="what is on sale")
    add("--tick", metavar="AMOUNT", help="the price grid (default: the file's, or 1)")


def execute(args: argparse.Namespace) -> None:
    host, port = split_address(args.listen or args.address)
    if args.listen and args.health:
        raise InputError("--health asks a service that listens. Give its HOST:PORT in place of --listen.")
    if not 0 < args.patience <= 10**7:
        raise InputError(f"The patience must be above 0 and at most 10,000,000 seconds, not {args.patience}.")
    if bool(args.bidders) != bool(args.goods) or (args.auction and args.bidders):
        raise InputError("Give either --auction, or both --bidders and --goods.")
    if args.health:
        from walras.probe.health import require_serving

        require_serving(host or "127.0.0.1", port, args.certs, args.patience)
        print("It is serving.")
    else:
        import asyncio

        from walras.probe.run import probe

        asyncio.run(probe(args, args.listen or join_address(host or "127.0.0.1", port), credentials_from(args)))
