"""Take part in an auction from a Python program or a notebook."""

import asyncio
import os
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

from bidder_agent.launch import Choices, launched
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.events import Answered, Closed, Declined, Event, Reachability, StreamEnded
from bidder_agent.transport.logbook import notices
from bidder_agent.transport.outcome import Awards, read_awards
from bidder_agent.transport.source import Source
from walras.blocking import wait_for
from walras.files.reading import read_bidders
from walras_protocol.errors import AuctionError, InputError, quote
from walras_protocol.money import to_amount

_Place: TypeAlias = str | os.PathLike[str] | None

_LAST_WORD_SECONDS = 1
"""How long the last answer may take to get out."""


def bid(
    bidders: Any,
    *,
    connect: str | None = None,
    listen: str | None = None,
    name: str | None = None,
    certs: _Place = None,
    insecure: bool = False,
    **options: Any,
) -> Awards:
    """Take part in one auction, and return its `prices` and these bidders' `allocation` and `payments`.

    `bidders` is a file, a DataFrame, or a list as in an agent file, where a valuation may be
    `{"kind": "python", "function": callable}`. Give the auctioneer's address as `connect` or an own one as `listen`,
    and a folder of `certs` or `insecure=True`. The other options of `walras bidder` are keywords too, but for
    `--explain`: the result has `explain(bidder)`.

    It waits for an auction to begin for `timeout` seconds, or by default for ever, and for an auctioneer that breaks
    off to come back for `patience` seconds, by default 30. Raises AuctionError if there is no outcome.
    """
    return wait_for(
        bid_async(bidders, connect=connect, listen=listen, name=name, certs=certs, insecure=insecure, **options)
    )


async def bid_async(
    bidders: Any,
    *,
    connect: str | None = None,
    listen: str | None = None,
    name: str | None = None,
    certs: _Place = None,
    insecure: bool = False,
    timeout: float | None = None,
    patience: float = 30,
    allow_code: bool = False,
    **options: Any,
) -> Awards:
    """`bid`, as a coroutine. Cancelling it leaves the auction."""
    if bool(certs) == bool(insecure):
        raise InputError("Give either certs=FOLDER or, for plaintext that anyone can read and answer, insecure=True.")
    if bool(connect) == bool(listen):
        raise InputError('Give either connect="HOST:PORT", to dial the auctioneer, or listen="HOST:PORT".')
    if connect and insecure and not name:
        raise InputError("With insecure=True there is no certificate to say which agent this is. Give its name=.")
    choices, table_options = _sort_out({"connect": connect, "listen": listen, "name": name, "certs": certs} | options)
    path = Path(bidders) if isinstance(bidders, str | os.PathLike) else None
    source = Source(lambda: read_bidders(bidders, **table_options), path, allow_code=allow_code)
    await asyncio.to_thread(source.bidders)
    events: asyncio.Queue[Event] = asyncio.Queue()
    async with launched(source, choices, [events.put_nowait], only_one=True):
        return await _outcome(events, timeout, patience)


def _sort_out(options: dict[str, Any]) -> tuple[Choices, dict[str, Any]]:
    """The agent's options, and the rest, which say how to read a table."""

    def take(kind: type[Any]) -> dict[str, Any]:
        given = {field.name: options.pop(field.name, None) for field in fields(kind) if field.name != "disclosure"}
        return {name: value for name, value in given.items() if value is not None}

    rules, choices = take(Disclosure), take(Choices)
    if "look_ahead" in rules:
        rules["look_ahead"] = to_amount(rules["look_ahead"])
    for limit in ("look_ahead", "max_auctions"):
        if not rules.get(limit, 1) > 0:
            raise InputError(f"{limit} must be above 0.")
    if options.pop("no_windows", False):
        rules["windows"] = False
    if "wins" in choices:
        options["wins"] = choices["wins"]
    choices.update((name, Path(choices[name])) for name in ("certs", "state", "receipts", "guard") if name in choices)
    return Choices(**choices, disclosure=Disclosure(**rules)), options


async def _outcome(events: "asyncio.Queue[Event]", timeout: float | None, patience: float) -> Awards:
    """Follow the agent until the end of its one auction is known, and its last answer has gone out."""
    now = asyncio.get_running_loop().time
    end: Awards | AuctionError | None = None
    missing, reachability = f"No auction began in {timeout or 0:g} s.", ""
    try:
        async with asyncio.timeout(timeout) as limit:
            while True:
                match event := await events.get():
                    case StreamEnded() if end:
                        break
                    case Reachability("turned away", text):
                        raise AuctionError(text)
                    case Reachability(state, text):
                        if state == "dialling" and reachability:
                            notices.warning("%s Still dialling.", text)
                        reachability = text
                    case Closed() | Declined() if not end:
                        end = read_awards(event) if isinstance(event, Closed) else AuctionError(event.message)
                        limit.reschedule(now() + _LAST_WORD_SECONDS)
                    case Answered() if not end:
                        limit.reschedule(None)
                    case StreamEnded(auction):
                        missing = f"Auction {quote(auction.id)} broke off, and did not go on within {patience:g} s."
                        limit.reschedule(now() + patience)
    except TimeoutError:
        pass
    if not isinstance(end, Awards):
        raise end or AuctionError(f"{missing} {reachability}")
    return end
