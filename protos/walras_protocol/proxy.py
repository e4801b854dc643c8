"""Dialling through a company's HTTP proxy. TLS runs inside its tunnel, so it learns who talks and nothing of what."""

import asyncio
import base64
import contextlib
import os
import socket
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from walras_protocol.address import join_address
from walras_protocol.errors import InputError, quote

OPT_IN = "WALRAS_USE_PROXY"
"""Set to 1, this variable sends every connection that Walras makes through HTTPS_PROXY."""

_LONGEST_RESPONSE = 2**14


class ProxyError(ConnectionError):
    """The proxy gave no tunnel. The message goes on from "the proxy"."""


@dataclass(frozen=True)
class Proxy:
    """An HTTP proxy that allows CONNECT."""

    host: str
    port: int
    login: str = field(default="", repr=False)
    """USER:PASSWORD, as written in a URL."""

    def __str__(self) -> str:
        return join_address(self.host, self.port)

    @property
    def url(self) -> str:
        """With the password, so not for messages."""
        return f"http://{self.login}@{self}" if self.login else f"http://{self}"

    async def tunnel(self, host: str, port: int) -> socket.socket:
        """A socket whose other end is that host's."""
        loop, target = asyncio.get_running_loop(), join_address(host, port)
        lines = [f"CONNECT {target} HTTP/1.1", f"Host: {target}"]
        if self.login:
            lines.append(f"Proxy-Authorization: Basic {base64.b64encode(unquote(self.login).encode()).decode()}")
        try:
            tunnel = await _connected(self.host, self.port)
        except OSError as error:
            raise ProxyError(f"at {self} cannot be reached: {why_no_connection(error)}") from None
        try:
            await loop.sock_sendall(tunnel, "\r\n".join([*lines, "", ""]).encode())
            response = b""
            while not response.endswith(b"\r\n\r\n") and len(response) < _LONGEST_RESPONSE:
                if not (byte := await loop.sock_recv(tunnel, 1)):  # What follows the response is not the proxy's.
                    raise ProxyError(f"at {self} hung up")
                response += byte
            status = response.partition(b"\r\n")[0].decode(errors="replace").partition(" ")[2]
            if not status.startswith("2"):
                raise ProxyError(f"at {self} gave no tunnel: it said {quote(status)}")
        except BaseException:
            tunnel.close()
            raise
        return tunnel


async def _connected(host: str, port: int) -> socket.socket:
    """A bare socket to the first of the host's addresses that answers."""
    loop, failure = asyncio.get_running_loop(), OSError()
    for family, kind, protocol, _, address in await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        with contextlib.suppress(OSError), contextlib.ExitStack() as unless_connected:
            bare = unless_connected.enter_context(socket.socket(family, kind, protocol))
            bare.setblocking(False)
            try:
                await loop.sock_connect(bare, address)
            except OSError as error:
                failure = error
                continue
            unless_connected.pop_all()
            return bare
    raise failure


def proxy_to(host: str, *, wanted: bool = False) -> Proxy | None:
    """The proxy in HTTPS_PROXY, if it is `wanted` here or by OPT_IN, and NO_PROXY does not name the host."""
    if not (wanted or os.environ.get(OPT_IN) == "1"):
        return None
    if not (url := named_proxy()):
        raise InputError("A proxy is to be used, and HTTPS_PROXY names none. Set it to http://HOST:PORT.")
    exempt = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")).lower().replace(",", " ").split()
    if any(name == "*" or f".{host.lower()}".endswith(f".{name.lstrip('*.')}") for name in exempt):
        return None
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme == "http" and parts.hostname:
            return Proxy(parts.hostname, parts.port or 80, parts.netloc.rpartition("@")[0])
    except ValueError:
        pass
    raise InputError("HTTPS_PROXY is not of the form http://HOST:PORT or http://USER:PASSWORD@HOST:PORT.")


def named_proxy() -> str:
    """HTTPS_PROXY, in either case of letters."""
    return os.environ.get("https_proxy") or os.environ.get("HTTPS_PROXY", "")


def why_no_connection(error: OSError) -> str:
    """The cause in a few plain words."""
    if isinstance(error, ProxyError):
        return f"the proxy {error}"
    if isinstance(error, socket.gaierror):
        return "the host name is unknown"
    if isinstance(error, TimeoutError):
        return "nothing answers there"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed"
    return os.strerror(error.errno).lower() if error.errno else "connection refused"
