import asyncio

import pytest

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.transport.peers import free_address, real_agent, scripted
from walras_protocol.v1 import bidder_pb2 as pb

MARKET = ["--bidders", "alpha", "--goods", "north", "south=2"]

EVERY_KIND = """
bidders:
  - {name: a, valuation: {kind: unit-demand, values: {north: 19, south: 12}}}
  - {name: b, valuation: {kind: bids, bids: [{quantity: 2, values: {north: 14, south: 9}}, {values: {south: 21}}]}}
  - {name: c, valuation: {kind: marginals, marginals: {north: [17], south: [15, 4]}, limit: 2}}
  - {name: d, valuation: {kind: groups, groups: [{goods: [north, south], marginals: [16, 11]}]}}
  - {name: e, valuation: {kind: table, table: [{bundle: {north: 1}, value: 23}, {bundle: {south: 1}, value: 18}]}}
"""


def test_our_agent_passes_with_every_kind_of_bidder(cli, tmp_path):
    with real_agent(tmp_path, "--insecure", text=EVERY_KIND) as agent:
        done = cli("probe", agent.address, "--insecure", "--bidders", *"abcde", "--goods", "north", "south=2")
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert done.stdout.count("It keeps the rules") >= 6


def test_without_bidders_the_probe_does_what_it_can_and_says_what_it_left_out(cli, agent, certs):
    done = cli("probe", agent.address, "--certs", certs, "--rival", certs / "agent-2")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("It turns away") == 3
    for line in ("is serving", "reflection lists", "refuses a look before any open", "bidding was not tested"):
        assert line in done.stdout


def test_what_is_not_the_agents_fault_does_not_exit_4(cli, agent, certs):
    for arguments, status, message in [
        ([free_address(), "--insecure", "--patience", 0.5], 3, "connection refused"),
        ([free_address(), "--certs", certs, "--patience", 0.5, "--health"], 3, "connection refused"),
        ([agent.address, "--insecure"], 3, "needs mutual TLS"),
        ([agent.address, "--certs", certs, "--bidders", "beta", "--goods", "north"], 2, 'a bidder "beta"'),
    ]:
        done = cli("probe", *arguments)
        assert (done.returncode, message in done.stderr) == (status, True), done.stderr


async def test_the_health_check_passes_only_for_a_service_that_says_it_is_serving(cli, agent, certs):
    assert cli("probe", agent.address, "--health", "--certs", certs / "agent-1").returncode == 0
    assert cli("probe", agent.address, "--health", "--certs", certs / "agent-2").returncode == 4
    assert cli("probe", agent.address, "--health", "--insecure").returncode == 3
    async with scripted(babble) as address:
        assert (await asyncio.to_thread(cli, "probe", address, "--health", "--insecure")).returncode == 4


def overshoots(query, answer):
    if answer.HasField("reach"):
        answer.reach.ticks = query.look.ticks


def misstates_utility(query, answer):
    for demand in answer.demands.demands:
        demand.utility = str(int(demand.utility) + 1)


def demands_too_much(query, answer):
    for demand in answer.opened.demands:
        demand.units[:] = [9 for _ in demand.units]


def forgets_the_opening_prices(query, answer):
    for demand in answer.opened.demands:
        demand.utility = "0"


def accepts_anything(query, answer):
    if answer.HasField("refusal"):
        answer.opened.SetInParent()


def botches_the_close(query, answer):
    if answer.HasField("closed"):
        answer.reach.ticks = 1


def does_no_harm(query, answer):
    pass


async def babble(queries, context):
    async for _ in queries:
        yield b"\xff"


def with_bug(bug):
    async def behaviour(queries, context):
        session = Agent([Bidder("alpha", UnitDemand({"north": 57, "south": 34}))], Disclosure()).session()
        async for data in queries:
            answer = session.answer(query := pb.Query.FromString(data))
            bug(query, answer)
            yield answer.SerializeToString()

    return behaviour


@pytest.mark.parametrize(
    ("behaviour", "evidence"),
    [
        (with_bug(overshoots), "past the agent's reach"),
        (with_bug(misstates_utility), "contradicts its own demand"),
        (with_bug(demands_too_much), "past the supply"),
        (with_bug(forgets_the_opening_prices), "stream keeps breaking"),
        (with_bug(accepts_anything), "should send a refusal"),
        (with_bug(botches_the_close), "`close`"),
        (babble, "not an Answer"),
    ],
)
async def test_the_probe_says_what_is_wrong(cli, behaviour, evidence):
    async with scripted(behaviour) as address:
        done = await asyncio.to_thread(cli, "probe", address, "--insecure", *MARKET)
    assert (done.returncode, evidence in done.stderr) == (4, True), done.stdout + done.stderr
    assert len(done.stderr.splitlines()) == 2


async def test_an_agent_that_answers_any_certificate_of_the_authority_is_at_fault(cli, authority, certs):
    async with scripted(with_bug(does_no_harm), credentials=authority.issue("agent-1")) as address:
        done = await asyncio.to_thread(cli, "probe", address, "--certs", certs, "--rival", certs / "agent-2")
    assert done.returncode == 4
    assert 'It answers the certificate of "agent-2"' in done.stderr
