"""`--out`: the prices, the allocation, the payments and a tender's notice, for a spreadsheet."""

import os
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from auctioneer.model.outcome import Outcome
from walras_protocol.errors import InputError, printable
from walras_protocol.files.spreadsheets import Cell, Rows, write_csv, write_workbook

_COLUMNS = ("section", "bidder", "good", "units", "price", "payment")
_SHEETS = ("Prices", "Allocation", "Payments", "Notice")
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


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
    return tuple(titles) in (_SHEETS[:-1], _SHEETS)


def write_outcome(outcome: Outcome, path: Path) -> None:
    """A workbook gets a sheet for each part. CSV has one table, whose first column names the part."""
    check_destination(path)
    won = [
        (bidder, good, units, outcome.prices[good])
        for bidder, bundle in outcome.allocation.items()
        for good, units in bundle.items()
    ]
    notices = (outcome.notice or {}).items()
    if path.suffix.lower() == ".xlsx":
        sold = outcome.sold()
        prices = [(good, price, sold[good], outcome.unsold.get(good, 0)) for good, price in outcome.prices.items()]
        tables: list[Rows] = [
            [("good", "price", "sold", "unsold"), *prices],
            [("bidder", "good", "units", "price"), *won],
            [("bidder", "payment"), *outcome.payments.items()],
        ]
        if notices:
            headings = ("good", "cut-off", "share at cut-off", "sold", "average price")
            tables.append([headings, *((good, *vars(notice).values()) for good, notice in notices)])
        write_workbook({title: _spelt_out(rows) for title, rows in zip(_SHEETS, tables, strict=False)}, path)
        return
    rows: list[Sequence[Cell]] = [_COLUMNS]
    rows += [("price", None, good, None, price, None) for good, price in outcome.prices.items()]
    rows += [("allocation", *award, None) for award in won]
    rows += [("unsold", None, good, units, None, None) for good, units in outcome.unsold.items()]
    rows += [("payment", bidder, None, None, None, payment) for bidder, payment in outcome.payments.items()]
    for good, notice in notices:
        rows.append(("sold and average price", None, good, notice.sold, notice.average_price, None))
        rows.append(("share at cut-off", None, good, notice.share_at_cut_off, notice.cut_off, None))
    write_csv(_spelt_out(rows), path)


def _spelt_out(rows: Rows) -> Rows:
    """A control character in a name would be obeyed by the terminal that shows the file, or would start a new row."""
    for row in rows:
        yield [_CONTROLS.sub(lambda found: printable(found[0]), c) if isinstance(c, str) else c for c in row]
