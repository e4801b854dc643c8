"""Each kind of connection, behind one way to run an auction.

A `meddle(agent, query, respond)` stands between the connection and each agent, on bytes. It may raise Break.
"""

import asyncio
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial

from grpclib.const import Status
from grpclib.exceptions import GRPCError

from auctioneer.audit.verification import Unfinished, verify
from auctioneer.driver import drive, drive_in_process
from auctioneer.model.replies import Lost
from auctioneer.transport.in_process import InProcess
from auctioneer.transport.network import over_grpc
from bidder_agent.transport.dialling import dialling
from bidder_agent.transport.listening import BidderService, serving
from bidder_agent.transport.participant import Participant
from tests.transport.peers import free_address
from walras_protocol.errors import AuctionError
from walras_protocol.security.diagnosis import Route
from walras_protocol.v1 import bidder_pb2 as pb


class Break(GRPCError):
    """The agent's end of the stream goes away."""

    def __init__(self):
        super().__init__(Status.UNAVAILABLE)


def untouched(agent, query, respond):
    return respond(query)


def in_process(stage, record, meddle=untouched, resume=False):
    def start(agent):
        session = stage.agents[agent].session()

        def stream(query):
            try:
                return meddle(agent, query, lambda q: session.answer(pb.Query.FromString(q)).SerializeToString())
            except Break:
                return Lost("broke off the stream")

        return stream

    connections = [InProcess(partial(start, agent)) for agent in range(len(stage.agents))]
    return drive_in_process(stage.terms(), lambda _: connections, record=record, resume=resume)


def replayed(stage, record, meddle=untouched, resume=False):
    """What comes of the record alone."""
    with suppress(AuctionError):
        in_process(stage, record, meddle, resume)
    try:
        return verify(record).outcome
    except Unfinished as unfinished:
        raise AuctionError(str(unfinished)) from None


def over_a_network(dials_in, stage, record, meddle=untouched, resume=False):
    def participant(agent):
        def layer(_, respond):
            return lambda query: meddle(agent, query, respond)

        return Participant(stage.shares[agent], stage.agents[agent].disclosure, layers=[layer])

    async def run():
        listed, listen = list(stage.listing.agents), free_address()
        async with AsyncExitStack() as stack:
            for agent in (agent for agent in range(len(listed)) if not dials_in(agent)):
                port = await stack.enter_async_context(
                    serving([BidderService(participant(agent))], "127.0.0.1", 0, None)
                )
                listed[agent] = replace(listed[agent], address=f"127.0.0.1:{port}")
            connect = await stack.enter_async_context(over_grpc(listed, None, 120, listen=listen))
            for agent in filter(dials_in, range(len(listed))):
                route = Route(listen, "auctioneer", None)
                await stack.enter_async_context(dialling(participant(agent), route, listed[agent].name))
            return await drive(stage.terms(), connect, record=record, resume=resume)

    return asyncio.run(run())


KINDS = {
    "in process": in_process,
    "replayed": replayed,
    "dialled": partial(over_a_network, lambda agent: False),
    "accepted": partial(over_a_network, lambda agent: True),
    "dialled and accepted": partial(over_a_network, lambda agent: agent % 2),
}
