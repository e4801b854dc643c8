"""All that is fixed when an auction starts, checked and counted in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from itertools import accumulate

from auctioneer.model.auctions import AUCTIONS, DOWN, Auction
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_AGENTS, MAX_BIDDERS, MAX_GOODS, MAX_TICKS
from walras_protocol.money import Amount, Grid, format_amount, to_amount


@dataclass(frozen=True)
class Increment:
    """The furthest that a round may move or ask ahead."""

    ticks: int = 1
    share: Fraction = Fraction(0)
    """Of the highest current price."""

    @classmethod
    def parse(cls, text: str, grid: Grid) -> "Increment":
        text = text.strip()
        if text.lower() == "unlimited":
            return cls(MAX_TICKS)
        try:
            number = to_amount(text.removesuffix("%"))
        except InputError:
            number = 0
        if number <= 0:
            raise InputError(f'The increment {quote(text)} is not an amount above 0, a percentage or "unlimited".')
        if text.endswith("%"):
            return cls(share=Fraction(number) / 100)
        return cls(max(1, int(grid.ticks(number))))

    def at(self, prices: Sequence[int]) -> int:
        if not self.share:
            return self.ticks
        return max(self.ticks, max(prices) * self.share.numerator // self.share.denominator)


@dataclass(frozen=True)
class Terms:
    listing: Listing
    options: Options
    auction: Auction
    grid: Grid
    goods: list[str]
    supply: list[int]
    reserves: list[int]
    start: list[int] | None
    """None if the opening price is to be found by doubling."""

    increment: Increment
    ceiling: int
    bidders: list[str]
    """Agent by agent. A bidder's number is its position here."""

    rosters: list[range]
    """The numbers of each agent's bidders."""

    @classmethod
    def of(cls, listing: Listing, options: Options) -> "Terms":
        _check_choices(options)
        auction, grid = AUCTIONS[options.auction], Grid(listing.tick)
        bidders = [name for agent in listing.agents for name in agent.bidders]
        for things, kind, limit in (
            (listing.goods, "goods", MAX_GOODS),
            (listing.agents, "agents", MAX_AGENTS),
            (bidders, "bidders", MAX_BIDDERS),
        ):
            if len(things) > limit:
                raise InputError(f"There are {len(things):,} {kind}, and the limit is {limit:,}.")
        if not listing.goods:
            raise InputError("There are no goods to sell.")
        reserves = [
            _on_grid(good.reserve, grid, f"The reserve of {quote(good.name)}") if good.reserve else 0
            for good in listing.goods
        ]
        start = None if auction.one_way is DOWN else reserves
        if options.start is not None:
            start = _start(listing, options, grid, reserves)
        ceiling = MAX_TICKS if options.ceiling is None else _on_grid(options.ceiling, grid, "The ceiling")
        if max(start or reserves) > ceiling:
            raise InputError("The ceiling is below a reserve or an opening price.")
        ends = list(accumulate(len(agent.bidders) for agent in listing.agents))
        return cls(
            listing=listing,
            options=options,
            auction=auction,
            grid=grid,
            goods=[good.name for good in listing.goods],
            supply=[good.supply for good in listing.goods],
            reserves=reserves,
            start=start,
            increment=Increment.parse(options.increment, grid),
            ceiling=ceiling,
            bidders=bidders,
            rosters=list(map(range, [0, *ends], ends)),
        )

    def money(self, ticks: int) -> str:
        return format_amount(self.grid.amount(ticks))

    def describe(self, bundle: dict[int, int]) -> str:
        """A bundle, short enough for a message."""
        parts = [f"{units} × {quote(self.goods[good])}" for good, units in sorted(bundle.items())[:4]]
        return "{" + ", ".join(parts + ["…"] * (len(bundle) > 4)) + "}" if bundle else "nothing"


def _check_choices(options: Options) -> None:
    for name, value, allowed in (
        ("auction", options.auction, list(AUCTIONS)),
        ("payments", options.payments, ["uniform", "vcg"]),
        ("on-failure", options.on_failure, ["abort", "drop"]),
    ):
        if value not in allowed:
            hint = _hint(str(value), allowed) or f" Choose from {', '.join(allowed)}."
            raise InputError(f"{quote(str(value))} is not a choice for {name}.{hint}")
    if not 0 < options.patience <= 10**7:
        raise InputError(f"The patience must be above 0 and at most 10,000,000 seconds, not {options.patience}.")
    if type(options.seed) is not int:
        raise InputError(f"The seed must be a whole number, not {quote(str(options.seed))}.")


def _hint(name: str, known: Sequence[str]) -> str:
    return "".join(f" Did you mean {quote(match)}?" for match in get_close_matches(name, known, n=1))


def _on_grid(amount: Amount, grid: Grid, what: str) -> int:
    ticks, stated = grid.ticks(amount), f"{what}, {format_amount(amount)},"
    if ticks < 0:
        raise InputError(f"{stated} is below 0.")
    if ticks.denominator != 1:
        raise InputError(f"{stated} is not a multiple of the tick, {format_amount(grid.tick)}. Use a finer --tick.")
    if ticks > MAX_TICKS:
        raise InputError(f"{stated} is too large to stay exact: the limit is {MAX_TICKS:.0e} ticks.")
    return int(ticks)


def _start(listing: Listing, options: Options, grid: Grid, reserves: list[int]) -> list[int]:
    position = {good.name: index for index, good in enumerate(listing.goods)}
    prices = reserves.copy()
    for name, price in (options.start or {}).items():
        if name not in position:
            raise InputError(f"The opening prices name {quote(name)}, which is not on sale.{_hint(name, [*position])}")
        good = position[name]
        prices[good] = _on_grid(price, grid, f"The opening price of {quote(name)}")
        if prices[good] < reserves[good]:
            reserve = format_amount(listing.goods[good].reserve)
            raise InputError(
                f"The opening price of {quote(name)}, {format_amount(price)}, is below its reserve, {reserve}."
            )
    return prices
