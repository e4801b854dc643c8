"""A study's means, as one HTML file that needs no network."""

import html
import math
import statistics
from collections.abc import Sequence

from plotly import graph_objects as go
from plotly.subplots import make_subplots

from auctioneer.cli.terminal import count
from walras.study.design import Design
from walras.study.results import HEADLINES, Cell

COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999"]

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Walras study</title>
<style>body {{ font: 15px/1.4 system-ui, sans-serif; margin: 2em; min-width: 1000px; color: #222 }}</style>
<h1>Auctions compared</h1>
<p>{about}</p>
{charts}
</html>
"""


def draw(design: Design, cells: Sequence[Cell]) -> str:
    """The study's page, as HTML."""
    about = (
        f"Means over {count(design.markets, 'market')} of {count(design.goods, 'good')} (supply {design.supply:,}) and "
        f"{count(design.bidders, 'bidder')}, with values from {design.low:,} to {design.high:,}. Whiskers are two "
        "standard errors. A start of last:N is last time’s prices, when values differed by up to N%. "
        "A bidder is exposed if the record gives its exact value: a winner’s for what it won, a loser’s for anything."
    )
    if not all(cell.complete for cell in cells):
        about += " A one-way auction has no bar if it started on the wrong side in any market."
    charts = []
    for number, (kind, values) in enumerate(dict.fromkeys((cell.kind, cell.values) for cell in cells)):
        figure = _figure(design, [cell for cell in cells if (cell.kind, cell.values) == (kind, values)])
        charts += [
            f"<h2>{html.escape(kind)} bidders, {html.escape(values)} values</h2>",
            figure.to_html(
                full_html=False,
                include_plotlyjs=number == 0,
                div_id=f"chart-{number}",
                config={"displayModeBar": False},
            ),
        ]
    return PAGE.format(about=html.escape(about), charts="\n".join(charts))


def _figure(design: Design, cells: Sequence[Cell]) -> go.Figure:
    """A panel for each measure, a row for each auction and start, and a colour for each increment."""
    figure = make_subplots(
        1, len(HEADLINES), shared_yaxes=True, subplot_titles=[*HEADLINES.values()], horizontal_spacing=0.03
    )
    for number, increment in enumerate(design.increments):
        shown = [cell for cell in cells if cell.increment == increment]
        for column, measure in enumerate(HEADLINES, 1):
            samples = [cell.samples[measure] if cell.complete else [] for cell in shown]
            figure.add_bar(
                x=[statistics.fmean(sample) if sample else None for sample in samples],
                y=[f"{cell.auction} · {cell.start} " for cell in shown],
                error_x={"array": list(map(_whisker, samples)), "thickness": 1, "width": 0, "color": "#222"},
                orientation="h",
                name=increment,
                legendgroup=increment,
                offsetgroup=increment,
                showlegend=column == 1,
                marker_color=COLOURS[number % len(COLOURS)],
                row=1,
                col=column,
            )
    figure.update_annotations(font_size=13)
    figure.update_yaxes(type="category", autorange="reversed", automargin=True)
    figure.update_xaxes(rangemode="nonnegative")
    figure.update_layout(
        template="plotly_white",
        height=110 + len(design.auctions) * len(design.starts) * (12 + 10 * len(design.increments)),
        margin={"t": 30, "b": 40, "r": 10},
        legend={"title": "Increment"},
    )
    return figure


def _whisker(sample: Sequence[int]) -> float:
    return 2 * statistics.stdev(sample) / math.sqrt(len(sample)) if len(sample) > 1 else 0
