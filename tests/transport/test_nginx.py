"""The shipped configurations, and what nginx does without them, with a real nginx and a company's own authority."""

import asyncio
import contextlib
import re
import socket
import subprocess
from urllib.parse import quote

import pytest

from auctioneer.model.replies import Failed, Lost
from auctioneer.transport.channel import grpc, open_channel
from tests.programs import program
from tests.transport.company import Company
from tests.transport.peers import OPEN, accepting, echo, free_address, linked, opens, running, scripted, until
from walras_protocol.address import split_address
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.wire import DIAL_METHOD

MAIN = """
error_log error.log; daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off;
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
    %s
}
"""
BARE = "server { listen 443 http2; %s location / { grpc_pass 127.0.0.1:50050; } }"
"""Plaintext, with nginx's own limits."""

IMPATIENT = "grpc_read_timeout 1200ms; client_body_timeout 1200ms;"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    company, folder = Company(), tmp_path_factory.mktemp("pki")
    for name in ("auctioneer", "agent-1", "agent-2"):
        company.folder(folder, name)
    return folder


@pytest.fixture
def nginx(tmp_path, pki):
    """Starts nginx with this server block in front of an address, and gives nginx's own."""
    processes = []

    def start(block, behind):
        front, folder = free_address(), tmp_path / f"nginx-{len(processes)}"
        block = re.sub(r"127\.0\.0\.1:5005\d", behind, block).replace("listen 443", f"listen {front}")
        folder.mkdir()
        (folder / "nginx.conf").write_text(MAIN % block.replace("/etc/walras", str(pki)))
        processes.append(subprocess.Popen([program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "error.log"]))
        while processes[-1].poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(split_address(front)):
                return front
        raise AssertionError("nginx did not start")

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def shipped(examples):
    return lambda name: (examples / "nginx" / f"{name}.conf").read_text()


async def test_an_agent_that_listens_behind_nginx_answers_its_auctioneer_and_no_rival(nginx, shipped, pki):
    async with running(listen="127.0.0.1:0", certs=pki / "agent-1") as agent:
        front = nginx(shipped("agent"), agent.address)
        async with linked(front, Credentials.load(pki)) as connection:
            assert await opens(connection)
            padded = pb.Query.FromString(OPEN)
            padded.open.terms.goods.extend(pb.Good(name=f"{number:0200}") for number in range(6000))
            for prices in (padded.open.prices, padded.open.opening_prices):
                prices.extend([0] * 6000)
            assert padded.ByteSize() > 2**20
            assert await opens(connection, padded.SerializeToString())
        async with linked(front, Credentials.load(pki, "agent-2")) as connection:
            assert "answers only its auctioneer" in (await connection.ask(OPEN, opening=True)).reason


async def test_agents_that_dial_through_nginx_are_known_by_their_own_certificates(nginx, shipped, pki):
    async with accepting(Credentials.load(pki)) as calls:
        front = nginx(shipped("auctioneer"), calls.address)
        async with (
            running(connect=front, certs=pki / "agent-1"),
            running(connect=front, certs=pki / "agent-2") as rival,
        ):
            await until(lambda: rival.said("turned away"))
            assert await opens(calls.connection("agent-1", "first", 60))
    assert calls.log[0] == 'Turned away a caller: no agent "agent-2" is listed to dial in.'


@pytest.mark.parametrize("through_nginx", [False, True])
async def test_a_caller_cannot_forward_a_certificate_itself(nginx, shipped, pki, through_nginx):
    headers = (("walras-copy", "1"), ("walras-client-certificate", quote((pki / "agent-1/agent-1.pem").read_bytes())))
    async with accepting(Credentials.load(pki)) as calls:
        address = nginx(shipped("auctioneer"), calls.address) if through_nginx else calls.address
        async with open_channel(address, "auctioneer", Credentials.load(pki, "agent-2")) as channel:
            with pytest.raises(grpc.aio.AioRpcError, match="PERMISSION_DENIED"):
                await channel.stream_stream(DIAL_METHOD)(metadata=headers).read()


async def test_behind_nginx_patience_is_a_time_and_a_missing_agent_is_the_proxys_news(nginx, monkeypatch):
    monkeypatch.setattr("auctioneer.transport.patience._LONGEST_PAUSE", 0.001)
    front, replies = nginx(BARE % "", behind := free_address()), []
    async with linked(front, patience=600) as connection:
        for _ in range(60):
            replies.append(await connection.ask(b"open", opening=True))
        async with scripted(echo, behind):
            assert await connection.ask(b"open", opening=True) == b"open"
    async with linked(front, patience=1) as connection:
        while isinstance(reply := await connection.ask(b"open", opening=True), Lost):
            pass
    assert {(type(each), "a proxy on the way" in each.reason) for each in replies} == {(Lost, True)}
    assert (
        Lost(f"could not be reached at {front}: a proxy on the way cannot reach what is behind it (HTTP 502)")
        in replies
    )
    assert re.fullmatch(r"could not be .* a proxy on the way.*\(tried for 1 s\)", reply.reason)


@pytest.mark.parametrize("first", [True, False])
async def test_nginxs_limit_on_size_is_named(nginx, first):
    async with scripted(echo) as behind, linked(nginx(BARE % "", behind)) as connection:
        if not first:
            await connection.ask(b"open", opening=True)
        reply = await connection.ask(bytes(2**20 + 2**17), opening=True)
    assert "a proxy on the way" in reply.reason
    assert "client_max_body_size" in reply.reason


@pytest.mark.parametrize("first", [True, False])
async def test_nginxs_limit_on_time_is_named(nginx, first):
    async def thinks(queries, context):
        async for query in queries:
            if query == b"think":
                await asyncio.Event().wait()
            yield query

    async with scripted(thinks) as behind, linked(nginx(BARE % IMPATIENT, behind)) as connection:
        if not first:
            await connection.ask(b"open", opening=True)
        reply = await connection.ask(b"think", opening=True)
    assert isinstance(reply, Lost)
    assert "a proxy on the way" in reply.reason
    assert "grpc_read_timeout" in reply.reason


async def test_a_certificate_of_the_proxys_own_is_named_as_such(nginx, shipped, pki):
    front = nginx(shipped("agent").replace("agent-1", "agent-2"), free_address())
    async with linked(front, Credentials.load(pki)) as connection:
        reply = await connection.ask(OPEN, opening=True)
    assert isinstance(reply, Failed)
    assert "If a proxy ends TLS there, that is the proxy's certificate" in reply.reason


async def test_an_agent_dials_on_through_nginx_while_the_auctioneer_is_down_or_quiet(nginx, caplog):
    front = nginx(BARE % IMPATIENT, behind := free_address())
    async with running(connect=front, name="agent-1") as agent:
        await until(lambda: "a proxy on the way cannot reach what is behind it" in str(agent.said("dialling")))
        async with accepting(address=behind) as calls:
            connection = calls.connection("agent-1", "first", 60)
            assert await opens(connection)
            await until(lambda: "passed a time limit (grpc_read_timeout" in caplog.text)
            assert isinstance(await connection.ask(OPEN, opening=False), Lost)
            while isinstance(reply := await connection.ask(OPEN, opening=True), Lost):
                pass
            assert pb.Answer.FromString(reply).HasField("opened")
            await connection.close()


async def test_an_agent_that_dials_tells_its_owner_of_nginxs_limit_on_size(nginx, caplog):
    async with accepting() as calls, running(connect=nginx(BARE % "", calls.address), name="agent-1") as agent:
        agent.participant.layers = [lambda *_: lambda query: pb.Answer(seal=bytes(2**20 + 2**17)).SerializeToString()]
        reply = await calls.connection("agent-1", "first", 60).ask(OPEN, opening=True)
        await until(lambda: "passed its size limit (client_max_body_size in nginx)" in caplog.text)
    assert reply == Lost("could not be heard: its call ended, at its own end or at a proxy on the way")
