"""All that is fixed when an auction starts, checked and counted in inner ticks and lots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate

from auctioneer.model.auctions import DOWN, Auction
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options, inner_auction, rules_to_honour, settle
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_AGENTS, MAX_BIDDERS, MAX_GOODS, MAX_QUANTITY, MAX_TICKS
from walras_protocol.money import Amount, Grid, Quantity, format_amount, to_amount
from walras_protocol.rules import Rules, Scale


@dataclass(frozen=True)
class Increment:
    """A fixed number of ticks, or a share of the real price that is furthest from 0."""

    ticks: int = 1
    """The whole increment, or the floor under a share."""

    share: Fraction = Fraction(0)
    zero: int = 0
    """The inner price at which the real one is 0."""

    crosses_zero: bool = False
    """Whether real prices may well pass through 0, where a share of them would crawl. The share is then of their
    distance from the reserves wherever that is larger."""

    @classmethod
    def parse(cls, text: str, grid: Grid) -> "Increment":
        """From an amount, a percentage or "unlimited"."""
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
        return cls(min(max(1, int(grid.ticks(number))), MAX_TICKS))

    def at(self, prices: Sequence[int]) -> int:
        """In ticks, at these inner prices."""
        if not self.share:
            return self.ticks
        base = top = max(prices)
        if self.zero:
            base = max(abs(top - self.zero), abs(min(prices) - self.zero), top if self.crosses_zero else 0)
        return max(self.ticks, base * self.share.numerator // self.share.denominator)


@dataclass(frozen=True)
class Terms:
    """`listing` and `options` are in real terms, with every default filled in. All the numbers here are inner ones."""

    listing: Listing
    options: Options
    auction: Auction
    """The phases to run on inner prices. Where the lowest win, they mirror those of `options.auction`."""

    scale: Scale
    goods: list[str]
    supply: list[int]
    """All the steps of a supply curve together."""

    reserves: list[int]
    """Of a supply curve's lowest step."""

    steps: list[tuple[int, int, int]]
    """The good, units and reserve of each step above that, in rising order of good and reserve."""

    caps: list[int]
    """The most of each good that one bidder may demand."""

    max_units: int | None
    """The most that one bidder may demand in all, less what it sells."""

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
        auction, scale = inner_auction(options), scale_of(listing)
        curves = [_curve(good, scale) for good in listing.goods]
        supply, reserves = [sum(units for _, units in curve) for curve in curves], [curve[0][0] for curve in curves]
        if max(supply) > MAX_QUANTITY:
            name = quote(listing.goods[supply.index(max(supply))].name)
            raise InputError(f"The supply of {name} is more than the limit of {MAX_QUANTITY:.0e} lots.")
        start = None if auction.one_way is DOWN else reserves
        if options.start is not None:
            start = _start(listing, options.start, scale, reserves)
        ceiling = MAX_TICKS if options.ceiling is None else _ticks(options.ceiling, scale, "The ceiling")
        if max(start or reserves) > ceiling:
            side = "above" if scale.lowest_wins else "below"
            floor = " Where the lowest win, it is the least that anyone may ask." * scale.lowest_wins
            raise InputError(f"The ceiling is {side} a reserve or an opening price.{floor}")
        ends = list(accumulate(len(agent.bidders) for agent in listing.agents))
        return cls(
            listing=listing,
            options=options,
            auction=auction,
            scale=scale,
            goods=[good.name for good in listing.goods],
            supply=supply,
            reserves=reserves,
            steps=[(good, units, reserve) for good, curve in enumerate(curves) for reserve, units in curve[1:]],
            caps=_caps(listing, supply, scale),
            max_units=_max_units(listing.rules.max_units, sum(supply), scale),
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
    def sellers(self) -> bool:
        """Whether bundles may count below 0."""
        return self.rules.sellers

    @property
    def grid(self) -> Grid:
        """For distances between prices. A price itself goes through `scale`."""
        return Grid(self.scale.tick)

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


_PAIRS = (
    *(("up", "down"), ("above", "below"), ("highest", "lowest"), ("higher", "lower"), ("ceiling", "floor")),
    *(("rise", "fall"), ("rose", "fell"), ("risen", "fallen"), ("rising", "falling")),
    *(("two-phase-min-min", "two-phase-max-max"),),
)
_OPPOSITES = {word: pair[1 - place] for pair in _PAIRS for place, word in enumerate(pair)}


def scale_of(listing: Listing) -> Scale:
    """Where 0 will not do, the origin is a tick beyond the reserves, so that a bid at a reserve is worth something."""
    grid, rules = Grid(listing.tick), listing.rules
    scale = Scale(grid.tick, 0, rules.wins == "lowest", rules.lot or 1)
    reserves = [step.reserve for good in listing.goods for step in good.steps]
    if scale.lowest_wins:
        return replace(scale, origin=grid.amount(int(grid.ticks(max(reserves))) + 1))
    return replace(scale, origin=grid.amount(int(grid.ticks(min(reserves))) - 1)) if min(reserves) < 0 else scale


def _ticks(price: Amount, scale: Scale, what: str) -> int:
    ticks, stated = scale.ticks(price), f"{what}, {format_amount(price)},"
    if ticks.denominator != 1:
        raise InputError(f"{stated} is not a multiple of the tick, {format_amount(scale.tick)}. Use a finer --tick.")
    if max(ticks, abs(Grid(scale.tick).ticks(price))) > MAX_TICKS:
        raise InputError(f"{stated} is too large to stay exact: the limit is {MAX_TICKS:.0e} ticks.")
    return int(ticks)


def _lots(quantity: Quantity, scale: Scale, good: Good) -> int:
    if scale.lot == 1 and isinstance(quantity, int):
        return quantity
    if (lots := scale.lots(quantity)).denominator != 1:
        raise InputError(
            f"The supply of {quote(good.name)}, {format_amount(quantity)}, is not a whole number of lots of "
            f"{format_amount(scale.lot)}. Use a finer --lot."
        )
    return int(lots)


def _curve(good: Good, scale: Scale) -> list[tuple[int, int]]:
    """Reserves in rising order, each with its units."""
    if not (good.supply_curve or good.reserve or scale.origin or scale.lowest_wins):
        return [(0, _lots(good.supply, scale, good))]
    curve: Counter[int] = Counter()
    for units, reserve in [step for step in good.steps if step.units] or good.steps[:1]:
        curve[_ticks(reserve, scale, f"The reserve of {quote(good.name)}")] += _lots(units, scale, good)
    return sorted(curve.items())


def _caps(listing: Listing, supply: list[int], scale: Scale) -> list[int]:
    caps = supply.copy() if listing.demand_cap == "supply" else [MAX_QUANTITY] * len(supply)
    for number, good in enumerate(listing.goods):
        if good.max_units is not None:
            caps[number] = min(caps[number], int(scale.lots(good.max_units)))
    return caps


def _max_units(cap: Quantity | str | None, supply: int, scale: Scale) -> int | None:
    """A cap between two lots goes down to the lower."""
    if cap is None:
        return None
    lots = int(Fraction(cap[:-1]) * supply / 100 if isinstance(cap, str) else scale.lots(cap))
    if not lots:
        share = f"{cap} of a supply of {format_amount(scale.quantity(supply))}"
        raise InputError(
            f"A cap of {share if isinstance(cap, str) else format_amount(cap)} is less than one lot of "
            f"{format_amount(scale.lot)}, so nobody could win anything. Give --max-units a larger number of units."
        )
    return min(lots, 2**63 - 1)


def _start(listing: Listing, start: Mapping[str, Amount], scale: Scale, reserves: list[int]) -> list[int]:
    position = {good.name: index for index, good in enumerate(listing.goods)}
    prices = reserves.copy()
    for name, price in start.items():
        if name not in position:
            hint = did_you_mean(name, position)
            raise InputError(f"The opening prices name {quote(name)}, which is not on sale.{hint}")
        good = position[name]
        prices[good] = _ticks(price, scale, f"The opening price of {quote(name)}")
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
