"""`walras run`, as a function."""

import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from auctioneer.files import read_start
from auctioneer.model.outcome import Outcome
from walras.files import read_market
from walras.result import Result
from walras.simulation.plan import Simulation
from walras_protocol.errors import InputError, quote
from walras_protocol.goods import DemandCap
from walras_protocol.money import Amount, to_amount

if TYPE_CHECKING:
    from walras.files.reading import Source, Supply

Number: TypeAlias = int | Decimal | float | str
"""A float counts as the decimal that it prints as."""

File: TypeAlias = str | os.PathLike[str]


def run(
    market: "Source",
    *,
    supply: "Supply | None" = None,
    demand_cap: DemandCap | None = None,
    auction: str | None = None,
    start: Mapping[str, Number] | Outcome | File | None = None,
    increment: Number | None = None,
    payments: Literal["uniform", "vcg"] | None = None,
    tick: Number | None = None,
    seed: int | None = None,
    agents: int | None = None,
    in_process: bool = False,
    allow_code: bool = False,
    record: File | None = None,
    resume: bool = False,
    patience: float | None = None,
    on_failure: Literal["abort", "drop"] | None = None,
    ceiling: Number | None = None,
) -> Result:
    """Simulate a sealed auction of a market: a file, a dictionary shaped like one, or a matrix of bidders by goods.

    The options are those of `walras run`, and None takes the same default. `start` may be an earlier result.
    Raises InputError for bad input, and AuctionError if the auction cannot finish.
    """
    if isinstance(start, Outcome):
        start = start.prices
    elif isinstance(start, str | os.PathLike):
        start = read_start(Path(start))
    given = {
        "auction": auction,
        "start": start and {good: _amount(f"start[{quote(str(good))}]", price) for good, price in start.items()},
        "increment": None if increment is None else str(increment),
        "payments": payments,
        "seed": seed.__index__() if hasattr(seed, "__index__") and seed is not None else seed,
        "patience": patience,
        "on_failure": on_failure,
        "ceiling": None if ceiling is None else _amount("ceiling", ceiling),
    }
    return Simulation.plan(
        read_market(market, supply=supply, demand_cap=demand_cap),
        {name: value for name, value in given.items() if value is not None},
        tick=None if tick is None else _amount("tick", tick),
        agents=agents,
        in_process=in_process,
        allow_code=allow_code,
        record=None if record is None else Path(record),
        resume=resume,
    ).run()


def _amount(place: str, number: Number) -> Amount:
    try:
        return to_amount(number)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
