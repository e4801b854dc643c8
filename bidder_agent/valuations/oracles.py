"""Tables and Python functions, behind the one thing that both can do: put a value on a bundle."""

import functools
import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from bidder_agent.valuations.kinds import Bidder, Entry, Function, Table
from bidder_agent.valuations.user_code import guarded, load_function
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_TABLE_BUNDLES
from walras_protocol.money import EXACT, Amount, tidy, to_amount

CACHED_NUMBERS = 2**18
"""How much of a function's answers is remembered, as bundles times goods."""


@dataclass(frozen=True)
class Oracle:
    """A valuation that is known only by its value for each bundle."""

    goods: tuple[str, ...]
    """Those that the valuation can care about."""

    caps: tuple[int, ...]
    """The most units of each that it can care about; at least 1."""

    value: Callable[[tuple[int, ...]], Amount]
    """What so many units of each good are worth, over and above the empty bundle. More may be worth less."""


def oracle_for(bidder: Bidder, caps: Mapping[str, int], origin: Amount = 0) -> Oracle:
    """The bidder's table or function, on bundles of at most `caps`. Goods keep their order. This imports its code.

    Values are counted from `origin` for each unit. A table then still wants only the bundles that it lists.
    """
    match bidder.valuation:
        case Table() as table:
            if origin:
                table = Table([Entry(e.bundle, _above(e.value, origin, e.bundle.values())) for e in table.entries])
            return _table_oracle(bidder.name, table, caps)
        case Function() as function:
            return _function_oracle(bidder.name, function, caps, origin)
    raise TypeError("Only tables and functions have oracles.")


def name_bundle(units: Iterable[tuple[str, int]], most: int = 8) -> str:
    """A bundle as messages show it: {north, 2 × south}."""
    parts = [name_good(good) if count == 1 else f"{count} × {name_good(good)}" for good, count in units if count]
    if len(parts) > most + 1:
        parts[most:] = [f"and {len(parts) - most} more goods"]
    return "{" + ", ".join(parts) + "}"


def name_good(good: str) -> str:
    """A good's name, in quotes unless it is a plain word."""
    return good if re.fullmatch(r"[\w-]{1,40}", good) else quote(good, 40)


def _less(amount: Amount, other: Amount) -> Amount:
    return tidy(EXACT.subtract(amount, other)) if other else amount


def _above(value: Amount, origin: Amount, units: Iterable[int]) -> Amount:
    return _less(value, EXACT.multiply(origin, sum(units))) if origin else value


def _table_oracle(name: str, table: Table, caps: Mapping[str, int]) -> Oracle:
    """Each cell holds the rank of a value, so that amounts of any size stay exact in a small array."""
    floor = max([0, *(entry.value for entry in table.entries if not any(entry.bundle.values()))])
    entries = [
        entry
        for entry in table.entries
        if entry.value > floor and all(units <= caps.get(good, 0) for good, units in entry.bundle.items())
    ]
    most: dict[str, int] = {}
    for entry in entries:
        for good, units in entry.bundle.items():
            if units > most.get(good, 0):
                most[good] = units
    goods = tuple(good for good in caps if good in most)
    shape = [most[good] + 1 for good in goods]
    if len(shape) > MAX_TABLE_BUNDLES.bit_length() or math.prod(shape) > MAX_TABLE_BUNDLES:
        raise InputError(
            f"The table of bidder {quote(name)} spans more than {MAX_TABLE_BUNDLES:,} bundles, listed or not. "
            "Write it as bids, marginals, groups or a Python function."
        )
    listed = sorted({floor, *(entry.value for entry in entries)})
    rank_of = {amount: rank for rank, amount in enumerate(listed)}
    ranks = np.zeros(shape, dtype=np.int32)
    for entry in entries:
        cell = tuple(entry.bundle.get(good, 0) for good in goods)
        ranks[cell] = max(ranks.item(cell), rank_of[entry.value])
    for axis in range(ranks.ndim):
        ranks = np.maximum.accumulate(ranks, axis=axis)
    amounts = [_less(amount, floor) for amount in listed]
    return Oracle(goods, tuple(most[good] for good in goods), lambda bundle: amounts[ranks.item(bundle)])


def _function_oracle(name: str, function: Function, caps: Mapping[str, int], origin: Amount) -> Oracle:
    if function.goods is not None:
        caps = {good: min(cap, function.goods.get(good, 0)) for good, cap in caps.items()}
    goods = tuple(good for good, cap in caps.items() if cap > 0)
    subject = f"The function {quote(function.reference)} of bidder {quote(name)}"
    try:
        call = guarded(function.call) if function.call else load_function(function.reference, function.folder)
    except InputError as error:
        raise InputError(f"{subject} {error}") from error

    def worth(bundle: tuple[int, ...]) -> Amount:
        try:
            return _as_amount(call(Counter({good: int(n) for good, n in zip(goods, bundle, strict=True) if n > 0})))
        except InputError as error:
            raise InputError(f"{subject}, given {name_bundle(zip(goods, bundle, strict=True))}, {error}") from error

    floor = worth((0,) * len(goods))

    @functools.lru_cache(maxsize=max(16, CACHED_NUMBERS // (len(goods) + 16)))
    def value(bundle: tuple[int, ...]) -> Amount:
        return _above(_less(worth(bundle), floor), origin, bundle)

    return Oracle(goods, tuple(caps[good] for good in goods), value)


def _as_amount(result: object) -> Amount:
    if isinstance(result, bool) or not isinstance(result, numbers.Real | Decimal):
        raise InputError(f"returned {'None' if result is None else 'a ' + type(result).__name__}, not a number.")
    try:
        return to_amount(without_noise(result) if isinstance(result, float) else result)
    except InputError as error:
        raise InputError(f"returned a number that cannot be used: {error}") from error


def without_noise(number: float) -> float:
    """0.1 + 0.2 means 0.3: a float that is a few rounding errors from a decimal of 12 digits counts as that decimal.

    Any other float counts as it prints. The absolute limit keeps the cents of very large amounts.
    """
    short = float(f"{number:.12g}")
    return short if abs(short - number) <= min(100 * math.ulp(number), 1e-5) else number
