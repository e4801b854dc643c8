"""The charts, as Plotly's JSON. Floats only place the marks: every amount that is written out is exact."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from walras.pages.board import Board, Frame
from walras.pages.text import count, in_money, label
from walras_protocol.money import Amount

Json: TypeAlias = dict[str, Any]

INK, MUTED, RULE, RESTING = "#1d2433", "#5d6778", "#e6e9ef", "#eef0f4"
UP, DOWN = "#d9620f", "#1f6fc5"
PALETTE = (
    *("#3b5bdb", "#0c9a74", "#c2408c", "#b88a00", "#7048c8", "#1497b8"),
    *("#8c564b", "#6a9a1f", "#d64545", "#51607a", "#e58fb8", "#17405e"),
)
QUARTILES = ("Lowest", "Lower quartile", "Median", "Upper quartile", "Highest")
MOVES = {1: "in excess demand", -1: "in excess supply", 0: "at rest"}


def figures(board: Board, frames: Sequence[Frame]) -> dict[str, Json]:
    """The auction up to the last of these frames, by the id of each chart's place on the page."""
    rounds = [frame.number for frame in frames]
    if board.few:
        series = np.array([frame.prices for frame in frames]).T.tolist()
        prices = price_lines([good.name for good in board.goods], rounds, series, board.tick)
    else:
        prices = price_bands(rounds, np.array([frame.quartiles for frame in frames]).T.tolist(), board.tick)
    charts = {
        "prices": {"data": prices, "layout": _by_round(frames, showlegend=True, hovermode="x unified")},
        "excess": _excess_by_good(board, frames) if board.few else _excess_counted(frames),
        "lyapunov": _lyapunov(frames, board.tick),
    }
    if len(board.goods) == 2:
        charts["plane"] = _plane(board, frames)
    if not board.few:
        charts["wall"] = _wall(board, frames[-1])
    return charts


def layout(x: Json, y: Json, **more: object) -> Json:
    axis = {"automargin": True, "gridcolor": RULE, "zeroline": False, "fixedrange": True, "exponentformat": "B"}
    axis |= {"ticks": "", "ticklabelstandoff": 5}
    return {
        "xaxis": axis | x,
        "yaxis": axis | y,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": MUTED},
        "margin": {"l": 44, "r": 12, "t": 8, "b": 40},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": False,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": RULE, "font": {"color": INK}, "namelength": -1},
        **more,
    }


def price_lines(names: Sequence[str], x: Sequence[int], series: Sequence[Sequence[int]], tick: Amount) -> list[Json]:
    return [
        _line(x, ticks, tick, name=label(name, 24), line={"color": colour, "width": 2.5})
        for name, ticks, colour in zip(names, series, PALETTE, strict=False)
    ]


def price_bands(x: Sequence[int], quartiles: Sequence[Sequence[int]], tick: Amount) -> list[Json]:
    """Too many goods for a line each: the range of their prices, its middle half and the median."""
    outer, inner = "rgba(59, 91, 219, 0.10)", "rgba(59, 91, 219, 0.28)"
    fills = ({}, *({"fill": "tonexty", "fillcolor": shade} for shade in (outer, inner, inner, outer)))
    lines = zip(QUARTILES, quartiles, fills, (1, 0, 2.5, 0, 1), strict=True)
    return [
        _line(x, ticks, tick, name=name, line={"color": PALETTE[0], "width": width}, showlegend=False, **fill)
        for name, ticks, fill, width in lines
    ]


def _line(x: Sequence[int], ticks: Sequence[int], tick: Amount, **style: object) -> Json:
    exact = [in_money(amount, tick) for amount in ticks]
    return {
        "type": "scatter",
        "mode": "lines" if len(x) > 1 else "markers",
        "x": list(x),
        "y": list(map(float, exact)),
        "text": exact,
        "hovertemplate": "%{text}",
        **style,
    }


def _by_round(frames: Sequence[Frame], y: Json | None = None, **more: object) -> Json:
    last = frames[-1].number
    x = {"title": _title("Round"), "showgrid": False, "range": [0.5, max(last, 3) + 0.5]}
    return layout(x | _whole_ticks(last), y or {}, **more)


def _title(text: str) -> Json:
    return {"text": text, "standoff": 8, "font": {"size": 12}}


def _whole_ticks(highest: int) -> Json:
    return {"tickformat": ",d", "dtick": 1} if highest <= 8 else {"tickformat": ",d"}


def _lyapunov(frames: Sequence[Frame], tick: Amount) -> Json:
    rounds, values = [frame.number for frame in frames], [frame.lyapunov for frame in frames]
    line = _line(rounds, values, tick, name="Change", line={"color": INK, "width": 2.5})
    return {"data": [line], "layout": _by_round(frames, hovermode="x unified")}


def _excess_by_good(board: Board, frames: Sequence[Frame]) -> Json:
    names = [label(good.name, 16) for good in board.goods]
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
        "x": list(map(float, x)),
        "y": list(map(float, y)),
        "text": [f"Round {frame.number:,}: {across}, {up}" for frame, across, up in zip(frames, x, y, strict=True)],
        "hovertemplate": "%{text}<extra></extra>",
        "line": {"color": INK, "width": 2},
        "marker": {"size": 5 if len(frames) <= 60 else 1},
    }
    ends = {
        "type": "scatter",
        "mode": "markers+text",
        "x": [float(x[0]), float(x[-1])],
        "y": [float(y[0]), float(y[-1])],
        "text": ["start", "" if frames[-1].direction else "end"],
        "textposition": "top center",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"size": 12, "color": ["white", UP], "line": {"color": INK, "width": 2}},
    }
    across, up = ({"title": _title(f"Price of {label(good.name, 24)}")} for good in board.goods)
    return {"data": [path, ends], "layout": layout(across, up, margin={"l": 44, "r": 20, "t": 24, "b": 40})}


def _wall(board: Board, frame: Frame) -> Json:
    """A cell for each good, the dearest first and darkest. Those that move have their direction's colour."""
    width = math.ceil(math.sqrt(2 * len(board.drawn)))
    order = np.argsort(-frame.prices, kind="stable")
    goods, prices = board.drawn[order].tolist(), frame.prices[order].tolist()
    exact = {price: in_money(price, board.tick) for price in set(prices)}
    texts = [f"{label(board.goods[good].name)}: {exact[price]}" for good, price in zip(goods, prices, strict=True)]
    lowest, highest = frame.quartiles[0], frame.quartiles[-1]

    def rows(cells: Sequence[object]) -> list[list[object]]:
        padded = [*cells, *[None] * (-len(cells) % width)]
        return [padded[start : start + width] for start in range(0, len(padded), width)]

    # One scale holds both: goods at rest from 0 to 0.45, and moving goods from 0.55 to 1.
    shade = 0.45 * (frame.prices - lowest) / max(highest - lowest, 1) + 0.55 * frame.moves
    pale, deep = ("#fbd9bd", UP) if frame.direction > 0 else ("#c3dcf7", DOWN)
    cells = {
        "type": "heatmap",
        "z": rows(shade[order].round(3).tolist()),
        "text": rows(texts),
        "hovertemplate": "%{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": [[0, RESTING], [0.45, "#39445a"], [0.55, pale], [1, deep]],
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        **dict.fromkeys(("xgap", "ygap"), 3 if width <= 20 else 1 if width <= 40 else 0),
    }
    shown = f"{len(board.drawn):,} of " if len(board.drawn) < len(board.goods) else ""
    prices_run = f"from {in_money(highest, board.tick)} (dark) to {in_money(lowest, board.tick)} (pale)"
    caption = _title(f"{shown}{count(len(board.goods), 'good')}, {prices_run}")
    bare = {"showgrid": False, "showticklabels": False}
    margin = {"l": 0, "r": 0, "t": 8, "b": 28}
    return {
        "data": [cells],
        "layout": layout(bare | {"title": caption}, bare | {"autorange": "reversed"}, margin=margin),
    }
