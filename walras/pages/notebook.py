"""What a result shows of itself in a notebook."""

from typing import TYPE_CHECKING

import numpy as np

from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import FEW_GOODS
from walras.pages.board import MAX_FRAMES, quartiles
from walras.pages.figures import layout, price_bands, price_lines
from walras.pages.rendering import render
from walras.pages.tables import Tables
from walras.pages.text import in_column
from walras_protocol.money import Grid

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

ROWS = 15


def result_html(outcome: Outcome) -> str:
    """The prices and the allocation, cut to their first rows."""
    tables = Tables(outcome)
    amounts = {name: getattr(outcome, name, None) for name in ("welfare", "cost")}
    amounts = {tables.words.total: outcome.revenue} | amounts
    totals = {title: in_column(amount, outcome.tick) for title, amount in amounts.items() if amount is not None}
    rounding = str(getattr(outcome, "rounding", None) or "")
    return render("notebook.html", tables=tables, totals=totals, rounding=rounding, rows=ROWS)


def plot_path(outcome: Outcome) -> "Figure":
    """Prices against price updates: a line for each good, or their quartiles where there are many."""
    from plotly.graph_objects import Figure

    names, path = list(outcome.prices), outcome.path
    position, few = {name: at for at, name in enumerate(names)}, len(names) <= FEW_GOODS
    prices = np.array([int(Grid(outcome.tick).ticks(outcome.start[name])) for name in names], dtype=np.int64)

    def summary() -> list[int]:
        return [*map(int, prices)] if few else quartiles(prices)

    x, points, updates, stride = [0], [summary()], 0, -(-len(path) // MAX_FRAMES)
    for number, move in enumerate(path, 1):
        prices[[position[good] for good in move.goods]] += move.ticks if move.direction == "up" else -move.ticks
        updates += move.ticks
        if number % stride == 0 or number == len(path):
            x.append(updates)
            points.append(summary())

    series = list(zip(*points, strict=True))
    lines = price_lines(names, x, series, outcome.tick) if few else price_bands(x, series, outcome.tick)
    y_title = "Price" if few else "Prices: range, middle half and median"
    axes = ({"title": {"text": title}, "fixedrange": False} for title in ("Price updates", y_title))
    return Figure(lines, layout(*axes, showlegend=True, hovermode="x unified", margin={"t": 40}))
