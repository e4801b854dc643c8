"""Write the stored records of the current format that are still missing.

    python -m tests.faults.store_records

Once a format is released, its records stay as they are. A change that makes one fail needs a new format.
"""

import json
from itertools import count
from pathlib import Path

import walras
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.replies import Failed, Lost
from auctioneer.records.storage import FORMAT_VERSION
from tests.faults.stage import Stage
from walras_protocol.errors import AuctionError

FOLDER = Path(__file__).with_name("records")
OWN_MARKETS = ("bond", "power", "crowd")
"""A tender where the lowest win, a market with sellers, and one so crowded that windows state drop-outs ahead."""

NAMES = (*AUCTIONS, *OWN_MARKETS, "faults", "signed")


def market_file(name):
    """For a record's name, with or without its format and suffix."""
    own = [market for market in OWN_MARKETS if market in name]
    return FOLDER / f"{own[0] if own else 'unit' if 'vickrey' in name else 'mixed'}.json"


def store(name, path):
    market = json.loads(market_file(name).read_text())
    if name == "signed":
        walras.run(market, in_process=True, agents=3, guard=True, seed="joint", record=path)
    elif name == "faults":
        _with_faults(Stage(market, 3, increment="2"), path)
    elif name in AUCTIONS:
        start = None if AUCTIONS[name].one_way else {good["name"]: 2 + 4 * n for n, good in enumerate(market["goods"])}
        payments = "vcg" if list(AUCTIONS).index(name) % 2 else "uniform"
        Stage(market, 3, auction=name, start=start, increment="3", payments=payments, seed=5).run(path)
    else:
        Stage(market, 2, increment="50%").run(path)


def _with_faults(stage, path):
    """A lost stream, an abort, and after resuming a drop."""
    messages = count()

    def reply(agent, query):
        number = next(messages)
        if number == 4:
            del stage.sessions[agent]
            return Lost("broke off the stream")
        return Failed("is gone") if number > 12 and agent == 1 else stage.honest(agent, query)

    try:
        stage.run(path, reply=reply)
    except AuctionError:
        stage.run(path, reply=reply, resume=True, on_failure="drop")


if __name__ == "__main__":
    for each in NAMES:
        if not (file := FOLDER / f"{FORMAT_VERSION}-{each}.record").exists():
            store(each, file)
            file.chmod(0o644)
