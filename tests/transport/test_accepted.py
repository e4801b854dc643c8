"""Agents that dial, against the auctioneer's side of dial.proto."""

import asyncio
import base64
import contextlib
import json
import os
import socket

import pytest

from auctioneer.driver import drive
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.replies import Failed, Lost
from auctioneer.model.terms import Terms
from auctioneer.transport.accepted import MAX_WAITING
from auctioneer.transport.channel import grpc, open_channel
from auctioneer.transport.dialled import DialledConnection
from bidder_agent.transport.events import Answered, Closed
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.transport.peers import OPEN, accepting, echo, free_address, linked, opens, relayed, running, scripted, until
from walras.cli import main
from walras_protocol.address import split_address
from walras_protocol.goods import Good
from walras_protocol.proxy import proxy_to
from walras_protocol.security.certificates import Authority
from walras_protocol.security.tls import Credentials
from walras_protocol.v1.dial_pb2 import DialRequest, DialResponse
from walras_protocol.wire import DIAL_METHOD

BETA = [Bidder("beta", UnitDemand({"north": 50, "south": 20})), Bidder("gamma", UnitDemand({"south": 11}))]
GOODS = [Good("north"), Good("south")]
# The best assignment is beta north and alpha south, at 84. South must put gamma off, and north costs alpha's 23 more.
PRICES = {"north": 34, "south": 11}


@contextlib.asynccontextmanager
async def calling(address, name="agent-1", copy="one", credentials=None):
    """A bare call, for a test to answer on or not."""
    async with open_channel(address, "auctioneer", credentials) as channel:
        dial = channel.stream_stream(DIAL_METHOD, DialRequest.SerializeToString, DialResponse.FromString)
        yield dial(metadata=(("walras-agent-bin", name.encode()), ("walras-copy", copy)))


async def test_agents_that_dial_and_listen_mix_and_stay_for_auctions_at_once_and_in_turn(certs):
    ours, address = Credentials.load(certs), free_address()
    async with (
        running(connect=address, certs=certs / "agent-1") as dialling,
        running(BETA, listen="127.0.0.1:0", certs=certs / "agent-2") as listening,
    ):
        await until(lambda: "connection refused" in str(dialling.said("dialling")))
        agents = [ListedAgent("agent-1", "", ["alpha"]), ListedAgent("agent-2", listening.address, ["beta", "gamma"])]
        terms = Terms.of(Listing(GOODS, agents), Options())

        def connect(auction_id):
            dialled = DialledConnection(agents[1], credentials=ours, auction_id=auction_id, patience=60)
            return [calls.connection("agent-1", auction_id, 60), dialled]

        async with accepting(ours, address) as calls:
            outcomes = await asyncio.gather(*(drive(terms, connect, auction_id=name) for name in "ab"))
            outcomes.append(await drive(terms, connect, auction_id="c"))
    assert [outcome.prices for outcome in outcomes] == [PRICES] * 3
    assert sorted(event.auction.id for event in dialling.heard(Closed)) == ["a", "b", "c"]


async def test_an_auction_survives_the_restart_of_either_side(tmp_path):
    address, record = free_address(), tmp_path / "record"
    listing = Listing(GOODS, [ListedAgent("Zürich", "", ["beta", "gamma"]), ListedAgent("agent-1", "", ["alpha"])])
    terms = Terms.of(listing, Options(increment="1"))

    async def auctioneer():
        async with accepting(address=address, names=["Zürich", "agent-1"]) as calls:

            def connect(auction_id):
                return [calls.connection(agent.name, auction_id, 60) for agent in listing.agents]

            return await drive(terms, connect, record=record, resume=record.exists())

    async def some_answers(agent):
        wanted = len(agent.heard(Answered)) + 4
        while len(agent.heard(Answered)) < wanted:
            await asyncio.sleep(0)

    async with running(BETA, connect=address, name="Zürich"):
        auction = asyncio.create_task(auctioneer())
        async with running(connect=address, name="agent-1", state=tmp_path) as first:
            await some_answers(first)
        async with running(connect=address, name="agent-1", state=tmp_path) as second:
            await some_answers(second)
            auction.cancel()
            await asyncio.wait([auction])
            assert not second.heard(Closed)
            assert (await auctioneer()).prices == PRICES


@pytest.mark.parametrize(
    ("holder", "claim"), [("agent-2", "agent-2"), ("agent-2", "agent-1"), ("operator", ""), ("agent-1", "agent-3")]
)
async def test_a_caller_that_is_unlisted_or_claims_anothers_name_learns_nothing(authority, holder, claim):
    async with accepting(authority.issue("auctioneer"), names=["agent-1", "agent-3"]) as calls:
        waiting = asyncio.create_task(calls.connection("agent-1", "secret-id", 60).ask(OPEN, opening=True))
        async with calling(calls.address, claim, credentials=authority.issue(holder)) as call:
            with pytest.raises(grpc.aio.AioRpcError) as refusal:
                await call.read()
        assert not waiting.done()
        waiting.cancel()
    error = refusal.value
    assert (error.code().name, error.details()) == ("PERMISSION_DENIED", "this caller is not listed to dial in")
    assert not [*error.initial_metadata(), *error.trailing_metadata()]
    assert holder in calls.log[0]


@pytest.mark.parametrize(
    ("server", "told"),
    [
        (lambda ours: ours.issue("agent-2"), 'it names "agent-2", not "auctioneer"'),
        (lambda ours: Authority().issue("auctioneer"), "not trusted"),
        (lambda ours: None, "does not speak TLS"),
    ],
)
async def test_an_agent_dials_only_its_auctioneer_and_says_why_not(authority, certs, server, told):
    async with accepting(server(authority)) as calls, running(connect=calls.address, certs=certs / "agent-1") as agent:
        assert told in (await until(lambda: agent.said("turned away")))[0]
        assert not calls.connected


async def test_silent_callers_crowd_nobody_out():
    async with accepting(names=["agent-1", "agent-2"]) as calls, contextlib.AsyncExitStack() as stack:
        for _ in range(300):
            stack.enter_context(socket.create_connection(split_address(calls.address)))
        silent = []
        for number in range(2 * MAX_WAITING):
            silent.append(await stack.enter_async_context(calling(calls.address, f"agent-{1 + number // 12}", "same")))
            await silent[-1].read()
        async with running(connect=calls.address, name="agent-1") as agent:
            await until(lambda: agent.said("connected"))
            assert await opens(calls.connection("agent-1", "first", 60))
        assert await silent[0].read() is grpc.aio.EOF
        assert not silent[12].done()


async def test_a_twin_never_answers_in_an_auction_that_its_sibling_began_but_a_restart_does():
    async with accepting() as calls, running(connect=calls.address, name="agent-1") as twin:
        await until(lambda: twin.said("connected"))
        connection = calls.connection("agent-1", "first", 60)
        async with running(connect=calls.address, name="agent-1") as newer:
            assert "Another copy" in (await until(lambda: newer.said("connected")))[0]
            assert await opens(connection)
        assert isinstance(await connection.ask(OPEN, opening=False), Lost)
        await until(lambda: len(calls._agents["agent-1"].calls) == 1)
        connection._patience = connection._waited - connection._answered_at + 1.5
        reply = await connection.ask(OPEN, opening=True)
        assert "Two copies may not answer in one auction" in reply.reason

        connection._patience = 60
        async with running(connect=calls.address, name="agent-1") as restarted:
            assert await opens(connection)
        assert (len(twin.heard(Answered)), len(restarted.heard(Answered))) == (0, 1)
        await connection.close()
        await until(lambda: len(calls._agents["agent-1"].calls) == 1)
        assert await opens(calls.connection("agent-1", "second", 60))


async def test_an_agent_finds_out_a_connection_that_has_gone_dead_and_dials_again(certs, monkeypatch):
    monkeypatch.setattr("bidder_agent.transport.dialling._PING_SECONDS", 0.5)
    async with (
        accepting(Credentials.load(certs)) as calls,
        relayed(calls.address) as (front, go_dead),
        running(connect=front, certs=certs / "agent-1") as agent,
    ):
        await until(lambda: agent.said("connected"))
        go_dead()
        before = set(calls._agents["agent-1"].calls)
        await until(lambda: calls._agents["agent-1"].calls - before)


async def test_an_agent_that_never_dials_or_never_answers_fails_in_time():
    async with accepting() as calls:
        reply = await calls.connection("agent-1", "first", 0.1).ask(OPEN, opening=True)
        assert reply == Failed("did not dial in (tried for 0.1 s)")
        async with calling(calls.address) as call:
            await call.read()
            await until(lambda: calls.connected)
            reply = await calls.connection("agent-1", "first", 0.1).ask(OPEN, opening=True)
            assert reply == Failed("that dials in stalled: it gave no answer in 0.1 s")


async def test_what_an_agent_cannot_answer_ends_its_call_with_an_error():
    async with accepting() as calls, running(connect=calls.address, name="agent-1"):
        reply = await calls.connection("agent-1", "first", 60).ask(b"\xff", opening=True)
    assert reply == Failed('ended its call with the error "that was not an uncompressed Query"')


@pytest.fixture
async def company_proxy(monkeypatch):
    """An HTTP proxy that wants a password, and alone knows where the host `far.invalid` is. Gives what it was asked."""
    requests, writers = [], []

    async def pump(reader, writer):
        with contextlib.suppress(OSError):
            while data := await reader.read(2**16):
                writer.write(data)
        writer.close()

    async def serve(reader, writer):
        writers.append(writer)
        requests.append(request := (await reader.readuntil(b"\r\n\r\n")).decode())
        if base64.b64encode(b"me:p@ss").decode() not in request:
            writer.write(b"HTTP/1.1 407 Proxy Authentication Required\r\n\r\n")
            return
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", int(request.split()[1].split(":")[1]))
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    monkeypatch.setenv("https_proxy", f"http://me:p%40ss@127.0.0.1:{server.sockets[0].getsockname()[1]}")
    monkeypatch.setenv("no_proxy", "near.invalid")
    yield requests
    server.close()
    for writer in writers:
        writer.close()
    await asyncio.sleep(0.05)


def far(address):
    return address.replace("127.0.0.1", "far.invalid")


async def test_an_agent_dials_through_https_proxy_only_if_told_to(company_proxy, certs, monkeypatch):
    async with accepting(Credentials.load(certs)) as calls:
        async with running(connect=calls.address, certs=certs / "agent-1"):
            assert await opens(calls.connection("agent-1", "first", 60))
        assert not company_proxy
    async with accepting(Credentials.load(certs)) as calls:
        async with running(connect=far(calls.address), certs=certs / "agent-1", use_proxy=True):
            assert await opens(calls.connection("agent-1", "first", 60))
        assert company_proxy[0].startswith(f"CONNECT {far(calls.address)} ")

        monkeypatch.setenv("https_proxy", os.environ["https_proxy"].replace("me:", "you:"))
        async with running(connect=far(calls.address), certs=certs / "agent-1", use_proxy=True) as agent:
            await until(lambda: 'gave no tunnel: it said "407' in str(agent.said("dialling")))
        assert "p%40ss" not in str(agent.events)


async def test_the_auctioneer_dials_through_https_proxy_if_the_environment_opts_in(company_proxy, monkeypatch):
    monkeypatch.setenv("WALRAS_USE_PROXY", "1")
    async with scripted(echo) as address, linked(far(address), patience=20) as connection:
        assert await connection.ask(b"open", opening=True) == b"open"
    assert company_proxy[0].startswith(f"CONNECT {far(address)} ")
    assert proxy_to("a.near.invalid") is None


async def test_the_command_takes_the_calls_of_agents_that_are_listed_by_name_alone(tmp_path, capsys):
    agents = [{"name": "agent-1", "bidders": ["alpha"]}, {"name": "agent-2", "bidders": ["beta", "gamma"]}]
    (path := tmp_path / "auction.json").write_text(
        json.dumps({"goods": [{"name": g.name} for g in GOODS], "agents": agents})
    )
    command, address = ["auctioneer", str(path), "--insecure", "--json"], free_address()
    assert await asyncio.to_thread(main, command) == 2
    assert "--listen" in capsys.readouterr().err
    async with running(connect=address, name="agent-1"), running(BETA, connect=address, name="agent-2"):
        assert await asyncio.to_thread(main, [*command, "--listen", address]) == 0
    assert json.loads(capsys.readouterr().out)["prices"] == PRICES
