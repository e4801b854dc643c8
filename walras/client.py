"""A client of `walras serve`. It blocks and needs no event loop, so it works in a script and in a notebook alike."""

import asyncio
import builtins
import os
import re
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState
from auctioneer.service import messages, outcomes, sales
from auctioneer.transport.channel import grpc, open_blocking_channel
from walras.goods_on_sale import Goods, stated_sale
from walras_protocol.address import join_address, split_address
from walras_protocol.errors import AuctionError, InputError, WalrasError, printable
from walras_protocol.money import Amount, Quantity, to_json
from walras_protocol.rules import PaymentRule, Scale, TieRule, Wins
from walras_protocol.security.tls import AUCTIONEER, OPERATOR, Credentials
from walras_protocol.v1 import auctioneer_pb2 as pb
from walras_protocol.wire import proxy_fault

DEFAULT_SERVER = "127.0.0.1:50050"
_PATIENCE = 30.0

_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.keepalive_time_ms", 30_000),
)
_CALLERS_FAULT = {"INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "PERMISSION_DENIED", "FAILED_PRECONDITION"}
_RESET = re.compile("RST_STREAM|Stream removed")


@dataclass(frozen=True)
class Share:
    """An outcome as an agent sees it: the prices, and what concerns its own bidders."""

    prices: dict[str, Amount]
    allocation: dict[str, dict[str, Quantity]]
    payments: dict[str, Amount]
    dropped: tuple[str, ...] | None
    wins: Literal["lowest"] | None = None
    """Set where the lowest win, and `payments` go to the bidders."""

    def to_json(self) -> str:
        """The same fields, with exact digits."""
        return to_json({name: value for name, value in vars(self).items() if value is not None})


@dataclass(frozen=True)
class Status:
    """An auction as it stands. An agent is told neither `request_id` nor `error`."""

    id: str
    auction: str
    state: messages.State
    started: datetime
    ended: datetime | None
    request_id: str
    error: str
    outcome: Outcome | Share | None = None
    """Of a finished auction, from `fetch` and `watch`."""


@dataclass(frozen=True)
class Prices:
    """One round."""

    round: int
    prices: dict[str, Amount]
    direction: Literal["up", "down"] | None
    """Which way `goods` are about to move. None in the last round."""

    goods: tuple[str, ...]
    lyapunov: Amount | None
    """Its change since the opening. An agent is not told."""


@dataclass(frozen=True)
class KnownAgent:
    """An agent of the server's file."""

    name: str
    address: str
    """Empty if it dials in."""

    bidders: tuple[str, ...]
    connected: bool | None
    """None for one that listens, while no auction is calling it."""

    awaited_by: tuple[str, ...]
    """The auctions that have been waiting a while for its answer."""


class Client:
    """Give `certs`, the operator's or an agent's folder, or else spell out `insecure=True`.

    A call that the server turns down raises InputError. AuctionError means that the server or the auction failed.
    """

    def __init__(
        self, server: str = DEFAULT_SERVER, *, certs: str | os.PathLike[str] | None = None, insecure: bool = False
    ) -> None:
        if (certs is None) != insecure:
            raise InputError("A Client needs either certs=DIR or insecure=True.")
        host, port = split_address(server)
        self._server = join_address(host or "127.0.0.1", port)
        self._credentials = own = None if certs is None else Credentials.load(certs, OPERATOR)
        if own and not own.roots(AUCTIONEER):
            raise InputError(f"{certs}: the auctioneer's certificate is missing. Add it with `walras certs trust`.")
        if own:
            own.require(server=False)
        self._channel = open_blocking_channel(self._server, AUCTIONEER, own, _OPTIONS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Hang up. The server's auctions go on."""
        self._channel.close()

    def start(
        self,
        auction: str = "",
        *,
        request_id: str | None = None,
        agents: Sequence[str] = (),
        goods: Goods | None = None,
        tick: Amount | None = None,
        wins: Wins | None = None,
        ties: TieRule | None = None,
        payments: PaymentRule | None = None,
        max_units: Quantity | str | None = None,
        lot: Quantity | None = None,
        start: Mapping[str, Amount] | str | os.PathLike[str] | None = None,
        increment: str | Amount = Options.increment,
        min_increment: Amount | None = None,
        windows: bool = Options.windows,
        seed: int | Literal["joint"] = Options.seed,
        ceiling: Amount | None = None,
        patience: float = Options.patience,
        on_failure: Literal["abort", "drop"] = Options.on_failure,
    ) -> Status:
        """Start an auction among these agents, or all. Under the same `request_id` it starts only once.

        `goods` is what this one auction sells: a file, a list of goods as in an auction file, or a map with `goods` and
        rules. The keywords go over it, and whatever neither states is as in the server's file.
        """
        if isinstance(start, str | os.PathLike):
            from auctioneer.files import read_start

            start = read_start(Path(start))
        options = Options(
            auction=auction,
            wins=wins,
            ties=ties,
            payments=payments,
            max_units=max_units,
            lot=lot,
            start=start,
            increment=str(increment),
            min_increment=min_increment,
            windows=windows,
            seed=seed,
            ceiling=ceiling,
            patience=patience,
            on_failure=on_failure,
        )
        sale, listed = stated_sale(goods, tick)
        request = _request(
            pb.StartRequest,
            request_id=str(uuid.uuid4()) if request_id is None else request_id,
            options=options,
            agents=[agents] if isinstance(agents, str) else agents or listed,
            sale=sales.document_to_sale(sale) if sale else None,
        )
        if _needs_this_release(request):
            self.agents()
        return _status(self._call("Start", request, pb.StartResponse).auction)

    def fetch(self, id: str) -> Status:
        """An auction as it stands, with its outcome if it has one."""
        found = self._call("Fetch", _request(pb.FetchRequest, id=id), pb.FetchResponse)
        return _status(found.auction, found.outcome, found.setting)

    def list(self) -> builtins.list[Status]:
        """Newest first, and without their outcomes."""
        found, token = builtins.list[Status](), ""
        while True:
            page = self._call("List", pb.ListRequest(page_token=token), pb.ListResponse)
            found.extend(map(_status, page.auctions))
            if not (token := page.next_page_token):
                return found

    def agents(self) -> builtins.list[KnownAgent]:
        """The agents of the server's file, and who is there now."""
        return [
            KnownAgent(
                a.name, a.address, (*a.bidders,), a.connected if a.HasField("connected") else None, (*a.awaited_by,)
            )
            for a in self._call("Agents", pb.AgentsRequest(), pb.AgentsResponse).agents
        ]

    def cancel(self, id: str) -> Status:
        """Stop an auction for good. It is too late once its prices are final."""
        return _status(self._call("Cancel", _request(pb.CancelRequest, id=id), pb.CancelResponse).auction)

    def watch(self, id: str) -> Iterator[Prices | AgentState | Status]:
        """All that has happened and will happen, and last the Status at the end. It rides out a server's restart."""
        setting = pb.Setting()
        for event in self._events(id, after_round=0):
            if event.HasField("setting"):
                setting = event.setting
                names, lot = [good.name for good in setting.goods], messages.read_amount(setting.sale.lot or "1")
                scale = Scale(messages.read_amount(setting.tick), lot=lot)
            elif event.HasField("round"):
                yield _prices(event.round, names, scale)
            elif event.HasField("agent"):
                yield messages.agent_from_message(event.agent)
            elif event.HasField("ending"):
                yield _status(event.ending.auction, event.ending.outcome, setting)

    def wait(self, id: str) -> Outcome | Share:
        """The outcome, once there is one. Raises AuctionError if the auction fails or is cancelled."""
        *_, setting, last = self._events(id, after_round=2**64 - 1)
        return outcome_of(_status(last.ending.auction, last.ending.outcome, setting.setting))

    def _events(self, id: str, after_round: int) -> Iterator[pb.WatchResponse]:
        """A new stream goes on after the last round, and repeats the setting and whatever came since that round."""
        request = _request(pb.WatchRequest, id=id, after_round=after_round)
        watch = self._channel.unary_stream(
            f"/{messages.SERVICE}/Watch", pb.WatchRequest.SerializeToString, pb.WatchResponse.FromString
        )
        give_up: float | None = 0.0  # A server that was never there is not waited for.
        since_round: builtins.list[pb.WatchResponse] = []
        while True:
            stream, repeats = watch(request), since_round.copy()
            try:
                for event in stream:
                    give_up = None
                    if repeats and event == repeats[0]:
                        del repeats[0]
                        continue
                    if event.round.number > request.after_round:
                        request.after_round, since_round, repeats = event.round.number, [], []
                    elif not event.HasField("setting"):
                        since_round.append(event)
                    yield event
                return
            except grpc.RpcError as error:
                give_up = time.monotonic() + _PATIENCE if give_up is None else give_up
                if not _broke_off(error) or time.monotonic() > give_up:
                    raise self._explain(error) from None
                time.sleep(0.25)
            finally:
                stream.cancel()

    def _call(self, method: str, request: Any, response: Any) -> Any:
        call = self._channel.unary_unary(
            f"/{messages.SERVICE}/{method}", type(request).SerializeToString, response.FromString
        )
        try:
            return call(request, timeout=_PATIENCE)
        except grpc.RpcError as error:
            raise self._explain(error) from None

    def _explain(self, error: grpc.RpcError) -> WalrasError:
        from auctioneer.transport.diagnosis import diagnose

        code, details = error.code().name, printable(error.details() or "")
        if fault := proxy_fault(details):
            return AuctionError(f"The server at {self._server} was not reached: {fault}.")
        if code in _CALLERS_FAULT:
            return InputError(details)
        if code == "UNIMPLEMENTED":
            return InputError(f"What answers at {self._server} is not `walras serve`, or one too old for this request.")
        if code == "DEADLINE_EXCEEDED":
            return AuctionError(f"The server at {self._server} did not answer in {_PATIENCE:.0f} seconds.")
        if not _broke_off(error):
            return AuctionError(details)
        if code != "UNAVAILABLE":
            return AuctionError(
                f"The call to {self._server} was broken off, by a proxy on the way or as the server died."
            )
        with ThreadPoolExecutor(1) as thread:  # This thread may have a running loop.
            asking = asyncio.wait_for(diagnose(self._server, AUCTIONEER, self._credentials), 5)
            try:
                return AuctionError(f"The server {thread.submit(asyncio.run, asking).result().reason}.")
            except TimeoutError:
                return AuctionError(f"The server at {self._server} does not answer.")


def outcome_of(status: Status) -> Outcome | Share:
    """Raises AuctionError, with the reason, if there is none."""
    if status.outcome:
        return status.outcome
    if status.state == "running":
        raise AuctionError(f"Auction {status.id} is still running. `walras auctions watch {status.id}` waits for it.")
    ended = "was cancelled" if status.state == "cancelled" else "failed"
    raise AuctionError(f"Auction {status.id} {ended}. {status.error}".strip())


def _broke_off(error: grpc.RpcError) -> bool:
    """Whether the connection ended the call, and not the server. A proxy that loses the server resets the stream."""
    code, details = error.code().name, error.details() or ""
    return code == "UNAVAILABLE" or (code in ("INTERNAL", "UNKNOWN", "CANCELLED") and bool(_RESET.search(details)))


def _needs_this_release(request: pb.StartRequest) -> bool:
    """Release 0.1 would pass over these fields in silence, and run another auction than was asked for."""
    newer = (field.number >= pb.AuctionOptions.MIN_INCREMENT_FIELD_NUMBER for field, _ in request.options.ListFields())
    return request.HasField("sale") or any(newer)


def _request(kind: Any, **fields: Any) -> Any:
    try:
        if "options" in fields:
            fields["options"] = messages.options_to_message(fields["options"])
        return kind(**fields)
    except (TypeError, ValueError) as error:
        raise InputError(f"The request cannot be sent: {printable(str(error))}.") from None


def _status(auction: pb.Auction, outcome: pb.Outcome | None = None, setting: pb.Setting | None = None) -> Status:
    result: Outcome | Share | None = None
    if outcome and setting and auction.state == pb.Auction.STATE_FINISHED:
        if outcome.HasField("account"):
            result = outcomes.outcome_from_message(outcome, setting, auction.auction)
        else:
            result = Share(
                **outcomes.awards_from_message(outcome, setting),
                wins="lowest" if setting.sale.wins == "lowest" else None,
            )
    started = datetime.fromisoformat(auction.started)
    ended = datetime.fromisoformat(auction.ended) if auction.ended else None
    state = messages.state_of(auction)
    return Status(auction.id, auction.auction, state, started, ended, auction.request_id, auction.error, result)


def _prices(message: pb.Round, names: Sequence[str], scale: Scale) -> Prices:
    return Prices(
        round=message.number,
        prices=dict(zip(names, map(scale.price, messages.real_ticks(message)), strict=True)),
        direction="up" if message.direction > 0 else "down" if message.direction else None,
        goods=tuple(names[good] for good in message.goods),
        lyapunov=scale.gain(int(message.lyapunov)) if message.lyapunov else None,
    )
