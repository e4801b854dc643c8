"""Seeded markets of every kind. The same arguments give the same market on any machine."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bidder_agent.valuations.kinds import (
    Bid,
    Bidder,
    Bids,
    Entry,
    Function,
    Group,
    Groups,
    Marginals,
    Table,
    UnitDemand,
    Valuation,
)
from walras.market import Market
from walras_protocol.collector import collector_paused
from walras_protocol.errors import InputError, quote
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS, MAX_QUANTITY, MAX_TICKS

__all__ = ["KINDS", "Recipe", "generate"]

KINDS = ("unit-demand", "bids", "marginals", "groups", "table", "python", "mixed")
MAX_VALUES = 20_000_000
TABLE_GOODS, TABLE_UNITS = 4, 3
REGION = 4
"""How many goods make one of a `groups` bidder's inner groups."""


@dataclass(frozen=True)
class Recipe:
    """All that decides a generated market."""

    kind: str = "unit-demand"
    goods: int = 10
    bidders: int = 20
    seed: int = 0
    correlated: bool = False
    """Half of each value is the good's, a quarter the bidder's and a quarter its own. Otherwise all is its own."""

    low: int = 1
    high: int = 100
    supply: int = 1
    depth: int = 3
    """A bidder's bids, or the length of its lists of marginals."""

    interests: int | None = None
    """How many goods each bidder values. By default, all."""

    drift: int = 0
    """Move each value by up to this percentage, half of it in step for all bidders: the same market on another day."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"There is no kind {quote(str(self.kind))}. The kinds are {', '.join(KINDS)}.")
        for name, least, most in [
            ("goods", 1, MAX_GOODS),
            ("bidders", 1, MAX_BIDDERS),
            ("seed", 0, 2**64 - 1),
            ("drift", 0, 100),
            ("high", 1, MAX_TICKS // 2 if self.drift else MAX_TICKS),
            ("low", 0, self.high),
            ("supply", 1, MAX_QUANTITY),
            ("depth", 1, 1000),
            *([] if self.interests is None else [("interests", 1, self.goods)]),
        ]:
            number = getattr(self, name)
            if type(number) is not int or not least <= number <= most:
                raise InputError(f"`{name}` must be a whole number from {least} to {most:,}, not {quote(str(number))}.")
        width = min(self.interests or self.goods, TABLE_GOODS if self.kind == "table" else MAX_GOODS)
        if self.bidders * width * (1 if self.kind == "unit-demand" else self.depth) > MAX_VALUES:
            raise InputError(f"That market would hold over {MAX_VALUES:,} values. Ask for fewer bidders or interests.")

    @property
    def good_names(self) -> list[str]:
        """g1, g2 and so on."""
        return [f"g{number + 1}" for number in range(self.goods)]

    def market(self, module: Path | None = None) -> Market:
        """The market. One of the kind `python` has its functions written to `module`, a .py file."""
        draws = _Draws(self)
        if self.kind == "python":
            valuations = _write_functions(draws, module)
        elif self.kind == "mixed":
            makers = list(_MAKERS.values())
            shares = [make(draws, len(range(turn, self.bidders, len(makers)))) for turn, make in enumerate(makers)]
            valuations = (next(share) for share in itertools.islice(itertools.cycle(shares), self.bidders))
        else:
            valuations = _MAKERS[self.kind](draws, self.bidders)
        with collector_paused():
            bidders = [Bidder(f"b{number}", valuation) for number, valuation in enumerate(valuations, 1)]
        return Market([Good(name, self.supply) for name in self.good_names], bidders)


def generate(kind: str, goods: int, bidders: int, *, seed: int, module: Path | None = None, **recipe: Any) -> Market:
    """A market with goods g1, g2… and bidders b1, b2…. The other keywords are the fields of `Recipe`.

    >>> market = generate("unit-demand", 100, 2000, seed=1, high=10**6)
    """
    return Recipe(kind, goods, bidders, seed, **recipe).market(module)


class _Draws:
    """Whole numbers from the raw bits of PCG64, which NumPy keeps the same across versions, unlike its samplers."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.names = np.array(recipe.good_names, dtype=object)
        # Drift has bits of its own, so that it changes nothing but the values.
        self.bits, self.drift_bits = (np.random.PCG64([stream, recipe.seed]) for stream in range(2))
        self.worth = self.between(recipe.low, recipe.high, recipe.goods)
        self.trend = self._drift(recipe.goods)

    def between(self, low: int, high: int, *shape: int, bits: np.random.PCG64 | None = None) -> np.ndarray:
        raw = np.asarray((bits or self.bits).random_raw(shape))
        return (raw % np.uint64(high - low + 1)).astype(np.int64) + low

    def values(self, bidders: int, depth: int, widest: int = MAX_GOODS) -> tuple[list[list[str]], np.ndarray]:
        """Each bidder's goods, and `depth` values for each: an array of bidders × depth × goods."""
        recipe = self.recipe
        width = min(recipe.interests or recipe.goods, widest)
        # Sorted draws, spread by one each, are distinct. Turning them round the circle makes all goods equally likely.
        spread = np.sort(self.between(0, recipe.goods - width, bidders, width)) + np.arange(width)
        goods = np.sort((spread + self.between(0, recipe.goods - 1, bidders, 1)) % recipe.goods)
        values = self.between(recipe.low, recipe.high, bidders, depth, width)
        if recipe.correlated:
            values = (
                2 * self.worth[goods[:, None]] + self.between(recipe.low, recipe.high, bidders, 1, 1) + values
            ) // 4
        if recipe.drift:
            change = self.trend[goods[:, None]] + self._drift(*values.shape)
            values += (values * change + 5000) // 10_000
        return self.names[goods].tolist(), values

    def _drift(self, *shape: int) -> np.ndarray:
        """Up to half the drift either way, in hundredths of a percent."""
        return self.between(-50 * self.recipe.drift, 50 * self.recipe.drift, *shape, bits=self.drift_bits)


def _falling(values: np.ndarray) -> Iterator[list[list[int]]]:
    """For each bidder, a list of marginals for each of its goods."""
    return (rows.tolist() for rows in np.sort(values.transpose(0, 2, 1))[:, :, ::-1])


def _unit_demand(draws: _Draws, bidders: int) -> Iterator[Valuation]:
    for goods, rows in zip(*draws.values(bidders, 1), strict=True):
        yield UnitDemand(dict(zip(goods, rows[0].tolist(), strict=True)))


def _bids(draws: _Draws, bidders: int) -> Iterator[Valuation]:
    quantities = draws.between(1, draws.recipe.supply, bidders, draws.recipe.depth).tolist()
    for goods, rows, units in zip(*draws.values(bidders, draws.recipe.depth), quantities, strict=True):
        yield Bids([Bid(dict(zip(goods, row, strict=True)), n) for row, n in zip(rows.tolist(), units, strict=True)])


def _marginals(draws: _Draws, bidders: int) -> Iterator[Marginals]:
    names, values = draws.values(bidders, draws.recipe.depth)
    limits = draws.between(1, 2 * draws.recipe.depth, bidders).tolist()
    for goods, lists, limit in zip(names, _falling(values), limits, strict=True):
        yield Marginals(dict(zip(goods, lists, strict=True)), limit)


def _groups(draws: _Draws, bidders: int) -> Iterator[Valuation]:
    """Three levels: a good has three quarters of its values, its region adds a quarter, and the whole has a limit."""
    depth = draws.recipe.depth
    names, values = draws.values(bidders, depth)
    limits = draws.between(1, 2 * depth, bidders).tolist()
    quarters = values // 4
    levels = zip(names, _falling(values - quarters), _falling(quarters[:, :, ::REGION]), limits, strict=True)
    for goods, singles, regions, limit in levels:
        groups = [Group([good], marginals) for good, marginals in zip(goods, singles, strict=True)]
        groups += [Group(goods[REGION * n : REGION * (n + 1)], marginals, depth) for n, marginals in enumerate(regions)]
        yield Groups([*groups, Group(goods, [], limit)])


def _table(draws: _Draws, bidders: int) -> Iterator[Valuation]:
    """A bundle is worth the best assignment of its units to a few uses, which is always substitutes."""
    uses = min(draws.recipe.depth, TABLE_UNITS)
    names, values = draws.values(bidders, uses, TABLE_GOODS)
    bundles = [
        units
        for size in range(1, uses + 1)
        for units in itertools.combinations_with_replacement(range(values.shape[2]), size)
        if max(map(units.count, units)) <= draws.recipe.supply
    ]
    best = [
        np.max([values[:, order, units].sum(axis=1) for order in itertools.permutations(range(uses), len(units))], 0)
        for units in bundles
    ]
    counts = [[(good, units.count(good)) for good in dict.fromkeys(units)] for units in bundles]
    for goods, row in zip(names, np.transpose(best).tolist(), strict=True):
        yield Table([Entry({goods[i]: n for i, n in count}, value) for count, value in zip(counts, row, strict=True)])


_MAKERS: dict[str, Callable[[_Draws, int], Iterator[Valuation]]] = {
    "unit-demand": _unit_demand,
    "bids": _bids,
    "marginals": _marginals,
    "groups": _groups,
    "table": _table,
}

_MODULE_HEAD = '''"""Valuations from `walras generate`. Each takes a Counter of good to units."""


def best_units(limit, marginals):
    def value(bundle):
        gains = [gain for good, units in bundle.items() for gain in marginals[good][:units]]
        return sum(sorted(gains, reverse=True)[:limit])

    return value


'''


def _write_functions(draws: _Draws, module: Path | None) -> Iterator[Valuation]:
    """The same bidders as those of the kind `marginals`, as code."""
    if module is None or module.suffix != ".py" or not module.stem.isidentifier():
        raise InputError("A market of the kind python needs `module`, a file such as values.py for its functions.")
    bidders = list(enumerate(_marginals(draws, draws.recipe.bidders), 1))
    source = _MODULE_HEAD + "".join(f"b{n} = best_units({b.limit}, {b.marginals})\n" for n, b in bidders)
    if module.exists() and module.read_bytes() != source.encode():
        raise InputError(f"{quote(str(module), 200)} already exists. Remove it, or choose another name.")
    module.write_bytes(source.encode())
    for number, bidder in bidders:
        yield Function(f"{module.stem}:b{number}", module.parent, dict.fromkeys(bidder.marginals, draws.recipe.depth))
