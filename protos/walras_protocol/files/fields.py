"""Checking a document's fields, with errors that give the place, the cause and the likely fix."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_05UP, Context, Decimal, DecimalException
from pathlib import Path
from typing import TypeVar

from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.text import decode, read_bytes
from walras_protocol.limits import MAX_AMOUNT, MAX_NAME_LENGTH, MAX_QUANTITY
from walras_protocol.money import Amount, format_amount, tidy, to_amount

Word = TypeVar("Word", bound=str)

_NULLS = ("null", "Null", "NULL")
_UNSEEN = re.compile(
    r"\x1b\[[0-9;?]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)"
    r"|[\x01-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
)
_BREAK = re.compile(r"[\t-\r\x85\u2028\u2029]")
_FINEST = Decimal("1e-30")
_FLOAT_DIGITS = re.compile(r"[1-9][\d.]{11}")
_LARGEST_FILE_TO_LOCATE_IN = 4 * 2**20


def to_name(value: object) -> str:
    """A name as it was typed, less the space around it and what cannot be seen in it.

    Two names that look the same must be one, so a tab or a line break counts as a space, and a terminal's escape
    sequence as nothing. The error says what is wrong; the caller adds where.
    """
    if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__float__")):
        raise InputError(f"expected a name, but found {_describe(value)}.")
    name = (f"{value:f}" if isinstance(value, Decimal) else str(value)).strip()
    if not name.isprintable():
        if re.search("[\0\ud800-\udfff]", name):
            raise InputError(f"the name {quote(name)} is not valid text.")
        name = visible(name)
    if not name:
        raise InputError("the name is empty.")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"the name {quote(name, 30)} is longer than the limit of {MAX_NAME_LENGTH} characters.")
    return name


def visible(text: str) -> str:
    """The text on one line, without control characters or the space around it."""
    if text.isprintable():
        return text.strip()
    return " ".join(filter(None, map(str.strip, _BREAK.split(_UNSEEN.sub("", text)))))


def to_value(value: object) -> Amount:
    """An amount that may be a float's print-out, with more places than any tick has. A run rounds those to its tick.

    Places past the 30th are cut, in such a way that the amount still shows as off every grid.
    """
    try:
        return to_amount(value)
    except InputError:
        with suppress(DecimalException):
            number = Decimal(str(value))
            if number.is_finite() and number.copy_abs() <= MAX_AMOUNT:
                return tidy(number.quantize(_FINEST, context=Context(prec=60, rounding=ROUND_05UP)))
        raise


def to_quantity(amount: Amount) -> int:
    """A number of units. The error says what is wrong; the caller adds where."""
    if not isinstance(amount, int):
        raise InputError(f"{format_amount(amount)} is not a whole number of units.")
    if amount < 0:
        raise InputError(f"a number of units cannot be negative, and this is {amount}.")
    if amount > MAX_QUANTITY:
        raise InputError(f"{amount} units are more than the limit of {MAX_QUANTITY:.0e}.")
    return amount


def _describe(value: object) -> str:
    if isinstance(value, Mapping):
        return "a map"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, bool):
        return str(value).lower()
    return "nothing" if value is None else quote(str(value), 40)


@dataclass(slots=True)
class Field:
    """A value in a document, and the way to it."""

    value: object
    key: str | int | Path
    """Its key or position in its parent. At the top it is the file, or a word for a document that has no file."""

    parent: "Field | None" = None
    label: tuple[str, str] | None = None
    """What messages call it in place of its position, such as ("bidder", "alpha")."""

    def error(self, cause: str) -> InputError:
        trail = [self]
        while trail[0].parent:
            trail.insert(0, trail[0].parent)
        steps: list[str] = []
        for field in trail[1:]:
            if field.label:
                steps = [f"{field.label[0]} {quote(field.label[1])}"]
            elif isinstance(field.key, int):
                steps.append(f"{steps.pop() if steps else ''} item {field.key + 1}".strip())
            else:
                key = str(field.key)
                steps.append(key if key.isidentifier() and len(key) < 40 else quote(key))
        line = _line(trail[0].key, [field.key for field in trail if not isinstance(field.key, Path)])
        return InputError(f"{', '.join([str(trail[0].key), *([f'line {line}'] if line else []), *steps])}: {cause}")

    def at(self, key: str | int, value: object = None) -> "Field":
        return Field(value, key, self)

    def mapping(self) -> Mapping[object, object]:
        if not isinstance(self.value, dict | Mapping):
            raise self.error(f"expected a map, but found {_describe(self.value)}.")
        return self.value

    def record(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, "Field"]:
        """The fields of a map with fixed keys. An optional field that is null counts as left out."""
        fields = {}
        for key, value in self.mapping().items():
            if key not in required and key not in optional:
                known = [*required, *optional]
                hint = did_you_mean(str(key), known) or f" The fields are {', '.join(known)}."
                cause = f"there is no field {quote(str(key))}.{hint}"
                raise self.at(str(key)).error(cause)
            if key in required or not (value is None or (isinstance(value, str) and value in _NULLS)):
                fields[str(key)] = Field(value, str(key), self)
        for key in required:
            if key not in fields:
                raise self.error(f"the field {quote(key)} is missing.")
        return fields

    def items(self, most: int | None = None) -> Iterator["Field"]:
        items = self.value.tolist() if hasattr(self.value, "tolist") else self.value
        if not isinstance(items, list | tuple):
            raise self.error(f"expected a list, but found {_describe(items)}.")
        if most is not None and len(items) > most:
            raise self.error(f"{len(items):,} are more than the limit of {most:,}.")
        return (Field(item, position, self) for position, item in enumerate(items))

    def pairs(self) -> Iterator[tuple[str, "Field"]]:
        """The entries of a map whose keys are names."""
        seen = set()
        for key, value in self.mapping().items():
            name = self.at(str(key), key).name()
            field = self.at(str(key), value)
            if name in seen:
                raise field.error(f"{quote(name)} is given twice.")
            seen.add(name)
            yield name, field

    def named(self, noun: str, taken: Collection[str]) -> str:
        """The `name` of this entry in a list, which must be new. Messages use it from here on."""
        name = self.at("name", self.mapping().get("name")).name()
        if name in taken:
            raise self.at("name").error(f"there are two {noun}s named {quote(name)}.")
        self.label = noun, name
        return name

    def name(self) -> str:
        try:
            return to_name(self.value)
        except InputError as error:
            raise self.error(str(error)) from None

    def choice(self, words: Collection[Word]) -> Word:
        typed = self.name()
        for word in words:
            if typed.casefold() == word:
                return word
        raise self.error(f"{quote(typed)} is not one of {', '.join(words)}.{did_you_mean(typed, words)}")

    def amount(self) -> Amount:
        value = self.value
        if value is None or isinstance(value, bool | dict | list | tuple):
            raise self.error(f"expected an amount, but found {_describe(value)}.")
        printed = type(value) is not int and (isinstance(value, float) or _FLOAT_DIGITS.search(str(value)))
        try:
            digits = re.sub(r"(?<=\d)_(?=\d)", "", value) if isinstance(value, str) else value
            return to_value(digits) if printed else to_amount(digits)
        except InputError as error:
            spelt = isinstance(value, str) and re.search(r"\d[, ']\d|[$€£¥]", value)
            raise self.error(f"{error}{' Write plain digits, as in 1200.50.' if spelt else ''}") from None

    def quantity(self) -> int:
        amount = self.amount()
        try:
            return to_quantity(amount)
        except InputError as error:
            raise self.error(str(error)) from None


def _line(source: object, keys: Sequence[str | int]) -> int | None:
    """Documents keep no line numbers, to stay lean. An error looks its own up."""
    if not (keys and isinstance(source, Path) and source.is_file()):
        return None
    if source.stat().st_size > _LARGEST_FILE_TO_LOCATE_IN:
        return None

    from walras_protocol.files.yaml_documents import find_line

    try:
        return find_line(decode(read_bytes(source), source), keys)
    except InputError:
        return None
