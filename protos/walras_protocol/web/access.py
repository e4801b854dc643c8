"""Who may see a page. Any site that a browser has open can send requests to loopback, so being there proves little."""

import hmac
import ipaddress
import os
import secrets
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from walras_protocol.errors import InputError

TOKEN_VARIABLE = "WALRAS_PAGE_TOKEN"
_SHORTEST_TOKEN = 16


def chosen_token() -> str:
    """The token that the environment sets, if any."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and not (len(token) >= _SHORTEST_TOKEN and token.isascii() and token.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} needs at least {_SHORTEST_TOKEN} characters, all of them ASCII.")
    return token


def is_loopback(host: str) -> bool:
    """Whether this name or address can only mean the machine itself."""
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def known_hosts(own: str) -> Middleware:
    """Answer only to the page's own name. A site can point its name at our address, but the browser then says so.

    Off loopback a bare address will do too: no other site can go by it.
    """

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if is_loopback(name) or (not is_loopback(own) and (_address(name) or name.lower() == own.lower())):
            return await handler(request)
        raise web.HTTPForbidden(text="This page does not answer to that host name. Use the link that was printed.\n")

    return check


@web.middleware
async def same_origin(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Turn away what another site's page asks for. Following a link from it is the user's own doing."""
    headers = request.headers
    stranger = "Origin" in headers and headers["Origin"].partition("://")[2] != headers.get("Host")
    embedded = (
        headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and headers.get("Sec-Fetch-Dest") != "document"
    )
    if stranger or embedded:
        raise web.HTTPForbidden(text="This page is closed to other sites.\n")
    return await handler(request)


def token_in_link(token: str) -> Middleware:
    """Every request shows the token. A cookie would also go to each other port of the machine, whoever serves it."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if _equal(request.query.get("token", ""), token) or _bears(request, token):
            return await handler(request)
        raise _unauthorized()

    return check


def token_for_cookie(token: str) -> Middleware:
    """A browser shows the token once and gets a cookie for it, so that the links that it then shows hold no secret."""
    # Cookies do not tell ports apart, so each token has its own. It outlives a restart, as the token does.
    digest = hmac.new(token.encode(), b"cookie", "sha256").hexdigest()
    cookie, session = f"walras-{digest[:8]}", digest[8:]

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if _equal(request.query.get("token", ""), token):
            rest = urlencode([item for item in request.query.items() if item[0] != "token"])
            response = web.Response(
                status=303, headers={"Location": f"./{request.rel_url.raw_name}?{rest}".rstrip("?")}
            )
            response.set_cookie(cookie, session, httponly=True, samesite="Lax")
            return response
        if _bears(request, token) or _equal(request.cookies.get(cookie, ""), session):
            return await handler(request)
        raise _unauthorized()

    return check


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _equal(given: str, secret: str) -> bool:
    return given.isascii() and secrets.compare_digest(given, secret)


def _bears(request: web.Request, token: str) -> bool:
    return _equal(request.headers.get("Authorization", ""), f"Bearer {token}")


def _unauthorized() -> web.HTTPException:
    return web.HTTPUnauthorized(
        text="This page needs its token. Add ?token=… to the address.\n", headers={"WWW-Authenticate": "Bearer"}
    )
