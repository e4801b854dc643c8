"""An agent's bidders, fitted to one auction's goods and price grid."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain

import numpy as np

from bidder_agent.demand.arrays import BidArrays
from bidder_agent.demand.flow import Flow, FlowProblem
from bidder_agent.demand.networks import flow_problem, independent_bids
from bidder_agent.demand.search import Search, SearchProblem
from bidder_agent.demand.swaps import Walker
from bidder_agent.demand.ticks import Ticks, Unfit
from bidder_agent.refusals import Refused
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Function, Groups, Marginals, Table, UnitDemand
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_QUANTITY
from walras_protocol.money import Amount, Grid, format_amount
from walras_protocol.v1 import bidder_pb2 as pb


class Binding:
    """Bidders and goods go by their positions. It never changes, so sessions can share it."""

    def __init__(
        self, bidders: Sequence[Bidder], supply: Mapping[str, int], grid: Grid, *, uncapped: bool, rounding: bool
    ) -> None:
        self.bidders, self.nothing = bidders, len(supply)
        self._supply, self._uncapped, self._rounding = supply, uncapped, rounding
        self._numbers = {good: number for number, good in enumerate(supply)}
        self._caps = dict.fromkeys(supply, MAX_QUANTITY) if uncapped else supply
        self._ticks = Ticks(grid, rounding=rounding)
        self._problems: dict[int, FlowProblem | SearchProblem] = {}
        owners: list[int] = []
        quantities: list[int] = []
        rows: list[Mapping[str, Amount]] = []
        for number, bidder in enumerate(bidders):
            if isinstance(bidder.valuation, UnitDemand):
                owners.append(number)
                quantities.append(1)
                rows.append(bidder.valuation.values)
                continue
            with _blaming(bidder):
                for bid in self._fit(number, bidder):
                    owners.append(number)
                    quantities.append(bid.quantity)
                    rows.append(bid.values)
        self.arrays = self._arrays(owners, quantities, rows)

    def walkers(self, absent: set[int]) -> dict[int, Walker]:
        return {number: self._walker(number) for number in self._problems if number not in absent}

    def wanting_several(self) -> Bidder | None:
        """A bidder that is not, on the face of it, a unit-demand bidder."""
        units = [0] * len(self.bidders)
        for owner, quantity in zip(self.arrays.owners, self.arrays.quantities, strict=True):
            units[owner] += quantity
        several = (number for number, total in enumerate(units) if total > 1)
        return next((self.bidders[number] for number in chain(several, self._problems)), None)

    def book_utilities(self, prices: Sequence[int]) -> dict[int, int]:
        """V itself, for the bidders that need no walker."""
        arrays = self.arrays
        utilities = arrays.totals(arrays.best(np.array([*prices, 0]))) if arrays.owners else []
        return dict(zip(arrays.first_bids, utilities, strict=True))

    @cached_property
    def unit_values(self) -> list[int]:
        """For each good, the most that any of these bidders would pay for one unit alone."""
        best = np.zeros(self.nothing + 1, dtype=np.int64)
        np.maximum.at(best, self.arrays.goods, self.arrays.values)
        for walker in self.walkers(set()).values():
            for _, good, loss in walker.swaps():
                best[good] = max(best[good], -loss)
        values: list[int] = best[:-1].tolist()
        return values

    def _walker(self, number: int) -> Walker:
        name, problem = self.bidders[number].name, self._problems[number]
        return Flow(name, problem) if isinstance(problem, FlowProblem) else Search(name, problem)

    def _fit(self, number: int, bidder: Bidder) -> Sequence[Bid]:
        """The bidder's bids for the book, or none if it needs a walker."""
        valuation = bidder.valuation
        if isinstance(valuation, Bids | Marginals) and (bids := independent_bids(valuation, self._caps)) is not None:
            return bids or [Bid({})]
        if isinstance(valuation, Bids | Marginals | Groups):
            self._problems[number] = flow_problem(valuation, self._numbers, self._caps, self._ticks)
        else:
            self._problems[number] = self._search_problem(bidder)
        return []

    def _search_problem(self, bidder: Bidder) -> SearchProblem:
        from bidder_agent.valuations.oracles import Oracle, oracle_for
        from bidder_agent.valuations.substitutes import check_oracle

        caps, valuation = self._caps, bidder.valuation
        if isinstance(valuation, Table):
            for good in {good for entry in valuation.entries for good in entry.bundle} - caps.keys():
                raise KeyError(good)
        elif self._uncapped:
            # A function has no bounds of its own. One unit past the supply is all that the prices can depend on.
            caps = {good: min(units + 1, MAX_QUANTITY) for good, units in self._supply.items()}
        oracle = oracle_for(bidder, caps)

        def value(bundle: tuple[int, ...]) -> int:
            try:
                return self._ticks.of_bundle(oracle.value(bundle))
            except (Unfit, InputError):
                with _blaming(bidder):
                    raise

        for place in range(len(oracle.goods)):
            self._ticks.checked(value(tuple(int(other == place) for other in range(len(oracle.goods)))))
        # Rounding can spoil substitutes, and a function may not have been tried on any goods yet.
        if self._rounding or (isinstance(valuation, Function) and valuation.goods is None):
            on_grid = Oracle(oracle.goods, oracle.caps, lambda bundle: self._ticks.grid.amount(value(bundle)))
            try:
                check_oracle(bidder.name, on_grid, exhaustive=isinstance(valuation, Table))
            except Refused:
                raise
            except InputError as error:
                when = f" once rounded to ticks of {format_amount(self._ticks.grid.tick)}" if self._rounding else ""
                reason = f"Bidder {quote(bidder.name)} has complements{when}. These auctions need substitutes."
                message = f"{error}\nThose are its values{when}." if when else str(error)
                raise Refused(pb.Refusal.CAUSE_VALUATION, reason, message) from None
        return SearchProblem([*map(self._numbers.__getitem__, oracle.goods), self.nothing], oracle.caps, value)

    def _arrays(self, owners: list[int], quantities: list[int], rows: list[Mapping[str, Amount]]) -> BidArrays:
        try:
            values = self._ticks.of_units([*chain.from_iterable(row.values() for row in rows)])
            goods = np.fromiter(map(self._numbers.__getitem__, chain.from_iterable(rows)), np.int64, len(values))
        except (KeyError, Unfit):
            for owner, row in zip(owners, rows, strict=True):
                with _blaming(self.bidders[owner]):
                    _ = [(self._numbers[good], self._ticks[value]) for good, value in row.items()]
            raise
        bids = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        wanted = (values > 0) & np.array([units > 0 for units in self._caps.values()])[goods]
        return BidArrays.of(owners, quantities, bids[wanted], goods[wanted], values[wanted], self.nothing)


@contextmanager
def _blaming(bidder: Bidder) -> Iterator[None]:
    """Turn what goes wrong with a valuation into a refusal that names its bidder."""
    who = f"Bidder {quote(bidder.name)}"
    try:
        yield
    except KeyError as error:
        reason = f"{who} values {quote(error.args[0])}, which is not on sale."
        raise Refused(pb.Refusal.CAUSE_TERMS, reason) from None
    except Unfit as unfit:
        way_out = " Use a finer tick, or have its agent allow rounding." if "multiple" in unfit.flaw else ""
        reason = f"{who} has a value that {unfit.flaw}.{way_out}"
        message = f"{who}: the value {format_amount(unfit.value)} {unfit.flaw}.{way_out}"
        raise Refused(pb.Refusal.CAUSE_TERMS, reason, message) from None
    except Refused:
        raise
    except InputError as error:
        reason = f"The valuation of bidder {quote(bidder.name)} could not be computed. `walras check` may tell why."
        raise Refused(pb.Refusal.CAUSE_VALUATION, reason, str(error)) from None
