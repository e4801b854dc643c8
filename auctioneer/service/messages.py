"""The auctioneer's own types to and from the messages of auctioneer.proto."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, Literal, TypeAlias, cast

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Bound, Move, Outcome
from auctioneer.model.progress import AgentState, Event, Round
from walras_protocol.errors import InputError, quote
from walras_protocol.goods import Good
from walras_protocol.money import Amount, format_amount, tidy, to_amount
from walras_protocol.v1 import auctioneer_pb2 as pb

SERVICE = "walras_protocol.v1.AuctioneerService"

State: TypeAlias = Literal["running", "finished", "failed", "cancelled"]


def state_of(auction: pb.Auction) -> State:
    return cast(State, pb.Auction.State.Name(auction.state).removeprefix("STATE_").lower())


def failure(error: str) -> pb.Ending:
    return pb.Ending(auction=pb.Auction(state=pb.Auction.STATE_FAILED, error=error))


def read_amount(digits: str) -> Amount:
    """An amount that the server wrote. A payment may be larger than any amount that a file can hold."""
    return tidy(Decimal(digits))


def options_to_message(options: Options) -> pb.AuctionOptions:
    """Equal options give equal messages."""
    message = pb.AuctionOptions(
        auction=options.auction,
        increment=str(options.increment).strip(),
        payments=options.payments,
        seed=str(options.seed),
        ceiling=None if options.ceiling is None else format_amount(_amount(options.ceiling, "The ceiling")),
        patience=options.patience,
        on_failure=options.on_failure,
    )
    if options.start is not None:
        message.start.SetInParent()
        message.start.amounts.update({good: format_amount(price) for good, price in _start(options.start).items()})
    return message


def options_from_message(message: pb.AuctionOptions) -> Options:
    """Whether they make sense is for `Terms.of` to say."""
    given: dict[str, Any] = {field.name: value for field, value in message.ListFields()}
    if "start" in given:
        given["start"] = _start(message.start.amounts)
    if "ceiling" in given:
        given["ceiling"] = _amount(message.ceiling, "The ceiling")
    if "seed" in given:
        if not re.fullmatch(r"-?[0-9]{1,1000}", message.seed):
            raise InputError(f"The seed must be a whole number, not {quote(message.seed)}.")
        given["seed"] = int(message.seed)
    return Options(**given)


def _start(prices: Mapping[str, object]) -> dict[str, Amount]:
    return {good: _amount(price, f"The opening price of {quote(good)}") for good, price in prices.items()}


def _amount(value: object, what: str) -> Amount:
    try:
        return to_amount(value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def listing_to_setting(listing: Listing) -> pb.Setting:
    return pb.Setting(
        tick=format_amount(listing.tick),
        goods=[pb.Setting.Good(name=g.name, supply=g.supply, reserve=format_amount(g.reserve)) for g in listing.goods],
        agents=[pb.Setting.Agent(name=agent.name, bidders=agent.bidders) for agent in listing.agents],
        uncapped=listing.demand_cap == "none",
    )


def listing_from_setting(setting: pb.Setting, addresses: Mapping[str, str]) -> Listing:
    agents = [ListedAgent(agent.name, addresses[agent.name], list(agent.bidders)) for agent in setting.agents]
    return Listing(goods_of(setting), agents, read_amount(setting.tick), "none" if setting.uncapped else "supply")


def goods_of(setting: pb.Setting) -> list[Good]:
    return [Good(good.name, good.supply, read_amount(good.reserve)) for good in setting.goods]


def event_to_message(event: Event) -> pb.WatchResponse:
    if isinstance(event, AgentState):
        return pb.WatchResponse(agent=pb.AgentState(agent=event.agent, state=event.state, detail=event.detail))
    state = pb.Round(
        number=event.number,
        prices=event.prices,
        direction=event.direction,
        goods=event.goods,
        lyapunov=str(event.lyapunov),
    )
    return pb.WatchResponse(round=state)


def round_from_message(message: pb.Round) -> Round:
    return Round(message.number, message.prices, message.direction, message.goods, int(message.lyapunov))


def agent_from_message(message: pb.AgentState) -> AgentState:
    return AgentState(message.agent, cast(Any, message.state), message.detail)


def outcome_to_message(outcome: Outcome) -> pb.Outcome:
    position = {good: at for at, good in enumerate(outcome.prices)}

    def numbered(goods: Iterable[str]) -> list[int]:
        return [position[good] for good in goods]

    account = pb.Account(
        unsold={position[good]: units for good, units in outcome.unsold.items()},
        revenue=format_amount(outcome.revenue),
        path=[pb.Account.Move(direction=m.direction, goods=numbered(m.goods), ticks=m.ticks) for m in outcome.path],
        updates=outcome.updates,
        bound=vars(outcome.bound) if outcome.bound else None,
        rounds=outcome.rounds,
        round_trips=outcome.round_trips,
        seconds=outcome.seconds,
        start=[format_amount(outcome.start[good]) for good in position],
        payment_rule=outcome.payment_rule,
        faults=outcome.faults,
        lists_dropped=outcome.dropped is not None,
    )
    if outcome.excess_demand is not None:
        account.excess_demand.SetInParent()
        account.excess_demand.sets.extend(pb.Account.Goods(goods=numbered(goods)) for goods in outcome.excess_demand)
    awards = [
        pb.Outcome.Award(
            bidder=bidder, goods=numbered(won), units=won.values(), payment=format_amount(outcome.payments[bidder])
        )
        for bidder, won in outcome.allocation.items()
    ]
    prices = map(format_amount, outcome.prices.values())
    return pb.Outcome(prices=prices, awards=awards, dropped=outcome.dropped, account=account)


def awards_from_message(message: pb.Outcome, setting: pb.Setting) -> dict[str, Any]:
    """The fields of an Outcome that an agent is told too."""
    names = [good.name for good in setting.goods]
    return {
        "prices": dict(zip(names, map(read_amount, message.prices), strict=True)),
        "allocation": {
            award.bidder: {names[good]: units for good, units in zip(award.goods, award.units, strict=True)}
            for award in message.awards
        },
        "payments": {award.bidder: read_amount(award.payment) for award in message.awards},
        "dropped": tuple(message.dropped) if message.dropped or message.account.lists_dropped else None,
    }


def outcome_from_message(message: pb.Outcome, setting: pb.Setting, auction: str) -> Outcome:
    names, account, bound = [good.name for good in setting.goods], message.account, message.account.bound

    def named(goods: Iterable[int]) -> tuple[str, ...]:
        return tuple(names[good] for good in goods)

    excess_demand = tuple(named(excess.goods) for excess in account.excess_demand.sets)
    return Outcome(
        auction=auction,
        **awards_from_message(message, setting),
        unsold={names[good]: units for good, units in sorted(account.unsold.items())},
        revenue=read_amount(account.revenue),
        path=tuple(Move(cast(Any, move.direction), named(move.goods), move.ticks) for move in account.path),
        updates={direction: account.updates[direction] for direction in ("up", "down")},
        bound=Bound(bound.theorem, bound.up, bound.down, bound.exact) if account.HasField("bound") else None,
        rounds=account.rounds,
        round_trips=account.round_trips,
        seconds=account.seconds,
        tick=read_amount(setting.tick),
        start=dict(zip(names, map(read_amount, account.start), strict=True)),
        payment_rule=cast(Any, account.payment_rule),
        excess_demand=excess_demand if account.HasField("excess_demand") else None,
        faults=tuple(account.faults),
    )
