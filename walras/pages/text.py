"""Names and amounts as the pages write them."""

from decimal import Decimal

from walras_protocol.money import Amount, Grid, decimal_places

# Plotly reads tags and entities in any text, and %{…} in some. In a notebook, MathJax reads $…$.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def shorten(name: str, longest: int) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"


def label(name: str, longest: int = 40) -> str:
    """A name that Plotly will show and not obey."""
    return shorten(name, longest).translate(_ENTITIES)


def money(amount: Amount, tick: Amount) -> str:
    """Every digit, and as many places as the tick has, so that a column lines up."""
    return f"{Decimal(amount):.{max(decimal_places(tick), decimal_places(amount))}f}"


def in_money(ticks: int, tick: Amount) -> str:
    return money(Grid(tick).amount(ticks), tick)
