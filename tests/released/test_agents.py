"""The first release's agents work with today's auctioneer, and its auctioneer with today's agents."""

import json
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from auctioneer.audit.history import History
from tests.enumeration import Solved
from tests.faults.stage import as_table
from tests.released.release import HERE
from tests.transport.peers import Process
from walras_protocol.security.certificates import issue_folders

pytestmark = pytest.mark.xdist_group("released agents")

GOODS = [{"name": "a", "supply": 2}, {"name": "b", "supply": 1, "reserve": 2}]
VALUATIONS = {
    "one": {"kind": "unit-demand", "values": {"a": 20, "b": 12}},
    "two": {"kind": "marginals", "marginals": {"a": [17, 9], "b": [19]}, "limit": 2},
    "three": as_table({"kind": "bids", "bids": [{"values": {"a": 11, "b": 15}}, {"values": {"a": 6}}]}, GOODS),
}
MARKET = {"goods": GOODS, "bidders": [{"name": name, "valuation": v} for name, v in VALUATIONS.items()]}
SOLVED = Solved(MARKET)
RUNS = [
    (["--auction", "ascend-minimal"], SOLVED.lowest),
    (["--auction", "descend-maximal", "--payments", "vcg"], SOLVED.highest),
    (["--auction", "two-phase-max-min", "--increment", "unlimited"], SOLVED.lowest),
]


@contextmanager
def deployed(folder, options_of):
    """An agent for each bidder over mutual TLS, of the release whose process options it is given."""
    issue_folders(["auctioneer", *VALUATIONS], folder / "certs")
    processes = {}
    with ExitStack() as stack:
        for bidder in MARKET["bidders"]:
            name = bidder["name"]
            (file := folder / f"{name}.json").write_text(json.dumps({"bidders": [bidder]}))
            command = ["-m", "bidder_agent", file, "--listen", "127.0.0.1:0", "--certs", folder / "certs" / name]
            processes[name] = Process(command, folder / f"{name}.log", **options_of(name))
            stack.callback(processes[name].__exit__)
        agents = [
            {"name": name, "address": each.__enter__().address, "bidders": [name]} for name, each in processes.items()
        ]
        (file := folder / "auction.json").write_text(json.dumps({"goods": GOODS, "agents": agents}))
        yield ["auctioneer", str(file), "--certs", str(folder / "certs" / "auctioneer"), "--json"]


def assert_right(result, prices):
    SOLVED.check(SimpleNamespace(**result))
    assert SOLVED.vector(result["prices"]) == prices
    for name, bundle in result["allocation"].items() if result["payment_rule"] == "vcg" else ():
        assert result["payments"][name] == SOLVED.value(name, bundle) - SOLVED.welfare() + SOLVED.welfare(without=name)


def test_its_agents_bid_beside_one_with_windows_and_are_named_where_they_cannot_honour_a_rule(first, tmp_path, walras):
    with deployed(tmp_path, lambda name: {} if name == "one" else first.options) as command:
        for number, (flags, prices) in enumerate(RUNS):
            record = tmp_path / f"{number}.record"
            assert_right(json.loads(walras(*command, *flags, "--record", record).out), prices)
            assert "Not checked" in walras("verify", record, "--certs", tmp_path / "certs" / "auctioneer").out
            assert {turn.agent for turn in History(record) if turn.kind == "advance"} == {0}
        assert 'Agent "two" cannot honour a cap' in walras(*command, "--max-units", "1", status=3).err


def test_its_auctioneer_runs_todays_agents_and_leaves_records_that_verify(first, tmp_path, walras):
    (market := tmp_path / "market.json").write_text(json.dumps(MARKET))
    with deployed(tmp_path, lambda name: {}) as command:
        lines = [[*command, *flags, "--record", str(tmp_path / f"{n}.record")] for n, (flags, _) in enumerate(RUNS)]
        ended = json.loads(first.python(HERE / "commands.py", input=json.dumps(lines)).stdout)
    for line, (status, printed), (_, prices) in zip(lines, ended, RUNS, strict=True):
        assert status == 0
        assert_right(json.loads(printed), prices)
        assert "fit the values" in walras("verify", line[-1], "--valuations", market).out
