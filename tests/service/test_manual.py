"""The examples of docs/service.md, run as a reader would, on free ports."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from tests.programs import program
from tests.service.harness import until
from tests.transport.peers import free_address
from walras.client import Client


def test_the_examples_run_one_after_another(examples, tmp_path, monkeypatch, capsys):
    address = free_address()
    page = (examples.parent / "docs/service.md").read_text().replace("127.0.0.1:50050", address)
    page = page.replace("walras serve auction.yaml", f"walras serve auction.yaml --listen {address} --page 127.0.0.1:0")
    (setting_up, selling, by_hand), (python,), (goods,) = (
        re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL) for language in ("sh", "python", "yaml")
    )
    program("grpcurl")
    (tmp_path / "examples").symlink_to(examples)
    monkeypatch.setenv("WALRAS_SERVER", address)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def shell(script):
        return subprocess.run(["bash", "-ec", script], capture_output=True, text=True, check=True, timeout=180).stdout

    with (
        (log := tmp_path / "log").open("w") as output,
        subprocess.Popen(
            ["bash", "-ec", f"{setting_up}wait"], cwd=tmp_path, stderr=output, process_group=0
        ) as everyone,
    ):
        try:
            until(lambda: '"serving"' in log.read_text() or everyone.poll() is not None)
            monkeypatch.chdir(tmp_path / "sale")
            assert shell(selling).count("finished") == 2
            exec(python, {})
            assert "{'north': " in capsys.readouterr().out.splitlines()[-1]
            Path("goods.yaml").write_text(goods)
            with Client(address, certs="certs/operator") as client:
                assert client.wait(json.loads(shell(by_hand))["auction"]["id"]).prices["south"] == 31
                outcome = client.wait(client.start(goods="goods.yaml").id)
            # National and challenger each want two of south, and may have one. Half of the seven units is three.
            assert max(won.get("south", 0) for won in outcome.allocation.values()) == 1
            assert max(sum(won.values()) for won in outcome.allocation.values()) <= 3
        finally:
            os.killpg(everyone.pid, signal.SIGKILL)
