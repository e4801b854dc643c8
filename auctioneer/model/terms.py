"""All that is fixed when an auction starts, checked and counted in inner ticks and lots."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

from auctioneer.model.auctions import DOWN, Auction
from auctioneer.model.increment import Increment
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.sale_rules import inner_auction, rules_to_honour, settle
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.limits import MAX_AGENTS, MAX_BIDDERS, MAX_GOODS, MAX_TICKS
from walras_protocol.money import Amount, Grid, format_amount
from walras_protocol.rules import Rules, Scale
from walras_protocol.sale import Sale, price_on_grid, sale_on_grids


@dataclass(frozen=True)
class Terms(Sale):
    """`listing` and `options` are in real terms, with every default filled in. All the numbers here are inner ones."""

    listing: Listing
    options: Options
    auction: Auction
    """The phases to run on inner prices. Where the lowest win, they mirror those of `options.auction`."""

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
        """Raises InputError for whatever is off the grid, past a limit, or has no meaning."""
        listing, options = settle(listing, options)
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
        auction = inner_auction(options)
        sale = sale_on_grids(listing.goods, listing.tick, listing.demand_cap, listing.rules)
        scale, reserves = sale.scale, sale.reserves
        start = None if auction.one_way is DOWN else reserves
        if options.start is not None:
            start = _start(listing, options.start, scale, reserves)
        ceiling = MAX_TICKS if options.ceiling is None else price_on_grid(options.ceiling, scale, "The ceiling")
        if max(start or reserves) > ceiling:
            side = "above" if scale.lowest_wins else "below"
            floor = " Where the lowest win, it is the least that anyone may ask." * scale.lowest_wins
            raise InputError(f"The ceiling is {side} a reserve or an opening price.{floor}")
        ends = list(accumulate(len(agent.bidders) for agent in listing.agents))
        return cls(
            **vars(sale),
            listing=listing,
            options=options,
            auction=auction,
            start=start,
            increment=_increment(options, scale, auction),
            ceiling=ceiling,
            bidders=bidders,
            rosters=list(map(range, [0, *ends], ends)),
        )

    @property
    def rules(self) -> Rules:
        """The file's rules, with the options' in their place."""
        return self.listing.rules

    @property
    def needs_rules(self) -> str | None:
        """What an agent must honour, in words. None if one that knows no rules will do."""
        return rules_to_honour(self.listing, self.scale)

    def price(self, ticks: int) -> str:
        """An inner price, as a message shows it."""
        return format_amount(self.scale.price(ticks))

    def money(self, ticks: int) -> str:
        """An inner utility or a difference of two, as a message shows it."""
        return format_amount(self.scale.gain(ticks))

    def units(self, lots: int) -> str:
        """An inner quantity, as a message shows it."""
        return format_amount(self.scale.quantity(lots))

    def describe(self, bundle: Mapping[int, int]) -> str:
        """A bundle, short enough for a message."""
        parts = [f"{self.units(lots)} × {quote(self.goods[good])}" for good, lots in sorted(bundle.items())[:4]]
        return "{" + ", ".join(parts + ["…"] * (len(bundle) > 4)) + "}" if bundle else "nothing"

    def word(self, inner: str) -> str:
        """A word about inner prices, such as "above", "risen" or "lowest", as it is true of the real ones."""
        return _OPPOSITES[inner] if self.scale.lowest_wins else inner


_MIRRORED = {
    "up": "down",
    "above": "below",
    "highest": "lowest",
    "higher": "lower",
    "ceiling": "floor",
    "rise": "fall",
    "rose": "fell",
    "risen": "fallen",
    "rising": "falling",
    "two-phase-min-min": "two-phase-max-max",
}
_OPPOSITES = _MIRRORED | {one: other for other, one in _MIRRORED.items()}


def _start(listing: Listing, start: Mapping[str, Amount], scale: Scale, reserves: list[int]) -> list[int]:
    position = {good.name: index for index, good in enumerate(listing.goods)}
    prices = reserves.copy()
    for name, price in start.items():
        if name not in position:
            hint = did_you_mean(name, position)
            raise InputError(f"The opening prices name {quote(name)}, which is not on sale.{hint}")
        good = position[name]
        prices[good] = price_on_grid(price, scale, f"The opening price of {quote(name)}")
        if prices[good] < reserves[good]:
            side, reserve = "above" if scale.lowest_wins else "below", format_amount(scale.price(reserves[good]))
            raise InputError(
                f"The opening price of {quote(name)}, {format_amount(price)}, is {side} its reserve, {reserve}."
            )
    return prices


def _increment(options: Options, scale: Scale, auction: Auction) -> Increment:
    grid = Grid(scale.tick)
    increment = Increment.parse(options.increment, grid)
    if not increment.share:
        return increment
    return replace(
        increment,
        ticks=min(max(1, int(grid.ticks(options.min_increment or 0))), MAX_TICKS),
        zero=int(scale.ticks(0)),
        # Costs seldom go below 0, but the opening price that doubling finds for them often does.
        crosses_zero=not scale.lowest_wins or auction.one_way is DOWN,
    )
