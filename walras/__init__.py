"""Sealed, exact auctions for many kinds of goods at once.

>>> import walras
>>> walras.run([[10, 4], [7, 6], [5, 5]]).revenue
11

The names here, the module `walras.lconvex` and the function `walras.generate.generate` are the public API. They load on
first use, so commands start quickly.
"""

import importlib
from typing import TYPE_CHECKING

from walras_protocol.errors import AuctionError, InputError, VerificationError, WalrasError

if TYPE_CHECKING:
    from walras.api import run
    from walras.client import Client
    from walras.files import read_market
    from walras.result import Result

__all__ = ["AuctionError", "Client", "InputError", "Result", "VerificationError", "WalrasError", "read_market", "run"]

_HOMES = {"run": "walras.api", "Client": "walras.client", "read_market": "walras.files", "Result": "walras.result"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'walras' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
