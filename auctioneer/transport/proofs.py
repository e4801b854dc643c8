"""Proving to guarded agents that prices had to rise.

Each agent is sent its bidders' mixes, and answers with a signed total. `signing` relays the totals to the guarded
agents on the next query, so a proof costs one round trip.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import le, sub
from typing import TypeAlias

from auctioneer.engine.agents import Talk
from auctioneer.model.demand import Demand
from auctioneer.model.terms import Terms
from auctioneer.solver.proof import Mix, mixes_exceeding, parts_needed
from auctioneer.transport.trust_queries import TrustQueries
from walras_protocol.errors import AuctionError, quote
from walras_protocol.limits import MAX_MESSAGE_BYTES, MAX_TICKS
from walras_protocol.trust.announcement import unprovable
from walras_protocol.trust.totals import DIGIT_BYTES, add_up, allowance, to_exceed
from walras_protocol.v1 import trust_pb2

Demands: TypeAlias = Callable[[], Mapping[int, Demand]]

_NEW_KEYS = 50
"""How often an agent may come back with a new mask key while one proof is made."""


class Proofs:
    """Keeps track of what is proved, and proves the current prices whenever a query would otherwise be refused."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._proved: Sequence[int] = terms.reserves
        self._claims = 0

    def check_agents(self, agents: TrustQueries) -> None:
        """If one agent is guarded, all must be able to sign a total."""
        hellos, listed = agents.hellos, self._terms.listing.agents
        if (guarded := next((n for n, hello in hellos.items() if hello.HasField("guard")), None)) is None:
            return
        terms = self._terms
        if terms.start != terms.reserves or unprovable(
            terms.options.auction, terms.rules.payments, lowest_wins=terms.scale.lowest_wins
        ):
            raise agents.fault(guarded, "asks for proofs, and this auction can have none")
        because = f"agent {quote(listed[guarded].name)} is guarded"
        if len(hellos) < len(listed):
            raise AuctionError(f"An agent was dropped, and {because}: it needs a total from all on the roster.")
        for agent, hello in hellos.items():
            if not (hello.certificate and _is_mask_key(hello.mask_key)):
                raise agents.fault(
                    agent, f"cannot sign its demand, and must, since {because}. Upgrade it, with --certs"
                )
        # A total, a certificate and a key for each agent, and the prices and goods once.
        size = sum(DIGIT_BYTES * len(self._proved) + len(hello.certificate) + 1200 for hello in hellos.values())
        if size + 16 * len(self._proved) > MAX_MESSAGE_BYTES // 2:
            raise AuctionError(
                f"A proof for {len(listed):,} agents and {len(self._proved):,} goods would not fit in a message, and "
                f"{because}.\nUse fewer agents."
            )

    def clear(self, agents: TrustQueries, prices: Sequence[int], demands: Demands, ticks: int) -> Talk[int]:
        """As many of these ticks beyond the prices as every guard allows, after a proof if that gains any."""
        if self._room(agents, prices) >= ticks:
            return ticks
        self.check_agents(agents)
        yield from self.prove(agents, prices, demands)
        return min(ticks, self._room(agents, prices))

    def prove(self, agents: TrustQueries, prices: Sequence[int], demands: Demands) -> Talk[None]:
        """Gather the totals for these prices, unless they are proved already or nobody is guarded."""
        if not _guards(agents) or all(map(le, prices, self._proved)):
            return
        self.check_agents(agents)
        supply = to_exceed(self._terms, prices)
        if (mixes := mixes_exceeding(supply, demands(), len(prices))) is None:
            raise AuctionError(
                "The demand does not prove that prices had to come this far: some bidder has complements, or has "
                "changed its values. These auctions need substitutes."
            )
        claim = trust_pb2.Claim(prices=prices, goods=supply, parts=parts_needed(len(supply)))
        totals = add_up((yield from self._totals(agents, claim, mixes)), len(supply))
        if any(total <= units * claim.parts for total, units in zip(totals, supply.values(), strict=True)):
            raise AuctionError(
                "The agents' signed totals do not add up to their demand. One of them signed a false total, and the "
                "masks hide which."
            )
        self._proved = list(map(max, self._proved, prices))

    def _totals(self, agents: TrustQueries, claim: trust_pb2.Claim, mixes: Mapping[int, Mix]) -> Talk[list[bytes]]:
        """An agent that restarts in the middle has a new key, and then all are asked again."""
        terms = self._terms
        order = sorted(agents.hellos, key=lambda agent: terms.listing.agents[agent].name)
        for _ in range(_NEW_KEYS):
            hellos = agents.hellos
            claim.number = self._claims = self._claims + 1
            claim.mask_keys[:] = [hellos[agent].mask_key for agent in order]
            encoded = claim.SerializeToString()
            queries = {n: _query(encoded, order.index(n), terms.rosters[n], mixes) for n in hellos}
            answers = yield from agents.ask(queries)
            if not (missing := [agent for agent, answer in answers.items() if not answer.HasField("total")]):
                return [answer.total.masked for answer in answers.values()]
            self.check_agents(agents)
            if agents.hellos[missing[0]].mask_key == hellos[missing[0]].mask_key:
                break
        raise agents.fault(missing[0], "gave no total of its demand for a proof")

    def _room(self, agents: TrustQueries, prices: Sequence[int]) -> int:
        if not (guards := _guards(agents)):
            return MAX_TICKS
        ticks = min(allowance(guard, self._terms, self._proved) for guard in guards)
        # An auction that has opened again behind the proof first catches up with it, since a guard's floor follows.
        behind: int = max(map(sub, self._proved, prices))
        return behind if behind > 0 else ticks - int(max(map(sub, prices, self._proved)))


def _guards(agents: TrustQueries) -> list[trust_pb2.LookAhead]:
    return [hello.guard for hello in agents.hellos.values() if hello.HasField("guard")]


def _query(claim: bytes, place: int, roster: range, mixes: Mapping[int, Mix]) -> trust_pb2.TrustQuery:
    query = trust_pb2.TrustQuery(mixes=trust_pb2.Mixes(claim=claim, place=place))
    for bidder in sorted(filter(roster.__contains__, mixes)):
        bundle, swaps = mixes[bidder]
        goods = sorted(bundle)
        mix = query.mixes.mixes.add(bidder=bidder - roster.start, goods=goods, units=[bundle[good] for good in goods])
        for (give, take), parts in sorted(swaps.items()):
            mix.swaps.add(give=give, take=take, parts=parts)
    return query


@lru_cache(maxsize=2048)
def _is_mask_key(key: bytes) -> bool:
    """A key of low order would make the honest agents refuse, so it is caught here, where it has a name."""
    from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

    try:
        X25519PrivateKey.generate().exchange(X25519PublicKey.from_public_bytes(key))
    except ValueError:
        return False
    return True
