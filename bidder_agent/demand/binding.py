"""An agent's bidders, fitted to one sale's goods, grids and rules."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from bidder_agent.demand.arrays import BidArrays
from bidder_agent.demand.flow import FlowProblem
from bidder_agent.demand.networks import Networks
from bidder_agent.demand.plain_bids import Row, independent, marginals_as_bids
from bidder_agent.demand.residual import best_utility, unit_values
from bidder_agent.demand.search import Search, SearchProblem
from bidder_agent.demand.ticks import Ticks, Unfit
from bidder_agent.refusals import Cause, Refused
from bidder_agent.valuations.kinds import (
    Bidder,
    Bids,
    Function,
    Groups,
    Marginals,
    Offers,
    Table,
    UnitDemand,
    wrong_turn,
)
from bidder_agent.valuations.not_on_sale import on_sale_only
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_QUANTITY
from walras_protocol.money import Amount, format_amount
from walras_protocol.sale import AnnouncedSale

if TYPE_CHECKING:
    from bidder_agent.demand.negative_bids import NegativeBids
    from bidder_agent.demand.negative_lists import SignedBids

_NO_BID: Row = (1, {})


class Binding:
    """Each bidder in the fastest form that serves it: bids in the book, a flow problem, or a search.

    Bidders and goods go by their positions, and amounts are inner ones. It never changes, so sessions can share it.
    Raises Refused for a bidder that the sale cannot take.
    """

    def __init__(self, bidders: Sequence[Bidder], sale: AnnouncedSale, *, rounding: bool) -> None:
        self.bidders, self.sale, self.nothing, self.grid = bidders, sale, len(sale.goods), sale.grid
        self.not_on_sale: list[str] = []
        """Goods that the bidders name and this sale lacks. They are left out, and the owner should be told."""

        self._rounding, self._ticks = rounding, Ticks(sale.scale, rounding=rounding)
        self._numbers = {good: number for number, good in enumerate(sale.goods)}
        self._caps = dict(zip(sale.goods, sale.caps, strict=True))
        self._networks = Networks(self._numbers, self._caps, self._ticks)
        self._least_cap = min(filter(None, [*sale.caps, sale.max_units]), default=1)
        try:
            self._fit_all()
        except KeyError:
            try:
                self.bidders, self.not_on_sale = on_sale_only(bidders, self._numbers)
            except InputError as error:
                raise Refused(Cause.TERMS, str(error)) from None
            self._fit_all()

    def searchers(self, absent: set[int]) -> dict[int, Search]:
        """A new search for each table and function that is present."""
        return {n: Search(self.bidders[n].name, problem) for n, problem in self._searches.items() if n not in absent}

    def negative(self, absent: set[int]) -> "dict[int, NegativeBids]":
        """The same for each list with negative bids."""
        if not self._signed:
            return {}
        from bidder_agent.demand.negative_bids import NegativeBids

        return {n: NegativeBids(self.bidders[n].name, bids) for n, bids in self._signed.items() if n not in absent}

    def wanting_several(self) -> Bidder | None:
        """A bidder that is not, on the face of it, a buyer of one lot."""
        arrays, units = self.arrays, [0] * len(self.bidders)
        for owner, quantity in zip(arrays.owners, arrays.quantities, strict=True):
            units[owner] += quantity
        several = (number for number, total in enumerate(units) if total > 1)
        sellers = (arrays.owners[bid] for bid, _, _ in self._offers)
        return next((self.bidders[n] for n in chain(several, sellers, self.flows, self._searches, self._signed)), None)

    def utilities(self, prices: Sequence[int]) -> list[int]:
        """V itself, for each bidder."""
        padded = [*prices, 0]
        array = np.array(padded)
        found = dict(zip(self.arrays.first_bids, self.arrays.utilities(array), strict=True))
        found |= {number: best_utility(problem, padded) for number, problem in self.flows.items()}
        for number, search in self.searchers(set()).items():
            search.start(padded)
            found[number] = search.utility(padded)
        found |= {number: bids.utility(array) for number, bids in self.negative(set()).items()}
        return [found[number] for number in range(len(self.bidders))]

    @cached_property
    def unit_values(self) -> list[int]:
        """For each good, the most that any of these bidders would pay for one unit alone, or to keep one."""
        best = np.zeros(self.nothing + 1, dtype=np.int64)
        np.maximum.at(best, self.arrays.goods, self.arrays.values)
        if self.flows:
            best = np.maximum(best, unit_values(self.flows.values(), self.nothing))
        for search in self.searchers(set()).values():
            for _, good, loss in search.swaps():
                best[good] = max(best[good], -loss)
        for bids in self._signed.values():
            np.maximum.at(best, bids.goods, bids.values.max(axis=0))
        for good, cost in self._dearest_offers.items():
            best[good] = max(best[good], cost)
        values: list[int] = best[:-1].tolist()
        return values

    def _fit_all(self) -> None:
        """Raises KeyError for a good that is not on sale."""
        self.flows: dict[int, FlowProblem] = {}
        self._searches: dict[int, SearchProblem] = {}
        self._signed: dict[int, SignedBids] = {}
        self._dearest_offers: dict[int, int] = {}
        self._offers: list[tuple[int, int, int]] = []
        self._owners: list[int] = []
        self._rows: list[Row] = []
        owners, rows, whole_units = self._owners, self._rows, self.sale.scale.lot == 1
        number = 0
        try:
            for number, bidder in enumerate(self.bidders):
                if whole_units and isinstance(bidder.valuation, UnitDemand):
                    owners.append(number)
                    rows.append((1, bidder.valuation.values))
                elif (bids := self._fit(number, bidder)) is not None:
                    rows += bids or [_NO_BID]
                    owners += [number] * (len(rows) - len(owners))
        except (Unfit, InputError):
            with _blaming(self.bidders[number]):
                raise
        self.arrays = self._arrays()
        rows.clear()

    def _fit(self, number: int, bidder: Bidder) -> Sequence[Row] | None:
        """The bidder's bids for the book, or None if it takes another form."""
        valuation, ticks, cap = bidder.valuation, self._ticks, self.sale.max_units
        if isinstance(valuation, Bids):
            rows = [(ticks.lots(bid.quantity), bid.values) for bid in valuation.bids if bid.quantity]
            return self._fit_bids(number, rows, ticks.limit(valuation.limit, cap))
        if isinstance(valuation, UnitDemand):
            return self._fit_bids(number, [(ticks.lots(1), valuation.values)], cap)
        if isinstance(valuation, Marginals):
            return self._fit_marginals(number, valuation)
        if ticks.scale.lowest_wins:
            raise Unfit(
                " is of a kind that cannot state costs. Where the lowest win, a valuation is unit-demand, bids or "
                "marginals."
            )
        if isinstance(valuation, Offers):
            return self._fit_offers(number, valuation)
        if isinstance(valuation, Groups):
            self.flows[number] = self._networks.of_groups(valuation, cap)
        else:
            self._searches[number] = self._search_problem(bidder)
        return None

    def _fit_bids(self, number: int, rows: list[Row], limit: int | None) -> Sequence[Row] | None:
        lots = [lots for lots, _ in rows]
        if min(lots, default=0) < 0:
            from bidder_agent.demand.negative_lists import netted, signed_bids

            rows = netted(rows, self._caps, self._ticks)
            if any(lots < 0 for lots, _ in rows):
                self._signed[number] = signed_bids(rows, self._numbers, self._caps, limit, self._ticks)
                return None
        elif (total := sum(lots)) <= self._least_cap and (limit is None or total <= limit):
            return rows
        if (bids := independent(rows, self._caps, limit, self._ticks)) is None:
            binds = limit is not None and limit < sum(lots for lots, _ in rows)
            self.flows[number] = self._networks.of_bids(rows, limit if binds else None)
        return bids

    def _fit_marginals(self, number: int, valuation: Marginals) -> Sequence[Row] | None:
        ticks, cap = self._ticks, self.sale.max_units
        costs = ticks.scale.lowest_wins
        for good, values in valuation.marginals.items():
            if len(values) > 1 and (flaw := wrong_turn(values, costs=costs)):
                public = " has marginal costs that fall." if costs else " has marginal values that rise."
                raise Unfit(public, f", good {quote(good)}: {flaw}")
        rows, limit = marginals_as_bids(valuation, self._caps, ticks), ticks.limit(valuation.limit, cap)
        # The form of a demand set has a say in the lottery, and a seed must always draw the same. So a bidder's own
        # limit stays a network even where plain bids could stand for it.
        own_limit = cap is None and limit is not None and limit != 1 and limit < sum(lots for lots, _ in rows)
        bids = None if own_limit else independent(rows, self._caps, limit, ticks)
        if bids is None:
            self.flows[number] = self._networks.of_groups(valuation, cap)
        return bids

    def _fit_offers(self, number: int, valuation: Offers) -> Sequence[Row] | None:
        ticks, cap = self._ticks, self.sale.max_units
        if not self.sale.sellers:
            raise Unfit(
                " makes offers, and this sale has no place for sellers.\n"
                "Its auction file needs `sellers: true`, and payments other than pay-as-bid."
            )
        offers = [
            (ticks.lots(offer.quantity), offer.costs) for offer in valuation.offers if offer.quantity and offer.costs
        ]
        rows = [(ticks.lots(bid.quantity), bid.values) for bid in valuation.bids if bid.quantity]
        if sum(lots for lots, _ in offers) > MAX_QUANTITY:
            raise Unfit(f" offers more in all than the limit of {MAX_QUANTITY:.0e} lots.")
        buying = sum(lots for lots, _ in rows)
        binds = cap is not None and cap < buying
        if (
            binds
            or any(len(costs) > 1 for _, costs in offers)
            or any(buying > self._caps[g] for _, v in rows for g in v)
        ):
            self.flows[number] = self._networks.of_bids(rows, cap if binds else None, offers)
            for _, costs in offers:
                inner = {self._numbers[good]: ticks.of_unit(cost) for good, cost in costs.items()}
                for good, cost in inner.items():
                    dearest = cost - min(0, *inner.values())
                    self._dearest_offers[good] = max(self._dearest_offers.get(good, 0), dearest)
            return None
        for bid, (_, costs) in enumerate(offers, len(self._rows)):
            self._offers += [(bid, self._numbers[good], ticks.of_unit(cost)) for good, cost in costs.items()]
        return offers + rows

    def _search_problem(self, bidder: Bidder) -> SearchProblem:
        from bidder_agent.valuations.oracles import Oracle, oracle_for
        from bidder_agent.valuations.substitutes import check_oracle

        caps, valuation, scale, ticks = self._caps, bidder.valuation, self.sale.scale, self._ticks
        if scale.lot != 1:
            raise Unfit(
                f" values whole units, and this sale is in lots of {format_amount(scale.lot)}. "
                "Write it as bids, or use --lot 1."
            )
        if isinstance(valuation, Table):
            for good in {good for entry in valuation.entries for good in entry.bundle} - caps.keys():
                raise KeyError(good)
        elif isinstance(valuation, Function) and valuation.goods is None:
            # It has no bounds of its own. One unit past the supply is all that the prices can depend on.
            caps = {
                good: min(cap, units + 1) for (good, cap), units in zip(caps.items(), self.sale.supply, strict=True)
            }
        oracle = oracle_for(bidder, caps, scale.origin)

        def value(bundle: tuple[int, ...]) -> int:
            try:
                return ticks.of_bundle(oracle.value(bundle))
            except (Unfit, InputError):
                with _blaming(bidder):
                    raise

        for place in range(len(oracle.goods)):
            ticks.checked(max(0, value(tuple(int(other == place) for other in range(len(oracle.goods))))))
        # Rounding can spoil substitutes, and so can a table's gaps once prices go below 0. A function may not have been
        # tried on any goods yet.
        table = isinstance(valuation, Table)
        if self._rounding or (table and scale.origin) or (isinstance(valuation, Function) and valuation.goods is None):
            on_grid = Oracle(oracle.goods, oracle.caps, lambda bundle: self.grid.amount(value(bundle)))
            try:
                check_oracle(bidder.name, on_grid, exhaustive=table)
            except Refused:
                raise
            except InputError as error:
                raise self._complements(bidder, error) from None
        goods = [*map(self._numbers.__getitem__, oracle.goods), self.nothing]
        return SearchProblem(goods, oracle.caps, value, self.sale.max_units)

    def _complements(self, bidder: Bidder, error: InputError) -> Refused:
        when = f" once rounded to ticks of {format_amount(self.grid.tick)}" if self._rounding else ""
        if self.sale.scale.origin and isinstance(bidder.valuation, Table):
            when = " at prices below 0, where it wants only the bundles that it lists"
        reason = f"Bidder {quote(bidder.name)} has complements{when}. These auctions need substitutes."
        if self.sale.scale.origin:
            return Refused(Cause.VALUATION, reason)
        return Refused(Cause.VALUATION, reason, f"{error}\nThose are its values{when}." if when else str(error))

    def _arrays(self) -> BidArrays:
        rows: list[Mapping[str, Amount]] = [values for _, values in self._rows]
        goods = np.fromiter(map(self._numbers.__getitem__, chain.from_iterable(rows)), np.int64, sum(map(len, rows)))
        try:
            values = self._ticks.of_units([*chain.from_iterable(row.values() for row in rows)])
        except Unfit:
            for owner, row in zip(self._owners, rows, strict=True):
                with _blaming(self.bidders[owner]):
                    _ = [self._ticks[value] for value in row.values()]
            raise
        bids = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        wanted = (values > 0) & (np.array(self.sale.caps) > 0)[goods]
        if self._offers:
            # A seller may always keep its units, and at a cost of 0 it would as soon do so as give them away.
            wanted |= np.isin(bids, [bid for bid, _, cost in self._offers if cost >= 0])
        quantities = [lots for lots, _ in self._rows]
        entries = bids[wanted], goods[wanted], values[wanted]
        return BidArrays.of(self._owners, quantities, *entries, self.nothing, self._offers)


@contextmanager
def _blaming(bidder: Bidder) -> Iterator[None]:
    """Turn what goes wrong with a valuation into a refusal that names its bidder."""
    who = f"Bidder {quote(bidder.name)}"
    try:
        yield
    except Unfit as unfit:
        raise Refused(Cause.TERMS, who + unfit.public, who + unfit.private) from None
    except Refused:
        raise
    except InputError as error:
        reason = f"The valuation of bidder {quote(bidder.name)} could not be computed. `walras check` may tell why."
        raise Refused(Cause.VALUATION, reason, str(error)) from None
