"""What a study compares, and the trials that this comes to."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.increment import Increment
from walras.generate import KINDS, Recipe
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.fields import Field
from walras_protocol.money import Grid

MAX_TRIALS = 1_000_000
DEFAULT_DRIFT = 5


@dataclass(frozen=True)
class Trial:
    """One auction of one market: a row of the results."""

    recipe: Recipe
    auction: str
    start: str
    increment: str

    @property
    def values(self) -> str:
        return "correlated" if self.recipe.correlated else "independent"


@dataclass(frozen=True)
class Design:
    """Every combination of the lists is tried on `markets` markets, whose seeds count up from `seed`."""

    kinds: tuple[str, ...] = ("unit-demand",)
    values: tuple[str, ...] = ("independent",)
    auctions: tuple[str, ...] = ("ascend-minimal", "descend-minimal", "two-phase-min-min", "greedy")
    starts: tuple[str, ...] = ("default",)
    increments: tuple[str, ...] = ("10%", "unlimited")
    markets: int = 20
    seed: int = Recipe.seed
    goods: int = Recipe.goods
    bidders: int = Recipe.bidders
    supply: int = Recipe.supply
    low: int = Recipe.low
    high: int = Recipe.high
    depth: int = Recipe.depth
    interests: int | None = Recipe.interests

    def __post_init__(self) -> None:
        if not 1 <= self.size <= MAX_TRIALS:
            raise InputError(f"A study has from 1 to {MAX_TRIALS:,} runs, and this one would have {self.size:,}.")
        for auction, kind in itertools.product(self.auctions, self.kinds):
            if AUCTIONS[auction].unit_demand_only and kind != "unit-demand":
                raise InputError(f"{auction} is only for unit demand. Study it apart from markets of the kind {kind}.")
            # Whatever the generator would refuse half-way is refused now.
            for drift in {0, *map(drift_of, self.starts)}:
                replace(self._recipe(kind, "independent", self.seed + self.markets - 1), drift=drift or 0)

    @classmethod
    def of(cls, settings: Mapping[str, Field]) -> "Design":
        """From the fields of a study file or the options of the command. A list may be text with commas."""
        parsed: dict[str, Any] = {}
        for name, field in settings.items():
            if name in _WORDS:
                listed = field if isinstance(field.value, list) else replace(field, value=str(field.value).split(","))
                parsed[name] = tuple(dict.fromkeys(map(_WORDS[name], listed.items())))
            else:
                parsed[name] = field.quantity()
        return cls(**parsed)

    @property
    def size(self) -> int:
        return self.markets * math.prod(len(getattr(self, name)) for name in _WORDS)

    def trials(self) -> Iterator[Trial]:
        """Market by market, so that a worker can keep what it has worked out about one."""
        for market in itertools.product(self.kinds, self.values, range(self.seed, self.seed + self.markets)):
            recipe = self._recipe(*market)
            for treatment in itertools.product(self.auctions, self.starts, self.increments):
                yield Trial(recipe, *treatment)

    def describe(self) -> dict[str, str]:
        """Each setting as it would be typed."""
        return {name: ",".join(value) if name in _WORDS else str(value) for name, value in asdict(self).items()}

    def _recipe(self, kind: str, values: str, seed: int) -> Recipe:
        sizes = {name: getattr(self, name) for name in SETTINGS if hasattr(Recipe, name)}
        return replace(Recipe(kind, **sizes), seed=seed, correlated=values == "correlated")


SETTINGS = [field.name for field in fields(Design)]


def drift_of(start: str) -> int | None:
    """For a start from last time's prices, by how many percent values differed then."""
    return int(start.removeprefix("last:")) if start.startswith("last:") else None


def _start(field: Field) -> str:
    typed = field.name().casefold()
    if found := re.fullmatch(r"last(?::\s*([0-9]{1,2}|100)%?)?", typed):
        return f"last:{int(found[1] or DEFAULT_DRIFT)}"
    if typed not in ("default", "random"):
        hint = did_you_mean(typed, ["default", "random", "last"])
        raise field.error(f"{quote(typed)} is not default, random or last:N, with N a percentage up to 100.{hint}")
    return typed


def _increment(field: Field) -> str:
    typed = field.name().casefold().replace(" ", "")
    try:
        Increment.parse(typed, Grid(1))
    except InputError as error:
        raise field.error(str(error)) from None
    return typed


_WORDS: dict[str, Callable[[Field], str]] = {
    "kinds": lambda field: field.choice(KINDS),
    "values": lambda field: field.choice(["independent", "correlated"]),
    "auctions": lambda field: field.choice(AUCTIONS),
    "starts": _start,
    "increments": _increment,
}
