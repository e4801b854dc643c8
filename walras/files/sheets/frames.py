"""Data frames and lists of records, as sheets. They then go through the same reader as a file."""

import datetime
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from walras.files.cells.numbers import StoredNumber, is_amount, is_fault
from walras.files.sheets.sheet import Row, Sheet, StoredCells, has_content


def as_sheet(source: Any, place: str) -> Sheet | None:
    """The sheet in a pandas or Polars frame, in records, or in rows under a header. None for anything else.

    A message counts the rows from 0, as Python does.
    """
    if hasattr(source, "iloc"):
        return _pandas(source if source.ndim == 2 else source.to_frame(source.name or "value"), place)
    if hasattr(source, "columns") and hasattr(source, "iter_rows"):
        return sheet_of(["", *source.columns], ([n, *row] for n, row in enumerate(source.iter_rows())), place)
    if not isinstance(source, list | tuple) or not source:
        return None
    if all(isinstance(row, Mapping) for row in source):
        header = list(dict.fromkeys(key for row in source for key in row))
        return sheet_of(header, (map(row.get, header) for row in source), place)
    if len(source) > 1 and all(isinstance(row, list | tuple) for row in source) and _is_header(source[0]):
        return sheet_of(source[0], source[1:], place)
    return None


def _is_header(cells: Sequence[object]) -> bool:
    return all(isinstance(cell, str) and not is_amount(cell) and not is_fault(cell) for cell in cells)


def sheet_of(header: Iterable[object], rows: Iterable[Iterable[object]], place: str) -> Sheet:
    """The sheet of these Python values."""
    return _sheet(header, [list(map(_stored, row)) for row in rows], place)


def _sheet(header: Iterable[object], rows: Sequence[Sequence[object]], place: str) -> Sheet:
    def filled() -> Iterator[Row]:
        stored = ((number, StoredCells(row, _text)) for number, row in enumerate(rows))
        return (row for row in stored if has_content(row[1]))

    return Sheet(place, filled, text=_text, header=(-1, [str(_text(_stored(heading))) for heading in header]))


def _pandas(frame: Any, place: str) -> Sheet:
    """The index is the first column, as it is when pandas writes CSV."""
    index, columns = frame.index, frame.columns
    # The levels of a pivot table's heading that are the same throughout name no good.
    levels = [columns.get_level_values(n) for n in range(columns.nlevels)]
    levels = [level for level in levels if level.nunique() > 1] or levels[-1:]
    headings = [" ".join(_text(_stored(part)) for part in parts) for parts in zip(*levels, strict=True)]
    series = [index.get_level_values(n) for n in range(index.nlevels)] + [column for _, column in frame.items()]
    return _sheet([*index.names, *headings], list(map(list, zip(*map(_cells, series), strict=True))), place)


def _cells(series: Any) -> list[object]:
    gaps, kind = series.isna(), getattr(series.dtype, "kind", "O")
    cells: list[object]
    if kind == "f" and getattr(series.dtype, "itemsize", 8) < 8:
        # A narrow float prints with fewer digits than its widened self.
        cells = list(map(StoredNumber, series.to_numpy(f"f{series.dtype.itemsize}", na_value=0).astype(str).tolist()))
    else:
        cells = series.tolist() if kind in "iuf" else list(map(_stored, series.tolist()))
    return ["" if gap else cell for cell, gap in zip(cells, gaps.tolist(), strict=True)] if gaps.any() else cells


def _stored(value: Any) -> object:
    """True is worth 1, and False, None and NaN are empty."""
    if type(value) in (str, int):
        return value
    if isinstance(value, bool) or type(value).__name__ == "bool":
        return 1 if value else ""
    if value is None or (isinstance(value, numbers.Real) and value != value):
        return ""
    return value


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.datetime) and str(value).endswith(" 00:00:00"):
        return str(value).removesuffix(" 00:00:00")
    return StoredNumber(value) if isinstance(value, Decimal | numbers.Real) else str(value)
