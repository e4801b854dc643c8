"""Finding a table's header under its title, and what its columns are called."""

import re
import unicodedata
from collections.abc import Sequence

from walras.files.hints import Hints
from walras.files.numbers import is_amount
from walras.files.sheets import Row, Sheet
from walras_protocol.errors import InputError, quote

_WORDS = {
    "bidder": "bidder bidders biddername bidderid buyer buyers",
    "good": "good goods goodname goodid item items product products",
    "value": "value values valuation",
    "quantity": "quantity quantities weight weights qty bidquantity",
    "supply": "supply supplies capacity capacities units seats stock available count",
    "reserve": "reserve reserves reserveprice minimumprice minprice",
    "index": "id no nr number index row unnamed0",
    "remark": "note notes comment comments remark remarks description",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_CORNER = re.compile(r"\b(bidders?|buyers?|names?|id|students?|agents?|persons?|who)\b|\\", re.IGNORECASE)
_LONGEST_TITLE = 50

SUPPLY_SHEETS = ("supply", "goods", "capacity")


def fold(text: str) -> str:
    """A heading without its case, spacing, punctuation or unit."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def loosely(name: str) -> str:
    """What is left of a name when the ways of typing it are taken away."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "")
    return " ".join(plain.split()).rstrip(".")


def role(heading: str) -> str | None:
    return "index" if heading.strip() == "#" else _ROLES.get(fold(heading))


def is_corner(cell: str) -> bool:
    """Whether the cell reads like the heading of the bidders' names, and not like one of the names."""
    return role(cell) == "bidder" or (bool(_CORNER.search(cell)) and not re.search(r"\d", cell))


def find_header(sheet: Sheet, hints: Hints) -> Row:
    """The first row that is not part of a title."""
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
    for index, (number, _) in enumerate(start):
        if not _is_title(start, filled, index):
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
    if below is None or any(role(cell) in ("bidder", "good") for cell in cells):
        return False
    following = filled[below]
    if any(role(cell) in ("bidder", "good") for cell in following):
        return len(cells) < len(following) or not any(map(is_amount, following))
    if is_corner(cells[0]):
        return False
    set_apart = start[below][0] > start[index][0] + 1
    if is_corner(following[0]) and len(cells) < len(following) - (0 if set_apart else 1):
        return True
    wordy = not any(map(is_amount, following[1:]))
    if wordy and (is_corner(following[0]) or _extent(start[index][1]) < _extent(start[below][1])):
        return True
    # Lines such as "Round:, 3" may come in a block.
    return cells[0].rstrip().endswith(":")


def _extent(cells: list[str]) -> int:
    return max(position for position, cell in enumerate(cells) if cell.strip())
