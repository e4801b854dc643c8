import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of public markets and solved cases beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "markets").is_dir():
        pytest.skip("the reference markets are not in ../shared")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def cli():
    """Run `walras` with these arguments in a process of its own."""

    def run(*arguments, timeout=180, **options):
        command = [sys.executable, "-m", "walras", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)

    return run


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """Agents keep their state outside the real home."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))
