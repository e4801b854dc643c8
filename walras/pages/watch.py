"""The live page of a simulation. The auction runs at full speed, and the browser replays it at a person's pace."""

import asyncio
import contextlib
import os
import sys
import threading
import time
import webbrowser
from collections.abc import AsyncGenerator, Iterator

from aiohttp import web

from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.terms import Terms
from walras.pages.board import Board
from walras.pages.figures import Json
from walras.pages.site import SECONDS_BETWEEN_VIEWS, page, send_views, serving_pages
from walras.pages.view import Ending, view
from walras_protocol.command import complain

PATIENCE = 30.0
"""Seconds to wait for a browser once the auction is over."""

PATIENCE_AFTER_LEAVING = 3.0
"""Long enough for a reload."""


class Page:
    """What a simulation tells of itself, and the routes that show it."""

    url: str

    def __init__(self, board: Board) -> None:
        self.watcher: Watcher = board.hear
        self._board = board
        self._ending: Ending | None = None
        self._shown = threading.Event()
        self._browsers = 0
        self._visited = False
        self.routes = [web.get("/", self._live), web.get("/views", self._stream)]

    def finish(self, outcome: Outcome) -> None:
        """Wait until a browser has been sent the whole auction, or until it is plain that nobody is looking."""
        self._end(Ending("finished", outcome))

    def fail(self, message: str) -> None:
        """The same for an auction that could not finish, but an error does not wait for a browser to come."""
        self._end(Ending("failed", message=message))

    def _end(self, ending: Ending) -> None:
        self._ending = ending
        if not self._visited:
            if ending.state == "failed":
                return
            complain(f"Waiting up to {PATIENCE:.0f} seconds for a browser to open that page.")
        last_seen = time.monotonic()
        while not self._shown.wait(0.1):
            if self._browsers:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > (PATIENCE_AFTER_LEAVING if self._visited else PATIENCE):
                complain("Nobody is watching, so the page is closed.")
                return

    async def _live(self, request: web.Request) -> web.Response:
        return page("live.html", board=self._board, id=None)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        self._browsers += 1
        self._visited = True
        try:
            return await send_views(request, self._views())
        finally:
            self._browsers -= 1

    async def _views(self) -> AsyncGenerator[Json]:
        board, shown = self._board, None
        while not self._ending:
            if (latest := (board.frames[-1].number if board.frames else 0, board.agents)) != shown:
                shown = latest
                yield view(board)
            await asyncio.sleep(SECONDS_BETWEEN_VIEWS)
        yield view(board, self._ending)
        self._shown.set()


@contextlib.contextmanager
def live_page(terms: Terms, address: str) -> Iterator[Page]:
    """Serve the page from a thread of its own, and say on standard error where it is."""
    live = Page(Board(terms))
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="live page", daemon=True)
    thread.start()
    server = contextlib.AsyncExitStack()
    try:
        opening = server.enter_async_context(serving_pages(live.routes, address))
        live.url = asyncio.run_coroutine_threadsafe(opening, loop).result()
        complain(f"Watch the auction at {live.url}")
        if _has_desktop():
            threading.Thread(target=webbrowser.open, args=[live.url], daemon=True).start()
        yield live
    finally:
        asyncio.run_coroutine_threadsafe(server.aclose(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _has_desktop() -> bool:
    """Without one, `webbrowser` would take over the terminal with a text browser."""
    windows = sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return windows and sys.stderr.isatty()
