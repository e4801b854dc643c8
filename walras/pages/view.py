"""All of an auction so far, as board.js draws and replays it. A browser that falls behind needs only the last view."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from auctioneer.model.outcome import Outcome
from walras.pages.board import Board, Frame
from walras.pages.curves import curves
from walras.pages.figures import MOVES, QUARTILES, Json, figures, layout
from walras.pages.rendering import render
from walras.pages.tables import Tables
from walras.pages.text import in_money, shorten
from walras_protocol.web.templating import visible
from walras_protocol.wording import count

NAMED_GOODS = 5
POINTS_WHILE_RUNNING, POINTS_AT_THE_END = 6_000, 60_000


@dataclass(frozen=True)
class Ending:
    """How an auction ended, and what there is to say if it has no outcome."""

    state: Literal["finished", "failed", "cancelled"]
    outcome: Outcome | None = None
    message: str = ""


def view(board: Board, ending: Ending | None = None, awaited: Sequence[str] = ()) -> Json:
    """`awaited` names the agents that a running auction is waiting for."""
    frames = board.frames
    steps = [_step(board, frame) for frame in frames]
    picture: Json = {
        "state": ending.state if ending else "running",
        "notice": visible(_notice(frames, ending, awaited)),
        "steps": steps,
        **(steps[-1] if steps else {"round": "", "headline": "", "clocks": []}),
        "curves": curves(board, frames, POINTS_AT_THE_END if ending else POINTS_WHILE_RUNNING) if frames else [],
        "words": vars(board.words),
        "sign": board.scale.sign,
        "layout": layout({}, {}),
        "figures": figures(board, frames) if frames else {},
        "agents": [{field: visible(text) for field, text in _agent(board, name).items()} for name in board.agents],
        "thinned": f"The charts show one round in {board.stride:,}." if board.stride > 1 else "",
    }
    if ending and ending.outcome:
        picture["outcome"] = render("outcome.html", tables=Tables(ending.outcome))
        picture["updates"] = render("updates.html", outcome=ending.outcome)
    return picture


def _agent(board: Board, name: str) -> dict[str, str]:
    return {"name": name, "state": board.agents[name].state, "detail": board.agents[name].detail}


def _notice(frames: Sequence[Frame], ending: Ending | None, awaited: Sequence[str]) -> str:
    if ending:
        return ending.message or ("The auction was cancelled." if ending.state == "cancelled" else "")
    if awaited:
        return f"Waiting for {_some(awaited, len(awaited))}."
    return "" if frames else "Waiting for the agents' first answers."


def _some(names: Sequence[str], total: int) -> str:
    # The marks around each name keep one that runs right to left from reordering the sentence.
    shown = [f"\u2068{shorten(name, 24)}\u2069" for name in names[:NAMED_GOODS]]
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def _step(board: Board, frame: Frame) -> Json:
    if board.few:
        prices = dict(zip(board.goods, frame.prices.tolist(), strict=True))
    else:
        prices = {f"{QUARTILES[at]} price": frame.quartiles[at] for at in (0, 2, 4)}
    return {
        "number": frame.number,
        "round": f"Round {frame.number:,}",
        "headline": _headline(board, frame),
        "clocks": [{"name": visible(name), "price": in_money(ticks, board.tick)} for name, ticks in prices.items()],
    }


def _headline(board: Board, frame: Frame) -> str:
    if not frame.direction:
        return "Prices have come to rest."
    # Towards the highest or the lowest equilibrium, prices also move while the two sides are level.
    why = f", as {'more' if frame.excess > 0 else 'less'} is {board.words.bid} than {board.words.supplied}"
    moving = MOVES[frame.direction] + why * (frame.excess * frame.direction * board.scale.sign > 0)
    if len(board.goods) == 1:
        return f"The price is {moving}."
    names = _some([board.goods[good] for good in frame.first_moving], frame.moving)
    return f"{count(frame.moving, 'price')} {moving}: {names}"
