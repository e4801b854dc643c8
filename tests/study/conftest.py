import pytest

from tests.study.studies import SMALL


@pytest.fixture(scope="session")
def reference(cli, tmp_path_factory):
    """The folder of the small study, run unbroken on local processes."""
    out = tmp_path_factory.mktemp("study")
    done = cli("study", *SMALL, "--workers=2", "--out", out)
    assert done.returncode == 0, done.stderr
    return out
