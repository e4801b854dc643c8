"""Amounts as spreadsheets show them: `1,200.50`, `1.200,50 €`, `(7)`, `1'200`, `4.25%`.

Each cell is read both with a decimal point and with a decimal comma. A cell that makes sense in only one way shows
which mark its file uses, and that settles cells such as `1,200`, which make sense in both.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from walras.files.hints import DecimalMark, plain_word
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.fields import to_value, visible
from walras_protocol.money import Amount, format_amount

_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|RUB|TRY|BRL|MXN|ZAR"
_ABBREVIATIONS = r"[kK]r\.?|zł|Kč|Ft|Fr\.|Rs\.?|Rp\.?|TL|lei|S/|ARS|CLP|COP|IDR|VND"
_CURRENCY = rf"[A-Z]{{0,2}}[$£¥]|[¢\u20a0-\u20c0฿￥円元]|{_CODES}|{_ABBREVIATIONS}"
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(]?) ?"
    rf"(?P<digits>[.,]?\d(?:[\d.,' _]*\d)?(?:[eE][-+]?\d+)?)(?:[.,]--?|\.)? ?(?P<after>{_CURRENCY}|%)? ?(?P<end>[-)]?)"
)
_NOTHING = re.compile(rf"(?:(?:{_CURRENCY}) ?)?-{{0,2}}(?: ?(?:{_CURRENCY}))?")
_MISSING = re.compile(r"(?i:n/?a|n\.a\.?|#n/a|<na>|null|#nv)|None|\\N")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,18})?")
_POINT_CURRENCIES = ("$", "£", "¥")
_TYPOGRAPHY = str.maketrans("−–—－’．，％", "----'.,%", "\u200b\u200e\u200f\ufeff")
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
    """A cell's plain digits under each decimal mark that fits it, and its currency or percent sign."""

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
    return " ".join(visible(cell).translate(_TYPOGRAPHY).split()).removeprefix("'")


def is_amount(cell: str) -> bool:
    """Whether the cell is an amount under either decimal mark."""
    return cell.isdecimal() or bool(_PLAIN.fullmatch(cell) or _spelling(cell).readings)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says so as R, Excel, a database or an accountant would."""
    plain = _plain(cell)
    return bool(_NOTHING.fullmatch(plain) or _MISSING.fullmatch(plain))


def is_gap(cell: str) -> bool:
    """Whether the cell is missing in any column. A bare `EUR` is no amount, but it may be a name."""
    return is_missing(cell) and not (cell.isalpha() and _NOTHING.fullmatch(cell))


def roughly(cell: str) -> Decimal | None:
    """The amount in a cell, by a decimal point if that fits. It is good for weighing evidence, and not for bidding."""
    if _PLAIN.fullmatch(cell):
        return Decimal(cell)
    try:
        return next((Decimal(to_value(reading)) for reading in _spelling(cell).readings.values()), None)
    except InputError:
        return None


def from_digits(digits: str) -> Amount:
    """The amount that a program printed. Most are short, and skip the checks that the others need."""
    if not _PLAIN.fullmatch(digits):
        return to_value(digits)
    whole, _, fraction = digits.partition(".")
    return Decimal(digits.rstrip("0")) if fraction.strip("0") else int(whole)


@dataclass
class Notation:
    """The decimal mark of one table, found out no sooner than it is needed.

    `survey` gives the table's numeric cells, each with whether it counts whole units. It is called only if a cell is
    ambiguous before any other has shown the mark.
    """

    mark: DecimalMark | None
    separator: str | None
    headings: Iterable[str]
    survey: Callable[[], Iterable[tuple[str, bool]]]
    witness: str = ""

    def read(self, cell: str, spelling: _Spelling) -> Amount:
        readings = spelling.readings
        if readings.get("point") == readings.get("comma"):
            return from_digits(readings["point"])
        if self.mark is None and spelling.mark:
            self.mark, self.witness = spelling.mark, quote(cell.strip())
        mark = self.mark = self.mark or self._find_mark(cell, spelling)
        if mark not in readings:
            witness = self.witness or f"--decimal {mark}"
            raise InputError(
                f"{quote(cell.strip())} does not fit a decimal {mark}, which this file has going by {witness}."
            )
        return from_digits(readings[mark])

    def _find_mark(self, cell: str, spelling: _Spelling) -> DecimalMark:
        likely: DecimalMark | None = None
        by_counts: DecimalMark | None = None
        currencies = {found for heading in self.headings for found in re.findall(r"R\$|€|\b(?:EUR|BRL|Rp)\b", heading)}
        uneven = False
        for other, is_count in self.survey():
            if isinstance(other, StoredNumber) or other.isdecimal() or not other:
                continue
            evidence = _spelling(other)
            if evidence.mark:
                self.witness = quote(other.strip())
                return evidence.mark
            if evidence.currency not in (None, "%"):
                currencies.add(evidence.currency)
                uneven |= "." not in other
            # Units are mostly whole, so 1,200 of them are not 1.2, unless the separator speaks for that mark.
            if is_count and not re.search(r"[.,]000", other) and re.search("[.,]", other):
                grouping = "," if "," in other else "."
                if self.separator != {",": ";", ".": ","}[grouping]:
                    by_counts = by_counts or ("point" if grouping == "," else "comma")
            if "," in other and (is_count or (evidence.leading_currency and evidence.currency in _POINT_CURRENCIES)):
                likely = "point"
        self.witness = quote(cell.strip())
        if by_counts:
            return by_counts
        # Semicolons are the sign of a decimal comma. Commas are that of a point, but money seldom has three places.
        grouped = uneven or not currencies <= set(_POINT_CURRENCIES)
        if (likely and self.separator != ";") or (self.separator == "," and "." in cell and not grouped):
            return "point"
        if spelling.currency == "%":
            return "point" if "." in cell else "comma"
        point, comma = (format_amount(to_value(reading)) for reading in spelling.readings.values())
        raise InputError(
            f"{self.witness} is ambiguous, and no other cell settles it.\n"
            f"--decimal point reads it as {point}, and --decimal comma as {comma}."
        )


class Amounts(dict[object, Amount | None]):
    """The amount in each cell of some columns, parsed on first sight and shared after that. An empty cell has None.

    A key is a cell's text, or a value as a workbook stores it, which `text` spells. `scale` is None where words can
    have no worth. An error says what is wrong; the caller adds where.
    """

    def __init__(
        self, notation: Notation, scale: Mapping[str, Amount | None] | None, text: Callable[[object], str]
    ) -> None:
        self.notation, self.scale, self.text = notation, scale, text
        self.unit: str | None = None
        self._bare_fraction: str | None = None

    def __missing__(self, key: object) -> Amount | None:
        cell = key if isinstance(key, str) else self.text(key)
        if self.scale and (word := plain_word(visible(cell))) in self.scale:
            amount = self.scale[word]
        elif cell.isdecimal() and len(cell) < 20:
            amount = int(cell)
        elif isinstance(cell, StoredNumber) and cell.endswith("%"):
            amount = self._in_unit(cell, "%", from_digits(cell[:-1]))
        elif isinstance(cell, StoredNumber) or (self.notation.mark == "point" and _PLAIN.fullmatch(cell)):
            amount = self._bare(cell, from_digits(cell))
        else:
            amount = self._parse(cell)
        if len(self) < _CELLS_TO_REMEMBER:
            self[key] = amount
        return amount

    def stored(self, values: Sequence[Any], float_format: str) -> list[Amount | None]:
        """The amounts in a row of typed values. Ordinary numbers need no parsing, and seldom repay remembering."""
        kinds = set(map(type, values))
        if not kinds <= {int, float, str}:
            # True would be taken for 1.
            return [self[self.text(value)] for value in values]
        if self.scale or self.unit or (kinds != {int} and 4 * len(set(values[:200])) < len(values[:200])):
            return list(map(self.__getitem__, values))
        # The first fraction takes the long way, which holds it against any percentages.
        least = 1e-9 if self._bare_fraction else 1
        return [
            (int(value) if type(value) is int or value.is_integer() else Decimal(float_format % value))
            if type(value) is not str and least <= value < 1e15
            else self[value]
            for value in values
        ]

    def _parse(self, cell: str) -> Amount | None:
        spelling = _spelling(cell)
        if not spelling.readings:
            if is_missing(cell):
                return None
            raise InputError(f"{quote(cell.strip())} is not an amount.{self._advice(cell.strip())}")
        amount = self.notation.read(cell, spelling)
        return self._in_unit(cell, spelling.currency, amount) if spelling.currency else self._bare(cell, amount)

    def _in_unit(self, cell: str, unit: str, amount: Amount) -> Amount:
        if self.unit not in (None, unit):
            raise InputError(f"{quote(cell.strip())} is in another currency or unit than the {self.unit} before it.")
        self.unit = unit
        self._check_percentages()
        return amount

    def _bare(self, cell: str, amount: Amount) -> Amount:
        if type(amount) is not int and (self.unit == "%" or self._bare_fraction is None) and -1 < amount < 1:
            self._bare_fraction = cell
            self._check_percentages()
        return amount

    def _check_percentages(self) -> None:
        if self.unit == "%" and self._bare_fraction:
            raise InputError(
                f"some cells have a % sign, and {quote(self._bare_fraction.strip())} may be a percentage or a "
                "fraction. Write them all in one way."
            )

    def _advice(self, cell: str) -> str:
        if cell.startswith("="):
            return " It is a formula with no saved result: open the file in a spreadsheet program and save it."
        if is_fault(cell):
            return " Leave the cell empty where there is no value."
        if self.scale:
            return f" --scale gives it no worth.{did_you_mean(cell, self.scale)}"
        if self.scale is None or any(map(str.isdigit, cell)):
            return ""
        return " --scale says what words are worth, as in --scale yes=2,maybe=1,no=0."


def is_fault(cell: str) -> bool:
    """Whether the cell is what a failed sum leaves behind, and no word."""
    return bool(re.fullmatch(r"(?i)[-+]?(nan|inf|infinity|∞)|#[A-Z/0]+[!?]|=.+", cell))
