import pytest

from tests.transport.peers import real_agent
from walras_protocol.security.certificates import Authority, write_credentials


@pytest.fixture(scope="module")
def authority():
    return Authority()


@pytest.fixture(scope="module")
def certs(authority, tmp_path_factory):
    folder = tmp_path_factory.mktemp("certs")
    for name in ("auctioneer", "agent-1", "agent-2"):
        write_credentials(authority.issue(name), folder / name)
    return folder


@pytest.fixture(scope="module")
def agent(certs, tmp_path_factory):
    """A real agent-1 behind mutual TLS, which speaks for alpha."""
    with real_agent(tmp_path_factory.mktemp("agent"), "--certs", certs) as process:
        yield process
