"""The charts, as Plotly's JSON. Floats only place the marks: every amount that is written out is exact."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, TypeAlias

import numpy as np

from walras.pages.board import Board, Frame
from walras.pages.text import in_column, in_money, label
from walras_protocol.money import Amount
from walras_protocol.wording import money

Json: TypeAlias = dict[str, Any]

INK, MUTED, RULE, RESTING = "#1d2433", "#5d6778", "#e6e9ef", "#eef0f4"
UP, DOWN = "#d9620f", "#1f6fc5"
PALETTE = (
    *("#3b5bdb", "#0c9a74", "#c2408c", "#b88a00", "#7048c8", "#1497b8"),
    *("#8c564b", "#6a9a1f", "#d64545", "#51607a", "#e58fb8", "#17405e"),
)
QUARTILES = ("Lowest", "Lower quartile", "Median", "Upper quartile", "Highest")
MOVES = {1: "rising", -1: "falling", 0: "at rest"}
_MOST_BARS = 120


def figures(board: Board, frames: Sequence[Frame]) -> dict[str, Json]:
    """The auction up to the last of these frames, by the id of each chart's place on the page."""
    rounds = [frame.number for frame in frames]
    if board.few:
        series = np.array([frame.prices for frame in frames]).T.tolist()
        prices = price_lines(board.goods, rounds, series, board.tick)
    else:
        prices = price_bands(rounds, np.array([frame.quartiles for frame in frames]).T.tolist(), board.tick)
    charts = {
        "prices": {"data": prices, "layout": _by_round(frames, showlegend=len(board.goods) > 1, hovermode="x unified")},
        "excess": _excess_by_good(board, frames) if board.few else _excess_counted(frames),
        "lyapunov": _lyapunov(board, frames),
    }
    if len(board.goods) == 2:
        charts["plane"] = _plane(board, frames)
    if not board.few:
        charts["ranking"] = _ranking(board, frames[-1])
        if counted := [frame for frame in frames if frame.wanted]:
            charts["gaps"] = _gaps(board, counted)
    return charts


def layout(x: Json, y: Json, **more: object) -> Json:
    """The look that all the charts share, with these settings for the axes."""
    axis = {"gridcolor": RULE, "zeroline": False, "fixedrange": True, "exponentformat": "none"}
    axis |= {"ticks": "", "ticklabelstandoff": 5, "separatethousands": True}
    return {
        "xaxis": axis | {"automargin": "bottom+right", "tickangle": 0} | x,
        "yaxis": axis | {"automargin": "left"} | y,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": MUTED},
        "margin": {"l": 48, "r": 12, "t": 8, "b": 46},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": False,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": RULE, "font": {"color": INK}, "namelength": -1},
        **more,
    }


def price_lines(names: Sequence[str], x: Sequence[int], series: Sequence[Sequence[int]], tick: Amount) -> list[Json]:
    """Goods often move together, so each line lets those under it show through."""
    strokes = cycle(((3.5, "solid"), (2.5, "8px,5px"), (2.5, "3px,4px")))
    return [
        _line(x, _exact(ticks, tick), name=label(name, 24), line={"color": colour, "width": width, "dash": dash})
        for name, ticks, colour, (width, dash) in zip(names, series, PALETTE, strokes, strict=False)
    ]


def price_bands(x: Sequence[int], quartiles: Sequence[Sequence[int]], tick: Amount) -> list[Json]:
    """Too many goods for a line each: the range of their prices, its middle half and the median."""
    outer, inner = "rgba(59, 91, 219, 0.10)", "rgba(59, 91, 219, 0.28)"
    fills: list[Json] = [{}, *({"fill": "tonexty", "fillcolor": shade} for shade in (outer, inner, inner, outer))]
    lines = zip(QUARTILES, quartiles, fills, (1, 0, 2.5, 0, 1), strict=True)
    return [
        _line(x, _exact(ticks, tick), name=name, line={"color": PALETTE[0], "width": width}, showlegend=False, **fill)
        for name, ticks, fill, width in lines
    ]


def _exact(ticks: Sequence[int], tick: Amount) -> list[str]:
    return [in_money(amount, tick) for amount in ticks]


def _place(exact: str) -> float:
    return float(exact.replace(",", ""))


def _line(x: Sequence[int], exact: Sequence[str], **style: object) -> Json:
    return {
        "type": "scatter",
        "mode": "lines" if len(x) > 1 else "markers",
        "x": list(x),
        "y": list(map(_place, exact)),
        "text": exact,
        "hovertemplate": "%{text}",
        **style,
    }


def _by_round(frames: Sequence[Frame], y: Json | None = None, **more: object) -> Json:
    last = frames[-1].number
    x = {"title": _title("Round"), "showgrid": False, "range": [0.5, max(last, 3) + 0.5]}
    return layout(x | _whole_ticks(last), y or {}, meta="by round", **more)


def _title(text: str) -> Json:
    return {"text": text, "standoff": 8, "font": {"size": 12}}


def _whole_ticks(highest: int) -> Json:
    return {"tickformat": ",d", "dtick": 1} if highest <= 8 else {"tickformat": ",d"}


def _lyapunov(board: Board, frames: Sequence[Frame]) -> Json:
    values = [in_column(board.scale.gain(frame.lyapunov), board.tick) for frame in frames]
    line = _line([frame.number for frame in frames], values, name="Change", line={"color": INK, "width": 2.5})
    return {"data": [line], "layout": _by_round(frames, hovermode="x unified")}


def _gaps(board: Board, frames: Sequence[Frame]) -> Json:
    bid, supplied = board.words.bid, board.words.supplied
    sides = (f"{bid}, not {supplied}", PALETTE[0], "solid"), (f"{supplied}, not {bid}", INK, "5px,4px")
    lines = [
        _line(
            [frame.number for frame in frames],
            [money(board.scale.quantity(frame.gaps[side])) for frame in frames],
            name=word.capitalize(),
            line={"color": colour, "width": 2, "dash": dash},
        )
        for side, (word, colour, dash) in enumerate(sides)
    ]
    y = {"title": _title("Units"), "rangemode": "nonnegative"}
    return {"data": lines, "layout": _by_round(frames, y, showlegend=True, hovermode="x unified")}


def _excess_by_good(board: Board, frames: Sequence[Frame]) -> Json:
    names = [label(name, 16) for name in board.goods]
    moves = np.array([frame.moves * frame.direction for frame in frames]).T.tolist()
    strip = {
        "type": "heatmap",
        "x": [frame.number for frame in frames],
        "z": moves,
        "text": [[f"{name}: {MOVES[move]}" for move in row] for name, row in zip(names, moves, strict=True)],
        "hovertemplate": "Round %{x}<br>%{text}<extra></extra>",
        "colorscale": [[0, DOWN], [0.5, RESTING], [1, UP]],
        "zmin": -1,
        "zmax": 1,
        "showscale": False,
        "xgap": 2 if len(frames) <= 50 else 0,
        "ygap": 4,
    }
    y = {"tickvals": list(range(len(names))), "ticktext": names, "autorange": "reversed", "showgrid": False}
    return {"data": [strip], "layout": _by_round(frames, y)}


def _excess_counted(frames: Sequence[Frame]) -> Json:
    areas = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": f"Goods {MOVES[direction]}",
            "x": [frame.number for frame in frames],
            "y": [frame.moving if frame.direction == direction else 0 for frame in frames],
            "fill": "tozeroy",
            "line": {"color": colour, "width": 1, "shape": "hvh"},
        }
        for direction, colour in ((1, UP), (-1, DOWN))
        if any(frame.direction == direction for frame in frames)
    ]
    y = {"title": _title("Goods"), "rangemode": "tozero"} | _whole_ticks(max(frame.moving for frame in frames))
    return {"data": areas, "layout": _by_round(frames, y, hovermode="x unified")}


def _plane(board: Board, frames: Sequence[Frame]) -> Json:
    x, y = ([in_money(int(frame.prices[good]), board.tick) for frame in frames] for good in (0, 1))
    path = {
        "type": "scatter",
        "mode": "lines+markers",
        "x": list(map(_place, x)),
        "y": list(map(_place, y)),
        "text": [f"Round {frame.number:,}: {across}, {up}" for frame, across, up in zip(frames, x, y, strict=True)],
        "hovertemplate": "%{text}<extra></extra>",
        "showlegend": False,
        "line": {"color": INK, "width": 2},
        "marker": {"size": 5 if len(frames) <= 60 else 1},
    }
    ends = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [_place(x[at])],
            "y": [_place(y[at])],
            "hoverinfo": "skip",
            "marker": {"size": 12, "color": colour, "line": {"color": INK, "width": 2}},
        }
        for at, name, colour in ((0, "start", "white"), (-1, "latest" if frames[-1].direction else "end", UP))
    ]
    across, up = ({"title": _title(f"Price of {label(name, 24)}")} for name in board.goods)
    return {"data": [path, *ends], "layout": layout(across, up, showlegend=True)}


def _ranking(board: Board, frame: Frame) -> Json:
    """A bar for each good, the dearest first. Bars too thin to tell apart are drawn as one area, which is quicker."""
    order = np.lexsort((frame.moves, -frame.prices))
    goods = [board.drawn[place] for place in order.tolist()]
    prices, moves = frame.prices[order].tolist(), frame.moves[order].tolist()
    exact = {price: in_money(price, board.tick) for price in set(prices)}
    texts = [f"{label(board.goods[good])}: {exact[price]}" for good, price in zip(goods, prices, strict=True)]

    def bars(colour: str, heights: list[float], **more: object) -> Json:
        area = {"type": "scatter", "fill": "tozeroy", "fillcolor": colour, "line": {"width": 0, "shape": "hvh"}}
        shape = {"type": "bar", "marker": {"color": colour}} if len(goods) <= _MOST_BARS else area | {"mode": "lines"}
        return {**shape, "x0": 1, "y": heights, **more}

    heights = [_place(exact[price]) for price in prices]
    traces = [bars("#b9c4f2", heights, hovertext=texts, hovertemplate="%{hovertext}<extra></extra>")]
    if frame.direction:
        moving = [height * move for height, move in zip(heights, moves, strict=True)]
        traces.append(bars(UP if frame.direction > 0 else DOWN, moving, hoverinfo="skip"))
    sample = f"{len(goods):,} of the {len(board.goods):,} goods" if len(goods) < len(board.goods) else "Goods"
    x = {"title": _title(f"{sample}, the dearest first"), "showgrid": False, "tickformat": ",d"}
    return {"data": traces, "layout": layout(x, {"rangemode": "tozero"}, hovermode="x", barmode="overlay")}
