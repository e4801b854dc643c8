"""The web server behind every page."""

import contextlib
import os
import secrets
from collections.abc import AsyncIterator, Iterable
from urllib.parse import urlencode

from aiohttp import web

from walras_protocol.address import join_address, split_address
from walras_protocol.errors import InputError
from walras_protocol.web import access

_HEADERS = {
    # Plotly styles its charts inline, and paints heat maps as data images.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


@contextlib.asynccontextmanager
async def serving(routes: Iterable[web.RouteDef], address: str, *, private: bool = False) -> AsyncIterator[str]:
    """Serve for as long as the block lasts. Gives the link to open, which holds the token if one was made up.

    A page is open on loopback, and behind a token anywhere else. A private one always needs its token, is on loopback
    unless the address names another host, and is closed to other sites and host names.
    """
    host, port = split_address(f":{address}" if private and address.isdecimal() else address)
    host = host or ("127.0.0.1" if private else "0.0.0.0")
    chosen = access.chosen_token()
    token = chosen or (secrets.token_urlsafe(24) if private or not access.is_loopback(host) else "")
    if private:
        checks = [access.known_hosts(host), access.same_origin, access.token_in_link(token)]
    else:
        checks = [access.token_for_cookie(token) if token else access.known_hosts(host)]

    app = web.Application(middlewares=checks)
    app.add_routes(routes)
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
        yield link if chosen or not token else f"{link}?{urlencode({'token': token})}"
    finally:
        await runner.cleanup()


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
