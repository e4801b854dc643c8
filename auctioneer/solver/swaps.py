"""The graph of swaps: for each pair of nodes, the bids that hold one and could take the other, cheapest first.

Nodes are the goods, the root, which stands for nothing, and the inner nodes of bidders' networks. Every node has a
price, and the root's is 0. All that the solver knows of anyone's demand is bids on these nodes, and an arc of a network
is a bid with two options. So demand sets, windows and the seller's reserves are one structure.

Every bid holds only its best options. A swap's loss is what its first bid would give up by it at the current prices.
"""

from collections.abc import Sequence
from heapq import heappop, heappush

from auctioneer.model.demand import Bundle

_SHIFT = 40
_NUMBER = (1 << _SHIFT) - 1


class Bid:
    """Units that go to whichever option leaves the most. Only the differences between its `worths` mean anything."""

    __slots__ = ("bidder", "held", "number", "worths")

    def __init__(self, bidder: int, number: int, worths: dict[int, int], held: Bundle) -> None:
        self.bidder, self.number, self.worths, self.held = bidder, number, worths, held


class Swap:
    """The offers to give one node for another. It loses `cost`, less the price of `give`, plus that of `take`."""

    __slots__ = ("cost", "give", "offers", "take")

    def __init__(self, give: int, take: int, cost: int, offer: int) -> None:
        self.give, self.take, self.cost = give, take, cost
        self.offers = [offer]
        """A heap of costs, each with its bid's number in its low bits. The first is always of a bid that holds `give`.
        It is empty once the swap has left the graph."""


_GONE = Bid(0, 0, {}, {})


class Swaps:
    """The bids, and how far what they hold is from the supply. It notes its changes, for the cut to follow."""

    def __init__(self, supply: Sequence[int], prices: Sequence[int]) -> None:
        self.root = len(supply)
        self.prices = [*prices, 0]
        self.out: list[dict[int, Swap]] = [{} for _ in self.prices]
        self.into: list[dict[int, Swap]] = [{} for _ in self.prices]
        self.oversold: Bundle = {}
        self.undersold: Bundle = {good: units for good, units in enumerate(supply) if units}
        self.excess_demand, self.excess_supply = 0, sum(supply)
        """The units that are oversold and undersold in all."""
        self.cheaper: list[Swap] = []
        self.dearer: list[Swap] = []
        self.recounted: list[int] = []
        self.rising = False
        """Set while no path can lead out of the root. Bids that drop out then make no offers until they are woken."""
        self._asleep: list[Bid] = []
        self._bids: list[Bid] = []
        self._spare_nodes: list[int] = []

    def add_node(self) -> int:
        """An inner node, at any price."""
        if self._spare_nodes:
            return self._spare_nodes.pop()
        self.prices.append(0)
        self.out.append({})
        self.into.append({})
        return len(self.prices) - 1

    def remove_nodes(self, nodes: Sequence[int]) -> None:
        """No bid has these inner nodes among its options any more."""
        self._spare_nodes += nodes

    def add_bid(self, bidder: int, held: Bundle, options: Sequence[int] = ()) -> Bid:
        """A bid that is torn between these options, or has just the one that it holds. Its units are not counted."""
        prices = self.prices
        bid = Bid(bidder, len(self._bids), {node: prices[node] for node in options or held}, held)
        self._bids.append(bid)
        if options:
            for node in held:
                self._offer(bid, node)
        return bid

    def add_option(self, bid: Bid, take: int, loss: int) -> int:
        """The bid has one more option, which loses so much at the current prices. Returns one that it holds."""
        worths, prices = bid.worths, self.prices
        for give in bid.held:
            cost = loss + prices[give] - prices[take]
            worths[take] = worths[give] - cost
            if (swap := self.out[give].get(take)) and cost >= swap.cost:
                heappush(swap.offers, cost << _SHIFT | bid.number)
            else:
                self._post(give, take, cost, bid.number)
        return give

    def remove_bid(self, bid: Bid) -> None:
        """Its units stay counted."""
        self._bids[bid.number] = _GONE
        for node in bid.held:
            self._withdraw(bid, node)

    def restore_bid(self, bid: Bid) -> None:
        """Undo `remove_bid`."""
        self._bids[bid.number] = bid
        for node in bid.held:
            self._offer(bid, node)

    def first(self, swap: Swap) -> Bid:
        """The bid that loses least by this swap."""
        return self._bids[swap.offers[0] & _NUMBER]

    def move(self, bid: Bid, give: int, take: int, units: int) -> None:
        """The bid makes a swap. The counts do not follow."""
        held = bid.held
        if take in held:
            held[take] += units
        else:
            held[take] = units
            if take == self.root and self.rising:
                self._asleep.append(bid)
            else:
                self._offer(bid, take)
        if left := held[give] - units:
            held[give] = left
        else:
            del held[give]
            self._withdraw(bid, give)

    def wake(self, *, ties_only: bool) -> bool:
        """Have the bids that dropped out make their offers, or for now their ties. Returns whether there are any."""
        if not self._asleep:
            return False
        root, prices = self.root, self.prices
        for bid in self._asleep:
            if root in bid.held and self._bids[bid.number] is bid:
                worth = bid.worths[root]
                for take, other in bid.worths.items():
                    if (other - worth == prices[take] or not ties_only) and take != root:
                        self._post(root, take, worth - other, bid.number)
        if not ties_only:
            self._asleep.clear()
        return True

    def count(self, good: int, units: int) -> None:
        """So many more units of this good are held, or fewer."""
        if good == self.root:
            return
        if (excess := self.oversold.get(good, 0) + units) > 0 and excess != units:
            self.oversold[good] = excess
            self.excess_demand += units
            return
        over, under = self.oversold.pop(good, 0), self.undersold.pop(good, 0)
        self.excess_demand -= over
        self.excess_supply -= under
        if (excess := over - under + units) > 0:
            self.oversold[good] = excess
            self.excess_demand += excess
        elif excess:
            self.undersold[good] = -excess
            self.excess_supply -= excess
        if (excess > 0) != (over > 0) or (excess < 0) != (under > 0):
            self.recounted.append(good)

    def _offer(self, bid: Bid, give: int) -> None:
        worth, number, post = bid.worths[give], bid.number, self._post
        for take, other in bid.worths.items():
            if take != give:
                post(give, take, worth - other, number)

    def _post(self, give: int, take: int, cost: int, number: int) -> None:
        offer = cost << _SHIFT | number
        if swap := self.out[give].get(take):
            heappush(swap.offers, offer)
            if cost >= swap.cost:
                return
            swap.cost = cost
        else:
            swap = self.out[give][take] = self.into[take][give] = Swap(give, take, cost, offer)
        self.cheaper.append(swap)

    def _withdraw(self, bid: Bid, give: int) -> None:
        """Only a heap's first offer has to be good, so the others are left to be dropped when they come up."""
        out, bids, number = self.out[give], self._bids, bid.number
        for take in bid.worths:
            if (swap := out.get(take)) and (offers := swap.offers)[0] & _NUMBER == number:
                heappop(offers)
                while offers and give not in bids[offers[0] & _NUMBER].held:
                    heappop(offers)
                if offers:
                    swap.cost = offers[0] >> _SHIFT
                else:
                    del out[take], self.into[take][give]
                self.dearer.append(swap)
