"""Who holds what, and what each would trade it for: the state that finds a round's step.

Every bidder holds one of its demanded bundles, and the seller holds any amount of a good at its reserve. Each has inner
nodes of its own in one graph, so that a path from good i through them to good k is its offer to swap i for k. The root
stands for nothing. Pushing units along such paths changes the holdings and keeps them demanded.

A move of prices keeps every holding demanded too, so the flow carries over and most rounds push next to nothing.
"""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from itertools import chain, count

from auctioneer.model.auctions import DOWN, UP, Direction
from auctioneer.model.demand import Bundle, Demand
from auctioneer.solver.max_flow import UNBOUNDED, Graph, take


@dataclass(slots=True)
class Seat:
    """A bidder's place in the graph. It holds `floor`, and whatever can flow from goods into its nodes."""

    demand: Demand
    floor: Bundle
    nodes: list[int]


class Ties:
    """The holdings of all bidders, the goods that they leave oversold or undersold, and the graph of their ties."""

    def __init__(self, supply: Sequence[int]) -> None:
        self.root = len(supply)
        self.graph = Graph(self.root)
        self.oversold: Bundle = {}
        self.undersold: Bundle = {good: units for good, units in enumerate(supply) if units}
        self.seats: dict[int, Seat] = {}
        self.stale: set[int] = set()
        """Bidders whose exchanges were used up, and have to be asked for again."""

        self.exchanging: set[int] = set()
        self._views = {UP: self.graph, DOWN: self.graph.mirror()}
        self._owners: dict[int, int] = {}
        self._seller: dict[int, int] = {}
        self._numbers = count(self.root + 1)

    def held(self, bidder: int) -> Bundle:
        """The bundle that the bidder holds now."""
        seat = self.seats[bidder]
        if not seat.nodes:
            return seat.floor
        bundle = seat.floor.copy()
        for node in seat.nodes:
            for good, units in self.graph.into[node].items():
                if good < self.root:
                    bundle[good] = bundle.get(good, 0) + units
        return bundle

    def admit(self, bidder: int, demand: Demand) -> Bundle:
        """Seat a new bidder, and return what it holds. Its choices take nothing if they can, or else what is free."""
        undersold = self.undersold
        wanted = demand.bundle.copy()
        for units, options in demand.choices:
            if options[-1] != self.root:
                good = next(filter(undersold.__contains__, options), options[0])
                wanted[good] = wanted.get(good, 0) + units
        self.restate(bidder, demand, wanted)
        self._count(wanted, self.oversold, undersold)
        return wanted

    def release(self, bundle: Bundle) -> None:
        """Count these units as held by nobody."""
        self._count(bundle, self.undersold, self.oversold)

    def dismiss(self, bidder: int) -> None:
        """Take a bidder out, and free what it held."""
        self.release(self.held(bidder))
        self._clear(self.seats.pop(bidder))

    def restate(self, bidder: int, demand: Demand, held: Bundle) -> bool:
        """Give a bidder a new demand set while it goes on holding `held`. False if that is not in the set."""
        if seat := self.seats.get(bidder):
            if seat.nodes:
                self._clear(seat)
            seat.demand, seat.floor = demand, demand.bundle
        else:
            seat = self.seats[bidder] = Seat(demand, demand.bundle, [])
        if demand.by_exchanges:
            self.exchanging.add(bidder)
            self.stale.discard(bidder)
        if demand.arcs:
            self._add_arcs(bidder, seat)
        elif not demand.choices:
            return held == demand.bundle
        rest = held.copy()
        for units, options in demand.choices:
            self._add_choice(bidder, seat, units, options, rest)
        return rest == demand.bundle or (not demand.by_exchanges and self._rearrange(seat, rest))

    def seller_joins(self, goods: Iterable[int], most: int = UNBOUNDED) -> None:
        """These goods are at their reserves, or `most` units of each are at that of their step of a supply curve."""
        for good in goods:
            node = self._seller[good] = next(self._numbers)
            self.graph.add_node(node, {good: most}, {self.root: most})

    def seller_leaves(self, goods: Set[int]) -> None:
        """These goods rise. The seller holds none of them, or it would have let them go before they had to."""
        for good in self._seller.keys() & goods:
            self.graph.remove_node(self._seller.pop(good))

    @property
    def seller_nodes(self) -> list[int]:
        """Through these the seller takes back and lets go of goods."""
        return list(self._seller.values())

    def view(self, direction: Direction) -> Graph:
        """The graph as prices going this way see it. Going down is going up in the mirror."""
        return self._views[direction]

    def pressing(self, direction: Direction) -> Bundle:
        """The units that press prices this way."""
        return self.oversold if direction is UP else self.undersold

    def relieve(self, direction: Direction) -> set[int]:
        """Trade away as much of the pressure as possible. Returns the nodes that the rest can reach."""
        surplus, room = (self.oversold, self.undersold) if direction is UP else (self.undersold, self.oversold)
        return self._views[direction].route(surplus, room, spill=True, on_path=self.on_path)

    def on_path(self, path: list[int]) -> None:
        """Exchanges hold only at the bundle that they were stated for, so a bidder that has used one has no more."""
        if self.exchanging:
            for bidder in self.exchanging.intersection(map(self._owners.get, path)):
                floor = self.held(bidder)
                self._clear(self.seats[bidder])
                self.seats[bidder].floor = floor
                self.stale.add(bidder)

    def trader(self, direction: Direction, goods: Set[int], among: Iterable[int] | None = None) -> int | None:
        """A bidder that would hold less of `goods` (UP) or more of them (DOWN), if there is one."""
        view = self._views[direction]
        if among is None:
            nodes = view.successors(goods)
        else:
            nodes = {n for bidder in among for n in self.seats[bidder].nodes if not goods.isdisjoint(view.into[n])}
        node = view.exit_from(goods, nodes)
        return None if node is None else self._owners[node]

    def bidder_for(self, good: int) -> int:
        """A bidder that keeps this good's price rising: one that holds it, or else one that would swap to it."""
        holders = (bidder for bidder in self.seats if good in self.held(bidder))
        return next(chain(holders, (self._owners[node] for node in self.graph.into[good] if node in self._owners)))

    def _count(self, bundle: Bundle, gaining: Bundle, losing: Bundle) -> None:
        for good, units in bundle.items():
            if (left := losing.pop(good, 0) - units) > 0:
                losing[good] = left
            elif left:
                gaining[good] = gaining.get(good, 0) - left

    def _clear(self, seat: Seat) -> None:
        for node in seat.nodes:
            self.graph.remove_node(node)
            del self._owners[node]
        seat.nodes = []

    def _add_node(self, bidder: int, seat: Seat, out: dict[int, int], into: dict[int, int]) -> int:
        node = next(self._numbers)
        self.graph.add_node(node, out, into)
        self._owners[node] = bidder
        seat.nodes.append(node)
        return node

    def _add_choice(self, bidder: int, seat: Seat, units: int, options: list[int], rest: Bundle) -> None:
        """Fill the choice from what `rest` has over the floor, and take that off. Its last option fills the rest."""
        out, left = dict.fromkeys(options, units), units
        filled: Bundle = {}
        for good in options:
            if good in rest and (spare := rest[good] - seat.floor.get(good, 0)) > 0:
                filled[good] = spare = spare if spare < left else left
                if not (left := left - spare):
                    break
        else:
            filled[options[-1]] = filled.get(options[-1], 0) + left
        for good, share in filled.items():
            if share == units:
                del out[good]
            else:
                out[good] -= share
            if good != self.root:
                take(rest, good, share)
        self._add_node(bidder, seat, out, filled)

    def _add_arcs(self, bidder: int, seat: Seat) -> None:
        arcs, root, graph = seat.demand.arcs, self.root, self.graph
        if seat.demand.by_exchanges:
            offers: dict[int, dict[int, int]] = {}
            for (tail, head), capacity in arcs.items():
                offers.setdefault(tail, {})[head] = capacity
            for tail, heads in offers.items():
                self._add_node(bidder, seat, heads, {tail: max(heads.values())})
        else:
            inner = sorted({node for ends in arcs for node in ends if node > root})
            number = {node: self._add_node(bidder, seat, {}, {}) for node in inner}
            for (tail, head), capacity in arcs.items():
                if max(tail, head) <= root:
                    self._add_node(bidder, seat, {head: capacity}, {tail: capacity})
                else:
                    tail, head = number.get(tail, tail), number.get(head, head)
                    graph.out[tail][head] = graph.into[head][tail] = capacity
        seat.floor = seat.floor.copy()
        for node in seat.nodes:
            for good, units in graph.into[node].items():
                if good < root:
                    take(seat.floor, good, units)

    def _rearrange(self, seat: Seat, rest: Bundle) -> bool:
        """Trade within this bidder's own demand set, until `rest` stands in place of the bundle that it stated."""
        loose = rest
        for good, units in seat.demand.bundle.items():
            take(loose, good, units)
        take(loose, self.root, sum(loose.values()))
        surplus = {node: -units for node, units in loose.items() if units < 0}
        room = {node: units for node, units in loose.items() if units > 0}
        self.graph.route(surplus, room, within=set(seat.nodes))
        return not surplus
