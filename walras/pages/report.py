"""A record as one HTML file that needs no network: the live page's pictures, the audit and the disclosure."""

from pathlib import Path
from typing import Any

from auctioneer.audit.disclosure import Disclosed, Revealed, disclosed, tally
from auctioneer.audit.verification import NoOutcome, Unfinished, verify
from auctioneer.records.header import header_of
from walras.pages.board import Board
from walras.pages.rendering import assets, render
from walras.pages.tables import Tables
from walras.pages.text import in_column
from walras.pages.view import Ending, view
from walras_protocol.errors import VerificationError
from walras_protocol.money import EXACT, Amount
from walras_protocol.web.templating import script_sources

MARK = '<meta name="generator" content="walras report">'
"""Near the top of every report."""

MOST_BUNDLES = 3
_SCRIPTS = ("plotly.min.js", "curves.js", "board.js", "tables.js", "report.js")


def report(record: Path, certs: Path | None = None) -> tuple[str, VerificationError | None]:
    """The page, and what kept the record from being verified. A record that is wrong shows only its sound rounds."""
    parts: dict[str, Any] = dict.fromkeys(("board", "verified", "disclosure"))
    failure: VerificationError | None = None
    state = "verified"
    try:
        terms = header_of(record).terms
        tick = terms.listing.tick
        board = parts["board"] = Board(terms)
        try:
            verified = verify(record, board.hear, certs)
            parts |= {"verified": verified, "tables": Tables(verified.outcome)}
        except (Unfinished, NoOutcome) as error:
            failure, state = error, "unfinished"
        parts["disclosure"] = _disclosure(disclosed(record), tick)
    except VerificationError as error:
        failure, state, parts["verified"] = error, "failed", None
    if parts["board"]:
        parts["view"] = view(board, Ending("failed" if failure else "finished"))

    scripts = [assets()[name].read_text(encoding="utf-8") for name in _SCRIPTS] if parts["board"] else []
    page = render(
        "report.html",
        **parts,
        state=state,
        record=record.name,
        # The reader has no use for the folders of this machine.
        cause=str(failure).replace(str(record), record.name),
        style="".join(assets()[name].read_text(encoding="utf-8") for name in ("page.css", "board.css")),
        scripts=scripts,
        sources=script_sources(scripts),
    )
    return page, failure


def _disclosure(bidders: list[Disclosed], tick: Amount) -> dict[str, object]:
    def cell(revealed: Revealed) -> dict[str, object]:
        # A seller's bundle and value count below 0, so a floor under that value is a ceiling on its cost.
        sells = max(revealed.bundle.values(), default=0) < 0
        value = in_column(EXACT.minus(revealed.value) if sells else revealed.value, tick)
        bound = "at most" if sells or revealed.at_most else "at least"
        return {"bundle": revealed.bundle, "value": value, "bound": "exactly" if revealed.exact else bound}

    rows = []
    for each in sorted(bidders, key=lambda each: not each.won):
        others = [revealed for revealed in each.bundles if revealed != each.won]
        shown = [cell(revealed) for revealed in others[:MOST_BUNDLES]]
        rows.append((each.bidder, each.won and cell(each.won), shown, len(others) - len(shown)))
    exact, bounded, silent = tally(bidders)
    return {"rows": rows, "exact": exact, "silent": silent, "bounded": bounded}
