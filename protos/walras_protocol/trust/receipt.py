"""A receipt's lines. docs/trust.md describes the file."""

import base64
import binascii
import json
from dataclasses import dataclass

FIRST_LINE = b'{"walras receipt": 1}\n'
SUFFIX = ".receipt"


@dataclass(frozen=True)
class Exchange:
    """A query and its answer, each with its seal."""

    stream: bytes
    """The same for all the exchanges of one stream."""

    query: bytes
    """Empty for a query of trust.proto, which may hold rivals' keys."""

    query_digest: bytes
    """Stands in for an empty `query`."""

    answer: bytes


@dataclass(frozen=True)
class End:
    """Follows a close or a refusal, and vouches for every byte of the file before it."""

    time: bytes
    """By the agent's clock, in ISO 8601. Certificates have to be valid then."""

    hash: bytes
    """D("receipt", the SHA-256 of those bytes, the time, the certificate)."""

    signature: bytes
    certificate: bytes


def to_line(entry: Exchange | End) -> bytes:
    """One JSON object, whose values are in base 64."""
    return json.dumps({name: base64.b64encode(value).decode() for name, value in vars(entry).items()}).encode() + b"\n"


def from_line(line: bytes) -> Exchange | End:
    """Raises ValueError for anything but what `to_line` writes."""
    try:
        fields = {name: base64.b64decode(text) for name, text in json.loads(line).items()}
        entry = End(**fields) if "hash" in fields else Exchange(**fields)
    except (TypeError, AttributeError, RecursionError, binascii.Error):
        raise ValueError("not a line of a receipt") from None
    if to_line(entry) != line:
        raise ValueError("not a line of a receipt")
    return entry
