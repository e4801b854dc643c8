"""Dates and times in cells, read just far enough to tell which of two is the later."""

import re
from typing import TypeAlias

Moment: TypeAlias = tuple[int, ...]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?\s?m\b\.?)?", re.IGNORECASE)
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(\d{{1,4}}|{_MONTH})([-/. ]) ?(\d\d?|{_MONTH})(?:\2|, ) ?(\d{{1,4}})(?![\d,.]\d)",
    re.IGNORECASE,
)


def is_time(cell: str) -> bool:
    """Whether the cell starts with a date or a time of day."""
    return bool(_DATE.match(cell) or _CLOCK.match(cell))


def is_instant(cell: str) -> bool:
    """Whether it has a date and a time, or seconds, as a machine's stamp has and the start of a shift has not."""
    clock = _CLOCK.search(cell)
    return bool(clock and (clock[3] not in (None, "00") or _DATE.match(cell)))


def moment(cell: str, *, day_first: bool) -> Moment | None:
    """A key to sort by. None if the cell is no time, or none with the day in that place."""
    cell = cell.strip()
    if re.fullmatch(r"\d{1,20}(\.\d{1,20})?", cell):
        whole, _, fraction = cell.partition(".")
        return int(whole), int(fraction.ljust(20, "0"))
    date, clock = _DATE.match(cell), _CLOCK.search(cell)
    key: Moment = ()
    if date:
        first, second, third = (_number(date[group]) for group in (1, 3, 4))
        if date[1].isdecimal() and len(date[1]) == 4:
            key = first, second, third
        elif not date[3].isdecimal() or (day_first and date[1].isdecimal()):
            key = third % 2000, second, first
        else:
            key = third % 2000, first, second
        if key[1] > 12:
            return None
    if clock:
        hour = int(clock[1]) % 12 + 12 * (clock[5] in "pP") if clock[5] else int(clock[1])
        key += hour, int(clock[2]), int(clock[3] or 0), int((clock[4] or "")[:9].ljust(9, "0"))
    return key or None


def _number(part: str) -> int:
    return int(part) if part.isdecimal() else _MONTHS.index(part[:3].casefold()) + 1
