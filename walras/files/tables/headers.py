"""Finding a table's header under its title."""

import re
from collections.abc import Sequence

from walras.files.cells.headings import Plainness, fold, loosely, meaning
from walras.files.cells.numbers import is_amount
from walras.files.hints import Hints
from walras.files.sheets.sheet import Row, Sheet
from walras_protocol.errors import InputError, quote

_OWN_HEADINGS = re.compile(r"(bidder|good)(s|name|id)?|(buyer|item|product)s?")
_CORNER = re.compile(r"\b(bidders?|buyers?|names?|id|students?|agents?|persons?|who)\b|\\", re.IGNORECASE)
_LONGEST_TITLE = 50


def is_corner(cell: str) -> bool:
    """Whether the cell reads like the heading of the bidders' names, and not like one of the names."""
    return _heads_names(cell) or (bool(_CORNER.search(cell)) and not re.search(r"\d", cell))


def _heads_names(cell: str) -> bool:
    said = meaning(cell)
    return said.role in ("bidder", "seller", "name") and said.plainness is Plainness.WHOLE and ":" not in cell


def find_header(sheet: Sheet, hints: Hints) -> Row:
    """The first row that is not part of a title."""
    if sheet.header:
        return sheet.header
    rows = sheet.rows()
    if hints.header_row:
        for row in rows:
            if row[0] == hints.header_row:
                return row
        raise sheet.error(hints.header_row, "--header-row names this row, and it is empty.")
    start = [row for _, row in zip(range(_LONGEST_TITLE), rows, strict=False)]
    if not start:
        raise InputError(f"{sheet.place}: the file is empty.")
    filled = [[cell for cell in cells if cell.strip()] for _, cells in start]
    named = {loosely(heading) for heading in hints.columns.values() if heading}
    for index, (number, _) in enumerate(start):
        if (len(named) > 1 and named <= set(map(loosely, filled[index]))) or not _is_title(start, filled, index):
            return start[index]
        if any(map(is_amount, filled[index][1:])):
            hints.notes.append(f"{sheet.place}, row {number}: took {quote(' '.join(filled[index]))} for a title.")
    raise InputError(
        f"{sheet.place}: there is no table of two columns or more.\n"
        "Cells are separated by commas, semicolons or tabs, or by what a first line such as `sep=:` names."
    )


def _is_title(start: Sequence[Row], filled: Sequence[list[str]], index: int) -> bool:
    cells = filled[index]
    below = next((other for other in range(index + 1, len(start)) if len(filled[other]) > 1), None)
    if cells[0].lstrip().startswith("#") and cells[0].strip() != "#" and len(cells) < len(filled[below or index]):
        return True
    if len(cells) == 1:
        # One good under an empty corner is a header all the same.
        return not (
            below is not None
            and len(filled[below]) == 2
            and is_amount(filled[below][1])
            and start[index][1].index(cells[0]) > start[below][1].index(filled[below][0])
        )
    if below is None or _has_own_headings(cells):
        return False
    following = filled[below]
    if len(cells) >= len(following) > 2 and any(map(_heads_names, cells)):
        return False
    if _has_own_headings(following):
        return len(cells) < len(following) or not any(map(is_amount, following))
    if _CORNER.search(cells[0]) and is_corner(cells[0]):
        return False
    set_apart = start[below][0] > start[index][0] + 1
    if is_corner(following[0]) and len(cells) < len(following) - (0 if set_apart else 1):
        return True
    wordy = not any(map(is_amount, following[1:]))
    if wordy and (is_corner(following[0]) or _extent(start[index][1]) < _extent(start[below][1])):
        return True
    # Lines such as "Round:, 3" may come in a block.
    return cells[0].rstrip().endswith(":")


def _has_own_headings(cells: Sequence[str]) -> bool:
    return any(_OWN_HEADINGS.fullmatch(fold(cell)) for cell in cells)


def _extent(cells: Sequence[str]) -> int:
    return max(position for position, cell in enumerate(cells) if cell.strip())
