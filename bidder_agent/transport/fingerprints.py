"""Whether values are the same as before, and what has changed. No fingerprint ever leaves the owner's machine."""

import contextlib
import dataclasses
import functools
import hashlib
import numbers
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from types import CellType, CodeType, FunctionType

from bidder_agent.valuations.kinds import Bidder, Function, Marginals, UnitDemand
from walras_protocol.errors import quote

_MOST_NAMED = 5


def fingerprint(bidders: Iterable[Bidder]) -> bytes:
    """The same for the same values, in whatever order a file has the bidders and goods, and in any process."""
    digest = hashlib.sha256()
    for bidder in sorted(bidders, key=lambda bidder: bidder.name):
        digest.update(repr((bidder.name, _Describer().describe(bidder.valuation))).encode())
    return digest.digest()


def code_of(bidders: Iterable[Bidder]) -> list[bytes]:
    """The text of each module that a valuation names."""
    return [_module(bidder.valuation) for bidder in bidders if isinstance(bidder.valuation, Function)]


def changes(before: Sequence[Bidder], after: Sequence[Bidder]) -> list[str]:
    """A few sentences that name bidders and goods, and show no value."""
    old, new = {b.name: b.valuation for b in before}, {b.name: b.valuation for b in after}
    changed = [name for name in new if name in old and new[name] != old[name]]
    said = [
        f"Bidder {quote(name)} has other values{_for_goods(old[name], new[name])}." for name in changed[:_MOST_NAMED]
    ]
    if changed[_MOST_NAMED:]:
        said.append(f"So have {len(changed) - _MOST_NAMED:,} more.")
    if added := [name for name in new if name not in old]:
        said.append(f"New bidders: {some(added)}.")
    if gone := [name for name in old if name not in new]:
        said.append(f"Bidders that are gone: {some(gone)}.")
    return said


def _for_goods(old: object, new: object) -> str:
    by_good: list[Mapping[str, object]] = [
        each.values if isinstance(each, UnitDemand) else each.marginals
        for each in (old, new)
        if isinstance(each, UnitDemand | Marginals) and type(old) is type(new)
    ]
    if not by_good:
        return ""
    goods = [good for good in {**by_good[0], **by_good[1]} if by_good[0].get(good) != by_good[1].get(good)]
    return f" for {some(goods)}" if goods else ""


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(map(quote, names[:_MOST_NAMED])) + more


def _module(function: Function) -> bytes:
    with contextlib.suppress(OSError):
        return (function.folder / f"{function.reference.partition(':')[0].replace('.', '/')}.py").read_bytes()
    return b""


class _Describer:
    """Turns a valuation into lists, numbers and text.

    Of a function that a program handed over it takes the code, and the plain data and own module's functions that this
    refers to. Of any other object it takes only the type, so a change within one goes unnoticed.
    """

    def __init__(self) -> None:
        self._module: str | None = None
        self._seen: dict[int, object] = {}

    def describe(self, value: object) -> object:
        if value is None or isinstance(value, int | str | bytes):
            return value
        if isinstance(value, Decimal):
            return int(value) if value.is_finite() and value == int(value) else str(value).rstrip("0")
        if isinstance(value, numbers.Number):
            return str(value)
        if id(value) in self._seen:
            return "as before"
        self._seen[id(value)] = value
        description = self._parts(value)
        if not isinstance(value, FunctionType):  # Equal data is described alike, whether or not it is shared.
            del self._seen[id(value)]
        return description

    def _parts(self, value: object) -> object:
        describe = self.describe
        match value:
            case dict() if set(map(type, value)) == {str} and set(map(type, value.values())) == {int}:
                return sorted(value.items())
            case Mapping():
                return sorted(((str(key), describe(item)) for key, item in value.items()), key=lambda pair: pair[0])
            case list() | tuple():
                return list(map(describe, value))
            case set() | frozenset():
                return sorted(repr(describe(item)) for item in value)
            case Function():
                return describe(value.call or (value.reference, _module(value))), describe(value.goods)
            case FunctionType() if self._module in (None, value.__module__):
                self._module = value.__module__
                cells = list(map(_contents, value.__closure__ or ()))
                used = {name: value.__globals__.get(name) for name in sorted(_names(value.__code__))}
                return describe([value.__code__, value.__defaults__, cells, used])
            case CodeType():
                return value.co_code, describe(value.co_consts)
            case functools.partial():
                return describe([value.func, value.args, value.keywords])
        if isinstance(value, type):
            return value.__name__
        if dataclasses.is_dataclass(value):
            return [type(value).__name__, *(describe(getattr(value, each.name)) for each in dataclasses.fields(value))]
        if hasattr(type(value), "__array__"):
            return describe(value.__array__().tolist())  # type: ignore[attr-defined]
        return type(value).__name__


def _contents(cell: CellType) -> object:
    with contextlib.suppress(ValueError):
        return cell.cell_contents
    return None


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
