"""For each good, what is wanted against what is offered as its price moves. board.js draws them."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from walras.pages.board import Board, Frame
from walras.pages.figures import PALETTE, Json
from walras.pages.text import in_column, in_money
from walras_protocol.web.templating import visible
from walras_protocol.wording import money

MOST_POINTS = 1_000


def curves(board: Board, frames: Sequence[Frame], points: int) -> list[Json]:
    """Columns of exact text for each drawn good, with about so many points in all.

    A good has a point wherever its price or a quantity changed, or for evenly spaced ones of those.
    """
    price = cache(lambda ticks: in_money(ticks, board.tick))
    units = cache(lambda lots: money(board.scale.quantity(lots)))
    frames = [frame for frame in frames if frame.wanted] or frames
    rounds = [frame.number for frame in frames for _ in range(len(frame.passed) + 1)]
    frames = [bend for frame in frames for bend in (*frame.passed, frame)]
    blank = [None] * len(board.drawn)
    columns = zip(
        board.drawn,
        np.array([frame.prices for frame in frames]).T.tolist(),
        zip(*(frame.wanted or blank for frame in frames), strict=True),
        zip(*(frame.offered for frame in frames), strict=True),
        np.array([frame.moves * frame.direction for frame in frames]).T.tolist(),
        strict=True,
    )
    most, drawn = max(2, min(points // len(board.drawn), MOST_POINTS)), []
    for good, prices, wanted, offered, moves in columns:
        states = list(zip(prices, wanted, offered, moves, strict=True))
        kept = [0, *(at for at in range(1, len(states)) if states[at] != states[at - 1])]
        if len(kept) > most:
            kept = [kept[place * (len(kept) - 1) // (most - 1)] for place in range(most)]
        drawn.append(
            {
                "name": visible(board.goods[good]),
                "colour": PALETTE[good if board.few else 0],
                "rounds": [rounds[at] for at in kept],
                "prices": [price(prices[at]) for at in kept],
                "wanted": [units(wanted[at]) for at in kept if wanted[at] is not None],
                "offered": [units(offered[at]) for at in kept],
                "moves": [moves[at] for at in kept],
                "supply": None if board.sellers else _supply(board, good),
            }
        )
    return drawn


def _supply(board: Board, good: int) -> Json:
    """The corners of the auctioneer's own curve, which is known in full. It goes on straight from the last."""
    terms, scale = board.terms, board.scale
    higher = [(reserve, units) for other, units, reserve in terms.steps if other == good]
    first = terms.reserves[good], terms.supply[good] - sum(units for _, units in higher)
    prices, quantities, total = [], [], 0
    for reserve, units in (first, *higher):
        prices += [in_column(scale.price(reserve), scale.tick)] * 2
        quantities += [money(scale.quantity(total)), money(scale.quantity(total := total + units))]
    return {"prices": prices, "units": quantities}
