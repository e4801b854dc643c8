"""Writing tables that a spreadsheet shows as they were meant: names as text, and amounts with every digit."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TypeAlias

from walras_protocol.errors import printable
from walras_protocol.files.text import write_bytes
from walras_protocol.money import Amount, format_amount

Cell: TypeAlias = str | Amount | None
Rows: TypeAlias = Iterable[Sequence[Cell]]

_FORMULA = re.compile(r"'*[-=+@\t\r]")
_SPREADSHEET_DIGITS = 15


def guard(name: str) -> str:
    """CSV has no types. An apostrophe is how spreadsheets keep such a name from being run as a formula."""
    return _spelt_out(f"'{name}" if _FORMULA.match(name) else name)


def unguard(cell: str) -> str:
    """The name in a cell that was guarded in this way, or as ="007"."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return found[1] if (found := re.fullmatch(r'="([^"]*)"', cell)) else cell


def write_csv(rows: Rows, path: Path) -> None:
    """Write CSV, or TSV if the path ends in .tsv."""
    text = io.StringIO()
    plain = csv.writer(text, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
    quoted = csv.writer(text, plain.dialect, quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [guard(cell) if isinstance(cell, str) else "" if cell is None else format_amount(cell) for cell in row]
        # A spreadsheet that splits at semicolons could find a formula in the middle of a bare name.
        (quoted if re.search("[;\t]", "".join(cells)) else plain).writerow(cells)
    # Excel needs the mark to see that a file is UTF-8.
    write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"), path)


def write_workbook(sheets: Mapping[str, Rows], path: Path) -> None:
    """Write xlsx. An amount with more digits than a spreadsheet keeps is written as text, so that none is lost."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column in "ABCD":
            sheet.column_dimensions[column].width = 20
        for number, row in enumerate(rows):
            cells = []
            for value in row:
                cell = WriteOnlyCell(sheet)
                if value is not None:
                    cell.value = _spelt_out(value) if isinstance(value, str) else format_amount(value)
                    cell.data_type = "s" if isinstance(value, str) or _is_too_long(value) else "n"
                if isinstance(value, str) and _FORMULA.match(value):
                    # Keeps it text even after someone edits the cell.
                    cell.quotePrefix = True
                if number == 0:
                    cell.font = Font(bold=True)
                cells.append(cell)
            sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    write_bytes(data.getvalue(), path)


def _is_too_long(amount: Amount) -> bool:
    return len("".join(map(str, Decimal(amount).as_tuple().digits)).strip("0")) > _SPREADSHEET_DIGITS


def _spelt_out(name: str) -> str:
    """With no character that a terminal would obey, or that XML cannot hold."""
    return re.sub("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", lambda found: printable(found[0]), name)
