"""A link on loopback that delays every byte, as a distant agent's would."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from walras_protocol.address import split_address


@contextlib.asynccontextmanager
async def delayed(address: str, seconds: float) -> AsyncIterator[str]:
    """An address that leads to this one, so many seconds later in each direction."""
    loop = asyncio.get_running_loop()
    links: set[asyncio.Future[object]] = set()

    async def carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                loop.call_later(seconds, lambda data=data: writer.is_closing() or writer.write(data))
        loop.call_later(seconds, writer.close)

    async def join(near_reader: asyncio.StreamReader, near_writer: asyncio.StreamWriter) -> None:
        far_reader, far_writer = await asyncio.open_connection(*split_address(address))
        links.add(asyncio.gather(carry(near_reader, far_writer), carry(far_reader, near_writer)))

    server = await asyncio.start_server(join, "127.0.0.1", 0)
    try:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
        for link in links:
            link.cancel()
        await asyncio.gather(*links, return_exceptions=True)
