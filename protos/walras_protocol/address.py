"""Network addresses, as users write them."""

import re

from walras_protocol.errors import InputError, quote

_ADDRESS = re.compile(r"(?:\[([0-9A-Za-z:.%]+)\]|([\w.-]*)):([0-9]{1,5})")


def split_address(address: str) -> tuple[str, int]:
    """The host and the port in HOST:PORT. The host may be empty, and an IPv6 one stands in brackets."""
    match = _ADDRESS.fullmatch(address.strip())
    if not match or int(match[3]) > 65535:
        raise InputError(f"{quote(address)} is not an address. Write HOST:PORT, such as 127.0.0.1:50051.")
    return match[1] or match[2], int(match[3])


def join_address(host: str, port: int) -> str:
    """The address that `split_address` takes apart."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
