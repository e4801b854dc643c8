"""The auction as a machine: it hands out queries and takes in answers.

gRPC, the in-process simulator, resuming and verifying all drive this.
"""

from auctioneer.engine.agents import Ask, Fault, Replies
from auctioneer.engine.auction import Sale, Verdict
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.terms import Terms
from walras_protocol.errors import AuctionError

__all__ = ["Ask", "Conversation", "Fault", "Replies"]


class Conversation:
    pending: Ask | Fault | Outcome | AuctionError
    """An Ask waits for Replies, and a Fault for a Verdict. The other two are the end."""

    def __init__(self, terms: Terms, watcher: Watcher | None = None) -> None:
        self.terms = terms
        self._sale = Sale(terms, watcher)
        self._steps = self._sale.run()
        self.send(None)

    @property
    def round(self) -> int:
        return self._sale.panel.round

    def send(self, response: Replies | Verdict | None) -> None:
        try:
            self.pending = self._steps.send(response)
        except StopIteration as end:
            self.pending = end.value
        except AuctionError as error:
            self.pending = error
