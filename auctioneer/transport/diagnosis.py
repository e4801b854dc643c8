"""Why a connection failed. gRPC says only "unavailable", so shake hands once more with `ssl`, which tells the cause."""

import asyncio
import contextlib
import os
import socket
import ssl

from auctioneer.model.replies import Failed, Lost
from walras_protocol.address import split_address
from walras_protocol.errors import InputError, printable, quote
from walras_protocol.security.tls import Credentials

_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_NOT_YET_VALID, _EXPIRED, _WRONG_NAME = 9, 10, 62  # OpenSSL's verification codes.
_NOT_TLS = {"WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG", "UNKNOWN_PROTOCOL"}


async def diagnose(address: str, name: str, credentials: Credentials | None) -> Lost | Failed:
    """Failed if trying again cannot help. Either reason goes on from the party's name."""
    at = f"at {printable(address)}"
    try:
        if credentials is None:
            await _greet(address, name, None)
        else:
            await _greet(address, name, credentials.context(name, server=False))
    except (InputError, UnicodeError):
        return Failed(f"could not be reached: {quote(address)} is not of the form HOST:PORT")
    except ssl.SSLCertVerificationError as error:
        return Failed(f"{at} {await _their_certificate(error, address, name, credentials)}")
    except ssl.SSLError as error:
        if error.reason in _NOT_TLS:
            return Failed(f"{at} showed no certificate: it does not speak TLS. Start it with --certs")
        if credentials and "ALERT" in (error.reason or ""):
            return Failed(f"{at} {_our_certificate(error.reason, credentials)}")
    except socket.gaierror:
        return Lost(f"could not be reached {at}: the host name is unknown")
    except (EOFError, ConnectionResetError, BrokenPipeError):
        pass
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else "connection refused"
        return Lost(f"could not be reached {at}: {cause}")
    else:
        return Lost(f"could not be reached {at}: it takes connections, but not gRPC calls")

    if credentials is None:
        if await _certificate_at(address, name):
            return Failed(f"{at} needs mutual TLS, and our certificate is missing. Use --certs in place of --insecure")
        return Lost(f"could not be reached {at}: it hangs up at once")
    return Lost(f"could not be reached {at}: it hangs up at once, as if it did not accept our certificate")


async def _greet(address: str, name: str, context: ssl.SSLContext | None) -> None:
    host, port = split_address(address)
    reader, writer = await asyncio.open_connection(host, port, ssl=context, server_hostname=name if context else None)
    try:
        # In TLS 1.3 a client learns only from its first read that its certificate was turned away.
        writer.write(_HTTP2_GREETING)
        await reader.readexactly(9)
    finally:
        writer.transport.abort()


async def _certificate_at(address: str, name: str, credentials: Credentials | None = None) -> bytes | None:
    """Whatever certificate the party shows, unchecked. Nothing is sent to it."""
    context = credentials.context(name, server=False) if credentials else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    with contextlib.suppress(OSError):
        _, writer = await asyncio.open_connection(*split_address(address), ssl=context)
        session: ssl.SSLObject = writer.get_extra_info("ssl_object")
        writer.transport.abort()
        return session.getpeercert(binary_form=True)
    return None


async def name_at(address: str, credentials: Credentials | None) -> str | None:
    """The name that the party at this address claims."""
    from walras_protocol.security import chains

    shown = chains.parse(await _certificate_at(address, "", credentials) or b"")
    return next((name for each in shown for name in chains.dns_names(each) or chains.names_in(each)), None)


async def _their_certificate(
    error: ssl.SSLCertVerificationError, address: str, name: str, credentials: Credentials | None
) -> str:
    if error.verify_code == _EXPIRED:
        return "showed a certificate that has expired. It needs a new one from `walras certs`"
    if error.verify_code == _NOT_YET_VALID:
        return "showed a certificate that is not valid yet. Check both clocks"
    claimed = await name_at(address, credentials)
    if claimed and claimed != name:
        return f"showed the wrong certificate: it names {quote(claimed)}, not {quote(name)}"
    if error.verify_code == _WRONG_NAME:
        return f"showed the wrong certificate: {quote(name)} is not among its DNS names"
    return "showed a certificate that is not trusted: it is neither from our authority nor the one on file"


def _our_certificate(alert: str, credentials: Credentials) -> str:
    ours = f"turned away the certificate of {quote(credentials.name)}"
    if "EXPIRED" in alert:
        return f"{ours}: it has expired. Make a new one with `walras certs`"
    if any(word in alert for word in ("UNKNOWN_CA", "CERTIFICATE", "DECRYPT_ERROR")):
        return f"{ours}: it is not trusted there, being neither from its authority nor the one it has on file"
    return f"broke off the TLS handshake: {alert.lower().replace('_', ' ')}"
