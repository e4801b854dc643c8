"""An agent's statements, written into the messages of bidder.proto."""

from collections.abc import Iterable

from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from bidder_agent.demand.statements import Bundles, Demand, Window
from bidder_agent.refusals import Refused
from walras_protocol.v1 import bidder_pb2 as pb

_WIDEST = 2**64 - 1
"""Stands for an arc with no limit."""


def refusal(refused: Refused) -> pb.Answer:
    """The answer that tells an auctioneer why, and no value."""
    return pb.Answer(refusal=pb.Refusal(cause=f"CAUSE_{refused.cause.name}", reason=refused.reason))


def write_demands(messages: "RepeatedCompositeFieldContainer[pb.Demand]", demands: Iterable[Demand]) -> None:
    """Add a message for each demand."""
    for bidder, utility, (bundle, choices, network, exchanges) in demands:
        message = messages.add(bidder=bidder, utility=str(utility))
        if bundle and min(bundle.values()) < 0:
            sold = {good: -units for good, units in bundle.items() if units < 0}
            message.sold_goods.extend(sold)
            message.sold_units.extend(sold.values())
            bundle = {good: units for good, units in bundle.items() if units > 0}
        if bundle:
            message.goods.extend(bundle)
            message.units.extend(bundle.values())
        for units, options in choices:
            message.choices.add(units=units, options=options)
        if (changes := exchanges if network is None else network) is not None:
            form = message.exchanges if network is None else message.network
            form.SetInParent()
            add = form.arcs.add
            for tail, head, capacity, loss in changes:
                add(tail=tail, head=head, capacity=min(capacity, _WIDEST), loss=loss)


def write_bundles(message: pb.Bundles, bundles: Bundles, bidders: int) -> None:
    """`bidders` is how many the terms name."""
    message.SetInParent()
    message.bidders.extend(bundles.bidders.tolist())
    message.goods.extend(bundles.goods.tolist())
    message.units.extend(bundles.units.tolist())
    if any(bundles.utilities.values()):
        message.utilities.extend([str(bundles.utilities.get(bidder, 0)) for bidder in range(bidders)])


def write_window(message: pb.Window, window: Window) -> None:
    """Fill in an empty message."""
    message.ticks, options = window.ticks, window.options
    if options.bid_bidders:
        message.bid_bidders.extend(options.bid_bidders)
        message.bid_units.extend(options.bid_units)
        message.bid_goods.extend(options.bid_goods)
    if options.option_bids:
        message.option_bids.extend(options.option_bids)
        message.option_goods.extend(options.option_goods)
        message.option_losses.extend(options.option_losses)
    if window.networks:
        write_demands(message.networks, window.networks)
