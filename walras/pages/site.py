"""The web server behind the live pages: open on loopback, and behind a token anywhere else."""

import contextlib
import hmac
import ipaddress
import json
import os
import secrets
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from walras.pages.figures import Json
from walras.pages.rendering import assets, render
from walras_protocol.address import join_address, split_address
from walras_protocol.errors import InputError

TOKEN_VARIABLE = "WALRAS_PAGE_TOKEN"
_SHORTEST_TOKEN = 16

_HEADERS = {
    # Plotly styles its charts inline, and paints heat maps as data images.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


@contextlib.asynccontextmanager
async def serving_pages(routes: Iterable[web.RouteDef], address: str) -> AsyncIterator[str]:
    """Serve for as long as the block lasts. Gives the link to open, which holds the token if one was made up."""
    host, port = split_address(address)
    host = host or "0.0.0.0"
    chosen = os.environ.get(TOKEN_VARIABLE, "").strip()
    if chosen and not (len(chosen) >= _SHORTEST_TOKEN and chosen.isascii() and chosen.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} needs at least {_SHORTEST_TOKEN} characters, all of them ASCII.")
    token = chosen or ("" if _is_loopback(host) else secrets.token_urlsafe(24))

    app = web.Application(middlewares=[_token_guard(token) if token else _loopback_guard])
    app.add_routes([web.get("/static/{name}", _asset), *routes])
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number).lower() if number > 0 else "the host is unknown"
            raise InputError(f"Cannot serve the page on {address}: {cause}. Choose another address.") from None
        bound, port = runner.addresses[0][:2]
        link = f"http://{join_address('localhost' if bound in ('0.0.0.0', '::') else bound, port)}/"
        yield link if chosen or not token else f"{link}?token={token}"
    finally:
        await runner.cleanup()


def page(template: str, **values: object) -> web.Response:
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


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


def _is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@web.middleware
async def _loopback_guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Any site can point a name of its own at 127.0.0.1, but the browser then sends that name."""
    host = request.headers.get("Host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not _is_loopback(name):
        raise web.HTTPForbidden(text=f"This page answers only to localhost, unless {TOKEN_VARIABLE} is set.\n")
    return await handler(request)


def _token_guard(token: str) -> Middleware:
    # Cookies do not tell ports apart, so each token has its own. It outlives a restart, as the token does.
    digest = hmac.new(token.encode(), b"cookie", "sha256").hexdigest()
    cookie, session = f"walras-{digest[:8]}", digest[8:]

    def equal(given: str, secret: str) -> bool:
        return given.isascii() and secrets.compare_digest(given, secret)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if equal(request.query.get("token", ""), token):
            # Trade the token for a cookie, to get it out of the address bar.
            rest = urlencode([item for item in request.query.items() if item[0] != "token"])
            response = web.Response(
                status=303, headers={"Location": f"./{request.rel_url.raw_name}?{rest}".rstrip("?")}
            )
            response.set_cookie(cookie, session, httponly=True, samesite="Lax")
            return response
        bearer = request.headers.get("Authorization", "")
        if equal(bearer, f"Bearer {token}") or equal(request.cookies.get(cookie, ""), session):
            return await handler(request)
        raise web.HTTPUnauthorized(
            text="This page needs its token. Add ?token=… to the address.\n", headers={"WWW-Authenticate": "Bearer"}
        )

    return guard
