"""The server's pages: the list of auctions, each one live, and the metrics."""

import asyncio
import contextlib
import time
from collections.abc import AsyncGenerator
from typing import Any, cast

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from auctioneer.service import messages
from auctioneer.service.running_auctions import Refusal, RunningAuctions
from walras.pages.board import Board
from walras.pages.figures import Json
from walras.pages.site import page, send_views
from walras.pages.view import Ending, view
from walras_protocol.v1 import auctioneer_pb2 as pb

MAX_LIVE_PAGES = 64
_SECONDS_BETWEEN_VIEWS = 0.3


class Lobby:
    def __init__(self, house: RunningAuctions) -> None:
        self._house = house
        self._catalogue = house.catalogue
        self._places = asyncio.Semaphore(MAX_LIVE_PAGES)
        self.routes = [
            web.get("/", self._list),
            web.get("/metrics", self._metrics),
            web.get("/views/{id}", self._stream),
            web.get("/{id}", self._live),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        auctions, older = self._catalogue.page(request.query.get("before", ""))
        return page("lobby.html", auctions=[(each, messages.state_of(each)) for each in auctions], older=older)

    async def _metrics(self, request: web.Request) -> web.Response:
        text = generate_latest(self._house.metrics.registry)
        return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def _live(self, request: web.Request) -> web.Response:
        return page("live.html", board=self._board(request), id=request.match_info["id"])

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        if self._places.locked():
            raise web.HTTPServiceUnavailable(text=f"{MAX_LIVE_PAGES} live pages are open already.\n")
        async with self._places:
            return await send_views(request, self._views(request.match_info["id"], self._board(request)))

    def _board(self, request: web.Request) -> Board:
        auction = self._catalogue.find(request.match_info["id"])
        if auction is None:
            raise web.HTTPNotFound(text="There is no such auction.\n")
        setting = self._catalogue.setting(auction.id)
        return Board(messages.goods_of(setting), messages.read_amount(setting.tick), auction.auction)

    async def _views(self, id: str, board: Board) -> AsyncGenerator[Json]:
        news, due = True, 0.0
        async with contextlib.aclosing(self._house.follow(id)) as batches:
            async for batch in batches:
                _tell(board, batch)
                news = news or bool(batch)
                if news and time.monotonic() >= due:
                    yield view(board, board.frames)
                    news, due = False, time.monotonic() + _SECONDS_BETWEEN_VIEWS
        try:
            auction = self._house.ended(id)
        except Refusal:
            return  # The browser connects again by itself.
        stored, setting = self._catalogue.outcome(id), self._catalogue.setting(id)

        def last_view() -> Json:
            outcome = messages.outcome_from_message(stored, setting, auction.auction) if stored else None
            return view(board, board.frames, Ending(cast(Any, messages.state_of(auction)), outcome, auction.error))

        yield await asyncio.to_thread(last_view)


def _tell(board: Board, batch: list[pb.WatchResponse]) -> None:
    latest = next((event.round.number for event in reversed(batch) if event.HasField("round")), 0)
    for event in batch:
        if event.HasField("agent"):
            board.hear(messages.agent_from_message(event.agent))
        elif event.round.number == latest or board.keeps(event.round.number):
            board.hear(messages.round_from_message(event.round))
