"""How the seller's pages are served: their files, their templates and the stream of views."""

import contextlib
import json
from collections.abc import AsyncGenerator, Iterable
from contextlib import AbstractAsyncContextManager

from aiohttp import web

from walras.pages.figures import Json
from walras.pages.rendering import assets, render
from walras_protocol.web.server import serving

SECONDS_BETWEEN_VIEWS = 0.4


def serving_pages(routes: Iterable[web.RouteDef], address: str) -> AbstractAsyncContextManager[str]:
    """Serve these routes, and the files that their pages need, for as long as the block lasts. Gives the link."""
    return serving([web.get("/static/{name}", _asset), *routes], address)


def page(template: str, **values: object) -> web.Response:
    """A template, filled in."""
    return web.Response(text=render(template, **values), content_type="text/html")


async def send_views(request: web.Request, views: AsyncGenerator[Json]) -> web.StreamResponse:
    """As server-sent events. The next view is made only once the browser has room for it."""
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
    async with contextlib.aclosing(views):
        with contextlib.suppress(ConnectionError):
            await response.prepare(request)
            async for view in views:
                await response.write(f"data: {json.dumps(view)}\n\n".encode())
    return response


async def _asset(request: web.Request) -> web.StreamResponse:
    if path := assets().get(request.match_info["name"]):
        return web.FileResponse(path, headers={"Cache-Control": "no-cache"})
    raise web.HTTPNotFound
