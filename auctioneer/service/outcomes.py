"""An auction's outcome, to and from its message."""

from collections.abc import Iterable
from typing import Any, cast

from auctioneer.model.outcome import Bound, Move, Notice, Outcome
from auctioneer.service.messages import read_amount
from walras_protocol.money import Quantity, format_amount
from walras_protocol.v1 import auctioneer_pb2 as pb


def outcome_to_message(outcome: Outcome) -> pb.Outcome:
    """Goods go by their positions, and money and units in exact digits."""
    position = {good: at for at, good in enumerate(outcome.prices)}

    def numbered(goods: Iterable[str]) -> list[int]:
        return [position[good] for good in goods]

    unsold = {position[good]: units for good, units in outcome.unsold.items()}
    account = pb.Account(
        unsold=cast(Any, unsold) if _countable(unsold.values()) else {},
        unsold_quantities={good: format_amount(units) for good, units in unsold.items()},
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
        notice=[_notice_to_message(outcome.notice[good]) for good in position] if outcome.notice else (),
    )
    if outcome.excess_demand is not None:
        account.excess_demand.SetInParent()
        account.excess_demand.sets.extend(pb.Account.Goods(goods=numbered(goods)) for goods in outcome.excess_demand)
    awards = [
        pb.Outcome.Award(
            bidder=bidder,
            goods=numbered(won),
            units=cast(Any, won.values()) if _countable(won.values()) else (),
            quantities=map(format_amount, won.values()),
            payment=format_amount(outcome.payments[bidder]),
        )
        for bidder, won in outcome.allocation.items()
    ]
    prices = map(format_amount, outcome.prices.values())
    return pb.Outcome(prices=prices, awards=awards, dropped=outcome.dropped, account=account)


def _notice_to_message(notice: Notice) -> pb.Account.Notice:
    return pb.Account.Notice(
        **{name: format_amount(value) for name, value in vars(notice).items() if value is not None}
    )


def _notice_from_message(message: pb.Account.Notice) -> Notice:
    fields: dict[str, Any] = dict.fromkeys(Notice.__dataclass_fields__)
    return Notice(**fields | {field.name: read_amount(digits) for field, digits in message.ListFields()})


def _countable(quantities: Iterable[Quantity]) -> bool:
    """Whether they fit the fields that release 0.1 reads."""
    return all(isinstance(units, int) and 0 <= units < 2**64 for units in quantities)


def awards_from_message(message: pb.Outcome, setting: pb.Setting) -> dict[str, Any]:
    """The fields of an Outcome that an agent is told too."""
    names = [good.name for good in setting.goods]
    return {
        "prices": dict(zip(names, map(read_amount, message.prices), strict=True)),
        "allocation": {
            award.bidder: {
                names[good]: read_amount(str(units))
                for good, units in zip(award.goods, award.quantities or award.units, strict=True)
            }
            for award in message.awards
        },
        "payments": {award.bidder: read_amount(award.payment) for award in message.awards},
        "dropped": tuple(message.dropped) if message.dropped or message.account.lists_dropped else None,
    }


def outcome_from_message(message: pb.Outcome, setting: pb.Setting, auction: str) -> Outcome:
    """The operator's copy, which has the account."""
    names, account, bound = [good.name for good in setting.goods], message.account, message.account.bound

    def named(goods: Iterable[int]) -> tuple[str, ...]:
        return tuple(names[good] for good in goods)

    excess_demand = tuple(named(excess.goods) for excess in account.excess_demand.sets)
    return Outcome(
        auction=auction,
        **awards_from_message(message, setting),
        unsold={
            names[good]: read_amount(str(units))
            for good, units in sorted((account.unsold_quantities or account.unsold).items())
        },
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
        wins=cast(Any, setting.sale.wins or Outcome.wins),
        ties=cast(Any, setting.sale.ties or Outcome.ties),
        lot=read_amount(setting.sale.lot or "1"),
        notice=dict(zip(names, map(_notice_from_message, account.notice), strict=True)) if account.notice else None,
    )
