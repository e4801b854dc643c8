"""A small auctioneer in this process, for one agent that dials in."""

from auctioneer.driver import drive
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from walras_protocol.goods import Good


async def sell(calls, bidders=("alpha", "beta"), goods=None, auction_id=None, demand_cap="supply", tick=1, **options):
    listing = Listing(goods or [Good("north")], [ListedAgent("agent-1", "", bidders)], tick, demand_cap)
    terms = Terms.of(listing, Options(**options))
    return await drive(terms, lambda name: [calls.connection("agent-1", name, 30)], auction_id=auction_id)
