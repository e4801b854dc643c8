"""Print the JSON Schema of a market, agent or auction file, with which an editor completes and checks it."""

import argparse
import json
from importlib.resources import files
from typing import Any

KINDS = ("market", "agent", "auction")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("kind", choices=KINDS)


def execute(args: argparse.Namespace) -> None:
    """Print the schema."""
    print(json.dumps(schema(args.kind), indent=2))


def schema(kind: str) -> dict[str, Any]:
    """The schema in one piece. As files, the other two borrow the definitions in the market's."""
    own, market = (
        (files("walras") / "schemas" / f"{name}.schema.json").read_text("utf-8") for name in (kind, "market")
    )
    whole: dict[str, Any] = json.loads(own.replace("market.schema.json#", "#"))
    return whole | {"definitions": json.loads(market)["definitions"]}
