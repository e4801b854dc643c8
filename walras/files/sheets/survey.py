"""What has to be known of a workbook's sheet before its values are loaded."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from walras.files.cells.numbers import StoredNumber
from walras.files.sheets.sheet import MAX_CELLS
from walras_protocol.money import EXACT, format_amount

MAX_ROWS = 2**20


class TooLargeError(Exception):
    """A sheet is past the limits. The caller adds which."""


@dataclass(frozen=True)
class Format:
    """A number format that changes what a cell says: 0.0425 shown as 4.25%, or 7 as the name 007."""

    percent: bool = False
    digits: int = 0

    @classmethod
    def of(cls, code: str) -> "Format | None":
        if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code):
            return cls(percent=True)
        return cls(digits=len(code)) if len(code) > 1 and not code.strip("0") else None

    def applied(self, text: str) -> str:
        if self.percent and re.fullmatch(r"-?\d+(\.\d+)?", text):
            return StoredNumber(f"{format_amount(Decimal(text).scaleb(2, EXACT))}%")
        return text.zfill(self.digits) if text.isdecimal() else text


@dataclass
class Survey:
    """How far a sheet's filled cells reach, and which of them say more than their stored value. Both count from 1."""

    rows: int = 0
    columns: int = 0
    amendments: dict[int, dict[int, str | Format]] = field(default_factory=lambda: defaultdict(dict))

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        if self.rows > MAX_ROWS or self.rows * self.columns > MAX_CELLS:
            raise TooLargeError(f"the sheet is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")
