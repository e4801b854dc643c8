"""The owner's rules on which auctions to be in: only so many, and each with one set of values throughout."""

import hashlib
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from bidder_agent.refusals import Refused
from bidder_agent.transport.conversation import Agent
from bidder_agent.transport.events import Auction
from bidder_agent.transport.fingerprints import fingerprint
from bidder_agent.transport.memory import Entry, Memory
from walras_protocol.v1 import bidder_pb2 as pb


class Attendance:
    """One stream's session, held to those rules. An answer goes out only once its auction is in the memory.

    So terms that the agent refuses cost its owner nothing.
    """

    def __init__(self, auction: Auction, memory: Memory) -> None:
        self._auction = auction
        self._memory = memory
        self._session = auction.agent.session()
        self.not_on_sale: Sequence[str] = ()
        """The goods that the bidders value and the latest terms lack."""

        self._entry: Entry | None = None
        self._number: int | None = None
        """The auction in the memory. None once it has closed."""

    def respond(self, data: bytes) -> bytes:
        """The encoded Answer to an encoded Query."""
        query = pb.Query.FromString(data)
        answer = self._session.attempt(query)
        try:
            self._account_for(query)
        except Refused:
            self._session, self._number = self._auction.agent.session(), None
            raise
        return answer.SerializeToString()

    def _account_for(self, query: pb.Query) -> None:
        kind = query.WhichOneof("kind")
        if kind == "screen":
            self._enter(self._entry_for(query.screen.terms, None))
        elif kind == "open":
            self._entry = self._entry_for(query.open.terms, _digest(query.open.opening_prices))
            # The auctioneer may not have heard the answer to its close.
            if self._memory.closed_at(self._entry, _digest(query.open.prices)):
                self._number = None
            else:
                self._enter(self._entry)
        elif kind == "close":
            if self._number is not None:
                self._memory.note_close(self._number, _digest(query.close.prices))
            self._number = None
        elif self._number is None and self._entry:
            self._enter(self._entry)

    def _enter(self, entry: Entry) -> None:
        self._number = self._memory.enter(entry, self._auction.agent.disclosure.max_auctions)

    def _entry_for(self, terms: pb.Terms, opening: bytes | None) -> Entry:
        self.not_on_sale = self._auction.agent.bind(terms).not_on_sale
        sale = hashlib.sha256(repr((self._auction.id, terms.SerializeToString())).encode()).digest()
        self._entry = Entry(
            sale, opening, _values(self._auction, frozenset(terms.bidders)) if self._memory.path else b""
        )
        return self._entry


_last_values: WeakKeyDictionary[Agent, tuple[frozenset[str], bytes]] = WeakKeyDictionary()


def _values(auction: Auction, names: frozenset[str]) -> bytes:
    """The fingerprint of these bidders. It is taken once for each reading of the file, since that may be large."""
    last = _last_values.get(auction.agent)
    if not last or last[0] != names:
        last = _last_values[auction.agent] = names, fingerprint(each for each in auction.bidders if each.name in names)
    return last[1]


def _digest(prices: Sequence[int]) -> bytes:
    return hashlib.sha256(repr(list(prices)).encode()).digest()
