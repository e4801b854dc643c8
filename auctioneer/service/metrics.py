"""The server's Prometheus metrics. No label holds a caller's text, so the number of series is bounded."""

from collections.abc import Callable, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from auctioneer.service.messages import state_of
from walras_protocol.v1 import auctioneer_pb2 as pb


class Metrics:
    """One server's registry. `counts` gives the number of auctions in each state."""

    def __init__(self, counts: Callable[[], Mapping[int, int]]) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        auctions = Gauge("walras_auctions", "Auctions in the data folder.", ["state"], registry=registry)

        def count_those(state: pb.Auction.State) -> None:
            auctions.labels(state_of(pb.Auction(state=state))).set_function(lambda: counts().get(state, 0))

        count_those(pb.Auction.STATE_RUNNING)
        count_those(pb.Auction.STATE_FINISHED)
        count_those(pb.Auction.STATE_FAILED)
        count_those(pb.Auction.STATE_CANCELLED)
        self.calls = Counter("walras_calls", "Calls to the API that have ended.", ["method", "code"], registry=registry)
        self.watchers = Gauge("walras_watchers", "Open Watch calls and live pages.", registry=registry)
        self.agent_states = Counter(
            "walras_agent_states", "Times that an agent entered a state.", ["agent", "state"], registry=registry
        )
        self._rounds = Counter("walras_rounds", "Rounds of finished auctions.", registry=registry)
        self._round_trips = Counter("walras_round_trips", "Round trips of finished auctions.", registry=registry)
        self._seconds = Histogram(
            "walras_auction_seconds",
            "From first query to allocation, in finished auctions.",
            buckets=(0.01, 0.1, 1, 10, 60, 600, 3600),
            registry=registry,
        )

    def finished(self, account: pb.Account) -> None:
        """Count an auction that has come to an outcome."""
        self._rounds.inc(account.rounds)
        self._round_trips.inc(account.round_trips)
        self._seconds.observe(account.seconds)
