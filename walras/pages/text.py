"""Names and amounts as the pages write them."""

from dataclasses import dataclass

from walras_protocol.money import Amount, Grid, decimal_places
from walras_protocol.web.templating import visible
from walras_protocol.wording import money

# Plotly reads tags and entities in any text, and %{…} in some. In a notebook, MathJax reads $…$.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


@dataclass(frozen=True)
class Sides:
    """What the two sides of a sale do. Where the lowest win, the bidders offer and the auctioneer needs."""

    title: str
    bid: str
    supplied: str


SELLING = Sides("Demand and supply", "wanted", "offered")
BUYING = Sides("Offers and need", "offered", "needed")


def shorten(name: str, longest: int) -> str:
    """A name cut to fit, with nothing in it that would be obeyed or hidden."""
    return visible(name if len(name) <= longest else name[: longest - 1] + "…")


def label(name: str, longest: int = 40) -> str:
    """A name that Plotly will show and not obey."""
    return shorten(name, longest).translate(_ENTITIES)


def in_column(amount: Amount, tick: Amount) -> str:
    """With as many places as the tick has, so that a column lines up."""
    return money(amount, decimal_places(tick))


def in_money(ticks: int, tick: Amount) -> str:
    """The same for so many ticks."""
    return in_column(Grid(tick).amount(ticks), tick)
