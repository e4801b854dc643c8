"""The auction as a machine on bytes: it hands out queries and takes in replies. The driver runs it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from auctioneer.engine.agents import Fault, Heard, Question
from auctioneer.engine.auction import Sale, Verdict
from auctioneer.model.checkpoint import Checkpoint
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.queries import Query
from auctioneer.model.replies import Reply
from auctioneer.model.terms import Terms
from auctioneer.transport.answers import AnswerReader
from auctioneer.transport.queries import QueryWriter
from auctioneer.transport.trust import Trust
from walras_protocol.collector import collector_paused
from walras_protocol.errors import AuctionError

__all__ = ["Ask", "Conversation", "Fault", "Replies"]

Replies: TypeAlias = Mapping[int, Reply]


@dataclass(frozen=True, slots=True)
class Ask:
    """Queries, by agent, to be put at once. In a `move`, agents with windows get an `advance`."""

    kind: str
    queries: Mapping[int, Query]
    round: int
    _writer: QueryWriter

    @property
    def opening(self) -> bool:
        """Whether the queries can start a stream."""
        return self.kind in ("screen", "open")

    def encoded(self) -> dict[int, bytes]:
        """The queries as they go on the wire."""
        return self._writer.encode(self.queries)


class Conversation:
    """The engine, with its queries and answers turned into messages and back."""

    pending: Ask | Fault | Outcome | AuctionError
    """An Ask waits for Replies, and a Fault for a Verdict. The other two are the end."""

    def __init__(
        self, terms: Terms, watcher: Watcher | None = None, *, checkpoint: Checkpoint | None = None, share: bytes = b""
    ) -> None:
        """`share` is the auctioneer's part of a joint seed."""
        self.terms, self.trust = terms, Trust(terms, share)
        self._reader, self._writer = AnswerReader(terms), QueryWriter(terms)
        self._sale = Sale(terms, self.trust, watcher, checkpoint)
        self._steps = self._sale.run()
        self._go_on(None)

    @property
    def round(self) -> int:
        """From 1. It counts the prices at which demand was asked."""
        return self._sale.agents.round

    @collector_paused()
    def send(self, response: Replies | Verdict) -> None:
        """Give what is pending its due, and go on to the next thing."""
        if isinstance(response, str):
            self._go_on(response)
            return
        ask, read = self.pending, self._reader.read
        assert isinstance(ask, Ask)
        self._go_on(
            {
                agent: read(agent, query, reply, ask.round) if isinstance(reply := response[agent], bytes) else reply
                for agent, query in ask.queries.items()
            }
        )

    def _go_on(self, response: Heard | Verdict | None) -> None:
        try:
            step = self._steps.send(response)
            self.pending = Ask(*step, self.round, self._writer) if isinstance(step, Question) else step
        except StopIteration as end:
            self.pending = end.value
        except AuctionError as error:
            self.pending = error
