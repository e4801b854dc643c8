import asyncio
import contextlib
import signal

import pytest

from auctioneer.model.replies import Failed, Lost
from auctioneer.transport.channel import grpc, open_channel
from bidder_agent.transport.participant import MAX_STREAMS
from tests.transport.peers import AGENT_FILE, OPEN, TERMS, linked, real_agent, running
from walras.cli import main
from walras_protocol.errors import InputError
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.wire import BID_METHOD

HEALTH = "/grpc.health.v1.Health/Check"
SERVING = b"\x08\x01"

THINKER = 'bidders: [{name: alpha, valuation: {kind: python, function: "thinker:value"}}]'
THINKING = """
import pathlib, time

def value(bundle):
    here = pathlib.Path(__file__).parent
    if bundle:
        (here / "began").touch()
        while not (here / "enough").exists():
            time.sleep(0.01)
    return min(1, sum(bundle.values()))
"""


async def first_answer(address, query=OPEN, **options):
    async with linked(address, **options) as link:
        return pb.Answer.FromString(await link.ask(query, opening=True))


async def health(address, credentials):
    async with open_channel(address, "agent-1", credentials) as channel:
        return await channel.unary_unary(HEALTH)(b"")


async def until_exists(path):
    async with asyncio.timeout(60):
        while not path.exists():
            await asyncio.sleep(0.02)


async def test_health_is_told_to_the_auctioneer_and_the_agent_itself_but_not_to_a_rival(agent, certs):
    for name in ("auctioneer", "agent-1"):
        assert await health(agent.address, Credentials.load(certs, name)) == SERVING
    with pytest.raises(grpc.aio.AioRpcError, match="PERMISSION_DENIED"):
        await health(agent.address, Credentials.load(certs, "agent-2"))


async def test_a_stock_reflection_client_can_read_the_contract(agent, certs):
    from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

    async with open_channel(agent.address, "agent-1", Credentials.load(certs)) as channel:
        request = reflection_pb2.ServerReflectionRequest(file_containing_symbol="walras_protocol.v1.BidderService")
        [response] = [
            r async for r in reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo([request])
        ]
    assert b"opening_prices" in response.file_descriptor_response.file_descriptor_proto[0]


@pytest.mark.parametrize(
    ("query", "error"), [(lambda: bytes(MAX_MESSAGE_BYTES + 1), "past the limit"), (lambda: b"\xff", "not an uncom")]
)
async def test_an_oversized_or_malformed_query_is_refused_and_the_agent_carries_on(agent, certs, query, error):
    credentials = Credentials.load(certs)
    async with linked(agent.address, credentials) as link:
        reply = await link.ask(query(), opening=True)
    assert isinstance(reply, Failed)
    assert error in reply.reason
    assert (await first_answer(agent.address, credentials=credentials)).HasField("opened")
    assert "Traceback" not in agent.log


async def test_the_log_has_the_outcome_and_no_value(agent, certs):
    award = pb.Award(bidder=0, goods=[0], units=[1], payment="7")
    async with linked(agent.address, Credentials.load(certs)) as link:
        await link.ask(OPEN, opening=True)
        await link.ask(pb.Query(close={"prices": [7, 0], "awards": [award]}).SerializeToString(), opening=False)
    off_grid = pb.Query.FromString(OPEN)
    off_grid.open.terms.tick = "10"
    refused = await first_answer(agent.address, off_grid.SerializeToString(), credentials=Credentials.load(certs))
    assert refused.refusal.cause == pb.Refusal.CAUSE_TERMS
    assert 'Bidder "alpha" won 1 of "north" at 7, and pays 7.' in agent.log
    said = agent.log.replace(agent.address, "") + refused.refusal.reason
    assert not any(value in said for value in ("98761", "54323", "98,761", "54,323"))


async def test_the_owner_sets_the_disclosure_rules_and_neither_rejoining_nor_refusing_counts(tmp_path):
    rules = ["--max-auctions", 2, "--look-ahead", 5, "--exact-utility"]
    strangers = pb.Query(screen={"terms": {"tick": "1", "goods": TERMS.goods, "bidders": ["beta"]}})
    with real_agent(tmp_path, "--insecure", *rules) as agent:
        assert (await first_answer(agent.address, strangers.SerializeToString(), auction_id="typo")).HasField("refusal")
        answers = [await first_answer(agent.address, auction_id=auction) for auction in "abacb"]
    assert [answer.WhichOneof("kind") for answer in answers] == ["opened", "opened", "opened", "refusal", "opened"]
    assert answers[3].refusal.cause == pb.Refusal.CAUSE_DISCLOSURE
    assert (answers[0].opened.look_ahead, answers[0].opened.demands[0].utility) == (5, "98761")


async def test_streams_are_bounded(tmp_path):
    with real_agent(tmp_path, "--insecure") as agent:
        async with open_channel(agent.address, "agent-1", None) as channel:
            calls = [channel.stream_stream(BID_METHOD)() for _ in range(MAX_STREAMS)]
            for call in calls:
                await call.write(OPEN)
                assert pb.Answer.FromString(await call.read()).HasField("opened")
            assert await channel.stream_stream(BID_METHOD)().code() is grpc.StatusCode.UNAVAILABLE
            assert await channel.unary_unary(HEALTH)(b"") == SERVING
            calls[0].cancel()
            assert (await first_answer(agent.address)).HasField("opened")


@contextlib.asynccontextmanager
async def thinking(folder):
    """An agent in the middle of an answer, which it finishes once the file "enough" exists."""
    (folder / "thinker.py").write_text(THINKING)
    with real_agent(folder, "--insecure", "--allow-code", text=THINKER) as agent:
        async with linked(agent.address, patience=9) as link:
            asking = asyncio.create_task(link.ask(OPEN, opening=True))
            await until_exists(folder / "began")
            yield agent, asking


async def test_an_agent_that_thinks_past_the_ping_timeout_is_healthy_and_not_taken_for_lost(tmp_path):
    async with thinking(tmp_path) as (agent, asking):
        assert await health(agent.address, None) == SERVING
        await asyncio.sleep(5)
        (tmp_path / "enough").touch()
        assert pb.Answer.FromString(await asking).HasField("opened")


async def test_sigterm_stops_an_agent_cleanly_even_in_the_middle_of_an_answer(tmp_path):
    async with thinking(tmp_path) as (agent, asking):
        agent.process.send_signal(signal.SIGTERM)
        assert isinstance(await asking, Lost)
        assert agent.process.wait(60) == 0
    assert agent.log.endswith("Stopped.\n")


async def test_a_port_that_is_taken_is_named(agent):
    with pytest.raises(InputError, match="address already in use"):
        await running(listen=agent.address).__aenter__()


def test_bad_usage_gets_a_plain_message(certs, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    (path := tmp_path / "agent-1.yaml").write_text(AGENT_FILE)
    for flags, message in [
        (["--listen", "127.0.0.1:0"], "--certs --insecure is required"),
        (["--insecure"], "--connect --listen is required"),
        (["--connect", "127.0.0.1:1", "--insecure"], "Give its --name"),
        (["--connect", "127.0.0.1:1", "--certs", certs / "agent-1", "--name", "agent-2"], 'the key of "agent-1"'),
        (["--listen", "50051", "--insecure"], "HOST:PORT"),
        (["--listen", "127.0.0.1:0", "--certs", certs / "auctioneer"], "the auctioneer's key"),
        (["--listen", "127.0.0.1:0", "--insecure", "--look-ahead", "0"], "not an amount above 0"),
    ]:
        assert main(["bidder", *map(str, [path, *flags])]) == 2
        assert message in capsys.readouterr().err
