import pytest

from tests.service.harness import Deployment, Server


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
