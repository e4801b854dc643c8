"""Starting, resuming, following and cancelling the auctions of one file and one data folder."""

import asyncio
import dataclasses
import sqlite3
from collections.abc import AsyncGenerator, Sequence
from functools import partial

from auctioneer.model.listing import Listing
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState
from auctioneer.model.sale_rules import settle
from auctioneer.model.terms import Terms
from auctioneer.service import journal, messages, outcomes, sales
from auctioneer.service.catalogue import Catalogue
from auctioneer.service.job import Job
from auctioneer.service.logs import log
from auctioneer.service.metrics import Metrics
from auctioneer.service.supervisor import Supervisor
from auctioneer.transport.accepted import IncomingCalls
from auctioneer.transport.channel import grpc
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_NAME_LENGTH
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import auctioneer_pb2 as pb

_POLL_SECONDS = 0.05


class Refusal(Exception):
    """A call that the server turns down, with the status that says why."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class RunningAuctions:
    """The server's auctions, whoever asks about them: the API, or the pages."""

    def __init__(self, listing: Listing, credentials: Credentials | None, catalogue: Catalogue, capacity: int) -> None:
        self.listing = listing
        self.credentials = credentials
        self.catalogue = catalogue
        self.metrics = Metrics(catalogue.counts)
        self.addresses = {agent.name: agent.address for agent in listing.agents}
        dialling = [agent.name for agent in listing.agents if not agent.address]
        self.calls = IncomingCalls(
            dialling, credentials, lambda why: log("caller turned away", level="warning", why=why)
        )
        self._capacity = capacity
        self._running: dict[str, tuple[Supervisor, asyncio.Task[None]]] = {}
        self._closing = False

    def resume(self) -> None:
        """Go on with the unfinished auctions: on their own terms, with the agents at the addresses they have now."""
        for auction in self.catalogue.running():
            setting = self.catalogue.setting(auction.id)
            if gone := [agent.name for agent in setting.agents if agent.name not in self.addresses]:
                error = f"It could not be resumed: agent {quote(gone[0])} is no longer in the server's file."
                self._end(auction, messages.failure(error))
            else:
                log("auction resumed", id=auction.id)
                self._launch(auction, self.catalogue.request(auction.id), setting)

    async def close(self) -> None:
        """Stop the auctions, and leave them to be resumed."""
        self._closing = True
        tasks = [task for _, task in self._running.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self.calls.hang_up()

    def start(self, asked: pb.StartRequest) -> pb.StartResponse:
        """Nothing here waits, so two equal requests cannot both find their id unused."""
        if not 0 < len(asked.request_id) <= MAX_NAME_LENGTH:
            raise InputError(f"A request id has 1 to {MAX_NAME_LENGTH} characters.")
        options = messages.options_from_message(asked.options)
        request = pb.StartRequest(
            request_id=asked.request_id,
            options=messages.options_to_message(options),
            agents=sorted(set(asked.agents)),
            sale=asked.sale if asked.sale.ListFields() else None,
        )
        if earlier := self.catalogue.started_by(request.request_id):
            if not self._means_the_same(self.catalogue.request(earlier.id), request):
                raise Refusal(
                    grpc.StatusCode.ALREADY_EXISTS,
                    f"The request id {quote(request.request_id)} started auction {earlier.id} with other options. "
                    "Use a new id for a new auction.",
                )
            return pb.StartResponse(auction=earlier)

        terms = Terms.of(sales.with_sale(self._among(set(request.agents)), request.sale), options)
        if self._closing:
            raise Refusal(grpc.StatusCode.UNAVAILABLE, "The server is stopping.")
        if len(self._running) >= self._capacity:
            raise Refusal(
                grpc.StatusCode.RESOURCE_EXHAUSTED,
                f"The server is running as many auctions as its --max-auctions allows, {self._capacity}. "
                "Wait for one, or cancel one.",
            )
        setting = sales.listing_to_setting(terms.listing)
        auction = self.catalogue.add(terms.options.auction, request, setting)
        log("auction started", id=auction.id, auction=auction.auction, request_id=auction.request_id)
        self._launch(auction, request, setting)
        return pb.StartResponse(auction=auction, created=True)

    def find(self, id: str, agent: str | None = None) -> pb.Auction:
        """The auction with this id. An agent finds only those that it takes part in."""
        if auction := self.catalogue.find(id, agent):
            return auction
        raise Refusal(grpc.StatusCode.NOT_FOUND, f"There is no auction {quote(id)}. `walras auctions list` shows all.")

    def terms(self, id: str) -> Terms:
        """The goods, rules and options of one auction."""
        listing = sales.listing_from_setting(self.catalogue.setting(id), self.addresses)
        return Terms.of(listing, messages.options_from_message(self.catalogue.request(id).options))

    def outcome(self, id: str) -> Outcome | None:
        """What an auction came to, if it has finished."""
        if (stored := self.catalogue.outcome(id)) is None:
            return None
        return outcomes.outcome_from_message(stored, self.catalogue.setting(id), self.find(id).auction)

    def awaited(self, id: str) -> Sequence[str]:
        """The agents that are keeping this auction waiting."""
        return self._running[id][0].awaited if id in self._running else ()

    def agents(self) -> list[pb.AgentsResponse.Agent]:
        """The agents of the server's file, who of them is there, and which auctions wait for whom."""
        found = {
            a.name: pb.AgentsResponse.Agent(name=a.name, address=a.address, bidders=a.bidders)
            for a in self.listing.agents
        }
        for id, (supervisor, _) in self._running.items():
            for name, state in supervisor.states.items():
                if state != "done":
                    found[name].connected = found[name].connected or state == "bidding"
            for name in supervisor.awaited:
                found[name].awaited_by.append(id)
        calling = self.calls.connected
        for agent in found.values():
            if not agent.address:
                agent.connected = agent.name in calling
        return list(found.values())

    async def cancel(self, id: str) -> pb.Auction:
        """Stop an auction for good, unless its prices are final."""
        if id in self._running:
            supervisor, task = self._running[id]
            supervisor.cancel()
            final = asyncio.create_task(supervisor.final.wait())
            try:
                await asyncio.wait([task, final], return_when=asyncio.FIRST_COMPLETED)
            finally:
                final.cancel()
        auction = self.find(id) if id in self._running else self.ended(id)
        if auction.state != pb.Auction.STATE_CANCELLED:
            why = "its prices are final" if id in self._running else f"it has {messages.state_of(auction)}"
            raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, f"It is too late to cancel auction {id}: {why}.")
        return auction

    async def follow(self, id: str) -> AsyncGenerator[list[pb.WatchResponse]]:
        """The auction's events from the first, until it no longer runs here. An empty batch means none for now."""
        path = self.catalogue.journal(id)
        if not path.exists():
            return
        with path.open("rb") as file, self.metrics.watchers.track_inprogress():
            while True:
                running = id in self._running
                batch = journal.read_batch(file)
                if not batch and not running:
                    return
                yield batch
                await asyncio.sleep(0 if batch else _POLL_SECONDS)

    def ended(self, id: str) -> pb.Auction:
        """An auction that no longer runs here."""
        auction = self.find(id)
        if auction.state == pb.Auction.STATE_RUNNING:
            code = grpc.StatusCode.UNAVAILABLE if self._closing else grpc.StatusCode.INTERNAL
            raise Refusal(code, f"Auction {id} is suspended, and will go on when the server starts again.")
        return auction

    def _means_the_same(self, earlier: pb.StartRequest, request: pb.StartRequest) -> bool:
        """A default that is spelt out makes no difference, and release 0.1 spelt them all out."""
        if earlier == request:
            return True
        if (earlier.agents, earlier.sale) != (request.agents, request.sale):
            return False
        listing = sales.with_sale(self.listing, request.sale)
        one, other = (settle(listing, messages.options_from_message(each.options)) for each in (earlier, request))
        return one == other

    def _among(self, agents: set[str]) -> Listing:
        if unknown := sorted(agents - self.addresses.keys()):
            raise InputError(f"The server's file has no agent {quote(unknown[0])}. A request can name only those.")
        chosen = [agent for agent in self.listing.agents if not agents or agent.name in agents]
        return dataclasses.replace(self.listing, agents=chosen)

    def _launch(self, auction: pb.Auction, request: pb.StartRequest, setting: pb.Setting) -> None:
        job = Job(
            id=auction.id,
            listing=sales.listing_from_setting(setting, self.addresses),
            options=messages.options_from_message(request.options),
            credentials=self.credentials,
            record=self.catalogue.record(auction.id),
            journal=self.catalogue.journal(auction.id),
        )
        supervisor = Supervisor(job, self.catalogue.lock, self.calls, partial(self._hear, auction.id))
        self._running[auction.id] = supervisor, asyncio.create_task(self._run(auction, supervisor))

    async def _run(self, auction: pb.Auction, supervisor: Supervisor) -> None:
        try:
            self._end(auction, await supervisor.run())
        except (OSError, sqlite3.Error) as error:
            log("auction suspended until the next start", level="error", id=auction.id, error=str(error))
        finally:
            del self._running[auction.id]

    def _hear(self, id: str, news: AgentState) -> None:
        self.metrics.agent_states.labels(news.agent, news.state).inc()
        log("agent state", id=id, agent=news.agent, state=news.state, detail=news.detail)

    def _end(self, auction: pb.Auction, ending: pb.Ending) -> None:
        auction = self.catalogue.end(auction, ending)
        if ending.HasField("outcome"):
            self.metrics.finished(ending.outcome.account)
        if auction.error:
            log("auction failed", level="warning", id=auction.id, error=auction.error)
        else:
            log(f"auction {messages.state_of(auction)}", id=auction.id)
