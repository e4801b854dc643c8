import json
import os
import re
import signal
import statistics
import subprocess
import sys

import numpy as np
import psutil
import pytest
from scipy.optimize import linear_sum_assignment

from tests.study.studies import RUNS, SMALL, outputs, read_rows
from walras.cli import main
from walras.generate import generate
from walras.study.journal import open_journal


def welfare(values):
    return values[linear_sum_assignment(values, maximize=True)].sum()


def equilibria(seed, drift=0):
    """The welfare, and the lowest and highest prices: what a second copy of each good adds, and what the good does."""
    bidders = generate("unit-demand", 3, 5, seed=seed, high=30, drift=drift).bidders
    values = np.array([[*bidder.valuation.values.values()] for bidder in bidders])
    best = welfare(values)
    lowest = np.array([welfare(values[:, [0, 1, 2, good]]) - best for good in range(3)])
    highest = np.array([best - welfare(np.delete(values, good, axis=1)) for good in range(3)])
    return best, lowest, highest


def test_each_row_has_the_figures_of_an_assignment_solver(reference):
    rows = read_rows(reference)
    assert len({tuple(row.values())[:9] for row in rows}) == len(rows) == RUNS
    assert {row["status"] for row in rows} == {"cleared", "wrong side"}
    for row in (row for row in rows if row["kind"] == "unit-demand"):
        best, lowest, highest = equilibria(row["seed"])
        _, lowest_then, highest_then = equilibria(row["seed"], drift=20)
        falling, warm = row["auction"] == "descend-maximal", row["start"] != "default"
        end = highest if falling else lowest
        rise = end - (highest_then if falling else lowest_then) * warm
        wrong = warm and {"ascend-minimal": rise.min() < 0, "descend-maximal": rise.max() > 0}.get(
            row["auction"], False
        )
        assert (row["status"] == "wrong side") == wrong
        if not wrong:
            assert (row["welfare"], row["revenue"], row["winners"]) == (best, end.sum(), 3)
            if warm or not falling:
                eta = max(0, rise.max()) + max(0, -rise.min())
                assert eta <= row["updates"] <= (3 * eta if rise.min() < 0 < row["up"] else eta)


def test_rising_prices_expose_the_losers_and_falling_prices_the_winners(reference):
    rows = [row for row in read_rows(reference) if (row["kind"], row["start"]) == ("unit-demand", "default")]
    assert {row["losers_exposed"] for row in rows if row["auction"] == "ascend-minimal"} == {2}
    assert {row["winners_exposed"] for row in rows if row["auction"] == "descend-maximal"} == {3}


def test_the_chart_draws_the_means_of_the_rows_and_fetches_nothing(reference):
    page = (reference / "chart.html").read_text(encoding="utf-8")
    assert not re.search(
        r"<(script|link|img)[^>]* (src|href)=", re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", page)
    )
    bars = json.JSONDecoder().raw_decode(re.split(r'"chart-0",\s*', page)[1])[0][0]
    wanted = {"kind": "unit-demand", "auction": "ascend-minimal", "start": "default", "increment": 1}
    updates = [row["updates"] for row in read_rows(reference) if wanted.items() <= row.items()]
    assert (bars["y"][0].strip(), bars["x"][0]) == ("ascend-minimal · default", statistics.mean(updates))


@pytest.mark.parametrize("stop", ["interrupt", "kill", "kill a worker"])
def test_a_stopped_study_leaves_no_process_and_goes_on_to_the_same_bytes(stop, cli, reference, tmp_path):
    arguments = ["study", *SMALL, "--workers=1", "--out", tmp_path]
    command = [sys.executable, "-m", "walras", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as study:
        assert [study.stderr.readline() for _ in range(3)][-1] == f"10 of {RUNS} runs\n"
        children = psutil.Process(study.pid).children()
        if stop == "interrupt":
            os.killpg(study.pid, signal.SIGINT)
        elif stop == "kill":
            study.kill()
        else:
            next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
        # The workers share this pipe, so it ends only when they all have.
        assert "Traceback" not in study.communicate(timeout=60)[1]
    assert study.returncode == {"interrupt": 130, "kill": -9, "kill a worker": 3}[stop]
    assert not (tmp_path / "results.csv").exists()
    resumed = cli(*arguments)
    assert 10 <= int(re.match(r"Resuming after (\d+)", resumed.stderr)[1]) < RUNS
    assert outputs(tmp_path) == outputs(reference)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["chart.html", "journal.sqlite", "results.csv"]


def refusal(capsys, *arguments):
    assert main(["study", *map(str, arguments)]) == 2
    return capsys.readouterr().err


def test_another_study_cannot_be_mixed_in(reference, capsys):
    before = outputs(reference)
    assert "with goods 3 and not 4" in refusal(capsys, *SMALL, "--goods=4", "--out", reference)
    assert outputs(reference) == before


def test_two_studies_cannot_share_a_folder(tmp_path, capsys):
    with open_journal(tmp_path / "journal.sqlite", {}):
        assert "Another study is running" in refusal(capsys, "--out", tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "chart.html", "journal.sqlite"])
def test_other_files_are_not_overwritten(name, tmp_path, capsys):
    (tmp_path / name).write_text("my own notes")
    assert name in refusal(capsys, "--out", tmp_path)
    assert (tmp_path / name).read_text() == "my own notes"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--auctions=gredy", 'Did you mean "greedy"'),
        ("--auctions=vickrey-dutch --kinds=bids", "only for unit demand"),
        ("--starts=last:101", "--starts"),
        ("--increments=0", "--increments"),
        ("--markets=0", "from 1 to"),
        ("--markets=10000000000", "from 1 to"),
        ("--goods=0", "goods"),
        ("--workers=0", "--workers"),
        ("--out=results.csv", "names a folder"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(options, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refusal(capsys, *options.split())
    assert not list(tmp_path.iterdir())


def test_a_misspelt_setting_in_a_file_is_placed(tmp_path, capsys):
    (tmp_path / "study.yaml").write_text("goods: 3\nauction: [greedy]\n")
    assert re.search('line 2.*Did you mean "auctions"', refusal(capsys, tmp_path / "study.yaml"))


def test_the_shipped_study_shows_that_last_time_s_prices_save_updates(cli, examples, tmp_path):
    smaller = ["--markets=1", "--kinds=unit-demand", "--values=independent", "--increments=unlimited", "--workers=1"]
    done = cli("study", examples / "warm_start.yaml", *smaller, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    rows = {row["start"]: row for row in read_rows(tmp_path)}
    assert len({row["revenue"] for row in rows.values()}) == 1
    assert rows["last:1"]["updates"] < rows["last:20"]["updates"] < rows["default"]["updates"]
