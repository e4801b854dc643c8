"""The explanation of an outcome, from the messages that told an agent of it."""

from bidder_agent.explanation.sentences import NO_AWARD, Award, explain
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.sale import AnnouncedSale
from walras_protocol.v1 import bidder_pb2 as pb


def explain_close(bidder: Bidder, number: int, sale: AnnouncedSale, close: pb.Close) -> list[str]:
    """Why this bidder, which has that number in the terms, got what it did."""
    return explain(bidder, sale, close.prices, award_of(number, close), pro_rata=close.pro_rata)


def award_of(number: int, close: pb.Close) -> Award:
    """What the bidder with this number got."""
    return next((read_award(award) for award in close.awards if award.bidder == number), NO_AWARD)


def read_award(award: pb.Award) -> Award:
    """With what was won and what was sold in one bundle."""
    bundle = dict(zip(award.goods, award.units, strict=True))
    bundle |= {good: -units for good, units in zip(award.sold_goods, award.sold_units, strict=True)}
    return Award(bundle, int(award.payment))
