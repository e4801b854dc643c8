"""The server's pages: its agents and auctions, each one live, and the metrics."""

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
from walras.pages.site import SECONDS_BETWEEN_VIEWS, page, send_views
from walras.pages.view import Ending, view
from walras_protocol.v1 import auctioneer_pb2 as pb

MAX_LIVE_PAGES = 64


class Lobby:
    """The routes of those pages, over the server's auctions."""

    def __init__(self, auctions: RunningAuctions) -> None:
        self._auctions = auctions
        self._places = asyncio.Semaphore(MAX_LIVE_PAGES)
        self.routes = [
            web.get("/", self._list),
            web.get("/metrics", self._metrics),
            web.get("/views/{id}", self._stream),
            web.get("/{id}", self._live),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        listed, older = self._auctions.catalogue.page(request.query.get("before", ""))
        auctions = [(each, messages.state_of(each), self._auctions.awaited(each.id)) for each in listed]
        agents = sorted(self._auctions.agents(), key=lambda agent: not agent.awaited_by)
        return page("lobby.html", auctions=auctions, older=older, agents=agents)

    async def _metrics(self, request: web.Request) -> web.Response:
        text = generate_latest(self._auctions.metrics.registry)
        return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def _live(self, request: web.Request) -> web.Response:
        return page("live.html", board=self._board(request), id=request.match_info["id"])

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        if self._places.locked():
            raise web.HTTPServiceUnavailable(text=f"{MAX_LIVE_PAGES} live pages are open already.\n")
        async with self._places:
            return await send_views(request, self._views(request.match_info["id"], self._board(request)))

    def _board(self, request: web.Request) -> Board:
        if self._auctions.catalogue.find(id := request.match_info["id"]) is None:
            raise web.HTTPNotFound(text="There is no such auction.\n")
        return Board(self._auctions.terms(id))

    async def _views(self, id: str, board: Board) -> AsyncGenerator[Json]:
        news, due, awaited = True, 0.0, self._auctions.awaited(id)
        async with contextlib.aclosing(self._auctions.follow(id)) as batches:
            async for batch in batches:
                _tell(board, batch)
                news = news or bool(batch) or awaited != self._auctions.awaited(id)
                if news and time.monotonic() >= due:
                    awaited = self._auctions.awaited(id)
                    yield await asyncio.to_thread(view, board, None, awaited)
                    news, due = False, time.monotonic() + SECONDS_BETWEEN_VIEWS
        try:
            auction = self._auctions.ended(id)
        except Refusal:
            return  # The browser connects again by itself.
        ending = Ending(cast(Any, messages.state_of(auction)), self._auctions.outcome(id), auction.error)
        yield await asyncio.to_thread(view, board, ending)


def _tell(board: Board, batch: list[pb.WatchResponse]) -> None:
    latest = next((event.round.number for event in reversed(batch) if event.HasField("round")), 0)
    for event in batch:
        if event.HasField("agent"):
            board.hear(messages.agent_from_message(event.agent))
        elif event.round.number == latest or board.keeps(event.round.number):
            board.hear(messages.round_from_message(event.round, board.scale))
