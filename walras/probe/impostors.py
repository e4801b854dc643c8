"""Whether an agent that dials would talk to someone who only pretends to be its auctioneer."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator
from dataclasses import replace

from walras.probe.target import Finding
from walras_protocol.address import split_address
from walras_protocol.errors import quote
from walras_protocol.security.certificates import self_signed
from walras_protocol.security.tls import AUCTIONEER, Credentials

NO_RIVAL = Finding("note", "Another bidder's certificate was not tried: see --rival.")


def impostors(ours: Credentials, rival: Credentials | None) -> dict[str, Credentials]:
    """Those that an agent must not take for its auctioneer, by description. Each trusts whom we do."""
    others = {"a home-made certificate in the auctioneer's name": self_signed(AUCTIONEER)}
    if rival:
        others[f"the certificate of {quote(rival.name)}"] = rival
    return {who: replace(ours, key=theirs.key, certificate=theirs.certificate) for who, theirs in others.items()}


async def check_impostors(
    address: str, ours: Credentials | None, rival: Credentials | None, patience: float
) -> AsyncIterator[Finding]:
    """Take the agent's next call at the probe's own address, with each of the wrong certificates in turn."""
    if ours is None:
        yield Finding("note", "It speaks plaintext, so anyone who takes its call can question it.")
        return
    for who, posing in impostors(ours, rival).items():
        try:
            async with asyncio.timeout(patience):
                talks = await _talks_to(posing.context(server=True), address)
        except TimeoutError:
            yield Finding("note", f"It did not call again in {patience:g} s, so {who} was not tried.")
        else:
            fault = Finding("FAULT", f"It talks to {who}. It must talk to its auctioneer alone.")
            yield fault if talks else Finding("ok", f"It hangs up on {who}.")
    if not rival:
        yield NO_RIVAL


async def _talks_to(context: ssl.SSLContext, address: str) -> bool:
    """Whether the next caller, having seen this certificate, begins to speak HTTP/2."""
    verdicts: asyncio.Queue[bool] = asyncio.Queue()

    async def take(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        said = b""
        try:
            with contextlib.suppress(OSError):
                await writer.start_tls(context)
                said = await reader.read(1)
        finally:
            writer.transport.abort()
            verdicts.put_nowait(bool(said))

    server = await asyncio.start_server(take, *split_address(address))
    try:
        return await verdicts.get()
    finally:
        server.close()
