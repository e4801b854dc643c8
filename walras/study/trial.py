"""Running one trial. This is all that a worker does, and its result depends on the trial alone."""

import functools
import hashlib
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from auctioneer.audit.disclosure import disclosed
from auctioneer.model.auctions import AUCTIONS, Goal
from walras.api import run
from walras.generate import Recipe
from walras.study.design import Trial, drift_of
from walras_protocol.money import Amount

Measures: TypeAlias = dict[str, int]
"""Empty for a one-way auction whose start is on the wrong side."""

MEASURES = (
    "updates",
    "up",
    "down",
    "rounds",
    "round_trips",
    "revenue",
    "welfare",
    "winners",
    "winners_exposed",
    "losers_exposed",
    "values_exposed",
)


def measure(trial: Trial) -> Measures:
    """Run the trial's auction in this process, and count what it took and what it disclosed."""
    auction = AUCTIONS[trial.auction]
    highest = auction.goal is Goal.HIGHEST
    start = _start(trial, highest)
    if start is not None and auction.one_way:
        goal = _equilibrium(trial.recipe, highest)
        if any(auction.one_way * (goal[good] - price) < 0 for good, price in start.items()):
            return {}
    with tempfile.TemporaryDirectory(prefix="walras-") as folder:
        record = Path(folder, "record.sqlite")
        result = run(
            trial.recipe.market(Path(folder, "values.py")),
            auction=trial.auction,
            start=start,
            increment=trial.increment,
            in_process=True,
            allow_code=True,
            record=record,
        )
        bidders = disclosed(record)
    return {
        "updates": sum(result.updates.values()),
        **result.updates,
        "rounds": result.rounds,
        "round_trips": result.round_trips,
        # Generated values are whole, and so are these.
        "revenue": int(result.revenue),
        "welfare": int(result.welfare or 0),
        "winners": sum(bidder.won is not None for bidder in bidders),
        "winners_exposed": sum(bidder.won.exact for bidder in bidders if bidder.won),
        "losers_exposed": sum(bidder.exact for bidder in bidders if not bidder.won),
        "values_exposed": sum(bundle.exact for bidder in bidders for bundle in bidder.bundles),
    }


def _start(trial: Trial, highest: bool) -> dict[str, Amount] | None:
    recipe = trial.recipe
    if (drift := drift_of(trial.start)) is not None:
        return _equilibrium(replace(recipe, drift=drift), highest)
    if trial.start == "random":
        digests = {good: hashlib.sha256(f"{recipe.seed} {good}".encode()).digest() for good in recipe.good_names}
        return {good: int.from_bytes(digest) % (recipe.high + 1) for good, digest in digests.items()}
    return None


@functools.lru_cache(maxsize=64)
def _equilibrium(recipe: Recipe, highest: bool) -> dict[str, Amount]:
    auction = "ascend-maximal" if highest else "ascend-minimal"
    with tempfile.TemporaryDirectory(prefix="walras-") as folder:
        market = recipe.market(Path(folder, "values.py"))
        return run(market, auction=auction, increment="unlimited", in_process=True, allow_code=True).prices
