"""What a record reveals of each bidder's values to someone who has nothing else, in real money and units."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from auctioneer.audit.history import History
from auctioneer.audit.inference import infer
from auctioneer.audit.knowledge import Key, Knowledge, key_of
from auctioneer.model.terms import Terms
from walras_protocol.money import Amount, Quantity


@dataclass(frozen=True, slots=True)
class Revealed:
    """A bundle is worth `value` to its bidder: exactly, or at least. What a seller gives counts below 0 in both."""

    bundle: dict[str, Quantity]
    value: Amount
    exact: bool
    at_most: bool = False
    """Where the lowest win, `value` is a cost, and one that is not exact is a bound from above."""


@dataclass(frozen=True, slots=True)
class Disclosed:
    """All that is known of one bidder."""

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
    known = infer(history := History(path))
    terms, supplied = history.terms, [good for good, cap in enumerate(history.terms.caps) if cap]
    return [
        Disclosed(
            terms.bidders[bidder], listed.name, *_revealed(terms, known[bidder], supplied), agent in history.dropped
        )
        for agent, listed in enumerate(terms.listing.agents)
        for bidder in terms.rosters[agent]
    ]


def tally(bidders: Sequence[Disclosed]) -> tuple[int, int, int]:
    """How many revealed exact values, how many only bounds, and how many demanded nothing."""
    exact, silent = sum(each.exact for each in bidders), sum(not each.bundles for each in bidders)
    return exact, len(bidders) - exact - silent, silent


def _revealed(terms: Terms, known: Knowledge, supplied: list[int]) -> tuple[Revealed | None, tuple[Revealed, ...]]:
    scale = terms.scale
    values = {key: (worth + known.constant, known.exact) for key, worth in known.worths.items() if key}
    if known.screened and len(supplied) == 1:
        values.setdefault(((supplied[0], 1),), (known.screened, False))

    def real(key: Key, ticks: int, exact: bool) -> Revealed:
        bundle = {terms.goods[good]: scale.quantity(lots) for good, lots in key}
        return Revealed(
            bundle, scale.amount(ticks, sum(lots for _, lots in key)), exact, scale.lowest_wins and not exact
        )

    revealed = {key: real(key, *values[key]) for key in sorted(values, key=lambda key: (-values[key][0], key))}
    return revealed[key_of(known.won)] if known.won else None, tuple(revealed.values())
