"""`data` is the folder of the first release's `walras serve`, which was killed with one auction still running.

`data.json` is what its client said of each auction just before. Neither is ever written again.
"""

import json
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack
from decimal import Decimal
from types import SimpleNamespace

import pytest

import walras as library
from tests.released.release import HERE, lost, settled
from tests.transport.peers import real_agent

pytestmark = pytest.mark.xdist_group("released data")

THEN = json.loads((HERE / "data.json").read_text())
AGENTS = {
    "first": {"alpha": {"north": 10, "south": 7.25}},
    "second": {"beta": {"north": 8, "south": 3}, "gamma": {"south": 5}},
}


def agent_file(values):
    bidders = [{"name": name, "valuation": {"kind": "unit-demand", "values": each}} for name, each in values.items()]
    return json.dumps({"bidders": bidders})


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Today's, on a copy of the folder."""
    folder = tmp_path_factory.mktemp("serve")
    data, log = shutil.copytree(HERE / "data", folder / "data"), folder / "serve.log"
    with ExitStack() as stack:
        listed = []
        for name, values in AGENTS.items():
            agent = stack.enter_context(real_agent(folder, "--insecure", text=agent_file(values), name=name))
            listed.append({"name": name, "address": agent.address, "bidders": list(values)})
        goods = [{"name": "north"}, {"name": "south"}]
        (file := folder / "auction.json").write_text(json.dumps({"tick": 0.25, "goods": goods, "agents": listed}))
        command = ["serve", file, "--insecure", "--data", data, "--listen", "127.0.0.1:0", "--page", "127.0.0.1:0"]
        errors = stack.enter_context(log.open("w"))
        process = stack.enter_context(subprocess.Popen([sys.executable, "-m", "walras", *command], stderr=errors))
        stack.callback(process.kill)
        while not (lines := [line for line in log.read_text().split("\n")[:-1] if '"serving"' in line]):
            assert process.poll() is None, log.read_text()
            time.sleep(0.02)
        where = json.loads(lines[0])
        client = stack.enter_context(library.Client(where["api"], insecure=True))
        yield SimpleNamespace(client=client, data=data, **where)


def get(server, path):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(server.page + path, timeout=60) as response:
        return response.read().decode()


@pytest.mark.parametrize("name", ["finished", "vcg", "failed", "cancelled"])
def test_an_auction_that_had_ended_is_listed_fetched_and_watched_as_it_was(name, server):
    then = THEN[name]
    assert then["id"] in [status.id for status in server.client.list()]
    *events, last = server.client.watch(then["id"])
    for status in server.client.fetch(then["id"]), last:
        outcome = status.outcome and json.loads(status.outcome.to_json())
        assert lost(then, vars(status) | {"started": status.started.isoformat(), "outcome": outcome}) == []
    if then["outcome"]:
        assert sum(hasattr(event, "prices") for event in events) == then["outcome"]["rounds"]
        verified = library.verify(server.data / f"{then['id']}.record")
        assert lost(then["outcome"], json.loads(verified.outcome.to_json())) == []


def test_the_running_auction_goes_on_to_its_result_in_the_same_record(server):
    id = THEN["running"]["id"]
    outcome = server.client.wait(id)
    # The best assignment is beta-north and alpha-south. Gamma holds south at 5, and alpha then holds north at 7.75.
    assert outcome.prices == {"north": Decimal("7.75"), "south": 5}
    assert outcome.allocation == {"alpha": {"south": 1}, "beta": {"north": 1}, "gamma": {}}
    assert [event.round for event in server.client.watch(id) if hasattr(event, "prices")] == list(range(1, 33))
    assert library.verify(server.data / f"{id}.record").outcome.path == outcome.path


def test_a_request_that_it_served_starts_nothing_new(server):
    again = server.client.start(agents=["first", "second"], request_id="finished")
    assert again.id == THEN["finished"]["id"]


def test_its_routes_answer(server):
    lobby = get(server, "")
    for name in ("finished", "failed", "cancelled"):
        id = THEN[name]["id"]
        assert id in lobby
        assert "north" in get(server, id) + get(server, f"views/{id}")
    assert get(server, "static/page.css")
    metrics = get(server, "metrics")
    assert 'walras_auctions{state="cancelled"} 1.0' in metrics
    for name in (
        "calls_total",
        "watchers",
        "agent_states_total",
        "rounds_total",
        "round_trips_total",
        "auction_seconds",
    ):
        assert f"# TYPE walras_{name} " in metrics


def test_its_client_starts_watches_and_lists_at_todays_server(server, first):
    flags = ["--server", server.api, "--insecure", "--json"]
    lines = [["auctions", "start", "--watch", *flags], ["auctions", "list", *flags]]
    lines.append(["auctions", "fetch", THEN["vcg"]["id"], *flags])
    (status, started), (_, listed), (_, fetched) = json.loads(
        first.python(HERE / "commands.py", input=json.dumps(lines)).stdout
    )
    assert status == 0
    assert settled(json.loads(started)) == settled(THEN["finished"]["outcome"])
    assert json.loads(fetched) == THEN["vcg"]["outcome"]
    assert all(then["id"] in listed for then in THEN.values())
