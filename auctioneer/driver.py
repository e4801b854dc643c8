"""Run an auction against agents over gRPC."""

import asyncio
from pathlib import Path

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.terms import Terms
from auctioneer.records.recorder import recorder_for
from auctioneer.transport.dialled import Link, ask_all
from walras_protocol.security.tls import Credentials


async def run_auction(
    listing: Listing,
    options: Options,
    *,
    credentials: Credentials | None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """Cancelling this leaves the record resumable. On resuming, the watcher hears the recorded rounds again."""
    with recorder_for(Terms.of(listing, options), watcher, record, resume=resume) as recorder:
        links = [
            Link(agent, credentials=credentials, auction_id=recorder.auction_id, patience=options.patience)
            for agent in listing.agents
        ]
        try:
            while ask := recorder.next_ask():
                queries, opening = ask.encoded(), ask.opening
                replies = await ask_all([(links[agent], query, opening) for agent, query in queries.items()])
                recorder.hear(dict(zip(queries, replies, strict=True)))
            return recorder.outcome()
        finally:
            await asyncio.gather(*(link.close() for link in links))
