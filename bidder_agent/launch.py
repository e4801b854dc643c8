"""Putting an agent together from its owner's choices. The command and `walras.bid` both start here."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bidder_agent.refusals import Cause, Refused
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.events import Auction, Loaded, Reachability, Watcher
from bidder_agent.transport.logbook import log_event, notices
from bidder_agent.transport.memory import Memory, open_memory
from bidder_agent.transport.participant import Layer, Participant, Respond
from bidder_agent.transport.source import Source
from bidder_agent.transport.trust import Guarding, Trust
from walras_protocol.address import join_address, split_address
from walras_protocol.errors import InputError, quote
from walras_protocol.proxy import proxy_to
from walras_protocol.security.diagnosis import Route
from walras_protocol.security.tls import AUCTIONEER, Credentials
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.wording import count


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options of `walras bidder`, under their own names. No `certs` means plaintext."""

    listen: str | None = None
    connect: str | None = None
    name: str | None = None
    certs: Path | None = None
    use_proxy: bool = False
    page: str | None = None
    state: Path | None = None
    wins: str | None = None
    receipts: Path | None = None
    guard: Path | None = None
    disclosure: Disclosure = field(default_factory=Disclosure)


@contextlib.asynccontextmanager
async def launched(
    source: Source,
    choices: Choices,
    watchers: Sequence[Watcher] = (),
    *,
    only_one: bool = False,
    own_process: bool = False,
) -> AsyncIterator[Participant]:
    """An agent that listens or dials until the block ends. Whatever is wrong with the choices is said at once.

    Only in its `own_process` does one that listens serve health and reflection. grpclib's messages for those cannot be
    loaded beside grpcio's, which a host program may have.
    """
    if bool(choices.listen) == bool(choices.connect):
        raise InputError("Give either --connect HOST:PORT, to dial the auctioneer, or --listen HOST:PORT.")
    split_address(choices.listen or choices.connect or "")
    credentials = _credentials(choices, source.path)
    name = credentials.name if credentials else choices.name
    if choices.connect and not name:
        raise InputError("With --insecure there is no certificate to say which agent this is. Give its --name.")
    bidders = source.bidders()
    # grpclib would log tracebacks, and an exception's text may hold values.
    logging.getLogger("grpclib").setLevel(logging.CRITICAL)
    async with contextlib.AsyncExitStack() as stack:
        memory = stack.enter_context(contextlib.closing(_memory(choices, source.path, name or "")))
        link = None
        if choices.page:
            from bidder_agent.page.site import owner_page

            link, page = await stack.enter_async_context(owner_page(choices.page))
            watchers = [*watchers, page]
        participant = Participant(
            bidders,
            choices.disclosure,
            reread=source.bidders,
            memory=memory,
            layers=_layers(choices, credentials, memory),
            watchers=[log_event, *watchers],
            only_one=only_one,
        )
        if choices.listen:
            await stack.enter_async_context(
                _listening(participant, choices.listen, credentials, len(bidders), own_process)
            )
        else:
            await stack.enter_async_context(_dialling(participant, choices, credentials, name or ""))
        participant.tell(Loaded(bidders))
        if link:
            notices.log(logging.INFO if own_process else logging.WARNING, "Your private page is at %s", link)
            stack.callback(asyncio.create_task(_follow_file(participant)).cancel)
        if credentials:
            stack.callback(asyncio.create_task(_warn_daily(credentials)).cancel)
        yield participant


def _layers(choices: Choices, credentials: Credentials | None, memory: Memory) -> list[Layer]:
    guard = Guarding.of(choices.guard, choices.disclosure.look_ahead) if choices.guard else None
    trust = Trust(credentials, receipts=choices.receipts, guard=guard, secret=None if credentials else memory.secret)
    return [trust, _only_where(choices.wins)] if choices.wins else [trust]


def _credentials(choices: Choices, file: Path | None) -> Credentials | None:
    if choices.certs is None:
        return None
    credentials = Credentials.load(choices.certs, choices.name or (file.stem if file else ""))
    if credentials.name == AUCTIONEER:
        raise InputError(f"{choices.certs} holds the auctioneer's key. Point --certs at this agent's own folder.")
    if choices.name not in (None, credentials.name):
        whose = f"{quote(credentials.name)}, not {quote(choices.name or '')}"
        raise InputError(f"{choices.certs} holds the key of {whose}. The certificate says which agent this is.")
    if not credentials.roots(AUCTIONEER):
        raise InputError(f"{choices.certs}: the auctioneer's certificate is missing. Add it with `walras certs trust`.")
    return credentials


def _memory(choices: Choices, file: Path | None, name: str) -> Memory:
    memory = open_memory(choices.state, file, name)
    if memory.path is None:
        advice = "Name a folder that it may write to with --state."
        if choices.disclosure.max_auctions is not None:
            memory.close()
            raise InputError(f"--max-auctions must hold across a restart, and the count has nowhere to go. {advice}")
        notices.warning("After a restart this agent will not know whether its values have changed. %s", advice)
    return memory


async def _follow_file(participant: Participant) -> None:
    """Between auctions, so that the page shows an edit or a fault before it matters."""
    while True:
        await asyncio.sleep(2)
        if participant.idle:
            await participant.read_again()


async def _warn_daily(credentials: Credentials) -> None:
    while True:
        for warning in credentials.warnings():
            notices.warning("%s", warning.replace("\n", " "))
        await asyncio.sleep(24 * 3600)


def _only_where(wins: str) -> Layer:
    """Costs must not be bid as values, nor values as costs."""

    def layer(_: Auction, inner: Respond) -> Respond:
        def respond(data: bytes) -> bytes:
            query = pb.Query.FromString(data)
            if (kind := query.WhichOneof("kind")) in ("screen", "open"):
                theirs = "lowest" if getattr(query, kind).terms.rules.lowest_wins else "highest"
                if theirs != wins:
                    raise Refused(Cause.TERMS, f"Its bids are for a sale where the {wins} win, not the {theirs}.")
            return inner(data)

        return respond

    return layer


@contextlib.asynccontextmanager
async def _listening(
    participant: Participant, address: str, credentials: Credentials | None, bidders: int, own_process: bool
) -> AsyncIterator[None]:
    from bidder_agent.transport.listening import BidderService, serving

    service, (host, port) = BidderService(participant), split_address(address)
    services: Collection[Any] = [service]
    if own_process:
        from grpclib.health.service import Health
        from grpclib.reflection.service import ServerReflection

        services = ServerReflection.extend([service, Health({service: []})])
    async with serving(list(services), host, port, credentials) as port:
        how = f"as {quote(credentials.name)} with mutual TLS" if credentials else "in plaintext, open to anyone"
        text = f"Listening on {join_address(host, port)} {how}, for {count(bidders, 'bidder')}."
        participant.tell(Reachability("listening", text))
        yield


def _dialling(
    participant: Participant, choices: Choices, credentials: Credentials | None, name: str
) -> contextlib.AbstractAsyncContextManager[None]:
    from bidder_agent.transport.dialling import dialling

    host, port = split_address(choices.connect or "")
    if not port:
        raise InputError("--connect needs the auctioneer's port, which is never 0.")
    host = host or "127.0.0.1"
    route = Route(join_address(host, port), AUCTIONEER, credentials, proxy_to(host, wanted=choices.use_proxy))
    return dialling(participant, route, name)
