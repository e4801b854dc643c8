import asyncio
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from prometheus_client.parser import text_string_to_metric_families

from auctioneer.model.progress import AgentState
from auctioneer.records.header import header_of
from auctioneer.service.api import MAX_WATCHERS
from auctioneer.transport.channel import grpc
from tests.programs import program
from tests.service.harness import ALLOCATION, PAYMENTS, PRICES, RIVALS, ROUNDS_BY_TICKS, rounds_in, until
from walras.cli import main
from walras.client import Client, Prices, Share
from walras_protocol.errors import AuctionError, InputError
from walras_protocol.security.certificates import issue_folders
from walras_protocol.v1 import auctioneer_pb2 as pb

METHODS = "/walras_protocol.v1.AuctioneerService"
REQUEST_ID = 'beta <script>\n"\x1b[31m'


@pytest.fixture(scope="module")
def finished(server):
    started = server.operator.start(agents=RIVALS, increment="0.25", request_id=REQUEST_ID)
    server.operator.wait(started.id)
    return started.id


def watch_bytes(channel, id, **more):
    return channel.unary_stream(f"{METHODS}/Watch")(pb.WatchRequest(id=id, **more).SerializeToString())


def all_bytes(channel, id):
    """All that the server will send this party about the auction."""
    fetched = channel.unary_unary(f"{METHODS}/Fetch")(pb.FetchRequest(id=id).SerializeToString())
    return b"".join([fetched, channel.unary_unary(f"{METHODS}/List")(b""), *watch_bytes(channel, id)])


def test_an_auction_ends_at_the_lowest_prices_and_leaves_a_record(server, finished):
    status = server.operator.fetch(finished)
    assert status.state == "finished"
    assert (status.outcome.prices, status.outcome.allocation, status.outcome.payments) == (PRICES, ALLOCATION, PAYMENTS)
    assert status.outcome.revenue == Decimal("12.75")
    assert main(["verify", str(server.data / f"{finished}.record")]) == 0


def test_the_record_and_the_agents_know_an_auction_by_the_servers_id(server, deployment, finished):
    assert header_of(server.data / f"{finished}.record").auction_id == finished
    assert all(finished in deployment.agents[name].auction_ids for name in RIVALS)


def test_a_late_watcher_hears_every_round_and_then_the_outcome(server, finished):
    events = list(server.operator.watch(finished))
    rounds = rounds_in(events)
    assert [each.round for each in rounds] == list(range(1, ROUNDS_BY_TICKS + 1))
    assert (rounds[0].prices, rounds[0].direction, rounds[0].goods) == ({"north": 0, "south": 0}, "up", ("north",))
    # L is 10 + 8 + 5 at the opening, and the welfare of 15.25 at the end.
    assert (rounds[-1].prices, rounds[-1].direction, rounds[-1].lyapunov) == (PRICES, None, Decimal("-7.75"))
    assert AgentState("second", "done") in events
    assert events[-1].outcome.prices == PRICES


def test_watching_can_begin_after_a_round(server, finished):
    events = map(pb.WatchResponse.FromString, watch_bytes(server.channel("operator"), finished, after_round=29))
    assert [event.round.number for event in events if event.HasField("round")] == [30, 31, 32]


def test_a_request_id_starts_one_auction_however_many_ask_at_once(server):
    def start(agents):
        return server.operator.start(agents=agents, request_id="once", start={"north": Decimal("1.50")}).id

    with ThreadPoolExecutor(6) as threads:
        (id,) = set(threads.map(start, [RIVALS, RIVALS[::-1]] * 3))
    assert [status.id for status in server.operator.list() if status.request_id == "once"] == [id]
    assert server.operator.wait(id).start == {"north": Decimal("1.5"), "south": 0}


def test_a_request_id_with_other_content_is_an_error_and_a_default_spelt_out_is_not(server, finished):
    same = {"agents": RIVALS, "increment": "0.25", "request_id": REQUEST_ID}
    for other in ({"seed": 1}, {"ties": "pro-rata"}, {"goods": [{"name": "north"}, {"name": "south", "supply": 2}]}):
        with pytest.raises(InputError, match=f"started auction {finished} with other options"):
            server.operator.start(**same, **other)
    assert server.operator.start("ascend-minimal", payments="uniform", **same).id == finished


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"agents": ["127.0.0.1:9"]}, 'no agent "127.0.0.1:9"'),
        ({"auction": "ascend-minimum"}, 'Did you mean "ascend-minimal"'),
        ({"start": {"west": 1}}, '"west", which is not on sale'),
        ({"start": {"north": "NaN"}}, "is not an amount"),
        ({"increment": "-1"}, "increment"),
        ({"patience": float("nan")}, "patience"),
        ({"seed": "x"}, "seed"),
        ({"goods": [{"name": "north", "supply": -1}]}, 'good "north", supply: a number of units cannot be negative'),
        ({"goods": [{"name": "north", "reserve": 0.1}]}, "not a multiple of the tick, 0.25"),
        ({"goods": {"goods": [{"name": "north"}], "bidders": [{"valuation": {}}]}}, "holds a valuation"),
        ({"wins": "lowest"}, "each good needs a reserve"),
        ({"payments": "pay-as-bid", "auction": "ascend-minimal"}, "Use --auction descend-maximal"),
        ({"max_units": "135%"}, "a share of the supply"),
        ({"request_id": "x" * 201}, "1 to 200 characters"),
        ({"request_id": "\udcff"}, "cannot be sent"),
    ],
)
def test_a_bad_request_is_refused_and_starts_nothing(server, options, cause):
    before = len(server.operator.list())
    with pytest.raises(InputError, match=cause):
        server.operator.start(**options)
    assert len(server.operator.list()) == before


def test_a_silent_agent_a_busy_auction_and_a_stuck_watcher_hold_up_no_other(server, second):
    operator = server.operator
    silent = server.start_held(second, patience=600)
    busy = operator.start(agents=["whales"], increment="0.25")
    # This watcher reads nothing, and its window of 1 KiB is full after some fifty rounds.
    narrow = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
    stuck = watch_bytes(server.channel("operator", narrow), busy.id)
    next(event for event in operator.watch(busy.id) if isinstance(event, Prices) and event.round == 300)

    assert operator.wait(operator.start(agents=["first"]).id).allocation == {"alpha": {"north": 1}}
    assert [operator.fetch(each.id).state for each in (silent, busy)] == ["running", "running"]
    assert operator.cancel(busy.id).state == operator.cancel(busy.id).state == "cancelled"
    assert {path.suffix for path in server.data.glob(f"{busy.id}*")} == {".record", ".journal"}
    *events, last = map(pb.WatchResponse.FromString, stuck)
    numbers = [event.round.number for event in events if event.HasField("round")]
    assert numbers == list(range(1, max(300, len(numbers)) + 1))
    assert last.ending.auction.state == pb.Auction.STATE_CANCELLED
    second.release()
    assert operator.wait(silent.id).prices == PRICES


def test_an_auction_cannot_be_cancelled_once_agents_may_have_heard_their_awards(server, second):
    started = server.start_held(second, "close", after=0)
    with pytest.raises(InputError, match="its prices are final"):
        server.operator.cancel(started.id)
    second.release()
    assert server.operator.wait(started.id).allocation == ALLOCATION
    with pytest.raises(InputError, match="it has finished"):
        server.operator.cancel(started.id)


def test_an_auction_can_be_cancelled_the_moment_it_starts(server):
    started = server.operator.start(agents=["whales"], increment="0.25")
    assert server.operator.cancel(started.id).state == "cancelled"
    with pytest.raises(AuctionError, match="was cancelled"):
        server.operator.wait(started.id)


def test_only_the_operator_starts_or_cancels(server, finished):
    for name in ("first", "auctioneer", "stranger"):
        with pytest.raises(InputError, match="Only the operator"):
            server.client(name).start()
        with pytest.raises(InputError, match="Only the operator"):
            server.client(name).cancel(finished)
    with pytest.raises(InputError, match="neither the operator nor an agent"):
        server.client("stranger").list()


def test_an_operator_from_another_authority_or_with_no_certificate_gets_nothing(server, deployment, tmp_path):
    issue_folders(["operator"], tmp_path)
    (tmp_path / "operator/authority.pem").write_bytes((deployment.certs / "operator/authority.pem").read_bytes())
    for security in ({"certs": tmp_path}, {"insecure": True}):
        with Client(server.address, **security) as client, pytest.raises(AuctionError, match="certificate"):
            client.list()


def test_an_agent_sees_the_prices_and_its_own_outcome(server, finished):
    agent = server.client("first")
    assert agent.fetch(finished).outcome == Share(PRICES, {"alpha": {"south": 1}}, {"alpha": 5}, None)
    events = list(agent.watch(finished))
    assert [each.prices for each in rounds_in(events)] == [e.prices for e in rounds_in(server.operator.watch(finished))]
    assert {each.lyapunov for each in rounds_in(events)} == {None}
    assert {event.agent for event in events if isinstance(event, AgentState)} == {"first"}


@pytest.mark.parametrize("on_failure", ["abort", "drop"])
def test_no_byte_to_an_agent_names_a_rival_even_one_that_fails(server, on_failure):
    id = server.operator.start(agents=[*RIVALS, "muddled"], on_failure=on_failure, request_id=f"gamma {on_failure}").id
    *_, last = server.operator.watch(id)
    assert last.state == {"abort": "failed", "drop": "finished"}[on_failure]
    to_operator, to_agent = all_bytes(server.channel("operator"), id), all_bytes(server.channel("first"), id)
    assert b"alpha" in to_agent
    for secret in (b"second", b"beta", b"gamma", b"muddled", b"delta"):
        assert secret in to_operator
        assert secret not in to_agent


def test_an_agent_cannot_tell_an_auction_without_it_from_none(server, finished):
    outsider = server.client("whales")
    assert finished not in [status.id for status in outsider.list()]
    for ask in (outsider.fetch, outsider.wait):
        with pytest.raises(InputError, match="There is no auction"):
            ask(finished)


def test_one_party_cannot_use_up_the_others_streams(server, second):
    id = server.start_held(second).id
    channel = server.channel("first")
    streams = [watch_bytes(channel, id) for _ in range(MAX_WATCHERS)]
    assert all(map(next, streams))
    with pytest.raises(grpc.RpcError, match="RESOURCE_EXHAUSTED"):
        next(watch_bytes(channel, id))
    assert next(server.client("second").watch(id))
    for stream in streams:
        stream.cancel()
    until(lambda: "walras_watchers 0.0" in server.get("metrics"))
    server.operator.cancel(id)


def test_the_operator_is_told_who_is_connected_and_who_is_awaited(server, second, auctions):
    id = server.start_held(second).id
    until(lambda: {agent.name for agent in server.operator.agents() if id in agent.awaited_by} == {"second"})
    rows = {name: rest for name, _, *rest in map(str.split, auctions("agents").stdout.splitlines())}
    assert (rows["first"], rows["second"], rows["banks"]) == (["yes"], ["yes", id], ["-"])
    assert auctions("agents", party="first").returncode == 2
    server.operator.cancel(id)


def test_grpcurl_finds_the_api_by_reflection_and_runs_an_auction(server, deployment):
    own = deployment.certs / "operator"
    security = ["-cacert", own / "authority.pem", "-cert", own / "operator.pem", "-key", own / "operator.key"]

    def grpcurl(*words, request=None):
        data = ["-d", json.dumps(request)] if request else []
        command = [program("grpcurl"), *security, "-servername", "auctioneer", *data, server.address, *words]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout

    services = grpcurl("list").split()
    assert METHODS[1:] in services
    assert all("rpc " in grpcurl("describe", service) for service in services)
    sale = {"goods": [{"name": "north", "reserve": "9"}, {"name": "south", "supply": "3"}]}
    started = grpcurl(f"{METHODS[1:]}/Start", request={"request_id": "curl", "agents": RIVALS, "sale": sale})
    which = {"id": json.loads(started)["auction"]["id"]}
    assert "STATE_FINISHED" in grpcurl(f"{METHODS[1:]}/Watch", request=which)
    # There is a south for everyone, and nobody would rather have north at its reserve.
    assert json.loads(grpcurl(f"{METHODS[1:]}/Fetch", request=which))["outcome"]["prices"] == ["9", "0"]


def test_health_says_serving(server):
    # The health stubs clash with grpclib's in one process. Field 1 is the status, and 1 is SERVING.
    assert server.channel("auctioneer").unary_unary("/grpc.health.v1.Health/Check")(b"") == b"\x08\x01"


def test_metrics_count_auctions_and_calls(server, finished):
    until(lambda: all(status.state != "running" for status in server.operator.list()))
    families = text_string_to_metric_families(server.get("metrics"))
    value = {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}
    done = [status for status in server.operator.list() if status.state == "finished"]
    assert value["walras_auctions", "finished"] == value["walras_auction_seconds_count",] == len(done)
    assert value["walras_rounds_total",] == sum(server.operator.fetch(status.id).outcome.rounds for status in done)
    assert value["walras_calls_total", "OK", "Start"] >= 1
    assert value["walras_agent_states_total", "done", "first"] >= 1


def test_the_log_is_json_lines_that_keep_a_request_id_as_text(server, finished):
    about = [line for line in server.log() if line.get("id") == finished]
    assert (about[0]["event"], about[0]["request_id"]) == ("auction started", REQUEST_ID)
    assert about[-1]["event"] == "auction finished"


async def test_the_client_works_inside_a_running_loop(server, finished):
    assert asyncio.get_running_loop()
    assert server.operator.wait(finished).prices == PRICES
    with Client(server.address, insecure=True) as client, pytest.raises(AuctionError, match="needs mutual TLS"):
        client.list()


def test_the_commands_start_watch_fetch_list_and_cancel(auctions, finished, tmp_path):
    watched = auctions("start", "--agent", "first", "--agent", "second", "--watch", "--json")
    assert json.loads(watched.stdout, parse_float=Decimal)["prices"] == PRICES
    assert 'Round 1: raising "north" at 0.' in watched.stderr
    assert "7.75" in auctions("fetch", finished, "--out", tmp_path / "result.csv").stdout
    assert "beta,north,1,7.75" in (tmp_path / "result.csv").read_text()
    assert auctions("fetch", finished, "--out", tmp_path / "own.csv", party="first").returncode == 2
    own = auctions("watch", finished, party="first").stdout
    assert own.endswith('"alpha" wins 1 × "south", and pays 5.\n')

    endless = auctions("start", "--agent", "whales", "--increment", "0.25").stdout.strip()
    assert auctions("cancel", endless, party="whales").returncode == 2
    assert auctions("cancel", endless).returncode == 0
    fetched = auctions("fetch", endless)
    assert (fetched.returncode, fetched.stderr) == (3, f"Auction {endless} was cancelled.\n")
    listed = auctions("list").stdout
    assert listed.splitlines()[1].split()[:3] == [endless, "ascend-minimal", "cancelled"]
    assert r'beta <script>\n"\x1b[31m' in listed
