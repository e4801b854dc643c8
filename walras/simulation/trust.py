"""Guarded agents and a joint lottery in a simulation, where one program plays every party."""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil

from auctioneer.model.terms import Terms
from auctioneer.transport.connection import Connect
from auctioneer.transport.in_process import InProcess
from bidder_agent.guard.published import Published
from bidder_agent.transport.conversation import Agent
from bidder_agent.transport.trust import SIMULATED_SECRET, Guarding, Trust
from walras_protocol.errors import InputError
from walras_protocol.sale import sale_on_grids
from walras_protocol.security.tls import AUCTIONEER, Credentials
from walras_protocol.trust.announcement import unprovable
from walras_protocol.v1 import bidder_pb2 as pb


def guard_for(terms: Terms) -> Guarding:
    """Orders for agents that take these terms as published, and look as far ahead as the auction's increment.

    Raises InputError for an auction in which prices cannot be proved.
    """
    listing, options, increment = terms.listing, terms.options, terms.increment
    if reason := unprovable(options.auction, terms.rules.payments, lowest_wins=terms.scale.lowest_wins):
        raise InputError(reason)
    if terms.start != terms.reserves:
        raise InputError("Prices can be proved to a guard only if they open at the reserves. Leave out --start.")
    if options.on_failure == "drop":
        raise InputError("Prices cannot be proved to a guard once an agent has been dropped. Use --on-failure abort.")
    roster = {agent.name: agent.bidders for agent in listing.agents}
    published = Published(
        sale_on_grids(listing.goods, listing.tick, listing.demand_cap, listing.rules), listing.rules, roster
    )
    return Guarding(published, terms.grid.amount(increment.ticks), min(ceil(increment.share * 10**6), 2**63))


def in_process(terms: Terms, agents: Sequence[Agent], guard: Guarding | None) -> tuple[Connect, Credentials | None]:
    """Connections to these agents, and the auctioneer's credentials. Keys are made only for proofs."""
    keys: dict[str, Credentials] = {}
    if guard:
        from walras_protocol.security.certificates import Authority

        authority = Authority()
        keys = {name: authority.issue(name) for name in (AUCTIONEER, *(agent.name for agent in terms.listing.agents))}
    sealing = guard or terms.options.seed == "joint"
    layers = [
        Trust(keys.get(listed.name), guard=guard, secret=SIMULATED_SECRET) if sealing else None
        for listed in terms.listing.agents
    ]

    def start(auction_id: str, agent: Agent, layer: Trust | None) -> Callable[[bytes], bytes]:
        session = agent.session()

        def respond(query: bytes) -> bytes:
            return session.answer(pb.Query.FromString(query)).SerializeToString()

        return layer.stream(auction_id, agent, respond) if layer else respond

    def connect(auction_id: str) -> list[InProcess]:
        return [InProcess(partial(start, auction_id, *each)) for each in zip(agents, layers, strict=True)]

    return connect, keys.get(AUCTIONEER)
