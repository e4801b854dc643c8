"""One whole picture of an auction, as board.js draws it. A browser that falls behind can skip any but the last."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from auctioneer.cli.terminal import count
from auctioneer.model.outcome import Outcome
from walras.pages.board import Board, Frame
from walras.pages.figures import MOVES, PALETTE, QUARTILES, Json, figures
from walras.pages.rendering import render
from walras.pages.tables import tables
from walras.pages.text import in_money, shorten

NAMED_GOODS = 5


@dataclass(frozen=True)
class Ending:
    state: Literal["finished", "failed", "cancelled"]
    outcome: Outcome | None = None
    message: str = ""


def view(board: Board, frames: Sequence[Frame], ending: Ending | None = None) -> Json:
    """The auction up to the last of these frames."""
    present = not frames or frames[-1] is board.frames[-1]
    agents = board.agents if present else frames[-1].agents
    picture: Json = {
        "state": ending.state if ending else "running",
        "round": f"Round {frames[-1].number:,}" if frames else "",
        "headline": _headline(board, frames, ending),
        "clocks": _clocks(board, frames, stopped=ending is not None) if frames else [],
        "figures": figures(board, frames) if frames else {},
        "agents": [{"name": agent.agent, "state": agent.state, "detail": agent.detail} for agent in agents.values()],
        "thinned": f"The charts show one round in {board.stride:,}." if board.stride > 1 else "",
    }
    if ending and ending.outcome:
        picture["outcome"] = render("outcome.html", **tables(ending.outcome))
    return picture


def _headline(board: Board, frames: Sequence[Frame], ending: Ending | None) -> str:
    if ending:
        return ending.message or ("The market clears." if ending.outcome else "The auction was cancelled.")
    if not frames:
        return "Waiting for the agents' first answers."
    frame = frames[-1]
    if not frame.direction:
        return "Prices have come to rest."
    # The marks around each name keep one that runs right to left from reordering the sentence.
    names = [f"\u2068{shorten(board.goods[good].name, 24)}\u2069" for good in frame.first_moving[:NAMED_GOODS]]
    if frame.moving > len(names):
        names.append(f"{frame.moving - len(names):,} more")
    return f"{count(frame.moving, 'good')} {MOVES[frame.direction]}: {', '.join(names)}"


def _clocks(board: Board, frames: Sequence[Frame], stopped: bool) -> list[Json]:
    """The dials share a scale: the first of 1, 2, 5, 10, 20… ticks that is past every price so far."""
    now = frames[-1]
    highest = max(int(frame.prices.max()) if board.few else frame.quartiles[-1] for frame in frames)
    full = next(scale for power in range(20) for digit in (1, 2, 5) if (scale := digit * 10**power) > highest)

    def clock(name: str, ticks: int, colour: str, direction: int, note: str) -> Json:
        price = in_money(ticks, board.tick)
        return {"name": name, "price": price, "dial": ticks / full, "colour": colour, "move": direction, "note": note}

    if not board.few:
        return [clock(f"{QUARTILES[at]} price", now.quartiles[at], PALETTE[0], 0, "") for at in (0, 2, 4)]
    moves = (now.moves * (0 if stopped else now.direction)).tolist()
    return [
        clock(good.name, ticks, colour, move, MOVES[move] if move else count(good.supply, "unit"))
        for good, ticks, colour, move in zip(board.goods, now.prices.tolist(), PALETTE, moves, strict=False)
    ]
