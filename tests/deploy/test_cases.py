"""Each of the shared sales, split into parties and run by a service, against the simulation of the same files."""

import contextlib
import json
import shlex
from types import SimpleNamespace

import pytest
import yaml

from tests.service.harness import Server, dialling
from walras.cli import main

OF_THE_SIMULATION = ("welfare", "cost", "rounding", "seconds", "rounds", "round_trips")


@pytest.mark.soak
def test_a_service_with_bidders_that_dial_gives_the_result_of_walras_run(shared, tmp_path, monkeypatch, capsys):
    def result(*words):
        capsys.readouterr()
        assert main([*words, "--json"]) == 0, capsys.readouterr().err
        return {
            name: value for name, value in json.loads(capsys.readouterr().out).items() if name not in OF_THE_SIMULATION
        }

    cases = [case for case in yaml.safe_load((shared / "cases/sales.yaml").read_text()) if "expect" in case]
    assert cases
    for number, case in enumerate(cases):
        (home := tmp_path / str(number)).mkdir()
        monkeypatch.chdir(home)
        for name, text in case["files"].items():
            (home / name).write_text(text)
        market = shlex.split(case["run"])
        simulated = result("run", *market, "--in-process", "--agents", "2")
        if "--auction" in market:
            del market[market.index("--auction") : market.index("--auction") + 2]
        assert main(["split", *market, "--agents", "2", "--connect", "127.0.0.1:1", "--out", "sale"]) == 0
        sale = SimpleNamespace(file=home / "sale/auction.yaml", certs=home / "sale/certs")
        with Server(sale, home) as server, contextlib.ExitStack() as agents:
            for own in home.glob("sale/agent-*"):
                agents.enter_context(dialling(own / f"{own.name}.yaml", server, own / "certs"))
            start = ["start", "--auction", simulated["auction"], "--watch", "--server", server.address]
            assert result("auctions", *start, "--certs", "sale/certs") == simulated, case["name"]
        (record,) = server.data.glob("*.record")
        assert main(["verify", str(record), "--certs", "sale/certs/operator"]) == 0
