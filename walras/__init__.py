"""Sealed, exact auctions for many kinds of goods at once.

>>> import walras
>>> walras.run([[10, 4], [7, 6], [5, 5]]).revenue
11

The names here, with the modules `walras.lconvex` and `walras.generate`, are the public API. They load on first use, so
commands start quickly.
"""

import importlib
from typing import TYPE_CHECKING

from walras_protocol.errors import AuctionError, InputError, VerificationError, WalrasError

if TYPE_CHECKING:
    from walras import generate as generate
    from walras import lconvex as lconvex
    from walras.api import run
    from walras.bidding import bid, bid_async
    from walras.client import Client
    from walras.files import read_market
    from walras.simulation.result import Result
    from walras.verifying import verify

__all__ = [
    "AuctionError",
    "Client",
    "InputError",
    "Result",
    "VerificationError",
    "WalrasError",
    "bid",
    "bid_async",
    "read_market",
    "run",
    "verify",
]

_MODULES = ("generate", "lconvex")
_HOMES = {
    "Client": "walras.client",
    "Result": "walras.simulation.result",
    "bid": "walras.bidding",
    "bid_async": "walras.bidding",
    "read_market": "walras.files",
    "run": "walras.api",
    "verify": "walras.verifying",
}


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return importlib.import_module(f"walras.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'walras' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
