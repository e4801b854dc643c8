"""Why a connection failed. gRPC says only "unavailable", so shake hands once more with `ssl`, which tells the cause."""

import asyncio
import contextlib
import ssl
from dataclasses import dataclass

from walras_protocol.address import split_address
from walras_protocol.errors import InputError, printable, quote
from walras_protocol.proxy import Proxy, why_no_connection
from walras_protocol.security.tls import Credentials, chain_shown

_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_NOT_YET_VALID, _EXPIRED, _WRONG_PURPOSE, _WRONG_NAME = 9, 10, 26, 62  # OpenSSL's verification codes.
_NOT_TLS = {"WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG", "UNKNOWN_PROTOCOL"}


@dataclass(frozen=True)
class Diagnosis:
    """The reason goes on from the party's name."""

    reason: str
    lasting: bool = False
    """Whether it is no use to try again until someone mends something."""


@dataclass(frozen=True)
class Route:
    """The way to a party, and what we show it."""

    address: str
    name: str
    credentials: Credentials | None
    proxy: Proxy | None = None

    async def diagnose(self) -> Diagnosis:
        """What stands in the way of a gRPC call."""
        at, ours = f"at {printable(self.address)}", self.credentials and self.credentials.current()
        try:
            await self._greet(ours.context(self.name, server=False) if ours else None)
        except (InputError, UnicodeError):
            return Diagnosis(f"could not be reached: {quote(self.address)} is not of the form HOST:PORT", lasting=True)
        except ssl.SSLCertVerificationError as error:
            return Diagnosis(f"{at} {await self._their_certificate(error)}", lasting=True)
        except ssl.SSLError as error:
            if error.reason in _NOT_TLS:
                return Diagnosis(f"{at} showed no certificate: it does not speak TLS. Start it with --certs", True)
            if ours and "ALERT" in (error.reason or ""):
                return Diagnosis(f"{at} {_our_certificate(error.reason, ours)}", lasting=True)
        except (EOFError, ConnectionResetError, BrokenPipeError):
            pass
        except OSError as error:
            return Diagnosis(f"could not be reached {at}: {why_no_connection(error)}")
        else:
            if ours and (trouble := await self._their_key()):
                return Diagnosis(f"{at} showed a certificate {trouble}", lasting=True)
            return Diagnosis(f"could not be reached {at}: it takes connections, but not gRPC calls")

        if ours:
            return Diagnosis(f"could not be reached {at}: it hangs up at once, as if it did not accept our certificate")
        if await self.shown():
            advice = "Use --certs in place of --insecure"
            return Diagnosis(f"{at} needs mutual TLS, and our certificate is missing. {advice}", lasting=True)
        return Diagnosis(f"could not be reached {at}: it hangs up at once")

    async def shown(self) -> bytes:
        """Whatever certificates the party shows, as PEM and unchecked. Nothing is sent to it."""
        ours = self.credentials
        context = ours.context(self.name, server=False) if ours else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        context.set_alpn_protocols(["h2"])
        with contextlib.suppress(OSError):
            _, writer = await self._connect(context)
            chain = chain_shown(writer.get_extra_info("ssl_object"))
            writer.transport.abort()
            return chain
        return b""

    async def claimed_names(self) -> list[str]:
        """The names under which the party would serve."""
        from walras_protocol.security import chains

        shown = chains.parse(await self.shown())
        return chains.dns_names(shown[0]) or chains.names_in(shown[0]) if shown else []

    async def _connect(self, context: ssl.SSLContext | None) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        (host, port), name = split_address(self.address), self.name if context else None
        if self.proxy:
            tunnel = await self.proxy.tunnel(host, port)
            return await asyncio.open_connection(sock=tunnel, ssl=context, server_hostname=name)
        return await asyncio.open_connection(host, port, ssl=context, server_hostname=name)

    async def _greet(self, context: ssl.SSLContext | None) -> None:
        reader, writer = await self._connect(context)
        try:
            # In TLS 1.3 a client learns only from its first read that its certificate was turned away.
            writer.write(_HTTP2_GREETING)
            await reader.readexactly(9)
        finally:
            writer.transport.abort()

    async def _their_key(self) -> str | None:
        from walras_protocol.security import chains

        return next(map(chains.unusable_key, chains.parse(await self.shown())), None)

    async def _their_certificate(self, error: ssl.SSLCertVerificationError) -> str:
        if error.verify_code == _EXPIRED:
            return "showed a certificate that has expired. It needs a new one, as from `walras certs`"
        if error.verify_code == _NOT_YET_VALID:
            return "showed a certificate that is not valid yet. Check both clocks"
        if error.verify_code == _WRONG_PURPOSE:
            return "showed a certificate that is not for server use: its extended key usage lacks serverAuth"
        proxy = "If a proxy ends TLS there, that is the proxy's certificate"
        if (claimed := await self.claimed_names()) and self.name not in claimed:
            return (
                f"showed the wrong certificate: it names {quote(', '.join(claimed))}, not {quote(self.name)}. {proxy}"
            )
        if error.verify_code == _WRONG_NAME:
            return f"showed the wrong certificate: {quote(self.name)} is not among its DNS names"
        return (
            "showed a certificate that is not trusted: it is neither from our authority nor the one on file, "
            f"or an intermediate certificate is missing. {proxy}"
        )


def _our_certificate(alert: str, credentials: Credentials) -> str:
    ours = f"turned away the certificate of {quote(credentials.name)}"
    if "EXPIRED" in alert:
        return f"{ours}: it has expired. Get a new one, as from `walras certs`"
    if "UNSUPPORTED_CERTIFICATE" in alert:
        return f"{ours}: it is not for client use"
    if any(word in alert for word in ("UNKNOWN_CA", "CERTIFICATE", "DECRYPT_ERROR")):
        return f"{ours}: it is not trusted there, being neither from its authority nor the one it has on file"
    return f"broke off the TLS handshake: {alert.lower().replace('_', ' ')}"
