"""The connections of an auction over gRPC: dialled to agents with an address, and accepted from those with none."""

import contextlib
from collections.abc import AsyncIterator, Callable, Sequence

from auctioneer.model.listing import ListedAgent
from auctioneer.transport.accepted import IncomingCalls, taking_calls
from auctioneer.transport.connection import Connect, Connection
from auctioneer.transport.dialled import DialledConnection
from walras_protocol.address import split_address
from walras_protocol.errors import InputError, quote
from walras_protocol.security.tls import Credentials


@contextlib.asynccontextmanager
async def over_grpc(
    agents: Sequence[ListedAgent],
    credentials: Credentials | None,
    patience: float,
    *,
    listen: str | None = None,
    log: Callable[[str], None] | None = None,
) -> AsyncIterator[Connect]:
    """The driver's way to these agents. Calls are taken at `listen`. `log` hears what an operator should know."""
    dialling = [agent.name for agent in agents if not agent.address]
    if dialling and not listen:
        raise InputError(
            f"Agent {quote(dialling[0])} has no address, so it dials in. Say where with --listen HOST:PORT."
        )
    if credentials and len(dialling) < len(agents):
        credentials.require(server=False)
    if credentials and log:
        for warning in credentials.warnings():
            log(warning)
    calls = IncomingCalls(dialling, credentials, log)

    def connect(auction_id: str) -> list[Connection]:
        return [
            DialledConnection(agent, credentials=credentials, auction_id=auction_id, patience=patience)
            if agent.address
            else calls.connection(agent.name, auction_id, patience)
            for agent in agents
        ]

    async with contextlib.AsyncExitStack() as stack:
        if listen:
            address = await stack.enter_async_context(taking_calls(calls, *split_address(listen), credentials))
            if log:
                log(f"Listening on {address} for {len(dialling)} of the {len(agents)} agents.")
        yield connect
