"""How measures are taken and shown: rivals take turns, answers must agree, and rows make Markdown tables."""

import sys
import time
from collections.abc import Callable, Iterable
from typing import TypeAlias

Row: TypeAlias = dict[str, str]

MISSED = "MISSED"


def best(*rivals: Callable[[], float], seconds: float = 2) -> list[float]:
    """Each rival's best time. They take turns until the seconds are up, and at least twice unless a turn is slow."""
    turns: list[list[float]] = []
    started = time.perf_counter()
    while time.perf_counter() - started < (seconds if len(turns) > 1 else 3 * seconds):
        turns.append([rival() for rival in rivals])
    return [min(times) for times in zip(*turns, strict=True)]


def against(figure: float, target: float | None, form: str = ".2f") -> str:
    """A figure, with the most that it should be."""
    if target is None:
        return f"{figure:{form}}"
    return f"{figure:{form}} (≤ {target:{'.0%' if '%' in form else 'g'}})" + f" {MISSED}" * (figure > target)


def agree(*answers: object) -> None:
    """Stop unless they are all the same."""
    if any(answer != answers[0] for answer in answers):
        sys.exit("The answers differ, so their times mean nothing.")


def show(title: str, rows: Iterable[Row]) -> bool:
    """Print a table as its rows come. Returns whether a target was missed."""
    missed = False
    for number, row in enumerate(rows):
        if not number:
            print(f"\n{title}\n\n| {' | '.join(row)} |\n|---|{'--:|' * (len(row) - 1)}")
        print(f"| {' | '.join(row.values())} |", flush=True)
        missed |= MISSED in str(row)
    return missed
