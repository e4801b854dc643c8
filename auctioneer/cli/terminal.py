"""Amounts, bundles and tables as a terminal shows them."""

import shutil
from collections.abc import Mapping, Sequence

from walras_protocol.errors import printable
from walras_protocol.money import Amount, decimal_places

MOST_ROWS = 30
"""A longer table shows only its top `FIRST_ROWS`."""

FIRST_ROWS = 12
MOST_GOODS_IN_A_ROW = 4


def money(amount: Amount, places: int) -> str:
    if isinstance(amount, int):
        return f"{amount:,}" + ("." + "0" * places) * bool(places)
    return f"{amount:,.{max(places, decimal_places(amount))}f}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def bundle_text(bundle: Mapping[str, int]) -> str:
    parts = [printable(good) if units == 1 else f"{units:,} × {printable(good)}" for good, units in bundle.items()]
    if len(parts) > MOST_GOODS_IN_A_ROW + 1:
        parts[MOST_GOODS_IN_A_ROW:] = [f"and {len(parts) - MOST_GOODS_IN_A_ROW} more goods"]
    return ", ".join(parts) or "-"


def print_table(columns: Mapping[str, str], rows: Sequence[Sequence[str]]) -> None:
    """Names wrap to fit the terminal, and numbers never do."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, side in columns.items():
        table.add_column(title, justify="right" if side == ">" else "left", no_wrap=side == ">", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=max(shutil.get_terminal_size((120, 24)).columns, 60)).print(table)
