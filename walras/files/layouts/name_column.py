"""Which column names the bidders."""

import re
from collections.abc import Sequence

from walras.files.cells.headings import fold
from walras.files.tables.columns import Column
from walras.files.tables.headers import is_corner

_FIRST = {"first", "given", "forename", "firstname", "vorname", "prenom", "nombre"}
_LAST = {"last", "family", "surname", "lastname", "nachname", "nom", "apellido", "apellidos"}


def name_columns(columns: Sequence[Column]) -> list[Column]:
    """The column with the best claim, or two that hold a first and a last name. None has one if all hold amounts."""
    columns = without_index(columns)
    if columns and "\\" in columns[0].heading:
        return [columns[0]]
    own = [column for column in columns if re.fullmatch(r"(bidder|buyer)s?(name|id)?", fold(column.heading))]
    if own:
        return [max(own, key=lambda column: (_has_names(column), not column.meaning.mentions("id")))]
    said = [column for column in columns if _has_names(column) and column.meaning.says("bidder", "seller", "name")]
    halves = [next((c for c in said if words & set(c.meaning.words)), None) for words in (_FIRST, _LAST)]
    if halves[0] and halves[1] and halves[0] is not halves[1]:
        return [halves[0], halves[1]]
    if said:
        return [_best_of(said, columns)]
    for claim in (
        lambda column: _numbers_bidders(column) or (_has_names(column) and _is_free(column)),
        lambda column: column.kind == "addresses",
        lambda column: column.meaning.says("id", "name") and column.kind != "empty" and not column.meaning.own,
    ):
        if found := next(filter(claim, columns), None):
            return _unless_row_numbers(found, columns)
    return _by_position(columns)


def without_index(columns: Sequence[Column]) -> Sequence[Column]:
    """Less a first column of row numbers with no heading, as pandas and R write, if words come next."""
    if (
        len(columns) > 2
        and not columns[0].heading
        and columns[0].is_whole
        and (len(columns) > 3 or not columns[0].repeats)
    ):
        return columns[1:] if columns[1].kind in ("words", "times") and not columns[1].has_answers else columns
    return columns


def _has_names(column: Column) -> bool:
    return column.kind == "words" and not (column.has_sides or column.has_answers)


def _best_of(said: Sequence[Column], columns: Sequence[Column]) -> Column:
    first = columns[0]
    # A list of three columns has the bidder first, even if the goods are people too.
    is_list = len(columns) == 3 and columns[1] is said[0] and said[0].meaning.role != "name"
    if is_list and first.heading and (_numbers_bidders(first) or (first.kind == "words" and _is_free(first))):
        return first
    # In a book the firm bids, whoever signs for it. Elsewhere a person does, whatever its team.
    if any(column.meaning.says("quantity", "measure", "pieces") for column in columns):
        return said[0]
    return max(said, key=lambda column: (column.is_full, column.meaning.role == "name" and not column.meaning.own))


def _numbers_bidders(column: Column) -> bool:
    """Whether it is headed like `firm` or `Student ID`, and is not the second good of a rota, called `Driver`."""
    said = column.meaning
    if said.says("id"):
        return said.mentions("bidder", "seller") and column.kind != "empty"
    return said.says("bidder", "seller", "name") and column.kind == "numbers" and column.is_full and column.is_whole


def _is_free(column: Column) -> bool:
    """Whether its heading gives it no other job."""
    return not column.meaning.says("good", "id", "side", "trait", "label", "remark", "price", "amount", "cost")


def _unless_row_numbers(found: Column, columns: Sequence[Column]) -> list[Column]:
    first = columns[0]
    if found is first or first.kind != "numbers":
        return [found]
    # Numbers that repeat in the first column are bidders with several rows. Unheaded ones are an index.
    if first.repeats and first.is_whole and found is columns[1] and len(columns) == 3:
        return [first]
    # Under an index, numbers headed "Driver" are bids for a job, unless the other headings are those of a list or book.
    is_job = not first.heading and found.meaning.role == "bidder" and found.kind == "numbers" and not found.rises
    is_long = any(column.meaning.says("good", "price", "cost", "amount", "quantity", "measure") for column in columns)
    return [first if is_job and not is_long and fold(found.heading) != "bidder" else found]


def _by_position(columns: Sequence[Column]) -> list[Column]:
    """With nothing else to go by, the first column has the names, unless it could as well hold bids."""
    first = next((column for column in columns if not column.is_stamp), None)
    if first is None:
        return []
    is_long = any(column.meaning.says("price", "cost", "quantity", "good") for column in columns if column is not first)
    if first.meaning.says("amount") and is_long and len(columns) > 2 and (first.kind == "words" or first.counts_rows):
        return [first]
    if first.meaning.says("price", "cost", "amount", "quantity", "measure", "budget", "limit", "total", "reserve"):
        return []
    if first.meaning.says("good") and any(column.meaning.says("price", "cost", "amount") for column in columns):
        return []
    if first.kind != "numbers" or not first.heading or is_corner(first.heading) or first.meaning.says("good"):
        return [first]
    issued = first.has_serials or first.counts_rows or (first.rises and len(first.cells) > 2)
    issued = issued or (is_long and first.is_whole and len(columns) > 2)
    if first is columns[0] and (issued or first.table.hints.layout or first.table.hints.header_row):
        first.table.note(first.table.header_row, f"took the numbers under {first} for the names of the bidders.")
        return [first]
    raise first.doubt(
        f"no column plainly names the bidders. The numbers under {first} could be their names, or their bids.",
        f"--columns bidder={first.typed} takes them for names, and --columns bidder= makes each row a bidder.",
    )
