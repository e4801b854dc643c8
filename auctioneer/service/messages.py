"""Options, states and events, to and from the messages of auctioneer.proto."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal, TypeAlias, cast

from auctioneer.model.options import Options
from auctioneer.model.progress import AgentState, Event, Round
from walras_protocol.errors import InputError, quote
from walras_protocol.money import Amount, Grid, format_amount, tidy, to_amount
from walras_protocol.rules import Scale, to_max_units
from walras_protocol.v1 import auctioneer_pb2 as pb

SERVICE = "walras_protocol.v1.AuctioneerService"

State: TypeAlias = Literal["running", "finished", "failed", "cancelled"]

_AMOUNTS = {"ceiling": "The ceiling", "min_increment": "The least increment", "lot": "The lot"}


def state_of(auction: pb.Auction) -> State:
    """The auction's state as a word."""
    return cast(State, pb.Auction.State.Name(auction.state).removeprefix("STATE_").lower())


def failure(error: str) -> pb.Ending:
    """The end of an auction that failed for this reason."""
    return pb.Ending(auction=pb.Auction(state=pb.Auction.STATE_FAILED, error=error))


def read_amount(digits: str) -> Amount:
    """An amount or a quantity that the server wrote. A payment may be larger than any that a file can hold."""
    return tidy(Decimal(digits))


def options_to_message(options: Options) -> pb.AuctionOptions:
    """Equal options give equal messages. What the rules are to decide stays unset."""
    given = _with_amounts({name: value for name, value in vars(options).items() if value is not None})
    given |= {name: format_amount(given[name]) for name in (*_AMOUNTS, "max_units") if _is_amount(given.get(name))}
    given |= {"increment": str(options.increment).strip(), "seed": str(options.seed)}
    given |= {"auction": options.auction or None, "windows": None if options.windows else False}
    if "start" in given:
        given["start"] = {"amounts": {good: format_amount(price) for good, price in given["start"].items()}}
    return pb.AuctionOptions(**given)


def options_from_message(message: pb.AuctionOptions) -> Options:
    """Whether they make sense is for `Terms.of` to say."""
    given: dict[str, Any] = {field.name: value for field, value in message.ListFields()}
    if "start" in given:
        given["start"] = message.start.amounts
    if "seed" in given and message.seed != "joint":
        if not re.fullmatch(r"-?[0-9]{1,1000}", message.seed):
            raise InputError(f'The seed must be a whole number or "joint", not {quote(message.seed)}.')
        given["seed"] = int(message.seed)
    return Options(**_with_amounts(given))


def _is_amount(value: object) -> bool:
    return isinstance(value, int | Decimal)


def _with_amounts(given: Mapping[str, Any]) -> dict[str, Any]:
    """These options, with whatever stands for an amount turned into one."""
    read: dict[str, Any] = {name: _amount(given[name], what) for name, what in _AMOUNTS.items() if name in given}
    if "start" in given:
        prices = given["start"].items()
        read["start"] = {good: _amount(price, f"The opening price of {quote(good)}") for good, price in prices}
    if "max_units" in given:
        try:
            read["max_units"] = to_max_units(given["max_units"])
        except InputError as error:
            raise InputError(f"The cap on a bidder: {error}") from None
    return {**given, **read}


def _amount(value: object, what: str) -> Amount:
    try:
        return to_amount(value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def event_to_message(event: Event, scale: Scale) -> pb.WatchResponse:
    """A round's prices and direction become the real ones."""
    if isinstance(event, AgentState):
        return pb.WatchResponse(agent=pb.AgentState(agent=event.agent, state=event.state, detail=event.detail))
    origin, sign = _origin(scale), scale.sign
    prices = [origin + sign * int(price) for price in event.prices]
    now = pb.Round(
        number=event.number,
        prices=prices if min(prices) >= 0 else (),
        signed_prices=prices,
        direction=sign * event.direction,
        goods=event.goods,
        lyapunov=str(event.lyapunov),
        wanted=map(str, event.wanted),
        offered=map(str, event.offered),
        passed=[event_to_message(bend, scale).round for bend in event.passed],
    )
    return pb.WatchResponse(round=now)


def real_ticks(message: pb.Round) -> Sequence[int]:
    """A round's prices, whichever release wrote it."""
    return message.signed_prices or message.prices


def round_from_message(message: pb.Round, scale: Scale) -> Round:
    """The round in inner ticks again."""
    origin, sign = _origin(scale), scale.sign
    prices = [sign * (price - origin) for price in real_ticks(message)]
    direction, wanted, offered = sign * message.direction, [*map(int, message.wanted)], [*map(int, message.offered)]
    passed = [round_from_message(bend, scale) for bend in message.passed]
    return Round(message.number, prices, direction, message.goods, int(message.lyapunov), wanted, offered, passed)


def agent_from_message(message: pb.AgentState) -> AgentState:
    """An agent's new state."""
    return AgentState(message.agent, cast(Any, message.state), message.detail)


def _origin(scale: Scale) -> int:
    return int(Grid(scale.tick).ticks(scale.origin))
