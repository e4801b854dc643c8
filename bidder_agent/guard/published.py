"""The sale as it was published, and how the one on offer must be the same."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from walras_protocol.errors import InputError, quote
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import SETTINGS, parse_demand_cap, parse_goods, parse_rules, parse_tick
from walras_protocol.goods import DemandCap, Good
from walras_protocol.limits import MAX_AGENTS, MAX_BIDDERS
from walras_protocol.money import Amount, format_amount
from walras_protocol.rules import Rules, Scale
from walras_protocol.trust.sale import Sale, roster_digest, scale_in, unprovable
from walras_protocol.trust.totals import Curve
from walras_protocol.v1 import bidder_pb2 as pb


@dataclass(frozen=True)
class Published:
    """An auction file, in real money and units, without the agents' addresses."""

    goods: Sequence[Good]
    tick: Amount
    demand_cap: DemandCap
    rules: Rules
    roster: Mapping[str, Sequence[str]]
    """Each agent's bidders."""

    @classmethod
    def read(cls, path: Path) -> "Published":
        """Raises InputError for a file that is faulty, or whose sale no guard could bid in."""
        top = Field(read_document(path), path)
        if "bidders" in top.mapping():
            raise top.error(
                "this file holds bidders' values. --guard takes the auction file that the seller published."
            )
        fields = top.record(["goods", "agents"], SETTINGS)
        roster: dict[str, list[str]] = {}
        for number, item in enumerate(fields["agents"].items(MAX_AGENTS), 1):
            agent = item.record(["bidders"], ["name", "address"])
            if (name := agent["name"].name() if "name" in agent else f"agent-{number}") in roster:
                raise item.error(f"there are two agents named {quote(name)}.")
            roster[name] = [bidder.name() for bidder in agent["bidders"].items(MAX_BIDDERS)]
        rules = parse_rules(fields)
        if reason := unprovable(None, rules.payments, lowest_wins=rules.wins == "lowest"):
            raise InputError(f"{path}: {reason}")
        return cls(parse_goods(fields["goods"]), parse_tick(fields) or 1, parse_demand_cap(fields), rules, roster)

    def curves(self, scale: Scale) -> list[Curve]:
        """What is for sale from which price, in the ticks and lots of terms in which `differences` finds none."""
        curves: list[Curve] = []
        for good in self.goods:
            curve: Counter[int] = Counter()
            for units, reserve in [step for step in good.steps if step.units] or good.steps[:1]:
                curve[int(scale.ticks(reserve))] += int(scale.lots(units))
            curves.append(sorted(curve.items()))
        return curves

    def differences(self, sale: Sale, terms: pb.Terms, agent: str) -> Iterator[str]:
        """Each way in which the signed sale with these terms is not the published one. It holds no reserves."""
        scale, rules, told = scale_in(terms), self.rules, terms.rules
        if [good.name for good in terms.goods] != [good.name for good in self.goods]:
            yield "its goods are not the published ones"
            return
        for what, offered, published in (
            ("tick", scale.tick, self.tick),
            ("lot", scale.lot, rules.lot or 1),
            ("rule for who wins", "lowest" if scale.lowest_wins else "highest", rules.wins),
            ("rule for payments", sale.payments, rules.payments),
            ("rule for ties", sale.ties, rules.ties),
            ("rule on sellers", "allowed" if told.sellers else "none", "allowed" if rules.sellers else "none"),
            ("demand_cap", "none" if terms.uncapped else "supply", "none" if rules.sellers else self.demand_cap),
        ):
            if offered != published:
                yield f"its {what} is {_shown(offered)}, and the published one is {_shown(published)}"
        caps = dict(zip(told.capped_goods, told.capped_units, strict=False))
        for number, (good, on_offer) in enumerate(zip(self.goods, terms.goods, strict=True)):
            name, supply = quote(good.name), scale.quantity(on_offer.supply)
            if supply != good.supply:
                yield f"its supply of {name} is {_shown(supply)}, and the published one is {_shown(good.supply)}"
            if any(scale.ticks(price).denominator * scale.lots(units).denominator > 1 for units, price in good.steps):
                yield f"the published supply of {name} is off its grid of ticks and lots"
            most = None if good.max_units is None else int(scale.lots(good.max_units))
            if caps.get(number) != (most if most is None or terms.uncapped else min(most, on_offer.supply)):
                yield f"its cap on {name} is not the published one"
        if (told.max_units if told.HasField("max_units") else None) != self._max_units(scale, terms):
            yield "its cap on each bidder is not the published one"
        if sorted(terms.bidders) != sorted(self.roster.get(agent, ())):
            yield f"the bidders that it gives agent {quote(agent)} are not the published ones"
        if sale.roster != roster_digest(self.roster):
            yield "its roster is not the published one: a bidder or an agent was added, left out or moved"

    def _max_units(self, scale: Scale, terms: pb.Terms) -> int | None:
        if isinstance(cap := self.rules.max_units, str):
            return int(Fraction(cap.removesuffix("%")) * sum(good.supply for good in terms.goods) / 100)
        return None if cap is None else int(scale.lots(cap))


def _shown(value: Amount | str) -> str:
    return quote(value) if isinstance(value, str) else format_amount(value)
