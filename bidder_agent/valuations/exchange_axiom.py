"""Searching a valuation for a breach of the exchange axiom.

On a box of bundles the axiom is local. It holds if and only if, on top of every bundle,

    f(i + j) + f(∅) ≤ f(i) + f(j)                               for all goods i and j, and
    f(i + j) + f(k) ≤ max(f(i + k) + f(j), f(j + k) + f(i))     for each other good k,

where i and j may be two units of one good.
"""

import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from bidder_agent.valuations.oracles import Oracle, name_bundle, name_good
from walras_protocol.money import EXACT, decimal_places, format_amount

Bundle: TypeAlias = tuple[int, ...]
Value: TypeAlias = Callable[[Bundle], int | Fraction]

TRIALS = 120
"""Of each kind. There are fewer where the goods are so many that a bundle takes long to write down."""


def _plus(bundle: Bundle, *goods: int, units: int = 1) -> Bundle:
    more = list(bundle)
    for good in goods:
        more[good] += units
    return tuple(more)


def _excess(worth: Callable[..., Any], goods: Sequence[int]) -> Any:
    """By how much the inequality for (i, j) or (i, j, k) fails. `worth` may give numbers or arrays of them."""
    i, j, *k = goods
    together = worth(i, j) + worth(*k)
    one, other = together - worth(i, *k) - worth(j), together - worth(j, *k) - worth(i)
    return np.minimum(one, other) if isinstance(one, np.ndarray) else min(one, other)


@dataclass(frozen=True)
class Breach:
    """The inequality for these two or three goods, on top of this bundle."""

    base: Bundle
    goods: tuple[int, ...]

    def excess(self, value: Value) -> int | Fraction:
        """By how much these values break the axiom. They keep to it if that is not above 0."""
        excess: int | Fraction = _excess(lambda *goods: value(_plus(self.base, *goods)), self.goods)
        return excess

    def explain(self, oracle: Oracle) -> str:
        """A sentence that goes on from the bidder's name."""

        def bundle(*goods: int) -> str:
            return name_bundle(zip(oracle.goods, _plus((0,) * len(self.base), *goods), strict=True))

        def worth(*goods: int) -> str:
            return format_amount(EXACT.subtract(oracle.value(_plus(self.base, *goods)), oracle.value(self.base)))

        def split(a: int, b: int, apart: int) -> str:
            return f"{bundle(a, b)} and {bundle(apart)} at {worth(a, b)} + {worth(apart)}"

        i, j, *rest = self.goods
        if rest:
            k = rest[0]
            claim = f"{split(i, j, k)}, more than {split(i, k, j)}" + (f" or {split(j, k, i)}" if i != j else "")
        else:
            first, second = (f"{name_good(oracle.goods[good])} ({worth(good)})" for good in (i, j))
            claim = f"{bundle(i, j)} at {worth(i, j)}, more than "
            claim += f"twice one {first}" if i == j else f"{first} plus {second}"
        if any(self.base):
            claim = f"{claim}, when it already has {name_bundle(zip(oracle.goods, self.base, strict=True))}"
        exact = _exact(oracle)
        if self.excess(exact) * 10**9 < min(exact(_plus(self.base, i, j)), 10**5):
            return f"values {claim}.\nThese auctions need substitutes. If that gap is rounding, use exact decimals."
        return f"values {claim}. These auctions need substitutes."


def search_all(oracle: Oracle) -> Breach | None:
    """The plainest breach: between two goods if there is one, and on top of the fewest units."""
    shape = [cap + 1 for cap in oracle.caps]
    amounts = list(map(oracle.value, itertools.product(*map(range, shape))))
    scale = 10 ** max(map(decimal_places, set(amounts)))
    whole = [int(EXACT.multiply(amount, scale)) for amount in amounts] if scale > 1 else list(map(int, amounts))
    values = np.array(whole, dtype=np.int64 if max(map(abs, whole)) < 2**60 else object).reshape(shape)
    for size in (2, 3):
        found = [
            breach
            for goods in _inequalities(range(len(shape)), oracle.caps, size)
            if (breach := _smallest_breach(values, goods))
        ]
        if found:
            return min(found, key=lambda breach: sum(breach.base))
    return None


def _inequalities(goods: Sequence[int], room: Sequence[int], size: int) -> Iterator[tuple[int, ...]]:
    """Each (i, j), or each (i, j, k), among these goods that there is room for."""
    for i, j in itertools.combinations_with_replacement(goods, 2):
        if i != j or room[i] > 1:
            yield from [(i, j)] if size == 2 else ((i, j, k) for k in goods if k not in (i, j))


def _smallest_breach(values: np.ndarray, goods: tuple[int, ...]) -> Breach | None:
    def shifted(*added: int) -> np.ndarray:
        """The value of each base that has room for `goods`, with these added."""
        window = [slice(None)] * values.ndim
        for good in goods:
            window[good] = slice(added.count(good), values.shape[good] - goods.count(good) + added.count(good))
        return values[tuple(window)]

    broken = _excess(shifted, goods) > 0
    if not broken.any():
        return None
    bases = np.argwhere(broken)
    return Breach(tuple(bases[bases.sum(axis=1).argmin()].tolist()), goods)


def search_sample(oracle: Oracle) -> tuple[Breach | None, int]:
    """A breach, if a seeded sample shows one, and how many bundles were tried."""
    exact = _exact(oracle)
    seen: dict[Bundle, int | Fraction] = {}

    def value(bundle: Bundle) -> int | Fraction:
        if bundle not in seen:
            seen[bundle] = exact(bundle)
        return seen[bundle]

    breach = next((suspect for suspect in _suspects(value, oracle.caps) if suspect.excess(value) > 0), None)
    return breach and _shrink(breach, value), len(seen)


def _exact(oracle: Oracle) -> Value:
    return lambda bundle: amount if isinstance(amount := oracle.value(bundle), int) else Fraction(amount)


def _suspects(value: Value, caps: Bundle) -> Iterator[Breach]:
    """Inequalities to try: of pairs alone, around random bundles, and wherever a marginal value seems to rise."""
    rng = random.Random(0)
    everything = range(len(caps))
    nothing = (0,) * len(caps)
    effort = min(1.0, 200 / len(caps))
    some = sorted(rng.sample(everything, min(len(caps), 2 + int(46 * effort**0.5))))
    yield from (Breach(nothing, goods) for goods in _inequalities(some, caps, 2))
    for good in rng.sample(everything, min(len(caps), 1 + int(1500 * effort))):
        yield from _rise_between(value, good, nothing, _plus(caps, good, units=-1))
    for trial in range(1 + int(TRIALS * effort)):
        chosen = sorted(rng.sample(everything, min(len(caps), 4)))
        limits = _plus(caps, *chosen, units=-1)
        low = _draw(rng, nothing, limits) if trial % 4 else nothing
        room = [cap - units for cap, units in zip(caps, low, strict=True)]
        for size in (2, 3):
            yield from (Breach(low, goods) for goods in _inequalities(chosen, room, size))
        good = rng.choice(chosen)
        high = _draw(rng, low, limits) if trial % 8 else limits
        yield from _rise_between(value, good, low, high)
        yield from _rise_between(value, good, low, _steep_unit(value, good, low, high[good] + 1 - low[good]))


def _draw(rng: random.Random, low: Bundle, high: Bundle) -> Bundle:
    """A bundle between the two. Few goods are as likely as many, and tens of units as likely as billions."""
    share = (len(low) + 1.0) ** -rng.random()
    return tuple(
        a + rng.randint(1, min(b - a, 2 ** rng.randint(0, (b - a).bit_length())))
        if a < b and rng.random() < share
        else a
        for a, b in zip(low, high, strict=True)
    )


def _steep_unit(value: Value, good: int, base: Bundle, units: int) -> Bundle:
    """If the next so many units add more on average than the first, a bundle at which one does: a bulk bonus, say."""
    first = value(_plus(base, good)) - value(base)

    def steep(start: Bundle, length: int) -> bool:
        return value(_plus(start, good, units=length)) - value(start) > first * length

    if steep(base, units):
        while units > 1:
            half = units // 2
            base, units = (base, half) if steep(base, half) else (_plus(base, good, units=half), units - half)
    return base


def _rise_between(value: Value, good: int, low: Bundle, high: Bundle) -> Iterator[Breach]:
    """If a unit of the good adds more to `high` than to `low`, halve the way between them to a single step."""

    def marginal(bundle: Bundle) -> int | Fraction:
        return value(_plus(bundle, good)) - value(bundle)

    if marginal(high) <= marginal(low):
        return
    while (distance := sum(high) - sum(low)) > 1:
        left, steps = distance // 2, []
        for a, b in zip(low, high, strict=True):
            steps.append(a + min(left, b - a))
            left -= steps[-1] - a
        middle = tuple(steps)
        low, high = (low, middle) if marginal(middle) > marginal(low) else (middle, high)
    other = next(k for k in range(len(low)) if low[k] != high[k])
    yield Breach(low, (min(good, other), max(good, other)))


def _shrink(breach: Breach, value: Value) -> Breach:
    """Take from the base whatever the breach can do without: whole runs of goods first, then single units."""
    run = len(breach.base)
    while run:
        held = [good for good, units in enumerate(breach.base) if units]
        for start in range(0, min(len(held), 64 * run), run):
            gone = set(held[start : start + run])
            smaller = replace(breach, base=tuple(0 if good in gone else n for good, n in enumerate(breach.base)))
            breach = smaller if smaller.excess(value) > 0 else breach
        run //= 2
    for good in [good for good, units in enumerate(breach.base) if units > 1][:16]:
        for bit in reversed(range(breach.base[good].bit_length())):
            if breach.base[good] >= 2**bit:
                smaller = replace(breach, base=_plus(breach.base, good, units=-(2**bit)))
                breach = smaller if smaller.excess(value) > 0 else breach
    return breach
