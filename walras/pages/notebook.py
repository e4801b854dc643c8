"""What a result shows of itself in a notebook."""

from typing import TYPE_CHECKING

import numpy as np

from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Round
from walras.pages.board import Board
from walras.pages.figures import layout, price_bands, price_lines
from walras.pages.rendering import render
from walras.pages.tables import tables
from walras.pages.text import money
from walras_protocol.goods import Good
from walras_protocol.money import Grid

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

ROWS = 15


def result_html(outcome: Outcome) -> str:
    """The prices and the allocation, cut to their first rows."""
    welfare = getattr(outcome, "welfare", None)
    welfare = None if welfare is None else money(welfare, outcome.tick)
    return render(
        "notebook.html", **tables(outcome), welfare=welfare, rounding=getattr(outcome, "rounding", None), rows=ROWS
    )


def plot_path(outcome: Outcome) -> "Figure":
    """Prices against price updates: a line for each good, or their quartiles where there are many."""
    from plotly.graph_objects import Figure

    names = list(outcome.prices)
    position = {name: at for at, name in enumerate(names)}
    board = Board([Good(name) for name in names], outcome.tick, outcome.auction)
    prices = np.array([int(Grid(outcome.tick).ticks(outcome.start[name])) for name in names], dtype=np.int64)
    updates = [0]
    board.hear(Round(1, prices.tolist(), 0, (), 0))
    for move in outcome.path:
        prices[[position[good] for good in move.goods]] += move.ticks if move.direction == "up" else -move.ticks
        updates.append(updates[-1] + move.ticks)
        board.hear(Round(len(updates), prices.tolist(), 0, (), 0))

    x = [updates[frame.number - 1] for frame in board.frames]
    series = np.array([frame.prices if board.few else frame.quartiles for frame in board.frames]).T.tolist()
    lines = price_lines(names, x, series, outcome.tick) if board.few else price_bands(x, series, outcome.tick)
    y_title = "Price" if board.few else "Prices: range, middle half and median"
    axes = ({"title": {"text": title}, "fixedrange": False} for title in ("Price updates", y_title))
    return Figure(lines, layout(*axes, showlegend=True, hovermode="x unified", margin={"t": 40}))
