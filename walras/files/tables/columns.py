"""What the cells of a column show: their kind, their repeats and their range."""

import re
import shlex
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import islice, pairwise
from typing import Literal, TypeAlias

from walras.files.cells.headings import fold, loosely, meaning
from walras.files.cells.numbers import is_amount, is_fault, is_gap, roughly
from walras.files.cells.times import is_instant, is_time
from walras.files.cells.vocabulary import SIDES
from walras.files.hints import plain_word
from walras.files.tables import totals
from walras.files.tables.table import Table, is_footnote
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.fields import visible

Kind: TypeAlias = Literal["empty", "numbers", "times", "addresses", "words"]

_SAMPLE_CELLS = 8000
_ADDRESS = re.compile(r"[^@\s]+@[^@\s]+\.\w+|https?://\S+")
_ANSWER = re.compile(
    r"yes|no|maybe|true|false|ok|high|medium|low|ja|nein|oui|non|s[ií]|conflict|✓|✔|if need be"
    r"|(not |un)?(available|interested|willing|preferred)|eager|never|\d+(st|nd|rd|th)( choice)?"
)


class Column:
    """One column, judged by its heading and by its first rows. What a later row contradicts is an error in that row."""

    def __init__(self, table: Table, number: int, sample: Sequence[Sequence[str]]) -> None:
        self.table, self.number = table, number
        self.heading = table.heading(number)
        self.meaning = meaning(self.heading)
        self.cells = [cells[number].strip() if number < len(cells) else "" for cells in sample]

    def __str__(self) -> str:
        return quote(self.heading) if self.heading else f"column {self.number + 1}"

    @property
    def typed(self) -> str:
        """How to name it on a command line."""
        return shlex.quote(self.heading[:200]) if self.heading else str(self.number + 1)

    def doubt(self, cause: str, ways_out: str) -> InputError:
        """The error for a column that could be read in more than one way."""
        return InputError(f"{self.table.sheet.place}: {cause}\n{ways_out}")

    def everywhere(self) -> Iterator[str]:
        """The filled cells of all rows. This costs a pass over the file."""
        cells = (cells[self.number].strip() for _, cells in self.table.rows() if self.number < len(cells))
        return filter(None, cells)

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.isdecimal() or (cell and not is_gap(cell))]

    @cached_property
    def kind(self) -> Kind:
        """What most of its cells are. Words that the scale knows count as numbers."""
        cells, scale = self.filled, self.table.hints.scale
        if not cells:
            return "empty"
        if scale and 2 * sum(plain_word(cell) in scale for cell in set(cells)) >= len(set(cells)):
            return "numbers"
        if 2 * sum(is_amount(cell) or is_fault(cell) or plain_word(cell) in scale for cell in cells) >= len(cells):
            return "numbers"
        if 2 * sum(map(is_time, cells)) > len(cells):
            return "times"
        return "addresses" if 2 * sum(bool(_ADDRESS.fullmatch(cell)) for cell in cells) > len(cells) else "words"

    @property
    def is_full(self) -> bool:
        return all(self.cells)

    @cached_property
    def repeats(self) -> bool:
        filled = list(filter(None, self.cells))
        return len(set(filled)) < len(filled)

    @cached_property
    def varies(self) -> bool:
        """Whether any two cells of the whole column differ."""
        cells = map(loosely, self.everywhere())
        first = next(cells, None)
        return any(cell != first for cell in cells)

    @cached_property
    def amounts(self) -> list[Decimal | None]:
        return [roughly(cell) if cell else None for cell in self.cells]

    @cached_property
    def sizes(self) -> list[Decimal]:
        """How large its amounts other than 0 are, from the least up."""
        return sorted(amount.copy_abs() for amount in self.amounts if amount)

    @property
    def has_answers(self) -> bool:
        """Whether it holds words that say how much something is wanted."""
        if self.kind != "words" or self.meaning.says("good", "bidder", "name"):
            return False
        words = set(map(plain_word, self.filled))
        # Single letters are more often names.
        if words == {"y", "n"} or (words == {"x"} and not self.is_full):
            return True
        return 2 * sum(bool(_ANSWER.fullmatch(word)) for word in words) >= len(words)

    @property
    def has_slips(self) -> bool:
        """Whether its words include amounts, or what were meant for amounts."""
        return self.kind == "words" and any(re.fullmatch(r"\W*\d[\d\W]*(\w\W*\d*)?", cell) for cell in self.filled)

    @property
    def has_prose(self) -> bool:
        return self.kind == "words" and not self.repeats and any(cell.count(" ") > 2 for cell in self.filled)

    @property
    def has_sides(self) -> bool:
        """Whether it says buy or sell throughout. A lone B or S might be the name of a good."""
        words = {fold(cell) for cell in self.filled}
        return bool(words) and words <= SIDES.keys() and (len(words) > 1 or len(min(words)) > 1)

    @cached_property
    def _digits(self) -> list[str]:
        """Its cells, if each is a whole number with no sign or grouping."""
        digits = [cell.removesuffix(".0") for cell in self.cells]
        return digits if all(cell.isdecimal() and len(cell) < 30 for cell in digits) else []

    @property
    def is_whole(self) -> bool:
        return bool(self._digits)

    @property
    def is_stamp(self) -> bool:
        """Whether it says when each row was sent in."""
        if self.meaning.says("stamp"):
            return self.kind == "times" or (self.kind != "empty" and not self.meaning.own)
        is_exact = self.kind == "times" and all(map(is_instant, self.filled))
        return is_exact and not self.repeats and not self.meaning.says("good")

    @property
    def rises(self) -> bool:
        return bool(self._digits) and all(int(left) < int(right) for left, right in pairwise(self._digits))

    @property
    def runs_on(self) -> bool:
        """Whether each number is one more than the last."""
        return self.rises and int(self._digits[-1]) - int(self._digits[0]) < len(self.cells)

    @property
    def counts_rows(self) -> bool:
        return self.runs_on and int(self._digits[0]) < 2

    @property
    def has_serials(self) -> bool:
        """Whether its numbers look issued rather than chosen: of one length, and not round."""
        digits = self._digits
        if any(len(cell) > 1 and cell.startswith("0") for cell in digits):
            return True
        lengths = set(map(len, digits))
        return len(lengths) == 1 and min(lengths) > 3 and 2 * sum(cell[-1] in "05" for cell in digits) <= len(digits)

    def dwarfs(self, others: Sequence["Column"], times: int) -> bool:
        """Whether all its amounts are so many times larger than any in the other columns."""
        largest = max((other.sizes[-1] for other in others if other is not self and other.sizes), default=None)
        return bool(self.sizes) and largest is not None and self.sizes[0] >= times * largest

    def is_near(self, other: "Column") -> bool:
        """Whether the two could be in the same money."""
        if not (self.sizes and other.sizes):
            return False
        return self.sizes[0] <= 2 * other.sizes[-1] and other.sizes[0] <= 2 * self.sizes[-1]


def columns_of(table: Table) -> list[Column]:
    """The columns with a heading, and those before them that have none but are filled in, as row names often are."""
    rows = (cells for _, cells in table.rows() if not is_footnote(cells))
    sample = list(islice(rows, max(8, _SAMPLE_CELLS // max(len(table.headed), 1))))
    bids = [cells for cells in sample if not any(map(totals.hints_at_sum, cells[:3]))]
    # A last row with a gap where all others have a name may be a total.
    first = next((n for n, cell in enumerate(bids[0]) if cell.strip()), 0) if bids else 0
    sample = [cells for cells in bids if has_cell(cells, first) or cells is not bids[-1]] or sample
    margin = [Column(table, number, sample) for number in range(min(table.headed, default=0))]
    return [column for column in margin if any(column.cells)] + [Column(table, n, sample) for n in table.headed]


def has_cell(cells: Sequence[str], column: int) -> bool:
    """Whether the row reaches this column and has something in it."""
    return column < len(cells) and bool(cells[column].strip())


def headed(columns: Sequence[Column], heading: str) -> list[Column]:
    """The columns that the user means: by heading, by heading typed loosely, by its bracket, or else by number."""
    for form in visible, loosely, fold:
        if form(heading) and (found := [column for column in columns if form(column.heading) == form(heading)]):
            return found
    bracketed = [column for column in columns if loosely(column.heading).endswith(f"[{loosely(heading)}]")]
    return bracketed or [column for column in columns if str(column.number + 1) == heading.strip()]


def unknown_heading(table: Table, option: str, heading: str) -> InputError:
    """The error for an option that names no column, with the nearest that there is."""
    headings = [table.heading(column) for column in table.headed]
    hint = did_you_mean(heading, headings) or f" It has {listed([quote(heading) for heading in headings])}."
    return InputError(f"{table.sheet.place}: {option} names a column {quote(heading)}, and there is none.{hint}")


def listed(items: Sequence[object]) -> str:
    """A few of the items, in a sentence."""
    shown = [*map(str, items[:5]), f"{len(items) - 5:,} more"] if len(items) > 6 else list(map(str, items))
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
