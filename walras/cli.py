"""The `walras` command. It imports only the subcommand that is asked for, to start quickly."""

import importlib
import sys
from collections.abc import Sequence

from walras_protocol.command import INTERRUPTED, complain, run_command
from walras_protocol.errors import InputError, did_you_mean, quote

COMMANDS = {
    "run": ("walras.commands.run", "simulate a sealed auction of a market file"),
    "check": ("walras.commands.check", "say what a file holds, or what is wrong with it"),
    "bidder": ("walras.commands.bidder", "bid for the bidders of an agent file or a table"),
    "auctioneer": ("auctioneer.cli.command", "run one auction against deployed agents"),
    "serve": ("walras.commands.serve", "run the long-lived auctioneer and its live page"),
    "auctions": ("walras.commands.auctions", "start, watch, fetch, list and cancel a server's auctions"),
    "split": ("walras.commands.split", "turn a market into a Docker Compose deployment"),
    "certs": ("walras.commands.certs", "make keys and certificates"),
    "probe": ("walras.commands.probe", "test an agent against the protocol"),
    "verify": ("walras.commands.verify", "audit a record"),
    "transcript": ("walras.commands.transcript", "list the messages in a record"),
    "disclosed": ("walras.commands.disclosed", "say what a record reveals of each bidder's values"),
    "report": ("walras.commands.report", "draw a record as one HTML file"),
    "generate": ("walras.commands.generate", "make a seeded market"),
    "study": ("walras.commands.study", "compare auctions over many generated markets"),
    "schema": ("walras.commands.schema", "print the JSON Schema of a kind of file"),
}

USAGE = "\n".join(
    [
        "usage: walras COMMAND [options]\n\nSealed, exact auctions for many kinds of goods at once.\n",
        *(f"  {name:<12}{summary}" for name, (_, summary) in COMMANDS.items()),
        "\n`walras COMMAND --help` tells more.",
    ]
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the subcommand that the arguments name, and return its exit status."""
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or [""]
    if name in ("-h", "--help"):
        print(USAGE)
        return 0
    if name == "--version":
        from importlib.metadata import version

        print("walras", version("walras"))
        return 0
    if name not in COMMANDS:
        hint = did_you_mean(name, COMMANDS) or " See `walras --help`."
        complain(f"walras has no command {quote(name)}.{hint}" if name else USAGE)
        return InputError.exit_status
    try:
        return run_command(importlib.import_module(COMMANDS[name][0]), f"walras {name}", rest)
    except KeyboardInterrupt:
        return INTERRUPTED
