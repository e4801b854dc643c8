"""The rows of an xlsx workbook, as the text that a spreadsheet would show."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from walras.files.headers import SUPPLY_SHEETS, fold
from walras.files.hints import Hints
from walras.files.numbers import StoredNumber, is_amount
from walras.files.sheets import Row, Sheet, has_content
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.limits import MAX_FILE_BYTES

MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
MAX_PACKING_RATIO = 100
MAX_ROWS = 2**20
MAX_CELLS = 50_000_000
"""Empty cells count too, up to the last one in each row."""

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def workbook_sheet(data: bytes, path: Path, hints: Hints, *, for_supply: bool) -> Sheet:
    with _as_workbook(path):
        has_formulas = _inspect(data, path)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None

    def sheet(title: str) -> Sheet:
        place = f"{path}, sheet {quote(title)}" if len(book.worksheets) > 1 else str(path)
        return Sheet(place, lambda: _rows(book[title], formulas[title] if formulas else None, path))

    sheets = {each.title: sheet(each.title) for each in book.worksheets}
    if hints.sheet is None:
        hidden = {each.title for each in book.worksheets if each.sheet_state != "visible"}
        return _choose(sheets, hidden, path, hints, for_supply)
    for title, found in sheets.items():
        if title.casefold() == hints.sheet.casefold():
            return found
    hint = did_you_mean(hints.sheet, sheets) or f" It has {', '.join(map(quote, sheets))}."
    raise InputError(f"{path}: there is no sheet {quote(hints.sheet)}.{hint}")


def _choose(sheets: dict[str, Sheet], hidden: set[str], path: Path, hints: Hints, for_supply: bool) -> Sheet:
    """The one sheet that holds a table of the wanted kind."""
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    starts = {title: [cells for _, cells in islice(sheet.rows(), 30)] for title, sheet in sheets.items()}
    filled = [title for title, rows in starts.items() if rows]
    tables = [title for title in filled if any(is_amount(cell) for cells in starts[title][1:] for cell in cells)]
    choices = tables or filled
    choices = [title for title in choices if title not in hidden] or choices
    choices = [title for title in choices if (fold(title) in SUPPLY_SHEETS) == for_supply] or choices
    if not choices:
        raise InputError(f"{path}: the file is empty.")
    if len(choices) > 1:
        way_out = 'Name one of them "Supply"' if for_supply else "--sheet names the one to read"
        raise InputError(f"{path}: the sheets {', '.join(map(quote, choices[:8]))} each hold a table. {way_out}.")
    if len(tables) > 1 and not for_supply:
        others = ", ".join(quote(title) for title in tables if title != choices[0])
        hints.notes.append(f"{path}: took the values from sheet {quote(choices[0])}, and none from {others}.")
    return sheets[choices[0]]


@contextmanager
def _as_workbook(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which do not bear on the values.
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever zip, XML and its own models raise.
        raise InputError(f"{path}: this is not an xlsx workbook, or it is damaged. Save it as xlsx or CSV.") from None


def _inspect(data: bytes, path: Path) -> bool:
    """Refuse a zip bomb by the sizes that it declares, past which zipfile does not read. Say if there are formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_PACKING_RATIO * len(data), 2**22)):
            raise InputError(
                f"{path}: the workbook unpacks to {unpacked >> 20:,} MiB. "
                f"The limit is {MAX_PACKING_RATIO} times its size, and {MAX_UNPACKED_BYTES >> 20:,} MiB at most."
            )
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise zipfile.BadZipFile
        has_formulas = False
        for member in members:
            # Reading in pieces fails early on a member that is larger than it declares.
            with archive.open(member) as file:
                tail = b""
                while piece := file.read(2**20):
                    if "worksheets/" in member.filename and not has_formulas:
                        has_formulas = bool(_FORMULA.search(tail + piece))
                    tail = piece[-16:]
    return has_formulas


def _rows(sheet: Any, formulas: Any, path: Path) -> Iterator[Row]:
    # The extent that a sheet declares is often wrong.
    sheet.reset_dimensions()
    stored = sheet.iter_rows()
    if formulas is not None:
        formulas.reset_dimensions()
        stored = map(_with_formulas, stored, formulas.iter_rows(values_only=True))
    numbered = enumerate(stored, 1)
    seen = 0
    while True:
        with _as_workbook(path):
            batch = [
                (number, ["" if cell is EMPTY_CELL else _text(cell) for cell in row])
                for number, row in islice(numbered, 16)
            ]
        if not batch:
            return
        seen += sum(len(cells) for _, cells in batch)
        if seen > MAX_CELLS or batch[-1][0] > MAX_ROWS:
            raise InputError(f"{path}: the sheet is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")
        yield from (row for row in batch if has_content(row[1]))


def _with_formulas(cells: Any, formulas: Any) -> Any:
    """A formula that was saved without its result would look like an empty cell. Show it instead."""
    for cell, formula in zip(cells, formulas, strict=True):
        if cell.value is None and formula is not None and cell.data_type != "str":
            yield formula if isinstance(formula, str) else "=…"
        else:
            yield cell


def _text(cell: Any) -> str:
    value = cell if type(cell) is str else cell.value
    if value is None:
        return ""
    if type(value) is int:
        # The format 000 shows 7 as 007, which matters in a name.
        pattern = cell.number_format if cell.has_style else ""
        return str(value).zfill(len(pattern)) if value >= 0 and not pattern.strip("0") else str(value)
    if type(value) is float:
        # Spreadsheets keep 15 digits. Any further ones are the noise of binary arithmetic.
        whole = value.is_integer() and abs(value) <= 2**53
        return StoredNumber(int(value) if whole else f"{Decimal(f'{value:.15g}'):f}")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).upper() if isinstance(value, bool) else str(value)
