"""The rules with an auctioneer and agents in processes of their own."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import yaml

from walras.cli import main


@contextmanager
def dialling(file, *options):
    """An agent named "agent-1" that keeps calling a free port. What it has logged is in the list afterwards."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = ["walras", "bidder", str(file), "--connect", address, "--insecure", "--name", "agent-1", *options]
    agent, log = subprocess.Popen([sys.executable, "-m", *command], stderr=subprocess.PIPE, text=True), []
    try:
        yield address, log
    finally:
        agent.terminate()
        log.append(agent.communicate(timeout=60)[1])


def auction(folder, address, bidders, *options, **sale):
    file = folder / "auction.yaml"
    file.write_text(yaml.safe_dump(sale | {"agents": [{"name": "agent-1", "bidders": bidders}]}))
    return main(["auctioneer", str(file), "--listen", address, "--insecure", "--patience", "120", "--json", *options])


def test_one_agent_file_serves_sales_with_different_rules(tmp_path, capsys):
    def rows(field, units, price):
        return [{"quantity": units, field: {"a": price}}]

    valuations = {
        "wind": {"kind": "offers", "offers": rows("costs", 8, -20)},
        "town": {"kind": "bids", "bids": rows("values", 5, 90)},
        "mill": {"kind": "bids", "bids": rows("values", 2.5, 40)},
        "odd": {"kind": "bids", "bids": [*rows("values", 1, 7), *rows("values", -1, -9)]},  # Valid above 0.
    }
    file = tmp_path / "agent.yaml"
    file.write_text(yaml.safe_dump({"bidders": [{"name": name, "valuation": v} for name, v in valuations.items()]}))
    with dialling(file) as (address, log):
        power = {"goods": [{"name": "a", "supply": 0, "reserve": -100}], "demand_cap": "none"}
        assert auction(tmp_path, address, ["wind", "town"], **power) == 0
        result = json.loads(capsys.readouterr().out)
        assert (result["prices"], result["payments"]) == ({"a": -20}, {"wind": 100, "town": -100})

        buying = {"goods": [{"name": "a", "supply": 4, "reserve": 100}], "lot": 0.5}
        rules = "--wins", "lowest", "--max-units", "50%", "--payments", "pay-as-bid"
        assert auction(tmp_path, address, ["town", "mill"], *rules, **buying) == 0
        assert json.loads(capsys.readouterr().out)["payments"] == {"town": 180, "mill": 80}

        assert auction(tmp_path, address, ["wind"], goods=[{"name": "a"}]) == 3
        assert "needs `sellers: true`" in capsys.readouterr().err

        assert auction(tmp_path, address, ["odd"], goods=[{"name": "a", "reserve": -10}], demand_cap="none") == 3
        told = capsys.readouterr().err
    assert 'Bidder "odd" has negative bids' in told
    assert "At the prices" not in told + log[0]
