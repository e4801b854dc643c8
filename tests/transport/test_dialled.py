import asyncio
import contextlib

import pytest

from auctioneer.model.replies import Failed, Lost
from auctioneer.transport.channel import grpc
from auctioneer.transport.patience import PatientConnection
from tests.transport.peers import OPEN, echo, free_address, linked, relayed, scripted
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.v1 import bidder_pb2 as pb


async def test_all_agents_are_asked_before_any_has_to_answer():
    everyone = asyncio.Barrier(3)

    async def wait_for_the_others(queries, context):
        async for query in queries:
            await everyone.wait()
            yield query * 2

    async with scripted(wait_for_the_others) as address, contextlib.AsyncExitStack() as stack:
        links = [await stack.enter_async_context(linked(address)) for _ in range(3)]
        for opening in (True, False):
            asks = [link.ask(query, opening=opening) for link, query in zip(links, [b"a", b"b", b""], strict=True)]
            assert await asyncio.gather(*asks) == [b"aa", b"bb", b""]


async def test_only_an_opening_query_starts_a_stream():
    async with scripted(echo) as address, linked(address) as link:
        assert isinstance(await link.ask(b"look", opening=False), Lost)
        assert await link.ask(b"open", opening=True) == b"open"


async def test_an_agent_may_start_late_and_restart_and_hears_the_same_auction_id():
    address, heard = free_address(), []

    async def listen(queries, context):
        heard.append(dict(context.invocation_metadata())["walras-auction-id"])
        async for query in queries:
            yield query

    async with linked(address, auction_id="the-one") as link:
        for _ in range(2):
            asking = asyncio.create_task(link.ask(b"open", opening=True))
            await asyncio.sleep(0.2)
            assert not asking.done()
            async with scripted(listen, address):
                assert await asking == b"open"
            assert isinstance(await link.ask(b"look", opening=False), Lost)
    assert heard == ["the-one", "the-one"]


async def test_an_agent_that_is_not_there_fails_with_its_address_and_the_cause():
    async with linked(address := free_address(), patience=1) as link:
        reply = await link.ask(b"open", opening=True)
    assert reply == Failed(f"could not be reached at {address}: connection refused (tried for 1 s)")


async def test_a_silent_agent_has_stalled():
    async def silent(queries, context):
        await asyncio.Event().wait()

    async with scripted(silent) as address, linked(address, patience=1.5) as link:
        assert await link.ask(b"open", opening=True) == Failed(f"at {address} stalled: it gave no answer in 1.5 s")


@pytest.mark.parametrize("answers_open", [False, True])
async def test_an_agent_that_keeps_hanging_up_does_not_renew_the_patience(answers_open):
    async def hang_up(queries, context):
        async for query in queries:
            if not (answers_open and query == b"open"):
                return
            yield query

    async with scripted(hang_up) as address, linked(address, patience=1.5) as link:
        replies = [Lost("")]
        while len(replies) < 40 and not isinstance(replies[-1], Failed):
            opening = isinstance(replies[-1], Lost)
            replies.append(await link.ask(b"open" if opening else b"look", opening=opening))
    assert isinstance(replies[-1], Failed)
    assert isinstance(replies[2 if answers_open else 1], Lost)


async def test_an_answer_may_reach_the_size_limit_but_not_pass_it():
    async def sized(queries, context):
        async for query in queries:
            yield bytes(int(query))

    async with scripted(sized) as address, linked(address) as link:
        assert len(await link.ask(b"%d" % MAX_MESSAGE_BYTES, opening=True)) == MAX_MESSAGE_BYTES
        reply = await link.ask(b"%d" % (MAX_MESSAGE_BYTES + 1), opening=False)
    assert reply == Failed("sent an oversized answer: the limit is 16 MiB")


@pytest.mark.parametrize("code", ["INTERNAL", "UNKNOWN", "INVALID_ARGUMENT", "PERMISSION_DENIED"])
async def test_a_deliberate_error_fails_with_its_text_made_printable(code):
    async def abort(queries, context):
        await context.abort(grpc.StatusCode[code], "no \x1b[2J thanks")

    async with scripted(abort) as address, linked(address) as link:
        reply = await link.ask(b"open", opening=True)
    assert isinstance(reply, Failed)
    assert reply.reason.endswith('"no \\u001b[2J thanks"')


async def test_a_connection_that_goes_dead_without_closing_is_found_out_and_replaced():
    async with scripted(echo) as address, relayed(address) as (front, go_dead), linked(front, patience=8) as link:
        assert await link.ask(b"open", opening=True) == b"open"
        go_dead()
        assert isinstance(await link.ask(b"look", opening=False), Lost)
        assert await link.ask(b"again", opening=True) == b"again"


async def test_a_proxy_in_the_environment_is_not_used(monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{free_address()}")
    monkeypatch.setenv("no_proxy", "")
    async with scripted(echo) as address, linked(address) as link:
        assert await link.ask(b"open", opening=True) == b"open"


class Scripted(PatientConnection):
    """Takes a hundredth of a second over each query, and breaks off at those that it is told to."""

    def __init__(self, breaks_at, patience):
        super().__init__("here", "is away", patience)
        self.breaks_at = breaks_at

    async def _join(self, deadline):
        pass

    async def _exchange(self, query):
        await asyncio.sleep(0.01)
        return Lost("broke off") if pb.Query.FromString(query).WhichOneof("kind") in self.breaks_at else query

    async def _hang_up(self, *, politely):
        pass


def query(kind, seal=b""):
    return pb.Query(**{kind: {}}, seal=seal).SerializeToString()


async def test_time_spent_waiting_for_others_is_not_held_against_an_agent(monkeypatch):
    loop, connection, others = asyncio.get_running_loop(), Scripted({"look"}, 100), 0
    monkeypatch.setattr(loop, "time", lambda real=loop.time: real() + others)
    for _ in range(5):
        assert await connection.ask(OPEN, opening=True) == OPEN
        assert await connection.ask(query("look"), opening=False) == Lost("broke off")
        others += 1000


async def test_an_agent_that_answers_all_but_one_question_fails_however_that_is_signed():
    connection = Scripted({"look"}, 0.5)
    for attempt in range(100):
        await connection.ask(OPEN, opening=True)
        await connection.ask(query("advance"), opening=False)
        if isinstance(reply := await connection.ask(query("look", b"%d" % attempt), opening=False), Failed):
            break
    assert "never got past one question" in reply.reason
