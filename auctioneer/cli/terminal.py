"""Amounts, bundles and tables as a terminal shows them."""

import shutil
from collections.abc import Mapping, Sequence
from decimal import Decimal

from walras_protocol.errors import printable
from walras_protocol.money import Amount, Quantity, decimal_places, format_amount

MOST_ROWS = 30
"""A longer table shows only its top `FIRST_ROWS`."""

FIRST_ROWS = 12
MOST_GOODS_IN_A_ROW = 4


def money(amount: Amount, places: int) -> str:
    """With separators, and with at least so many decimal places."""
    if isinstance(amount, int):
        return f"{amount:,}" + ("." + "0" * places) * bool(places)
    return f"{amount:,.{max(places, decimal_places(amount))}f}"


def count(number: Quantity, noun: str) -> str:
    """Such as "1 bid" and "1,200 bids"."""
    return f"{money(number, 0)} {noun}{'s' * (number != 1)}"


def percent(share: Amount) -> str:
    """A share from 0 to 1, to two places. What is not all or nothing is never shown as either."""
    rounded = round(Decimal(share) * 100, 2)
    return f"{format_amount(share * 100 if rounded in (0, 100) else rounded)}%"


def bundle_text(bundle: Mapping[str, Quantity]) -> str:
    """The first few goods, each with its units."""
    parts = [f"{money(units, 0)} × " * (units != 1) + printable(good) for good, units in bundle.items()]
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
