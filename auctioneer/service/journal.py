"""All that watchers are told of one auction, in a file that each of them reads at its own pace.

The auction only ever appends, so no watcher can hold it up, and none needs a queue. The record is the authority: a
journal is not synced, and a resumed auction fills in whatever a crash took from its end.
"""

import contextlib
import os
from pathlib import Path
from typing import BinaryIO

from google.protobuf.message import DecodeError

from walras_protocol.v1 import auctioneer_pb2 as pb

_HEADER_BYTES = 4
_BATCH_BYTES = 2**16


def frame(event: pb.WatchResponse) -> bytes:
    """An event as the journal holds it: its length, and its bytes."""
    body = event.SerializeToString()
    return len(body).to_bytes(_HEADER_BYTES) + body


def read_batch(file: BinaryIO) -> list[pb.WatchResponse]:
    """Some of the next events. The file is left at the end of the last whole one."""
    events: list[pb.WatchResponse] = []
    start = position = file.tell()
    size = os.fstat(file.fileno()).st_size
    with contextlib.suppress(DecodeError):
        while position - start < _BATCH_BYTES:
            length = int.from_bytes(file.read(_HEADER_BYTES))
            if not 0 < length <= size - position - _HEADER_BYTES:
                break
            events.append(pb.WatchResponse.FromString(file.read(length)))
            position += _HEADER_BYTES + length
    file.seek(position)
    return events


def repair(path: Path) -> pb.Round | None:
    """Cut off what a crash left half written, and return the last round."""
    last = None
    path.touch()
    with path.open("r+b") as file:
        while events := read_batch(file):
            last = next((event.round for event in reversed(events) if event.HasField("round")), last)
        file.truncate()
    return last
