"""What one auction of a service sells, from the file or the values that its operator gives."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from auctioneer.files import parse_listing
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import SETTINGS, sale_to_document
from walras_protocol.money import Amount

Goods: TypeAlias = str | os.PathLike[str] | Sequence[Mapping[str, object]] | Mapping[str, object]


def stated_sale(goods: Goods | None, tick: Amount | None) -> tuple[dict[str, object], list[str]]:
    """The fields of an auction file that are stated, and no defaults; and the names of any agents that are listed."""
    stated: dict[str, object] = {}
    agents: list[str] = []
    if goods is not None:
        top = _document(goods)
        listing = parse_listing(top, needs_agents=False)
        settings = {"tick": listing.tick, "demand_cap": listing.demand_cap, **vars(listing.rules)}
        given = top.record(["goods"], ["agents", *SETTINGS])
        stated = sale_to_document(listing.goods, None, "supply") | {n: v for n, v in settings.items() if n in given}
        agents = [agent.name for agent in listing.agents]
    return (stated if tick is None else stated | {"tick": Field(tick, "tick").amount()}), agents


def _document(goods: Goods) -> Field:
    if not isinstance(goods, str | os.PathLike):
        return Field(goods if isinstance(goods, Mapping) else {"goods": goods}, "goods")
    from walras.files.reading import read_goods

    path = Path(goods)
    if table := read_goods(path):
        return Field(sale_to_document(table, None, "supply"), str(path))
    return Field(read_document(path), path)
