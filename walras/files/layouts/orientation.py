"""Whether a matrix has its goods down the side."""

import re
from collections.abc import Callable, Iterable, Sequence, Set

from walras.files.cells.headings import loosely, meaning
from walras.files.cells.times import is_time
from walras.files.hints import Layout
from walras.files.tables.columns import Column

_WEEKDAY = re.compile(r"(?i)(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b")
_SHOWN = 50


def check_orientation(names: Column, others: Sequence[Column], offered: Set[str], layout: Layout) -> None:
    """Stop if the evidence is that the rows are goods. `offered` has the names in the supply table, if there is one."""
    down, across = names.cells[:_SHOWN], [column.heading for column in others[:_SHOWN]]
    if offered & set(map(loosely, across)):
        return
    corner = meaning(re.split(r"[\\/]", names.heading)[0])
    if offered & set(map(loosely, down)):
        sign = "the supply is given for its rows"
    elif corner.mentions("bidder", "seller") or _most(across, _is_good) or _most(down, _is_bidder):
        return
    elif corner.says("good"):
        sign = f"its first column is headed {names}"
    elif _most(across, _is_bidder) and not corner.says("name"):
        sign = "its headings read like bidders"
    elif _most(down, _is_good):
        sign = "its rows read like goods"
    else:
        return
    raise names.doubt(
        f"this table seems to have goods down the side, as {sign}.",
        f"--transpose reads it with bidders across, and --layout {layout} with bidders down and goods across.",
    )


def _most(labels: Iterable[str], test: Callable[[str], bool]) -> bool:
    verdicts = list(map(test, labels))
    return len(verdicts) > 1 and 3 * sum(verdicts) > 2 * len(verdicts)


def _is_good(label: str) -> bool:
    """As `Room 4`, `Monday am` or a date is."""
    return meaning(label).role == "good" or bool(_WEEKDAY.match(label)) or is_time(label)


def _is_bidder(label: str) -> bool:
    """As `Student 4` or an address is."""
    said = meaning(label)
    return "@" in label or (said.role in ("bidder", "seller") and bool(said.own))
