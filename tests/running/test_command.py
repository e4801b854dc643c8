"""`walras run` as a user meets it."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest


def test_the_table_has_every_price_and_winner(cli, examples):
    done = cli("run", examples / "holding-back.yaml")
    rows = [line.split() for line in done.stdout.splitlines()]
    assert rows[2][:2] == ["slot", "8"]
    assert ["airline", "2", "16"] in rows
    assert "Revenue 16, welfare 19." in done.stdout
    assert "(Theorem 4.7: exactly 8 and 0)" in done.stdout


def test_a_vickrey_auction_shows_the_sets_in_excess_demand(cli, tmp_path):
    (market := tmp_path / "market.csv").write_text("bidder,a,b\nx,20,12\ny,17,19\nz,9,15\n")
    lines = cli("run", market, "--auction", "vickrey-english", "--in-process").stdout.splitlines()
    assert [line.split() for line in lines[2:4]] == [["1", "to", "2", "up", "b"], ["3", "to", "15", "up", "a,", "b"]]


def test_a_large_table_is_cut(cli, tmp_path):
    rows = [f"b{n},g{n % 50},{n}" for n in range(1, 101)]
    (tmp_path / "values.csv").write_text("\n".join(["bidder,good,value", *rows]))
    shown = cli("run", tmp_path / "values.csv", "--in-process").stdout
    assert len(shown.splitlines()) < 40
    assert "of 50 goods" in shown
    assert "of 100 bidders, of whom 50 win" in shown


def test_names_stay_text_in_a_terminal(cli, tmp_path):
    good, bidder = "[red]a[/red] :smile:", "[link=x]b"
    market = {
        "goods": [{"name": good}],
        "bidders": [{"name": bidder, "valuation": {"kind": "unit-demand", "values": {}}}],
    }
    (tmp_path / "market.json").write_text(json.dumps(market))
    shown = cli("run", tmp_path / "market.json", "--in-process").stdout
    assert good in shown
    assert bidder in shown


def test_a_start_on_the_wrong_side_exits_3_and_prints_no_prices(cli, examples, tmp_path):
    (tmp_path / "start.yaml").write_text("slot: 9")
    done = cli("run", examples / "holding-back.yaml", "--start", tmp_path / "start.yaml", "--json")
    assert (done.returncode, done.stdout) == (3, "")
    assert "wrong side" in done.stderr
    assert "two-phase-min-min" in done.stderr


@pytest.mark.parametrize("arguments", [[], ["auction"], ["run"], ["run", "missing.yaml"], ["run", "x", "--seed", "x"]])
def test_bad_usage_exits_2(cli, arguments):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr
    assert "Traceback" not in done.stderr


def test_a_terminal_shows_progress(examples):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "walras", "run", examples / "holding-back.yaml", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, timeout=120)
    assert json.loads(done.stdout)["prices"] == {"slot": 8}
    assert b"Round 1: 1 price rising" in os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)


def test_ctrl_c_exits_130_and_leaves_no_agent(tmp_path):
    (tmp_path / "values.csv").write_text("bidder,a\nx,900000000\ny,800000000\n")
    record = tmp_path / "record"
    command = [sys.executable, "-m", "walras", "run", tmp_path / "values.csv", "--increment", "1", "--record", record]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        while not record.exists() and run.poll() is None:
            time.sleep(0.05)
        agents = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=60)[1].splitlines()[1:] == ["Interrupted."]
    assert run.returncode == 130
    assert len(agents) >= 2
    assert not [agent for agent in agents if agent.is_running() and agent.status() != psutil.STATUS_ZOMBIE]


def test_the_auctioneer_loads_nothing_of_the_agent():
    code = "import sys, auctioneer.cli.command, auctioneer.driver\n"
    code += "print([m for m in sys.modules if 'bidder_agent' in m])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
