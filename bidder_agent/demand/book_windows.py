"""The windows of independent bids, all served at once by array operations.

An option's loss is its bid's best surplus less its own. A window states the options whose loss is below its width,
each once. Most options are nowhere near that, so the work is done on a selection of near ones, which is made again
only when prices have moved too far for it.
"""

import numpy as np

from bidder_agent.demand.arrays import BidArrays, Mask, Numbers
from bidder_agent.demand.budget import NO_DROP_OUTS, DropOuts, fitting
from bidder_agent.demand.statements import Bundles, Direction, NewOptions

_FAR = 1 << 60
_FEW_ENTRIES = 1500
"""So few that working on them costs no more than calling NumPy does."""


class _Selection:
    """Some of the entries for goods, in rows by bid, with their surpluses at the prices last given to `evaluate`.

    When it was made, every entry left out was `width` or more behind its bid's best good, or `depth` or more behind
    nothing.
    """

    surpluses: Numbers
    margins: Numbers
    """For each row, the surplus of its best good. That is the distance to its drop-out, or below 0 to its coming in."""

    def __init__(self, arrays: BidArrays, entries: Numbers, prices: Numbers, width: int, depth: int) -> None:
        self.entries, self.goods, self._values = entries, arrays.goods.take(entries), arrays.values.take(entries)
        bids = arrays.bids.take(entries)
        first = np.ones(len(bids), dtype=bool)
        np.not_equal(bids[1:], bids[:-1], out=first[1:])
        self.starts = first.nonzero()[0]
        self.rows, self.bids = first.cumsum() - 1, bids.take(self.starts)
        self._made_at, self._width, self._depth = prices[:-1].copy(), width, depth

    def evaluate(self, prices: Numbers) -> None:
        self.surpluses = self._values - prices.take(self.goods)
        self.margins = self.best_of(self.surpluses)

    def best_of(self, amounts: Numbers) -> Numbers:
        """The largest in each row."""
        return amounts if len(amounts) == len(self.starts) else np.maximum.reduceat(amounts, self.starts)

    def room(self, prices: Numbers, direction: Direction) -> int:
        """The widest window for which nothing that was left out can matter."""
        if self._width == self._depth == _FAR:
            return _FAR
        moved = prices[:-1] - self._made_at
        least, most = int(moved.min()), int(moved.max())
        depth = self._depth + least
        return min(self._width - (most - least), _FAR if direction is Direction.UP and depth > 0 else depth)


class BookWindows:
    """What has been stated of a book since the Open, and what the next window adds.

    `prices` is the session's own array, which it changes in place. For each window it calls `survey` and then `state`.
    """

    _edge: Numbers
    """The rows that the last survey found at or near their drop-out."""

    def __init__(self, arrays: BidArrays, prices: Numbers) -> None:
        self._arrays, self._prices, self._nothing = arrays, prices, len(prices) - 1
        count = len(arrays.owners)
        self._near = self._all = _Selection(arrays, np.flatnonzero(arrays.goods != self._nothing), prices, _FAR, _FAR)
        self._all.evaluate(prices)
        self._several = len(arrays.first_bids) < count
        self._nothings = np.append(arrays.first_entries[1:], len(arrays.bids)) - 1

        # Each bid starts with the first of its best options.
        held, best = self._nothings.copy(), np.maximum(self._all.margins, 0)
        tied = self._all.entries[self._all.surpluses == best.take(self._all.rows)]
        np.minimum.at(held, arrays.bids.take(tied), tied)
        self._held = arrays.goods.take(held)
        self._unstated = np.ones(len(arrays.bids), dtype=bool)
        self._unstated[held] = False
        self._numbers, self._count = np.full(count, -1), 0

    def bundles(self, baseline: Numbers | None) -> Bundles:
        """The bundles at the Open. Utilities are relative to those at `baseline`."""
        arrays, offers, size = self._arrays, self._arrays.offers, self._nothing + 1
        holding = np.flatnonzero(self._held != self._nothing)
        keys = np.concatenate(
            (
                arrays.bidders[holding] * size + self._held[holding],
                arrays.bidders[offers] * size + arrays.offered[offers],
            )
        )
        keys, rows = np.unique(keys, return_inverse=True)
        units = np.zeros(len(keys), dtype=arrays.units.dtype)
        np.add.at(units, rows, np.concatenate((arrays.units[holding], -arrays.units[offers])))
        utilities = {}
        if baseline is None or not np.array_equal(baseline, self._prices):
            gains = arrays.gains(self._prices) - (0 if baseline is None else arrays.gains(baseline))
            utilities = dict(zip(arrays.first_bids, arrays.totals(gains), strict=True))
        keys, units = keys[units != 0], units[units != 0]
        return Bundles(keys // size, keys % size, units, utilities)

    def room(self, direction: Direction) -> int:
        """The widest window that can be surveyed without looking at the whole book."""
        return self._near.room(self._prices, direction)

    def survey(self, direction: Direction, ticks: int) -> DropOuts:
        """The drop-outs in a window this wide."""
        near = self._evaluated(direction, ticks)
        margins = near.margins
        ahead = margins if direction is Direction.UP else np.abs(margins) if direction is Direction.BOTH else -margins
        self._edge = edge = ((ahead < ticks) & (ahead >= 0)).nonzero()[0]
        if not edge.size:
            return NO_DROP_OUTS
        rows = edge[ahead.take(edge) > 0]
        return DropOuts(ahead.take(rows), self._arrays.units.take(near.bids.take(rows)))

    def state(self, direction: Direction, ticks: int) -> tuple[int, NewOptions]:
        """What is new in a window no wider than the one surveyed. It is narrowed if it would not fit in a message."""
        near = self._near
        best = np.maximum(near.margins, 0)
        floors = np.maximum(best - ticks, -1) if direction is Direction.UP else best - ticks
        new = ((near.surpluses > floors.take(near.rows)) & self._unstated.take(near.entries)).nonzero()[0]
        entries, losses = near.entries.take(new), best.take(near.rows.take(new)) - near.surpluses.take(new)
        if (narrower := fitting(ticks, losses)) < ticks:
            return self.state(direction, narrower)
        if self._edge.size:
            nothings, drops = self._nothings.take(near.bids.take(self._edge)), best.take(self._edge)
            dropping = self._unstated.take(nothings) & (drops < ticks)
            entries, losses = np.concatenate((entries, nothings[dropping])), np.concatenate((losses, drops[dropping]))
        options = self._numbered(entries, losses) if entries.size else NewOptions()
        if near is self._all:
            self._select(direction, ticks)
        return ticks, options

    def reach(self, direction: Direction, dearer: Mask, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before an unstated option ties."""
        room = self.room(direction)
        if 0 < room < limit and (reach := self._reach(self._evaluated(direction, room), dearer, room)) < room:
            return reach
        return self._reach(self._evaluated(direction, limit), dearer, limit)

    def is_overtaken(self) -> bool:
        """Whether prices have gone so far that some bid's best options are all unstated."""
        arrays = self._arrays
        surpluses = np.where(self._unstated, -_FAR, arrays.values - self._prices.take(arrays.goods))
        return bool((np.maximum.reduceat(surpluses, arrays.first_entries) < arrays.best(self._prices)).any())

    def _evaluated(self, direction: Direction, ticks: int) -> _Selection:
        if ticks > self.room(direction):
            self._near = self._all
        self._near.evaluate(self._prices)
        return self._near

    def _select(self, direction: Direction, ticks: int) -> None:
        """Keep what a few more windows like this one will need, or more while that costs little."""
        whole = self._all
        if len(whole.entries) <= _FEW_ENTRIES:
            return
        behind = np.maximum(whole.margins, 0).take(whole.rows) - whole.surpluses
        if direction is Direction.UP:
            behind[whole.surpluses < 0] = _FAR
        sample = np.sort(behind[:: len(behind) // 1000 | 1])
        affordable = np.count_nonzero(sample == 0) + len(sample) * (_FEW_ENTRIES + len(behind) // 100) // len(behind)
        width = max(3 * ticks, int(sample[affordable]) if affordable < len(sample) else _FAR - 1)
        depth = 1 if direction is Direction.UP else width
        self._near = _Selection(self._arrays, whole.entries[behind < width], self._prices, width, depth)

    def _reach(self, near: _Selection, dearer: Mask, limit: int) -> int:
        """Of a bid's options that stay cheap, only the best can catch up."""
        cheap = np.where(dearer.take(near.goods), -_FAR, near.surpluses)
        rival, best = near.best_of(cheap), np.maximum(near.margins, 0)
        if not dearer[-1]:
            rival = np.maximum(rival, 0)
            dropping = (rival == 0) & self._unstated.take(self._nothings.take(near.bids))
            limit = int(best.min(initial=limit, where=dropping))
        rows = near.rows[(cheap == rival.take(near.rows)) & self._unstated.take(near.entries)]
        return int((best - rival).take(rows).min(initial=limit))

    def _numbered(self, entries: Numbers, losses: Numbers) -> NewOptions:
        """Give the new bids their numbers, and put the options in order."""
        arrays, numbers = self._arrays, self._numbers
        self._unstated[entries] = False
        bids, goods = arrays.bids.take(entries), arrays.goods.take(entries)
        new = bids[numbers.take(bids) < 0]
        if new.size > 1:
            new.sort()
            new = new[np.append(True, new[1:] != new[:-1])]
            if self._several:
                # By what is said of them, and not by their places in the owner's list.
                nearest = np.full(len(numbers), _FAR)
                np.minimum.at(nearest, bids, losses)
                new = new[np.lexsort((nearest[new], self._held[new], arrays.bidders[new]))]
        numbers[new] = np.arange(self._count, self._count + len(new))
        self._count += len(new)
        bids = numbers.take(bids)
        order = (bids * len(self._prices) + goods).argsort()
        columns = arrays.bidders[new], arrays.units[new], self._held[new], bids[order], goods[order], losses[order]
        return NewOptions(*[column.tolist() for column in columns])
