"""Totals of demand under masks that cancel in the sum, and how far a proof lets a guarded agent answer.

A total is one long number with a digit of 128 bits for each good, so adding totals adds the demand for every good.
"""

from collections.abc import Iterable, Sequence

from walras_protocol.sale import Sale
from walras_protocol.security.signatures import digest
from walras_protocol.trust.announcement import bidders_digest, canonical
from walras_protocol.v1 import trust_pb2

DIGIT_BYTES = 16
MAX_PARTS = 2**40
"""With so many parts to a unit, all the demand that the limits allow still fits in a digit."""

_HALF_A_DIGIT = 1 << (8 * DIGIT_BYTES - 1)


def pack(demand: Sequence[int], masks: int = 0) -> bytes:
    """These parts of each good, which may be below 0, as a total with the masks added."""
    raised = b"".join((parts + _HALF_A_DIGIT).to_bytes(DIGIT_BYTES, "little") for parts in demand)
    return _wrapped(int.from_bytes(raised, "little") - _halves(len(demand)) + masks, len(demand))


def add_up(totals: Iterable[bytes], goods: int) -> list[int]:
    """The parts of each good in all. Unless these are the totals of every agent, the masks leave only noise."""
    raised = _wrapped(sum(int.from_bytes(total, "little") for total in totals) + _halves(goods), goods)
    digits = (raised[at : at + DIGIT_BYTES] for at in range(0, len(raised), DIGIT_BYTES))
    return [int.from_bytes(digit, "little") - _HALF_A_DIGIT for digit in digits]


def total_digest(sale: bytes, claim: bytes, place: int, bidders: Iterable[str], masked: bytes) -> bytes:
    """What an agent signs: that in this sale, at the claim's prices, these bidders demand this."""
    return digest("total", sale, claim, b"%d" % place, bidders_digest(bidders), masked)


def reserves_digest(sale: Sale) -> bytes:
    """Stands for what is for sale from which price."""
    return digest("reserves", canonical(sale.reserves), canonical(sale.steps))


def to_exceed(sale: Sale, prices: Sequence[int]) -> dict[int, int]:
    """For each good above its reserve, the units that would be for sale at one tick less."""
    supply = {good: units for good, units in enumerate(sale.supply) if prices[good] > sale.reserves[good]}
    for good, units, reserve in sale.steps:
        if good in supply and reserve >= prices[good]:
            supply[good] -= units
    return supply


def allowance(rule: trust_pb2.LookAhead, sale: Sale, proved: Sequence[int]) -> int:
    """How many ticks beyond the proved prices a guarded agent answers.

    Prices that start below 0 would crawl through it, so for them the share is at least of the way they have come.
    """
    zero, highest = int(sale.scale.ticks(0)), max(proved)
    base = max(abs(highest - zero), abs(min(proved) - zero), 0 if sale.scale.lowest_wins else highest)
    return max(1, rule.ticks, base * rule.millionths // 10**6)


def _halves(goods: int) -> int:
    return int.from_bytes(_HALF_A_DIGIT.to_bytes(DIGIT_BYTES, "little") * goods, "little")


def _wrapped(number: int, goods: int) -> bytes:
    return (number & ((1 << (8 * DIGIT_BYTES * goods)) - 1)).to_bytes(DIGIT_BYTES * goods, "little")
