"""`walras run`, as a function."""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack

from auctioneer.files import read_start
from auctioneer.model.outcome import Outcome
from walras.files.hints import Hints, TableOptions
from walras.files.reading import File, Number, Source, Supply, read
from walras.market import Market
from walras.simulation.plan import Simulation
from walras.simulation.result import Result
from walras_protocol.errors import InputError
from walras_protocol.files.fields import Field
from walras_protocol.goods import DemandCap
from walras_protocol.money import Amount
from walras_protocol.rules import PaymentRule, TieRule, Wins


def run(
    market: Source,
    *,
    supply: "Supply | None" = None,
    reserve: Number | None = None,
    demand_cap: DemandCap | None = None,
    wins: Wins | None = None,
    ties: TieRule | None = None,
    payments: PaymentRule | None = None,
    max_units: Number | None = None,
    tick: Number | None = None,
    lot: Number | None = None,
    auction: str | None = None,
    start: Mapping[str, Number] | Sequence[Number] | Outcome | File | None = None,
    increment: Number | None = None,
    min_increment: Number | None = None,
    windows: bool | None = None,
    no_windows: bool = False,
    seed: int | Literal["joint"] | None = None,
    agents: int | None = None,
    in_process: bool = False,
    allow_code: bool = False,
    guard: bool = False,
    explain: str | None = None,
    record: File | None = None,
    resume: bool = False,
    out: File | None = None,
    patience: float | None = None,
    on_failure: Literal["abort", "drop"] | None = None,
    ceiling: Number | None = None,
    **table: Unpack[TableOptions],
) -> Result:
    """Simulate a sealed auction of a market: a file, a dictionary shaped like one, a DataFrame or a matrix.

    The keywords are the options of `walras run`, and None takes the same default. `start` may also be an earlier
    result, or prices in the order of the goods. `no_windows=True` is `windows=False`.
    Raises InputError for bad input, and AuctionError if the auction cannot finish.
    """
    hints = Hints.of({**table, "wins": wins, "lot": lot})
    reading = read(market, hints, supply, reserve, demand_cap)
    given = {
        "auction": auction,
        "start": _start(start, reading.market),
        "increment": None if increment is None else str(increment),
        "min_increment": _amount("min_increment", min_increment),
        "windows": False if no_windows else windows,
        "seed": int(seed) if isinstance(seed, Integral) else seed,
        "patience": patience,
        "on_failure": on_failure,
        "ceiling": _amount("ceiling", ceiling),
        "payments": payments,
        "ties": ties,
        "wins": wins,
        "max_units": max_units,
        "lot": hints.lot,
    }
    simulation = Simulation.plan(
        reading.market,
        {name: value for name, value in given.items() if value is not None},
        tick=_amount("tick", tick),
        agents=agents,
        in_process=in_process,
        allow_code=allow_code,
        guard=guard,
        explain=explain,
        record=None if record is None else Path(record),
        resume=resume,
    )
    tell = partial(reading.tell, simulation.market.notes)
    if out is None:
        return simulation.run(starting=tell)

    from auctioneer.cli.export import check_destination, write_outcome

    check_destination(Path(out))
    result = simulation.run(starting=tell)
    write_outcome(result, Path(out))
    return result


def _start(start: Any, market: Market) -> Mapping[str, Amount] | None:
    if start is None or isinstance(start, Outcome):
        return None if start is None else start.prices
    if isinstance(start, str | PathLike):
        return read_start(Path(start))
    goods = [good.name for good in market.goods]
    if hasattr(start, "iloc"):
        # A Series goes by its labels, unless they are only the positions that pandas gave it.
        labels = list(map(str, start.index))
        is_positional = labels == list(map(str, range(len(labels)))) and set(labels) != set(goods)
        start = start.tolist() if is_positional else start.to_dict()
    field = Field(start, "start")
    if isinstance(start, Mapping):
        return {good: price.amount() for good, price in field.pairs()}
    prices = [price.amount() for price in field.items()]
    if len(prices) != len(goods):
        raise InputError(f"start: there are {len(goods):,} goods, and {len(prices):,} prices.")
    return dict(zip(goods, prices, strict=True))


def _amount(name: str, number: Number | None) -> Amount | None:
    return None if number is None else Field(number, name).amount()
