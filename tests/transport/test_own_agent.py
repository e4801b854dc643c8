import json
import shutil
import subprocess
import sys

import pytest

from tests.transport.peers import Process, real_agent

RIVALS = """
bidders:
  - {name: alpha, valuation: {kind: unit-demand, values: {north: 25, south: 31}}}
  - {name: beta, valuation: {kind: unit-demand, values: {north: 20.5, south: 8, islands: 2}}}
"""


@pytest.fixture(scope="module")
def own_agent(examples, certs, tmp_path_factory):
    """The example, started as its README says, in a folder with nothing of ours but the .proto file."""
    folder = tmp_path_factory.mktemp("own") / "agent"
    shutil.copytree(examples / "own_agent", folder)
    for name in ("bidder.proto", "dial.proto"):
        shutil.copy(examples.parent / "protos/walras_protocol/v1" / name, folder)
    protoc = ["-m", "grpc_tools.protoc", "-I.", "--python_out=.", "--grpc_python_out=.", "bidder.proto", "dial.proto"]
    subprocess.run([sys.executable, *protoc], cwd=folder, check=True)
    keys = ["--key", certs / "agent-2/agent-2.key", "--trust", certs / "agent-2/authority.pem"]
    command = ["agent.py", "start-up", "values.json", "--listen", "127.0.0.1:0", *keys]
    with Process(command, folder / "log", cwd=folder) as process:
        yield process


def test_the_example_agent_passes_the_probe(cli, own_agent, certs):
    market = ["--bidders", "start-up", "--goods", "north", "south=2", "islands", "--tick", "0.5"]
    done = cli("probe", own_agent.address, "--certs", certs, "--rival", certs / "agent-1", *market)
    assert (done.returncode, done.stdout.count("It keeps the rules")) == (0, 6), done.stdout + done.stderr


def test_the_example_agent_bids_beside_ours(cli, own_agent, certs, tmp_path):
    with real_agent(tmp_path, "--certs", certs, text=RIVALS) as ours:
        agents = [
            {"address": ours.address, "bidders": ["alpha", "beta"]},
            {"address": own_agent.address, "bidders": ["start-up"]},
        ]
        goods = [{"name": name} for name in ("north", "south", "islands")]
        (path := tmp_path / "auction.json").write_text(json.dumps({"tick": 0.5, "goods": goods, "agents": agents}))
        done = cli("auctioneer", path, "--certs", certs, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    # The best assignment is worth 29 + 31 + 2. North must put beta off, and south the start-up, which pays 4.5 more.
    assert result["allocation"] == {"alpha": {"south": 1}, "beta": {"islands": 1}, "start-up": {"north": 1}}
    assert result["prices"] == {"north": 18.5, "south": 23, "islands": 0}
    assert "Won good number 0 for 37 ticks." in own_agent.log
