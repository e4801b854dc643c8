"""Totals of demand under masks that cancel in the sum, and how far a proof lets a guarded agent answer.

A total is one long number with a digit of 128 bits for each good, so adding totals adds the demand for every good.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from walras_protocol.rules import Scale
from walras_protocol.security.signatures import digest
from walras_protocol.trust.sale import bidders_digest, canonical
from walras_protocol.v1 import trust_pb2

Curve: TypeAlias = Sequence[tuple[int, int]]
"""A good's reserves in rising order, each with its units, in inner ticks and lots."""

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


def curves_digest(curves: Iterable[Curve]) -> bytes:
    """Stands for what is for sale at each price."""
    return digest("curves", *map(canonical, curves))


def to_exceed(curves: Sequence[Curve], prices: Sequence[int]) -> dict[int, int]:
    """For each good above its reserve, the units that would be for sale at one tick less."""
    return {
        good: sum(units for reserve, units in curve if reserve < price)
        for good, (curve, price) in enumerate(zip(curves, prices, strict=True))
        if price > curve[0][0]
    }


def allowance(rule: trust_pb2.LookAhead, proved: Sequence[int], curves: Sequence[Curve], scale: Scale) -> int:
    """How many ticks beyond the proved prices a guarded agent answers.

    Prices that start below 0 would crawl through it, so for them the share is at least of the way they have come.
    """
    zero, lowest = int(scale.ticks(0)), min(curve[0][0] for curve in curves)
    base = max(abs(max(proved) - zero), abs(min(proved) - zero))
    if lowest < zero and not scale.lowest_wins:
        base = max(base, max(proved) - lowest + 1)
    return max(1, rule.ticks, base * rule.millionths // 10**6)


def _halves(goods: int) -> int:
    return int.from_bytes(_HALF_A_DIGIT.to_bytes(DIGIT_BYTES, "little") * goods, "little")


def _wrapped(number: int, goods: int) -> bytes:
    return (number & ((1 << (8 * DIGIT_BYTES * goods)) - 1)).to_bytes(DIGIT_BYTES * goods, "little")
