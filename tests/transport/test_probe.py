import asyncio

import pytest

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.transport.peers import ALPHA, free_address, running, scripted
from walras.cli import main
from walras_protocol.security.tls import Credentials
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


@pytest.fixture
def probe(capsys):
    """Runs the command beside the event loop, and gives its exit status, its output and its errors."""

    async def run(*arguments):
        status = await asyncio.to_thread(main, ["probe", *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


async def test_our_agent_passes_with_every_kind_of_bidder(probe, tmp_path):
    (path := tmp_path / "agent.yaml").write_text(EVERY_KIND)
    async with running(path, listen="127.0.0.1:0") as agent:
        status, out, errors = await probe(
            agent.address, "--insecure", "--bidders", *"abcde", "--goods", "north", "south=2"
        )
    assert (status, errors, out.count("It keeps the rules")) == (0, "", 6), out
    assert "It does not answer with windows" in out


async def test_our_agent_passes_with_windows_when_it_dials(probe, certs, monkeypatch):
    monkeypatch.setattr("bidder_agent.transport.dialling._PAUSE_WHEN_TURNED_AWAY", 0.1)
    async with running(connect=(address := free_address()), certs=certs / "agent-1"):
        keys = ["--agent", "agent-1", "--certs", certs, "--rival", certs / "agent-2", "--patience", 60]
        status, out, errors = await probe("--listen", address, *keys, *MARKET)
    assert (status, errors, out.count("It keeps the rules"), out.count("It hangs up on")) == (0, "", 8, 2), out
    assert "It refuses an advance" in out


async def test_an_agent_that_would_dial_anyone_is_at_fault(probe, certs, monkeypatch):
    def trusting(credentials, *names, server, checked=Credentials.context):
        context = checked(credentials, *names, server=server)
        context.check_hostname = False
        return context

    monkeypatch.setattr(Credentials, "context", trusting)
    monkeypatch.setattr("bidder_agent.transport.dialling._PAUSE_WHEN_TURNED_AWAY", 0.1)
    async with running(connect=(address := free_address()), certs=certs / "agent-1"):
        keys = ["--agent", "agent-1", "--certs", certs, "--rival", certs / "agent-2", "--patience", 60]
        status, _, errors = await probe("--listen", address, *keys)
    assert (status, 'It talks to the certificate of "agent-2"' in errors) == (4, True)


async def test_without_bidders_the_probe_does_what_it_can_and_says_what_it_left_out(probe, agent, certs):
    status, out, errors = await probe(agent.address, "--certs", certs, "--rival", certs / "agent-2")
    assert (status, errors, out.count("It turns away")) == (0, "", 3)
    for line in ("is serving", "reflection lists", "refuses a look before any open", "bidding was not tested"):
        assert line in out


async def test_what_is_not_the_agents_fault_does_not_exit_4(probe, agent, certs):
    async with running(listen="127.0.0.1:0", disclosure=Disclosure(max_auctions=1)) as limited:
        for arguments, status, message in [
            ([free_address(), "--insecure", "--patience", 0.5], 3, "connection refused"),
            ([free_address(), "--certs", certs, "--patience", 0.5, "--health"], 3, "connection refused"),
            (["--listen", "127.0.0.1:0", "--agent", "a", "--insecure", "--patience", 0.1], 3, "did not dial in"),
            ([agent.address, "--insecure"], 3, "needs mutual TLS"),
            ([agent.address, "--certs", certs, "--bidders", "beta", "--goods", "north"], 2, 'a bidder "beta"'),
            ([limited.address, "--insecure", *MARKET], 3, "no more auctions"),
        ]:
            given, _, errors = await probe(*arguments)
            assert (given, message in errors) == (status, True), errors


async def test_the_health_check_passes_only_for_a_service_that_says_it_is_serving(probe, agent, certs):
    assert (await probe(agent.address, "--health", "--certs", certs / "agent-1"))[0] == 0
    assert (await probe(agent.address, "--health", "--certs", certs / "agent-2"))[0] == 4
    assert (await probe(agent.address, "--health", "--insecure"))[0] == 3
    async with scripted(babble) as address:
        assert (await probe(address, "--health", "--insecure"))[0] == 4


def misstates_a_window(query, answer):
    if answer.HasField("window"):
        answer.window.option_losses[:] = [loss // 2 for loss in answer.window.option_losses]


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


def with_bug(bug, windows=False):
    async def behaviour(queries, context):
        session = Agent(ALPHA, Disclosure(windows=windows)).session()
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
        (with_bug(misstates_a_window, windows=True), "fit no one valuation"),
        (babble, "not an Answer"),
    ],
)
async def test_the_probe_says_what_is_wrong(probe, behaviour, evidence):
    async with scripted(behaviour) as address:
        status, out, errors = await probe(address, "--insecure", *MARKET)
    assert (status, evidence in errors, len(errors.splitlines())) == (4, True, 2), out + errors


async def test_an_agent_that_answers_any_certificate_of_the_authority_is_at_fault(probe, authority, certs):
    async with scripted(with_bug(does_no_harm), credentials=authority.issue("agent-1")) as address:
        status, _, errors = await probe(address, "--certs", certs, "--rival", certs / "agent-2")
    assert (status, 'It answers the certificate of "agent-2"' in errors) == (4, True)
