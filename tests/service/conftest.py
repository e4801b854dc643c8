import subprocess

import pytest

from tests.service.harness import Deployment, Server
from walras.cli import main


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    deployment = Deployment(tmp_path_factory.mktemp("deployment"))
    yield deployment
    deployment.stop()


@pytest.fixture(scope="module")
def server(deployment):
    with Server(deployment, deployment.folder) as server:
        yield server


@pytest.fixture
def second(deployment):
    """The agent that tests hold up."""
    yield deployment.agents["second"]
    deployment.agents["second"].release()


@pytest.fixture
def auctions(server, deployment, capsys):
    """Run `walras auctions …` in this process, as the operator or another party."""

    def run(*arguments, party=""):
        words = ["auctions", *arguments, "--server", server.address, "--certs", deployment.certs / party]
        status = main(list(map(str, words)))
        return subprocess.CompletedProcess(words, status, *capsys.readouterr())

    return run
