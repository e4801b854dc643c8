import pytest

from tests.faults.fixtures import record, walras
from tests.released.release import Release

__all__ = ["record", "walras"]


@pytest.fixture(scope="session")
def first(tmp_path_factory):
    """The first release."""
    return Release.unpack(tmp_path_factory.mktemp("first release"))
