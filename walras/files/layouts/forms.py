"""Exports of forms: a question for a heading, and people who answer twice."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from walras.files.cells.headings import is_question, loosely
from walras.files.cells.times import Moment, moment
from walras.files.layouts.parts import Parts
from walras.files.tables.columns import Column, has_cell, listed
from walras.files.tables.table import Table
from walras_protocol.errors import quote
from walras_protocol.files.fields import visible

_GRID = re.compile(r"(.*?)\s*\[([^\[\]]+)\]\s*")


def is_form(columns: Sequence[Column]) -> bool:
    """Whether the headings are those that a form puts to people, and not those that a system keeps."""
    return any(
        is_question(column.heading)
        or {"your", "completion"} & set(column.meaning.words)
        or "email" in column.meaning.words
        for column in columns
    )


def question_grid(columns: Sequence[Column]) -> dict[Column, str]:
    """The columns that ask one question of several goods, as `What would you pay? [Loft]` does, with those goods."""
    stamped = any(column.is_stamp for column in columns[:8])
    stems: dict[str, dict[Column, str]] = defaultdict(dict)
    for column in columns:
        if found := _GRID.fullmatch(column.heading):
            stems[found[1]][column] = found[2]
    grids = [
        goods
        for stem, goods in stems.items()
        if (is_question(stem) or (stamped and len(goods) > 1)) and (len(goods) > 1 or len(stems) == 1)
    ]
    merged = {column: good for goods in grids for column, good in goods.items()}
    # "Morning [Mon]" and "Evening [Mon]" are two goods.
    return merged if len(set(merged.values())) == len(merged) else {column: column.heading for column in merged}


def replaced_rows(table: Table, parts: Parts) -> set[int]:
    """The rows whose bidder answered again later, for the same good if a row is about one."""
    if not (parts.stamp and parts.names):
        return set()
    marks = [column for column in parts.left_out if _identifies(column)][:1]
    answers: dict[tuple[str, ...], list[int]] = defaultdict(list)
    times: dict[int, str] = {}
    typed: dict[int, str] = {}
    people = _People(parts.names[0], marks[0]) if marks else None
    for number, cells in table.rows():
        name, good, time, mark = (
            visible(" ".join(cells[column.number] for column in columns if column and has_cell(cells, column.number)))
            for columns in (parts.names, [*parts.good, parts.side], [parts.stamp], marks)
        )
        if name:
            answers[loosely(name), good].append(number)
            times[number], typed[number] = time, name
            if people and mark:
                people.meet(number, name, mark)
    repeated = {key: rows for key, rows in answers.items() if len(rows) > 1}
    latest = _latest(parts.stamp, times, list(repeated.values())) if repeated else []
    for rows, last in zip(repeated.values(), latest, strict=True):
        earlier = [row for row in rows if row != last]
        where = f"row{'s' * (len(earlier) > 1)} {listed(earlier)}"
        table.note(last, f"this later answer of {quote(typed[last])} replaces the earlier in {where}.")
    return {row for rows in repeated.values() for row in rows} - set(latest)


def _identifies(column: Column) -> bool:
    return column.kind == "addresses" or (column.meaning.says("id") and column.meaning.mentions("bidder"))


class _People:
    """Names against addresses. Where they disagree, nobody but the user knows who is who."""

    def __init__(self, names: Column, marks: Column) -> None:
        self.names, self.marks = names, marks
        self.seen: dict[tuple[bool, str], tuple[int, str]] = {}

    def meet(self, row: int, name: str, mark: str) -> None:
        for is_name, same, other in (True, name, mark), (False, mark, name):
            first, was = self.seen.setdefault((is_name, loosely(same)), (row, other))
            if loosely(was) != loosely(other):
                raise self.marks.doubt(
                    f"rows {first} and {row} both have {quote(same)}, but one has {quote(was)} and the other "
                    f"{quote(other)}. They may be one bidder or two.",
                    f"--columns bidder={self.marks.typed} goes by {self.marks}, and --ignore {self.marks.typed} by "
                    f"{self.names}.",
                )


def _latest(stamp: Column, times: dict[int, str], groups: Sequence[Sequence[int]]) -> list[int]:
    """Of each group of rows, the one sent last. 3/2 is the 3rd or March, as the other dates and their order show."""
    readings: list[dict[int, Moment]] = []
    for day_first in False, True:
        moments = {row: moment(time, day_first=day_first) for row, time in times.items() if time}
        if all(moments.values()):
            readings.append({row: moments.get(row) or () for row in times})
    in_order = [moments for moments in readings if all(a <= b for a, b in pairwise(filter(None, moments.values())))]
    verdicts = {
        tuple(
            max(rows, key=lambda row: (moments[row], row)) if all(map(moments.get, rows)) else rows[-1]
            for rows in groups
        )
        for moments in in_order or readings
    }
    if len(verdicts) > 1:
        raise stamp.doubt(
            f"which answers are the later depends on whether the dates under {stamp} have the day or the month first.",
            "Sort the rows by time, or write the dates as in 2030-12-31.",
        )
    return list(verdicts.pop()) if verdicts else [rows[-1] for rows in groups]
