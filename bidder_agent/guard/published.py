"""The sale as it was published, and how the one on offer must be the same."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from walras_protocol.errors import InputError, quote
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import SETTINGS, parse_demand_cap, parse_goods, parse_rules, parse_tick
from walras_protocol.limits import MAX_AGENTS, MAX_BIDDERS
from walras_protocol.money import Amount, format_amount
from walras_protocol.rules import Rules
from walras_protocol.sale import AnnouncedSale, Sale, sale_on_grids
from walras_protocol.trust.announcement import Announcement, roster_digest, unprovable


@dataclass(frozen=True)
class Published:
    """An auction file, without the agents' addresses."""

    sale: Sale
    rules: Rules
    roster: Mapping[str, Sequence[str]]
    """Each agent's bidders."""

    states_ties: bool = True
    """The rule for ties moves no price. A file that is silent on it leaves it to the signed announcement."""

    @classmethod
    def read(cls, path: Path) -> "Published":
        """Raises InputError for a file that is faulty, or whose sale no guard could bid in."""
        top = Field(read_document(path), path)
        if "bidders" in top.mapping():
            raise top.error("this file holds bidders' values. --guard takes the auction file that was published.")
        fields = top.record(["goods", "agents"], SETTINGS)
        roster: dict[str, list[str]] = {}
        for number, item in enumerate(fields["agents"].items(MAX_AGENTS), 1):
            agent = item.record(["bidders"], ["name", "address"])
            if (name := agent["name"].name() if "name" in agent else f"agent-{number}") in roster:
                raise item.error(f"there are two agents named {quote(name)}.")
            roster[name] = [bidder.name() for bidder in agent["bidders"].items(MAX_BIDDERS)]
        goods, rules = parse_goods(fields["goods"]), parse_rules(fields)
        tick, demand_cap = parse_tick(fields) or 1, parse_demand_cap(fields)
        if reason := unprovable(None, rules.payments, lowest_wins=rules.wins == "lowest"):
            raise InputError(f"{path}: {reason}")
        if rules.wins == "lowest" and not all(good.has_reserve for good in goods):
            raise fields["goods"].error("where the lowest win, each good needs a published reserve.")
        try:
            return cls(sale_on_grids(goods, tick, demand_cap, rules), rules, roster, "ties" in fields)
        except InputError as error:
            raise InputError(
                f"{path}: {error}\nA guard knows only the file, so state the tick and the lot there."
            ) from None

    def differences(
        self, signed: Announcement, offered: AnnouncedSale, agent: str, bidders: Sequence[str]
    ) -> Iterator[str]:
        """Each way in which the sale on offer is not this one. Its reserves show only in its opening prices."""
        sale, scale = self.sale, self.sale.scale
        for what, theirs, ours in (
            ("tick", offered.scale.tick, scale.tick),
            ("lot", offered.scale.lot, scale.lot),
            ("rule for who wins", "lowest" if offered.scale.lowest_wins else "highest", self.rules.wins),
            ("rule for payments", signed.payments, self.rules.payments),
            ("rule for ties", signed.ties, self.rules.ties if self.states_ties else signed.ties),
        ):
            if theirs != ours:
                yield f"its {what} is {_shown(theirs)}, and the published one is {_shown(ours)}"
        if offered.goods != sale.goods:
            yield "its goods are not the published ones"
        for good, theirs, ours in zip(sale.goods, offered.supply, sale.supply, strict=False):
            if theirs != ours:
                supply, published = _shown(scale.quantity(theirs)), _shown(scale.quantity(ours))
                yield f"its supply of {quote(good)} is {supply}, and the published one is {published}"
        if offered.scale != scale:
            yield "its reserves are not the published ones"
        if (offered.caps, offered.max_units) != (sale.caps, sale.max_units) or offered.sellers > sale.sellers:
            yield "its limits on what one bidder may demand are not the published ones"
        if sorted(bidders) != sorted(self.roster.get(agent, ())):
            yield f"the bidders that it gives agent {quote(agent)} are not the published ones"
        if signed.roster != roster_digest(self.roster):
            yield "its roster is not the published one: a bidder or an agent was added, left out or moved"


def _shown(value: Amount | str) -> str:
    return quote(value) if isinstance(value, str) else format_amount(value)
