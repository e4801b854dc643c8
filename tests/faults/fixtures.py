"""Fixtures for the tests that work on records."""

import os
import tempfile
from pathlib import Path

import pytest

from walras.cli import main


@pytest.fixture
def record(tmp_path):
    """A path for a record. It is in memory where that can be had, as thousands of syncs take long on a disk."""
    memory = "/dev/shm"
    with tempfile.TemporaryDirectory(dir=memory if os.access(memory, os.W_OK) else tmp_path) as folder:
        yield Path(folder) / "auction.db"


@pytest.fixture
def walras(capsys):
    """Run a command in this process, check its exit status, and return what it printed."""

    def run(*arguments, status=0):
        capsys.readouterr()
        ended, printed = main(list(map(str, arguments))), capsys.readouterr()
        assert ended == status, printed.err
        assert len(printed.err.splitlines()) <= 2
        return printed

    return run
