"""Make a seeded market. The same options give the same market on any machine."""

import argparse
import re
import sys
from pathlib import Path

from walras.files.writing import market_to_document, write_market
from walras.generate import KINDS, Recipe
from walras_protocol.errors import InputError, printable
from walras_protocol.money import to_json

SIZES = {
    "goods": "how many kinds of goods",
    "bidders": "how many bidders",
    "supply": "the units of each good",
    "low": "the lowest value of a unit",
    "high": "the highest value of a unit",
    "depth": "each bidder's bids, or the length of its lists of marginals",
    "interests": "how many goods each bidder values",
    "seed": "which market of this description",
}
"""The options that `walras study` has too."""


def add_sizes(parser: argparse._ActionsContainer) -> None:
    """Each is None unless it is given."""
    for name, summary in SIZES.items():
        default = getattr(Recipe, name)
        summary += f" (default: {'all' if default is None else default})"
        parser.add_argument(f"--{name}", type=int, metavar="N", help=summary)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--kind", choices=KINDS, default=Recipe.kind, help="of valuation (default: %(default)s)")
    parser.add_argument(
        "--values",
        choices=["independent", "correlated"],
        default="independent",
        help="correlated bidders largely agree on which goods are better (default: %(default)s)",
    )
    add_sizes(parser)
    parser.add_argument(
        "--drift", type=int, default=0, metavar="PERCENT", help="move each value of this market by up to so much"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=".yaml, .json, .csv, .tsv or .xlsx (default: JSON on standard output)"
    )
    parser.add_argument("--replace", action="store_true", help="overwrite what is there")


def execute(args: argparse.Namespace) -> None:
    sizes = {name: number for name in SIZES if (number := getattr(args, name)) is not None}
    recipe = Recipe(args.kind, correlated=args.values == "correlated", drift=args.drift, **sizes)
    out: Path | None = args.out
    if recipe.kind == "python" and (out is None or out.suffix.lower() not in (".yaml", ".yml", ".json")):
        raise InputError("A python market is two files, itself and its functions. Give --out a .yaml or .json file.")
    if out is None:
        sys.stdout.write(to_json(market_to_document(recipe.market())) + "\n")
        return
    module = out.with_name(re.sub(r"[^A-Za-z0-9]|^(?=\d)", "_", out.stem) + "_values.py")
    written = [out, module] if recipe.kind == "python" else [out]
    for path in written:
        if path.is_dir() or (path.is_file() and path.stat().st_size and not args.replace):
            raise InputError(
                f"{path} is already there. Choose another --out{'' if path.is_dir() else ', or pass --replace'}."
            )
    if module in written:
        module.unlink(missing_ok=True)
    write_market(recipe.market(module), out)
    print(printable(f"Wrote {' and '.join(map(str, written))}."), file=sys.stderr)
