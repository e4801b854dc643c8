"""Run an auction against agents over gRPC."""

import asyncio
from pathlib import Path

from auctioneer.clerk import clerk_for
from auctioneer.link import Link, ask_all
from auctioneer.listing import Listing
from auctioneer.options import Options
from auctioneer.outcome import Outcome
from auctioneer.progress import Watcher
from auctioneer.terms import Terms
from walras_protocol.tls import Credentials


async def conduct(
    listing: Listing,
    options: Options,
    *,
    credentials: Credentials | None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """Cancelling this leaves the record resumable. On resuming, the watcher hears the recorded rounds again."""
    with clerk_for(Terms.of(listing, options), watcher, record, resume=resume) as clerk:
        links = [
            Link(agent, credentials=credentials, auction_id=clerk.auction_id, patience=options.patience)
            for agent in listing.agents
        ]
        try:
            while ask := clerk.next_ask():
                queries, opening = ask.encoded(), ask.opening
                replies = await ask_all([(links[agent], query, opening) for agent, query in queries.items()])
                clerk.hear(dict(zip(queries, replies, strict=True)))
            return clerk.outcome()
        finally:
            await asyncio.gather(*(link.close() for link in links))
