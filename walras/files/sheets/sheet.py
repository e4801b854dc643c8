"""A table as rows of text, and the rows of a CSV or TSV file."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from walras.files.cells.numbers import is_amount
from walras_protocol.errors import InputError

Row: TypeAlias = tuple[int, Sequence[str]]
"""A row's number, as its file counts them, and its cells."""

MAX_CELLS = 50_000_000
"""Of a table that has to be held whole. Empty cells count too."""

_SEPARATORS = ";\t|,"
_END = "\0"


@dataclass(frozen=True)
class Sheet:
    """The cells of a file, of one sheet of a workbook or of a data frame, before anything is made of them."""

    place: str
    rows: Callable[[], Iterator[Row]]
    """The rows that are not empty, read afresh at each call so that no table is ever held as text."""

    separator: str | None = None
    text: Callable[[Any], str] = str
    """How a value in `StoredCells` is spelt."""

    float_format: str = "%r"
    """The digits that `text` gives a float."""

    header: Row | None = None
    """The header, where it need not be looked for."""

    title: str = ""
    transposed: bool = False

    @property
    def line(self) -> str:
        """What the user's own file calls one of these rows."""
        return "column" if self.transposed else "row"

    def at(self, row: int, column: str = "") -> str:
        """A place for a message, as the user's own file has it."""
        across = "row" if self.transposed else "column"
        return ", ".join([self.place, *[f"{self.line} {row}"] * (row >= 0), *[f"{across} {column}"] * bool(column)])

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.at(row)}: {cause}")


class StoredCells(Sequence[str]):
    """A row of typed values. Each becomes text only if it is asked for, so that numbers need not go through text."""

    __slots__ = ("_text", "values")

    def __init__(self, values: Sequence[Any], text: Callable[[Any], str]) -> None:
        self.values, self._text = values, text

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        value = self.values[index]
        if type(value) is str:
            return value
        return StoredCells(value, self._text) if isinstance(index, slice) else self._text(value)

    def __iter__(self) -> Iterator[str]:
        return map(self._text, self.values)


def has_content(cells: Iterable[str]) -> bool:
    """Whether any cell holds more than space."""
    return any(map(str.strip, filter(None, cells)))


def delimited_sheet(text: str, path: Path) -> Sheet:
    """The rows of CSV or TSV, with whichever separator fits them best."""
    declared = re.match(r'\s*"?sep=([^\r\n"])"?[;,\t]*(?=[\r\n]|$)', text, re.IGNORECASE)
    if declared:
        text = re.sub(r"[^\r\n]", "", declared[0]) + text[declared.end() :]
    if not re.search(r"[^\s,;]", text):
        raise InputError(f"{path}: the file is empty.")
    data = text.encode(errors="replace")
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda separator: _fit(data[: 2**17], separator))
    return Sheet(str(path), lambda: _rows(data, separator, str(path)), separator)


def _fit(sample: bytes, separator: str) -> int:
    """How well the separator cuts the first rows into amounts, leaving no likelier separator inside a cell."""
    score = 0
    try:
        for _, cells in islice(_rows(sample, separator, ""), 20):
            if len(cells) > 1:
                some = cells[:12]
                score += 1 + sum(map(is_amount, some)) - sum(";" in cell or "\t" in cell.strip() for cell in some)
    except InputError:
        pass
    return score


def _rows(data: bytes, separator: str, place: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="replace", newline="")
    # The csv module closes an open quote without a word. If one is open, it swallows the extra last line.
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=separator != " ")
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            if has_content(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{place}, row {number}: a cell is far too long. Is a quotation mark left open?") from None
    raise InputError(f"{place}, row {number}: a quotation mark is left open.")
