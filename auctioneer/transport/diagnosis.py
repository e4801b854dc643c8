"""Why the auctioneer's side could not reach a party, as a reply."""

from auctioneer.model.replies import Failed, Lost
from auctioneer.transport.channel import proxy_for
from walras_protocol.security.diagnosis import Route
from walras_protocol.security.tls import Credentials


async def diagnose(address: str, name: str, credentials: Credentials | None) -> Lost | Failed:
    """Failed if trying again cannot help. Either reason goes on from the party's name."""
    found = await Route(address, name, credentials, proxy_for(address)).diagnose()
    return Failed(found.reason) if found.lasting else Lost(found.reason)
