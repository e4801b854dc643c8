import socket
import sys

import pytest

from tests.study.studies import RUNS, SMALL, outputs
from walras.cli import main
from walras.study import workers


def test_a_dask_cluster_gives_the_same_bytes_as_local_processes(cli, reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path / "dask",
    ) as cluster:
        done = cli("study", *SMALL, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "study")
        assert done.returncode == 0, done.stderr
        assert cluster.scheduler.task_prefixes["measure"].state_counts["memory"] == RUNS
    assert outputs(tmp_path / "study") == outputs(reference)


def test_a_scheduler_that_is_not_there_is_named(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["study", "--scheduler", address, "--out", str(tmp_path)]) == 3
    assert capsys.readouterr().err == f'No Dask scheduler answers at "{address}".\n'


def test_without_dask_the_message_says_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["study", "--scheduler", "tcp://127.0.0.1:1", "--out", str(tmp_path)]) == 2
    assert "[dask]" in capsys.readouterr().err
