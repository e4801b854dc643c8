"""The sheet of a workbook that holds the table, with its cells as a spreadsheet would show them.

Calamine reads the values of xlsx and ods. It holds a sheet as one dense block, gives an error cell as an empty one, and
knows nothing of formats. So each sheet is first surveyed, for its extent and for the cells that calamine would lose.
"""

import datetime
import functools
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

from walras.files.cells.headings import fold
from walras.files.cells.numbers import StoredNumber, is_amount
from walras.files.hints import Hints
from walras.files.sheets.sheet import Row, Sheet, StoredCells, has_content
from walras.files.sheets.survey import Format, Survey, TooLargeError
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.limits import MAX_FILE_BYTES

MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
MAX_PACKING_RATIO = 100
SUPPLY_SHEETS = ("supply", "goods", "capacity")

_FLOAT_FORMAT = "%.15g"
"""Spreadsheets keep 15 digits. Any further ones are the noise of binary arithmetic."""

_Values = Callable[[], Iterator[Sequence[Any]]]
_Tab = tuple[bool, Callable[[], tuple[_Values, Survey]]]
"""Whether a sheet is visible, and what loads it."""


def workbook_sheet(data: bytes, path: Path, hints: Hints, *, for_supply: bool) -> Sheet:
    """The sheet that `--sheet` names, or else the one that holds a table of the wanted kind."""
    with _as_workbook(path):
        tabs = _zipped(data, path) if data.startswith(b"PK") else _old(data)

    @functools.cache
    def sheet(title: str) -> Sheet:
        with _as_workbook(path):
            values, survey = tabs[title][1]()
        place = f"{path}, sheet {quote(title)}" if len(tabs) > 1 else str(path)
        return Sheet(place, lambda: _rows(values(), survey), text=shown, float_format=_FLOAT_FORMAT, title=title)

    if hints.sheet is None:
        return _choose({title: visible for title, (visible, _) in tabs.items()}, sheet, path, hints, for_supply)
    for title in tabs:
        if title.casefold() == str(hints.sheet).casefold():
            return sheet(title)
    hint = did_you_mean(str(hints.sheet), tabs) or f" It has {', '.join(map(quote, tabs))}."
    raise InputError(f"{path}: there is no sheet {quote(str(hints.sheet))}.{hint}")


def _choose(
    visible: dict[str, bool], sheet: Callable[[str], Sheet], path: Path, hints: Hints, for_supply: bool
) -> Sheet:
    if len(visible) == 1:
        return sheet(next(iter(visible)))
    starts = {title: [cells for _, cells in islice(sheet(title).rows(), 30)] for title in visible}
    filled = [title for title, rows in starts.items() if rows]
    tables = [title for title in filled if any(is_amount(cell) for cells in starts[title][1:] for cell in cells)]
    if hints.scale and not for_supply:
        tables = [title for title in filled if any(len(cells) > 1 for cells in starts[title][1:])]
    choices = tables or filled
    choices = [title for title in choices if visible[title]] or choices
    choices = [title for title in choices if (fold(title) in SUPPLY_SHEETS) == for_supply] or choices
    if not choices:
        raise InputError(f"{path}: the file is empty.")
    if len(choices) > 1:
        way_out = 'Name one of them "Supply"' if for_supply else "--sheet names the one to read"
        raise InputError(f"{path}: the sheets {', '.join(map(quote, choices[:8]))} each hold a table. {way_out}.")
    if len(tables) > 1 and not for_supply:
        others = ", ".join(quote(title) for title in tables if title != choices[0])
        hints.notes.append(f"{path}: took the values from sheet {quote(choices[0])}, and none from {others}.")
    return sheet(choices[0])


@contextmanager
def _as_workbook(path: Path) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise InputError(f"{path}: {error}") from None
    except (InputError, KeyboardInterrupt, SystemExit, ImportError):
        raise
    except BaseException:  # Zip, XML and the readers each raise their own, and a panic in calamine is no Exception.
        raise InputError(
            f"{path}: this is not an xlsx, xls or ods workbook, or it is damaged or has a password. "
            "Save it as plain xlsx or CSV."
        ) from None


def _zipped(data: bytes, path: Path) -> dict[str, _Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    from walras.files.sheets.survey_ods import survey_ods
    from walras.files.sheets.survey_xlsx import xlsx_surveys

    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_packing(archive, len(data), path)
    surveys = survey_ods(archive).__getitem__ if "content.xml" in archive.namelist() else xlsx_surveys(archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(title: str) -> tuple[_Values, Survey]:
        survey = surveys(title)
        sheet = book.get_sheet_by_name(title)
        if sheet.start is None:
            return lambda: iter(()), survey
        # Calamine keeps the empty rows above the table, and drops the empty columns before it.
        margin: list[Any] = [""] * sheet.start[1]
        return (lambda: map(margin.__add__, sheet.iter_rows())) if margin else sheet.iter_rows, survey

    return {
        tab.name: (tab.visible == SheetVisibleEnum.Visible, functools.partial(load, tab.name))
        for tab in book.sheets_metadata
        if tab.typ == SheetTypeEnum.WorkSheet
    }


def _check_packing(archive: zipfile.ZipFile, size: int, path: Path) -> None:
    """Refuse a zip bomb by the sizes that it declares, and a member that is larger than it declares."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_PACKING_RATIO * size, 2**22)):
        raise InputError(
            f"{path}: the workbook unpacks to {unpacked >> 20:,} MiB. "
            f"The limit is {MAX_PACKING_RATIO} times its size, and {MAX_UNPACKED_BYTES >> 20:,} MiB at most."
        )
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise zipfile.BadZipFile
    if len({member.filename.casefold() for member in members}) < len(members):
        raise zipfile.BadZipFile
    # A sheet is read to its end by its survey.
    for member in members:
        if "worksheets/" not in member.filename:
            with archive.open(member) as file:
                while file.read(2**20):
                    pass


def _old(data: bytes) -> dict[str, _Tab]:
    """An xls file is not XML that could be surveyed, so xlrd reads it. The format itself keeps a sheet small."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    codes = [book.format_map.get(style.format_key) for style in book.xf_list]
    formats = [Format.of(code.format_str or "") if code else None for code in codes]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and (format := formats[cell.xf_index]):
            return format.applied(shown(cell.value))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def load(sheet: Any) -> tuple[_Values, Survey]:
        return [list(map(value, row)) for row in sheet.get_rows()].__iter__, Survey()

    return {sheet.name: (not sheet.visibility, functools.partial(load, sheet)) for sheet in book.sheets()}


def _rows(values: Iterator[Sequence[Any]], survey: Survey) -> Iterator[Row]:
    last = max(survey.amendments, default=0)
    for number, row in enumerate(chain(values, repeat(None)), 1):
        if row is None and number > last:
            return
        if amendments := survey.amendments.get(number):
            row = [*(row or ()), *[""] * (max(amendments) - len(row or ()))]
            for column, amendment in amendments.items():
                text = amendment if isinstance(amendment, str) else amendment.applied(shown(row[column - 1]))
                row[column - 1] = text
        if row and row.count("") < len(row) and has_content(cells := StoredCells(row, shown)):
            yield number, cells


def shown(value: object) -> str:
    """The text of a stored value."""
    if isinstance(value, str):
        return value
    if type(value) is float:
        if value.is_integer() and abs(value) <= 2**53:
            return str(int(value))
        digits = _FLOAT_FORMAT % value
        return StoredNumber(f"{Decimal(digits):f}" if "e" in digits else digits)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).upper() if isinstance(value, bool) else str(value)
