"""List a record's queries and answers, one JSON object a line, with the fields of bidder.proto."""

import argparse
import base64
import json
from pathlib import Path

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError

from auctioneer.records.storage import Entry, read_entries
from walras_protocol.v1 import bidder_pb2 as pb


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD")


def execute(args: argparse.Namespace) -> None:
    for entry in read_entries(args.record):
        if entry.kind in ("query", "answer"):
            when = entry.moment.isoformat(timespec="microseconds")
            line = {"round": entry.round, "agent": entry.agent, "direction": entry.kind, "message": _message(entry)}
            print(json.dumps(line | {"entry": entry.number, "time": when}))


def _message(entry: Entry) -> dict[str, object]:
    try:
        message = pb.Query.FromString(entry.body) if entry.kind == "query" else pb.Answer.FromString(entry.body)
    except DecodeError:
        return {"malformed": base64.b64encode(entry.body).decode()}
    return MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)
