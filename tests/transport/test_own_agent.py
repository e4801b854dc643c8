import contextlib
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.transport.peers import Process, free_address, real_agent
from walras.cli import main

RIVALS = """
bidders:
  - {name: alpha, valuation: {kind: unit-demand, values: {north: 25, south: 31}}}
  - {name: beta, valuation: {kind: unit-demand, values: {north: 20.5, south: 8, islands: 2}}}
"""


@pytest.fixture(scope="module")
def readme(examples, tmp_path_factory):
    """A copy of the example, set up as its README says, and the commands of the README's other two blocks."""
    top = tmp_path_factory.mktemp("own")
    folder = shutil.copytree(examples / "own_agent", top / "examples/own_agent")
    protos = "protos/walras_protocol/v1"
    shutil.copytree(examples.parent / protos, top / protos, ignore=shutil.ignore_patterns("*.py", "*.pyi"))
    blocks = re.findall(r"```sh\n(.*?)```", (folder / "README.md").read_text().replace("\\\n", ""), re.DOTALL)
    (protoc, certs), *others = [[shlex.split(line.rstrip("&")) for line in block.splitlines()] for block in blocks]
    subprocess.run([sys.executable, *protoc[1:]], cwd=folder, check=True)
    with contextlib.chdir(folder):
        assert main(certs[1:]) == 0
    return folder, others


@pytest.mark.parametrize("way", ["listens", "dials"])
def test_the_example_agent_passes_the_probe(readme, way, capsys, monkeypatch):
    folder, blocks = readme
    monkeypatch.chdir(folder)
    address = free_address()
    agent, probe = (
        [re.sub(r"127\.0\.0\.1:\d+", address, word) for word in line[1:]] for line in blocks[way == "dials"]
    )
    with Process(agent, folder / "log"):
        status = main([*probe, "--patience", "60"])
    out = capsys.readouterr().out
    assert (status, out.count("It keeps the rules"), out.count("agent-2")) == (0, 6, 1), out


def test_the_example_agent_bids_beside_ours(readme, tmp_path, capsys):
    folder, certs = readme[0], readme[0] / "certs"
    keys = ["--key", certs / "agent-2/agent-2.key", "--trust", certs / "agent-2/authority.pem"]
    command = ["agent.py", "start-up", "values.json", "--listen", "127.0.0.1:0", *keys]
    with (
        Process(command, folder / "log", cwd=folder) as own_agent,
        real_agent(tmp_path, "--certs", certs, text=RIVALS) as ours,
    ):
        agents = [
            {"address": ours.address, "bidders": ["alpha", "beta"]},
            {"address": own_agent.address, "bidders": ["start-up"]},
        ]
        goods = [{"name": name} for name in ("north", "south", "islands")]
        (path := tmp_path / "auction.json").write_text(json.dumps({"tick": 0.5, "goods": goods, "agents": agents}))
        assert main(["auctioneer", str(path), "--certs", str(certs), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    # The best assignment is worth 29 + 31 + 2. North must put beta off, and south the start-up, which pays 4.5 more.
    assert result["allocation"] == {"alpha": {"south": 1}, "beta": {"islands": 1}, "start-up": {"north": 1}}
    assert result["prices"] == {"north": 18.5, "south": 23, "islands": 0}
    assert "Won good number 0 for 37 ticks." in own_agent.log
