"""Bids, offers, marginals and groups as flow problems. A limit on all their units is one more arc."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bidder_agent.demand.flow import SOURCE, Arc, FlowProblem
from bidder_agent.demand.plain_bids import Row
from bidder_agent.demand.ticks import Ticks, Unfit
from bidder_agent.valuations.kinds import Group, Groups, Marginals
from walras_protocol.limits import MAX_GOODS, MAX_QUANTITY

_ANY_NUMBER = MAX_GOODS * MAX_QUANTITY


@dataclass(frozen=True)
class Networks:
    """Makes flow problems for one sale. `numbers` has its number for every good."""

    numbers: Mapping[str, int]
    caps: Mapping[str, int]
    ticks: Ticks

    def of_bids(self, bids: Sequence[Row], limit: int | None, offers: Sequence[Row] = ()) -> FlowProblem:
        """A bid is a node between the source and its goods, and an offer is the same with its arcs turned round."""
        ticks = self.ticks
        floors: Counter[str] = Counter()
        for lots, costs in offers:
            floors.subtract(dict.fromkeys(costs, lots))
        nodes = self._nodes({good for _, values in bids for good in values if self.caps[good]} | floors.keys())
        end = 1 + len(nodes) + len(bids) + len(offers)
        hub = SOURCE if limit is None else end
        arcs = []
        for node, (lots, values) in enumerate(bids, len(nodes) + 1):
            arcs.append(Arc(hub, node, lots, 0))
            arcs += [Arc(node, nodes[good], lots, ticks[v]) for good, v in values.items() if good in nodes and ticks[v]]
        for node, (lots, costs) in enumerate(offers, end - len(offers)):
            arcs += [Arc(nodes[good], node, lots, -ticks.of_unit(cost)) for good, cost in costs.items()]
            arcs.append(Arc(node, hub, lots, 0))
        if limit is not None:
            arcs += [Arc(SOURCE, hub, limit, 0), Arc(hub, SOURCE, sum(lots for lots, _ in offers), 0)]
        problem = self._problem(nodes, end + (limit is not None), arcs)
        return replace(problem, floors=[0, *map(floors.__getitem__, nodes)]) if offers else problem

    def of_groups(self, valuation: Marginals | Groups, limit: int | None) -> FlowProblem:
        """A tree: each group hangs from the smallest that contains it, by an arc for each of its marginals."""
        if isinstance(valuation, Marginals):
            leaves = [Group([good], values) for good, values in valuation.marginals.items()]
            groups = [Group(list(valuation.marginals), limit=valuation.limit), *leaves]
        else:
            groups = list(valuation.groups)
        nodes = self._nodes({good for group in groups for good in group.goods if self.caps[good]})
        end = 1 + len(nodes) + len(groups)
        arcs = list(self._group_arcs(groups, nodes, SOURCE if limit is None else end))
        if limit is not None:
            arcs.append(Arc(SOURCE, end, limit, 0))
        return self._problem(nodes, end + (limit is not None), arcs)

    def _nodes(self, goods: Iterable[str]) -> dict[str, int]:
        return {good: node for node, good in enumerate(sorted(goods, key=self.numbers.__getitem__), 1)}

    def _problem(self, nodes: Mapping[str, int], size: int, arcs: Iterable[Arc]) -> FlowProblem:
        return FlowProblem(
            goods=[len(self.numbers), *map(self.numbers.__getitem__, nodes)],
            caps=[0, *map(self.caps.__getitem__, nodes)],
            nodes=size,
            arcs=[arc for arc in arcs if arc.capacity],
        )

    def _group_arcs(self, groups: Sequence[Group], nodes: Mapping[str, int], top: int) -> Iterator[Arc]:
        ticks, unit = self.ticks, self.ticks.lots(1)
        parents: dict[str, int] = {}
        worth, valued = {top: 0}, set()
        for node, group in enumerate(sorted(groups, key=lambda group: -len(set(group.goods))), len(nodes) + 1):
            if not group.goods:
                continue
            parent = parents.get(group.goods[0], top)
            parents |= dict.fromkeys(group.goods, node)
            if group.marginals and parent in valued and ticks.scale.origin:
                raise Unfit(
                    " has marginals in two nested groups, so it is not clear which units it wants at prices below 0. "
                    "Write it as bids, or keep the reserves at 0 or above."
                )
            if group.marginals or parent in valued:
                valued.add(node)
            room = ticks.limit(group.limit, _ANY_NUMBER) or 0
            gains: Counter[int] = Counter()
            for value in group.marginals[: -(-room // unit)]:
                gains[ticks[value]] += min(unit, room)
                room -= min(unit, room)
            gains[0] += room
            worth[node] = ticks.checked(worth[parent] + max(gains))
            yield from (Arc(parent, node, units, gain) for gain, units in gains.items())
        yield from (Arc(parents[good], node, _ANY_NUMBER, 0) for good, node in nodes.items())
