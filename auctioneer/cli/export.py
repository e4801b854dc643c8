"""`--out`: the prices, the allocation and the payments, for a spreadsheet."""

import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from auctioneer.model.outcome import Outcome
from walras_protocol.errors import InputError
from walras_protocol.files.spreadsheets import Cell, Rows, write_csv, write_workbook

_COLUMNS = ("section", "bidder", "good", "units", "price", "payment")
_SHEETS = ("Prices", "Allocation", "Payments")


def check_destination(path: Path) -> None:
    """Refuse, before the auction, a path that could not take the result. Only an earlier result is ever replaced."""
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: --out writes .csv, .tsv or .xlsx. For JSON, use --json.")
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. --out names a file.")
    if not folder.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}.")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path}: there is no permission to write here.")
    if path.is_file() and path.stat().st_size and not _is_result(path):
        raise InputError(f"{path}: this file exists and is not an earlier result. Remove it, or choose another name.")


def _is_result(path: Path) -> bool:
    with path.open("rb") as file:
        if path.suffix.lower() != ".xlsx":
            header = file.readline(100).decode("utf-8-sig", errors="replace").strip()
            return header.replace("\t", ",") == ",".join(_COLUMNS)
        try:
            with zipfile.ZipFile(file) as archive, archive.open("xl/workbook.xml") as index:
                titles = re.findall(r'<sheet [^>]*?name="([^"]*)"', index.read(2**16).decode(errors="replace"))
        except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError):
            return False
    return tuple(titles) == _SHEETS


def write_outcome(outcome: Outcome, path: Path) -> None:
    """A workbook gets a sheet for each part. CSV has one table, whose first column names the part."""
    check_destination(path)
    won = [
        (bidder, good, units, outcome.prices[good])
        for bidder, bundle in outcome.allocation.items()
        for good, units in bundle.items()
    ]
    if path.suffix.lower() == ".xlsx":
        sold: Counter[str] = Counter()
        for _, good, units, _ in won:
            sold[good] += units
        prices = [(good, price, sold[good], outcome.unsold.get(good, 0)) for good, price in outcome.prices.items()]
        tables: list[Rows] = [
            [("good", "price", "sold", "unsold"), *prices],
            [("bidder", "good", "units", "price"), *won],
            [("bidder", "payment"), *outcome.payments.items()],
        ]
        write_workbook(dict(zip(_SHEETS, tables, strict=True)), path)
        return
    rows: list[Sequence[Cell]] = [_COLUMNS]
    rows += [("price", None, good, None, price, None) for good, price in outcome.prices.items()]
    rows += [("allocation", *award, None) for award in won]
    rows += [("unsold", None, good, units, None, None) for good, units in outcome.unsold.items()]
    rows += [("payment", bidder, None, None, None, payment) for bidder, payment in outcome.payments.items()]
    write_csv(rows, path)
