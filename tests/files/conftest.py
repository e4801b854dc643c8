import pytest

from walras.files import read_market
from walras_protocol.errors import InputError


@pytest.fixture
def save(tmp_path):
    def save(content, name="bids.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal(save, tmp_path):
    """The message with which a file is refused, checked to be one or two lines that start with the file."""

    def refusal(content, name="bids.csv", reader=read_market, **options):
        with pytest.raises(InputError) as caught:
            reader(save(content, name), **options)
        message = str(caught.value)
        assert message.startswith(str(tmp_path))
        assert message.count("\n") <= 1
        return message.replace(f"{tmp_path}/", "")

    return refusal
