"""Working out from a record's answers what each bidder's bundles are worth to it. Answers are taken at their word."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from operator import le

from auctioneer.audit.history import History, Turn, awards_in
from auctioneer.audit.knowledge import Knowledge, cost_at, key_of
from auctioneer.audit.position import DIRECTIONS, News, Position
from auctioneer.audit.windows import Price, Stated, StatedBids, StatedNetwork
from auctioneer.model.auctions import DOWN, UP, Direction
from auctioneer.model.demand import Bundle, cost
from auctioneer.model.terms import Terms
from auctioneer.solver.demand_set import Among, DemandSet, swapped

_EFFORT = 4000
"""For one bidder and window: how many of its bids or arcs are gone through, in all, to list the bundles ahead."""

_FEW_ARCS = 32


def infer(history: History) -> list[Knowledge]:
    """For each bidder, in the listing's order."""
    terms, final = history.terms, history.final_prices()
    known = [Knowledge(len(terms.goods)) for _ in terms.bidders]
    rays = [_Rays(terms, known) for _ in terms.rosters]
    windows = [_Windows(terms, known, final) for _ in terms.rosters]
    won: dict[int, Bundle] = {}
    for turn in history:
        position, news = turn.position, turn.news
        if turn.kind == "close":
            won |= awards_in(turn)
        if news is None or turn.kind == "close":
            continue
        if turn.kind == "screen":
            if turn.answer.interest.interested and len(position.roster) == 1 and not terms.sellers:
                known[position.roster[0]].screened = turn.query.screen.price
            continue
        if turn.kind == "open":
            rays[turn.agent].finish()
            windows[turn.agent].finish()
            price = position.price()
            for bidder, utility in news.utilities.items():
                known[bidder].opens(utility, price, exactly=position.exact)
        (windows if position.windows else rays)[turn.agent].read(turn, news)
    for agent in range(len(terms.rosters)):
        rays[agent].finish()
        windows[agent].finish()
    for bidder, bundle in won.items():
        if final and bundle:
            known[bidder].won = bundle
            known[bidder].learn(bundle, known[bidder].utility(final.__getitem__) + cost(bundle, final))
    return known


class _Rays:
    """One agent that states a bend at a time."""

    def __init__(self, terms: Terms, known: list[Knowledge]) -> None:
        self._terms, self._known = terms, known
        self._latest: dict[int, tuple[DemandSet, int, int]] = {}
        """By bidder: its demand set, the worth of `some` bundle in it, and how many units it insists on."""

        self._holders: dict[int, set[int]] = defaultdict(set)
        """By good. Only these bidders can lose anything when it rises."""

        self._heights: dict[int, list[int]] = defaultdict(list)
        """By good, the prices up to which its holders go on."""

        self._sitting: dict[int, tuple[list[int], int]] = {}
        """For each bidder that wants one good and has no ties: that good's heights, and the first that is its own.
        Most bidders sit so for most rounds, and their floors are raised only when they leave."""

    def read(self, turn: Turn, news: News) -> None:
        if turn.kind == "look":
            self._look(turn)
        for bidder, utility in news.utilities.items():
            self._state(bidder, turn.position.demands[bidder], utility, turn.position.price())
        if turn.kind == "move" and DIRECTIONS[turn.query.move.step.direction] is UP:
            self._raise_floors(turn.position, set(turn.query.move.step.goods), 1)

    def finish(self) -> None:
        for bidder in list(self._sitting):
            self._get_up(bidder)
        self._latest.clear()
        self._holders.clear()

    def _state(self, bidder: int, demand: DemandSet, utility: int, price: Price) -> None:
        known, some = self._known[bidder], demand.some
        self._get_up(bidder)
        for good in self._latest[bidder][0].some if bidder in self._latest else ():
            self._holders[good].discard(bidder)
        for good in some:
            self._holders[good].add(bidder)
        insisted = known.demands(demand, utility, price)
        self._latest[bidder] = demand, utility + known.shift + cost_at(some, price), insisted
        if len(some) == 1 and min(some.values()) > 0 and not (demand.stated.arcs or demand.stated.choices):
            heights = self._heights[min(some)]
            self._sitting[bidder] = heights, len(heights)

    def _get_up(self, bidder: int) -> None:
        heights, since = self._sitting.pop(bidder, ([], 0))
        if len(heights) > since:
            _, worth, insisted = self._latest[bidder]
            self._known[bidder].raise_floor(insisted * max(heights[since:]) - worth)

    def _holding(self, goods: set[int]) -> set[int]:
        return set().union(*map(self._holders.__getitem__, self._holders.keys() & goods))

    def _raise_floors(self, position: Position, rising: set[int], reach: int) -> None:
        """The bidders insist on as much as now, until a tick before the reach."""
        prices = position.prices
        for good in self._heights.keys() & rising:
            self._heights[good].append(prices[good] + reach)
        for bidder in self._holding(rising).difference(self._sitting):
            if not self._known[bidder].exact:
                demand, worth, insisted = self._latest[bidder]
                margin = (reach - 1) * max(demand.fewest(rising.__contains__), 0) if reach > 1 else 0
                self._known[bidder].raise_floor(insisted + margin + cost(demand.some, prices) - worth)

    def _look(self, turn: Turn) -> None:
        step, reach, prices = turn.query.look, turn.answer.reach.ticks, turn.position.prices
        if not 1 <= reach <= step.ticks:
            return
        direction, moving = DIRECTIONS[step.direction], set(step.goods)
        if direction is UP:
            self._raise_floors(turn.position, moving, reach)
        if reach < step.ticks:
            bidders = self._holding(moving) if direction is UP and not self._terms.sellers else self._latest
            demands = (
                (bidder, demand, worth - cost(demand.some, prices))
                for bidder in bidders
                for demand, worth, _ in [self._latest[bidder]]
            )
            price = turn.position.price()
            _explain_bend(self._terms, self._known, demands, price, direction, moving.__contains__, reach)


class _Windows:
    """One agent that states windows."""

    def __init__(self, terms: Terms, known: list[Knowledge], final: list[int] | None) -> None:
        self._terms, self._known, self._final = terms, known, final
        self._nothing = len(terms.goods)
        self._stated: dict[int, tuple[Stated, int]] = {}
        """By bidder, with the number of corners before it."""

        self._corners: dict[Direction, list[tuple[int, list[int]]]] = {UP: [], DOWN: []}
        """The furthest prices each way at which demand is known, with their numbers. They give the best floors."""

        self._count = 0
        self._seen_at_final: set[int] = set()

    def read(self, turn: Turn, news: News) -> None:
        position = turn.position
        if turn.kind == "look":
            step, reach = turn.query.look, turn.answer.reach.ticks
            if 1 <= reach <= step.ticks:
                self._reaches(position, DIRECTIONS[step.direction], set(step.goods).__contains__, reach, step.ticks)
            return
        price, ways = position.price(), (position.direction,) if position.direction else (UP, DOWN)
        for bidder, utility in news.utilities.items():
            self._leave(bidder)
            self._stated[bidder] = (stated := position.stated[bidder]), self._count
            self._known[bidder].demands(position.demands[bidder], utility, price)
            if isinstance(stated, StatedNetwork) and stated.losses:
                self._network_ahead(bidder, stated, position)
        for bidder, options in news.options.items():
            if isinstance(stated := position.stated[bidder], StatedBids):
                self._bids_ahead(bidder, stated, options, position)
        for direction in (UP, DOWN):
            width = position.width if direction in ways else 1
            wanted = turn.query.advance.ticks if ways == (direction,) and width > 1 else 0
            self._reaches(position, direction, self._nothing.__gt__, width, wanted)
        if self._final:
            at_final = [*self._final, 0].__getitem__
            for bidder, demand, utility in position.demands_at(self._final, self._seen_at_final):
                self._known[bidder].demands(demand, utility, at_final)
                self._seen_at_final.add(bidder)

    def finish(self) -> None:
        for bidder in list(self._stated):
            self._leave(bidder)
        self._corners = {UP: [], DOWN: []}

    def _probe(self, bidder: int, stated: Stated, price: Price) -> tuple[DemandSet, int]:
        demand, utility = stated.at(price)
        self._known[bidder].demands(demand, utility, price)
        return demand, utility

    def _bids_ahead(self, bidder: int, stated: StatedBids, options: list[tuple[int, int]], position: Position) -> None:
        """Each new option is demanded where the other goods have gained its loss on it."""
        known = self._known[bidder]
        if len(stated.bids) == 1:
            for good in stated.bids[0].values if len(stated.bids[0].values) == len(options) + 1 else dict(options):
                bundle, worth = stated.with_only_bid_on(good)
                known.learn(bundle, worth + known.shift)
            return
        furthest = sorted(set(options), key=lambda option: (-option[1], option[0]))
        for good, loss in furthest[: max(1, _EFFORT // len(stated.bids))]:
            if price := position.favouring(good, loss):
                self._probe(bidder, stated, price)

    def _network_ahead(self, bidder: int, stated: StatedNetwork, position: Position) -> None:
        """Find the bends on the way to each far corner of the box."""
        ends = {node for tail, head, _, _ in stated.arcs for node in (tail, head) if node < self._nothing}
        for good in (self._nothing, *(sorted(ends) if len(stated.arcs) <= _FEW_ARCS else ())):
            ticks = position.width - 1
            if position.direction is DOWN or (position.direction is None and good != self._nothing):
                ticks = min(ticks, *position.prices[good : good + 1] or position.prices)
            left, stretches = max(2, _EFFORT // len(stated.arcs) // (len(ends) + 1)), [(0, ticks)]
            bundles: dict[int, Bundle] = {}
            while stretches and left:
                near, far = stretches.pop()
                for each in {near, far} - bundles.keys():
                    price = position.favouring(good, each)
                    bundles[each] = self._probe(bidder, stated, price)[0].some if price else {}
                    left -= bool(left)
                if far - near > 1 and bundles[near] != bundles[far]:
                    stretches += [(near, (near + far) // 2), ((near + far) // 2, far)]

    def _reaches(self, position: Position, direction: Direction, moving: Among, reach: int, wanted: int) -> None:
        """Nothing unstated ties before the reach. If that is short of what was wanted, something does there."""
        if direction is UP or self._terms.sellers:
            shift = direction * (reach - 1)
            self._note_corner(direction, [p + shift * moving(good) for good, p in enumerate([*position.prices, 0])])
        if reach < wanted:
            before = position.price(lambda good: direction * (reach - 1) * moving(good))
            demands = (
                (bidder, demand, utility + self._known[bidder].shift)
                for bidder, stated in position.stated.items()
                for demand, utility in [stated.at(before)]
            )
            _explain_bend(self._terms, self._known, demands, before, direction, moving, 1)

    def _note_corner(self, direction: Direction, corner: list[int]) -> None:
        def within(one: list[int], other: list[int]) -> bool:
            return all(map(le, one, other) if direction is UP else map(le, other, one))

        corners = self._corners[direction]
        corners[:] = [each for each in corners if not within(each[1], corner)]
        if min(corner) >= 0:
            corners.append((self._count, corner))
        self._count += 1

    def _leave(self, bidder: int) -> None:
        """All that was stated of this bidder is in. It has given its values away if that leads to the empty bundle."""
        stated, since = self._stated.pop(bidder, (None, 0))
        known = self._known[bidder]
        if stated is None or known.exact:
            return
        for number, corner in chain(*self._corners.values()):
            if number >= since and not known.exact:
                self._probe(bidder, stated, corner.__getitem__)
        if not (known.exact or self._terms.sellers):
            demand, utility = stated.at(lambda good: (good < self._nothing) << 200)
            if not demand.some:
                known.learn({}, utility + known.shift)


def _explain_bend(
    terms: Terms,
    known: list[Knowledge],
    demands: Iterable[tuple[int, DemandSet, int]],
    price: Price,
    direction: Direction,
    moving: Among,
    ticks: int,
) -> None:
    """Somebody's demand gains a bundle so many ticks along a step. If there is only one such bundle, it is known.

    `demands` has each bidder's demand set and utility at `price`. With substitutes, one of the new bundles is a single
    swap away from one that lasts the whole way.
    """
    nothing = len(terms.goods)
    most = 1 if terms.auction.unit_demand_only else terms.max_units

    def dearer(good: int) -> bool:
        return moving(good) == (direction is UP)

    def there(good: int) -> int:
        return price(good) + direction * ticks * moving(good)

    def causes(bidder: int, demand: DemandSet, utility: int) -> Iterator[tuple[int, Bundle | None, int]]:
        if (held := demand.leaning(dearer)) is None:
            yield bidder, None, 0
            return
        utility += cost_at(held, price) - cost_at(held, there)
        for give in filter(dearer, range(nothing + 1) if terms.sellers else (*held, nothing)):
            for take in chain([nothing], range(nothing)):
                if dearer(take) or (take != nothing and held.get(take, 0) >= terms.caps[take]):
                    continue
                bundle = swapped(held, give, take, nothing)
                worth = utility + cost_at(bundle, there)
                allowed = most is None or sum(bundle.values()) <= most
                if allowed and known[bidder].worths.get(key_of(bundle), worth) == worth:
                    yield bidder, bundle, worth

    match list(islice(chain.from_iterable(causes(*each) for each in demands), 2)):
        case [(bidder, dict(bundle), worth)]:
            known[bidder].learn(bundle, worth)
