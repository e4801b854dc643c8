"""Amounts as spreadsheets show them: `1,200.50`, `1.200,50 €`, `(7)`, `1'200`.

Each cell is read both with a decimal point and with a decimal comma. A cell that makes sense in only one way shows
which mark its file uses, and that settles cells such as `1,200`, which make sense in both.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from walras.files.hints import DecimalMark
from walras_protocol.errors import InputError, quote
from walras_protocol.money import Amount, format_amount, to_amount

_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|RUB|TRY|BRL|MXN|ZAR"
_CURRENCY = rf"[A-Z]{{0,2}}[$£¥]|[¢\u20a0-\u20c0฿￥円元]|{_CODES}|[kK]r\.?|zł|Kč|Ft|Fr\.|Rs\.?"
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(]?) ?"
    rf"(?P<digits>[.,]?\d(?:[\d.,' _]*\d)?(?:[eE][-+]?\d+)?)(?:[.,]--?|\.)? ?(?P<after>{_CURRENCY})? ?(?P<end>[-)]?)"
)
_NOTHING = re.compile(rf"(?:(?:{_CURRENCY}) ?)?-{{0,2}}(?: ?(?:{_CURRENCY}))?")
_TYPOGRAPHY = str.maketrans("−–—－’．，", "----'.,", "\u200b\u200e\u200f\ufeff")
_LONGEST = 120
_CELLS_TO_REMEMBER = 2**17


def _digits(mark: str, grouping: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<by>[{grouping}' _])\d{{3}}(?:(?P=by)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if grouping == "," else ""
    return re.compile(rf"(?P<whole>{western}{indian}|\d*)(?:[{mark}](?P<fraction>\d+))?(?P<exponent>[eE][-+]?\d+)?")


_DIGITS: dict[DecimalMark, re.Pattern[str]] = {"point": _digits(".", ","), "comma": _digits(",", ".")}


class StoredNumber(str):
    """A cell that a workbook holds as a number. Unlike the same digits typed as text, it has only one reading."""

    __slots__ = ()

    def __hash__(self) -> int:
        return ~super().__hash__()


@dataclass(frozen=True, slots=True)
class _Spelling:
    readings: dict[DecimalMark, str]
    currency: str | None = None
    leading_currency: bool = False

    @property
    def mark(self) -> DecimalMark | None:
        return next(iter(self.readings)) if len(self.readings) == 1 else None


def _spelling(cell: str) -> _Spelling:
    found = _DRESSED.fullmatch(_plain(cell)) if len(cell.strip()) <= _LONGEST else None
    if not found or (found["before"] and found["after"]):
        return _Spelling({})
    signs = found["sign"] + found["inner"] + found["end"]
    if signs not in ("", "+", "-", "()"):
        return _Spelling({})
    sign = "-" if signs in ("-", "()") else ""
    readings = {}
    for mark, pattern in _DIGITS.items():
        if parts := pattern.fullmatch(found["digits"]):
            whole = re.sub(r"\D", "", parts["whole"]) or "0"
            readings[mark] = f"{sign}{whole}.{parts['fraction'] or 0}{parts['exponent'] or ''}"
    currency = found["before"] or found["after"]
    return _Spelling(readings, _SAME_CURRENCY.get(currency, currency), bool(found["before"]))


def _plain(cell: str) -> str:
    # An apostrophe in front is how spreadsheets mark a number as text.
    return " ".join(cell.translate(_TYPOGRAPHY).split()).removeprefix("'")


def is_amount(cell: str) -> bool:
    return cell.isdecimal() or bool(_spelling(cell).readings)


class Amounts(dict[str, Amount]):
    """The amount in each cell of one table, parsed on first sight and shared after that. An empty cell has 0.

    `survey` gives the table's numeric cells, each with whether it counts units. It is called only if a cell is
    ambiguous before any other has shown the decimal mark. An error says what is wrong; the caller adds where.
    """

    def __init__(
        self, mark: DecimalMark | None, separator: str | None, survey: Callable[[], Iterable[tuple[str, bool]]]
    ) -> None:
        self.mark = mark
        self.witness = f"--decimal {mark}"
        self.separator = separator
        self.survey = survey
        self.currency: str | None = None

    def __missing__(self, cell: str) -> Amount:
        if cell.isdecimal() and len(cell) < 20:
            amount: Amount = int(cell)
        elif isinstance(cell, StoredNumber) or (self.mark == "point" and cell.replace(".", "", 1).isdecimal()):
            amount = to_amount(cell)
        else:
            amount = self._parse(cell)
        if len(self) < _CELLS_TO_REMEMBER:
            self[cell] = amount
        return amount

    def _parse(self, cell: str) -> Amount:
        spelling = _spelling(cell)
        readings, typed = spelling.readings, quote(cell.strip())
        if not readings:
            if _NOTHING.fullmatch(_plain(cell)):
                return 0
            raise InputError(f"{typed} is not an amount.{_advice(cell.strip())}")
        if spelling.currency:
            if self.currency not in (None, spelling.currency):
                raise InputError(f"{typed} is in another currency than the {self.currency} before it.")
            self.currency = spelling.currency
        if readings.get("point") == readings.get("comma"):
            return to_amount(readings["point"])
        if self.mark is None and spelling.mark:
            self.mark, self.witness = spelling.mark, typed
        mark = self.mark = self.mark or self._find_mark(cell, spelling)
        if mark not in readings:
            raise InputError(f"{typed} does not fit a decimal {mark}, which this file has going by {self.witness}.")
        return to_amount(readings[mark])

    def _find_mark(self, cell: str, spelling: _Spelling) -> DecimalMark:
        likely: DecimalMark | None = None
        for other, is_count in self.survey():
            if isinstance(other, StoredNumber) or ("," not in other and "." not in other):
                continue
            evidence = _spelling(other)
            self.witness = quote(other.strip())
            if evidence.mark:
                return evidence.mark
            # Units are whole, so 1,200 of them are not 1.2.
            if is_count and not re.search(r"[.,]000", other) and ("," in other or self.separator != ","):
                return "point" if "," in other else "comma"
            if "," in other and (is_count or (evidence.leading_currency and evidence.currency in ("$", "£", "¥"))):
                likely = "point"
        self.witness = quote(cell.strip())
        # Semicolons are the sign of a decimal comma, and commas between bare numbers that of a decimal point.
        if (likely and self.separator != ";") or (self.separator == "," and "." in cell and spelling.currency != "€"):
            return "point"
        point, comma = (format_amount(to_amount(reading)) for reading in spelling.readings.values())
        raise InputError(
            f"{self.witness} is ambiguous, and no other cell settles it.\n"
            f"--decimal point reads it as {point}, and --decimal comma as {comma}."
        )


def _advice(cell: str) -> str:
    if cell.startswith("="):
        return " It is a formula with no saved result: open the file in a spreadsheet program and save it."
    if cell.casefold().strip("#") in ("nan", "na", "n/a", "n.a.", "null", "none"):
        return " Leave the cell empty where there is no value."
    return ""
