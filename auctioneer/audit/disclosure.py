"""What a record reveals of each bidder's values, to someone who has nothing else.

A bundle x that is demanded at p is worth V(p) + p·x. An agent states V less a constant, V at the opening prices, so all
of a bidder's demanded bundles are known up to that one number. It is pinned down once the bidder is content with
nothing, for then V is 0. Until then there is only a floor under it: values are whole ticks, so a bidder that insists
on k units has a V of at least k ticks.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

from auctioneer.audit.history import History, Position, Turn, signed
from auctioneer.model.demand import Bundle, cost
from auctioneer.solver.demand_set import Among, swapped
from walras_protocol.money import Amount
from walras_protocol.v1 import bidder_pb2 as pb

FEW_GOODS = 4
"""Of a demand set, one bundle is listed and, if that has no more goods than this, those one swap away."""

_Key: TypeAlias = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Revealed:
    """A bundle is worth `value` to its bidder: exactly, or at least."""

    bundle: dict[str, int]
    value: Amount
    exact: bool


@dataclass(frozen=True)
class Disclosed:
    bidder: str
    agent: str
    won: Revealed | None
    bundles: tuple[Revealed, ...]
    """Those that it demanded, and any that its other answers gave away, the most valuable first."""

    dropped: bool

    @property
    def exact(self) -> bool:
        """Whether any of its values is known exactly."""
        return any(each.exact for each in self.bundles)


def disclosed(path: Path) -> list[Disclosed]:
    """For each bidder, in the listing's order. The record may be unfinished. Answers are taken at their word."""
    reader = _Reader(history := History(path))
    for turn in history:
        reader.read(turn)
    return [reader.summary(agent, bidder) for agent, roster in enumerate(history.terms.rosters) for bidder in roster]


def tally(bidders: Sequence[Disclosed]) -> tuple[int, int, int]:
    """How many revealed exact values, how many only lower bounds, and how many demanded nothing."""
    exact, silent = sum(each.exact for each in bidders), sum(not each.bundles for each in bidders)
    return exact, len(bidders) - exact - silent, silent


def _key(bundle: Bundle) -> _Key:
    return tuple(sorted(bundle.items()))


@dataclass(slots=True)
class _Dossier:
    """All in ticks. A bundle's value is its worth plus the bidder's constant."""

    worths: dict[_Key, int] = field(default_factory=dict)
    constant: int = 0
    """A floor, unless `exact`."""

    exact: bool = False
    states_exactly: bool | None = None
    shift: int = 0
    """What turns a stated utility into the scale of `worths`, should the agent come back with other rules."""

    held: Bundle = field(default_factory=dict)
    worth: int = 0
    fewest: int = 0
    """Of the latest demand set: one bundle, its worth, and how many units the bidder insists on."""

    heights: list[int] = field(default_factory=list)
    since: int = 0
    """While it wants one good and has no ties: the prices up to which that good's holders go on, and its first one."""

    won: Bundle | None = None
    screened: int = 0
    """The highest price at which it said that it would take the only good."""

    def learn(self, bundle: Bundle, worth: int) -> None:
        self.worths[_key(bundle)] = worth
        if not bundle:
            self.constant, self.exact = -worth, True

    def raise_floor(self, prices: list[int], margin: int = 0) -> None:
        """At these prices V is at least a tick for each unit that the bidder insists on, and the margin."""
        if not self.exact:
            self.constant = max(self.constant, self.fewest + margin + cost(self.held, prices) - self.worth)

    def catch_up(self) -> None:
        """Most bidders sit on one good for most rounds, so their floors are raised only when they leave it."""
        if len(self.heights) > self.since and not self.exact:
            self.constant = max(self.constant, self.fewest * max(self.heights[self.since :]) - self.worth)
        self.heights = []

    def utility(self, prices: list[int]) -> int:
        """At any prices at which the bidder has stated its demand."""
        return max((worth - cost(dict(key), prices) for key, worth in self.worths.items()), default=0)


class _Reader:
    def __init__(self, history: History) -> None:
        self._history, self._terms = history, history.terms
        self._nothing = len(history.caps)
        self._goods = [good for good, cap in enumerate(history.caps) if cap]
        self._dossiers = [_Dossier() for _ in self._terms.bidders]
        self._holders: list[dict[int, set[int]]] = [defaultdict(set) for _ in self._terms.rosters]
        """By agent and good. Only these bidders can lose anything when that good rises."""

        self._heights: list[dict[int, list[int]]] = [defaultdict(list) for _ in self._terms.rosters]
        self._tied: set[int] = set()
        """The bidders that have ties or several goods, and so cannot go by the heights."""

    def read(self, turn: Turn) -> None:
        if turn.kind == "close":
            self._close(turn.query.close, turn.position)
        if turn.answer is None:
            return
        if turn.kind == "screen":
            if turn.answer.interest.interested and len(turn.position.roster) == len(self._goods) == 1:
                self._dossiers[turn.position.roster[0]].screened = turn.query.screen.price
        elif turn.kind == "look":
            if 1 <= turn.answer.reach.ticks <= turn.query.look.ticks:
                self._look(turn, turn.query.look, turn.answer.reach.ticks)
        elif turn.kind == "open":
            self._holders[turn.agent].clear()
            for bidder in turn.position.roster:
                self._dossiers[bidder].catch_up()
        for bidder, utility in turn.utilities.items():
            self._state(turn, bidder, utility)
        if turn.kind == "move" and turn.query.move.step.direction == pb.DIRECTION_UP:
            self._raise_floors(turn, set(turn.query.move.step.goods), 1)

    def summary(self, agent: int, bidder: int) -> Disclosed:
        terms, dossier = self._terms, self._dossiers[bidder]
        dossier.catch_up()
        known = {key: (worth + dossier.constant, dossier.exact) for key, worth in dossier.worths.items() if key}
        if dossier.screened:
            known.setdefault(((self._goods[0], 1),), (dossier.screened, False))
        revealed = {
            key: Revealed({terms.goods[good]: units for good, units in key}, terms.grid.amount(value), exact)
            for key, (value, exact) in sorted(known.items(), key=lambda item: (-item[1][0], item[0]))
        }
        return Disclosed(
            bidder=terms.bidders[bidder],
            agent=terms.listing.agents[agent].name,
            won=revealed[_key(dossier.won)] if dossier.won else None,
            bundles=tuple(revealed.values()),
            dropped=agent in self._history.dropped,
        )

    def _holding(self, agent: int, goods: Iterable[int]) -> set[int]:
        holders = self._holders[agent]
        return set().union(*map(holders.__getitem__, holders.keys() & goods))

    def _raise_floors(self, turn: Turn, rising: set[int], reach: int) -> None:
        """The bidders insist on as much as now, until a tick before the reach."""
        prices = turn.position.prices
        for good in self._heights[turn.agent].keys() & rising:
            self._heights[turn.agent][good].append(prices[good] + reach)
        for bidder in self._holding(turn.agent, rising) & self._tied:
            if not (dossier := self._dossiers[bidder]).exact:
                units = turn.position.demands[bidder].fewest(rising.__contains__) if reach > 1 else 0
                dossier.raise_floor(prices, (reach - 1) * units)

    def _state(self, turn: Turn, bidder: int, utility: int) -> None:
        dossier, holders, prices = self._dossiers[bidder], self._holders[turn.agent], turn.position.prices
        demand = turn.position.demands[bidder]
        dossier.catch_up()
        if dossier.states_exactly != turn.position.exact:
            dossier.states_exactly = turn.position.exact
            dossier.shift = dossier.utility(prices) - utility if dossier.worths else 0
            if turn.position.exact:
                dossier.learn({}, dossier.shift)
        utility += dossier.shift
        for good in dossier.held:
            holders[good].discard(bidder)
        for good in demand.some:
            holders[good].add(bidder)
        dossier.held, dossier.worth = demand.some, utility + cost(demand.some, prices)
        dossier.fewest = demand.fewest(self._nothing.__gt__)
        dossier.learn(demand.some, dossier.worth)
        for give, take in demand.swaps() if len(demand.some) <= FEW_GOODS else ():
            bundle = swapped(demand.some, give, take, self._nothing)
            dossier.learn(bundle, utility + cost(bundle, prices))
        if not dossier.fewest and {} in demand:
            dossier.learn({}, utility)
        dossier.raise_floor(prices)
        if len(demand.some) > 1 or demand.stated.arcs or demand.stated.choices:
            self._tied.add(bidder)
        elif demand.some:
            self._tied.discard(bidder)
            dossier.heights = self._heights[turn.agent][min(demand.some)]
            dossier.since = len(dossier.heights)

    def _look(self, turn: Turn, step: pb.Step, reach: int) -> None:
        """No bidder's demand gains a bundle before the reach. If that is short of the step, somebody's does there."""
        position, moving = turn.position, set(step.goods)
        bidders: Iterable[int] = position.demands
        rising = step.direction == pb.DIRECTION_UP

        def dearer(good: int) -> bool:
            return (good in moving) == rising

        if rising:
            bidders = self._holding(turn.agent, moving)
            self._raise_floors(turn, moving, reach)
        if reach < step.ticks:
            there = position.prices.copy()
            for good in moving:
                there[good] += signed(step, reach)
            causes = chain.from_iterable(self._causes(bidder, position, dearer, there) for bidder in bidders)
            match list(islice(causes, 2)):
                case [(bidder, dict(bundle), worth)]:
                    self._dossiers[bidder].learn(bundle, worth)

    def _causes(
        self, bidder: int, position: Position, dearer: Among, there: list[int]
    ) -> Iterator[tuple[int, Bundle | None, int]]:
        """The bundles that this bidder might come to demand there, each with the worth that it would then have.

        With substitutes one of the new bundles is a single swap away. None stands for bundles that cannot be named.
        """
        dossier, nothing = self._dossiers[bidder], self._nothing
        if (held := position.demands[bidder].leaning(dearer)) is None:
            yield bidder, None, 0
            return
        utility = dossier.worth - cost(dossier.held, position.prices) + cost(held, position.prices) - cost(held, there)
        for give in filter(dearer, (*held, nothing)):
            for take in chain([nothing], self._goods):
                if dearer(take) or (take != nothing and held.get(take, 0) >= self._history.caps[take]):
                    continue
                bundle = swapped(held, give, take, nothing)
                worth = utility + cost(bundle, there)
                too_many = self._terms.auction.unit_demand_only and sum(bundle.values()) > 1
                if not too_many and dossier.worths.get(_key(bundle), worth) == worth:
                    yield bidder, bundle, worth

    def _close(self, close: pb.Close, position: Position) -> None:
        prices = list(close.prices)
        for award in close.awards:
            dossier = self._dossiers[position.roster[award.bidder]]
            dossier.won = dict(zip(award.goods, award.units, strict=True))
            dossier.learn(dossier.won, dossier.utility(prices) + cost(dossier.won, prices))
