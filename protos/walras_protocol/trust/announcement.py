"""The terms that an auctioneer signs. Every agent gets the same bytes, so two that differ are evidence."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from walras_protocol.errors import quote
from walras_protocol.security.signatures import digest
from walras_protocol.v1 import bidder_pb2 as pb


@dataclass(frozen=True)
class Announcement:
    """One auction, as far as all of its agents may know it. Reserves and names of bidders are not part of it."""

    id: str
    auction: str
    payments: str
    ties: str
    roster: str
    """See `roster_digest`."""

    commitment: str
    """To the auctioneer's share of a joint lottery, in hexadecimal. Empty if the auctioneer picks the seed."""

    terms: dict[str, Any]
    """See `common_terms`."""

    @cached_property
    def text(self) -> bytes:
        """The canonical form: JSON in ASCII, with sorted keys and no spaces."""
        return canonical({field.name: getattr(self, field.name) for field in fields(self)})

    @cached_property
    def digest(self) -> bytes:
        """Stands for the sale in all that is signed."""
        return digest("sale", self.text)

    @classmethod
    def read(cls, text: bytes) -> "Announcement":
        """Raises ValueError for anything but the canonical form of a sale."""
        try:
            sale = cls(**json.loads(text))
            words = sale.id, sale.auction, sale.payments, sale.ties, sale.roster, sale.commitment
            if sale.text == text and isinstance(sale.terms, dict) and all(isinstance(word, str) for word in words):
                return sale
        except (TypeError, RecursionError):
            pass
        raise ValueError("not a sale")


def canonical(value: object) -> bytes:
    """The one way in which JSON is written for a hash."""
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def common_terms(terms: pb.Terms) -> dict[str, Any]:
    """What an agent is told of the sale, without its own bidders. Supplies and caps are in lots."""
    rules = terms.rules
    return {
        "tick": terms.tick,
        "goods": [[good.name, good.supply] for good in terms.goods],
        "uncapped": terms.uncapped,
        "may_sell": terms.may_sell,
        "unit_demand_only": terms.unit_demand_only,
        "origin": rules.origin or "0",
        "lowest_wins": rules.lowest_wins,
        "lot": rules.lot or "1",
        "max_units": rules.max_units if rules.HasField("max_units") else None,
        "capped_goods": list(rules.capped_goods),
        "capped_units": list(rules.capped_units),
        "sellers": rules.sellers,
    }


def bidders_digest(bidders: Iterable[str]) -> bytes:
    """Stands for one agent's bidders, in whatever order they are listed."""
    return digest("bidders", canonical(sorted(bidders)))


def roster_digest(roster: Mapping[str, Sequence[str]]) -> str:
    """Stands for the agents and their bidders. Only someone who knows or guesses them all can read it."""
    parts = (part for agent in sorted(roster) for part in (agent.encode(), bidders_digest(roster[agent])))
    return digest("roster", *parts).hex()


def unprovable(auction: str | None, payments: str, *, lowest_wins: bool) -> str | None:
    """Why no guard can take part in such an auction, with what would do. None if one can."""
    provable = ["descend-maximal"] if lowest_wins else ["ascend-minimal", "vickrey-english"]
    if payments != "uniform":
        why = "ask about a market without each winner" if payments == "vcg" else "need the winners' values"
        return f"A guard cannot take part with {quote(payments)} payments, which {why}. Use uniform payments."
    if auction is not None and auction not in provable:
        return f"Prices can be proved to a guard only in {provable[0]}, and this is {quote(auction)}."
    return None
