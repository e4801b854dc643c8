"""Whether a valuation is strong substitutes, and if not, why not in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from bidder_agent.valuations.kinds import Bidder, Function, Table
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_QUANTITY

if TYPE_CHECKING:
    from bidder_agent.valuations.oracles import Oracle

FEW_BUNDLES = 2048
"""A sample would take about as many calls as it takes to try this many bundles."""


def check_bidder(bidder: Bidder, supply: Mapping[str, int] | None, *, allow_code: bool) -> str | None:
    """Say how the bidder was checked, or raise InputError. None for the kinds that are substitutes by construction.

    `supply` is None where no auction has named the goods yet.
    """
    valuation = bidder.valuation
    if isinstance(valuation, Table):
        own = {good: MAX_QUANTITY for entry in valuation.entries for good in entry.bundle}
    elif isinstance(valuation, Function):
        if not (allow_code or valuation.call):
            raise InputError(
                f"Bidder {quote(bidder.name)} is valued by the Python function {quote(valuation.reference)}. "
                "If you trust that code, pass --allow-code."
            )
        own = dict(valuation.goods or {})
    else:
        return None
    from bidder_agent.valuations.oracles import oracle_for

    oracle = oracle_for(bidder, own if supply is None else supply)
    if supply is None and isinstance(valuation, Function) and valuation.goods is None:
        return f"Bidder {quote(bidder.name)} cannot be sampled for substitutes until an auction names the goods."
    return check_oracle(bidder.name, oracle, exhaustive=isinstance(valuation, Table))


def check_oracle(name: str, oracle: Oracle, *, exhaustive: bool) -> str:
    """Say how the exchange axiom was checked, or raise InputError with a counter-example, which shows values."""
    from bidder_agent.valuations import exchange_axiom

    # Each good at least doubles the count, so the first few tell whether there are too many.
    bundles = math.prod(cap + 1 for cap in (oracle.caps if exhaustive else oracle.caps[: FEW_BUNDLES.bit_length()]))
    if exhaustive or bundles <= FEW_BUNDLES:
        breach = exchange_axiom.search_all(oracle)
        extent = f"all {bundles:,} bundles" if bundles > 1 else "the empty bundle, its only one"
        verdict = f"is substitutes: {'checked exhaustively' if exhaustive else 'sampled'} on {extent}."
    else:
        breach, tried = exchange_axiom.search_sample(oracle)
        verdict = f"looks like substitutes: sampled on {tried:,} bundles, which is no proof."
    if breach:
        raise InputError(f"Bidder {quote(name)} {breach.explain(oracle)}")
    return f"Bidder {quote(name)} {verdict}"
