"""A small transportation problem, which both the check of negative bids and their demand come down to."""

from collections.abc import Mapping, Sequence
from itertools import pairwise


class Placing:
    """Choices of so many units each, placed on their options along shortest augmenting paths."""

    def __init__(self, choices: Sequence[tuple[int, Sequence[int]]]) -> None:
        self._options = [options for _, options in choices]
        self._unplaced = {choice: units for choice, (units, _) in enumerate(choices)}
        self.placed: dict[int, dict[int, int]] = {}
        """By option, the units that each choice has there."""

    def fits(self, room: Mapping[int, int]) -> bool:
        """Whether all units can be placed in so much room. Those that an earlier call placed move only if they must."""
        placed, unplaced, free = self.placed, self._unplaced, {}
        for option, units in room.items():
            tenants = placed.setdefault(option, {})
            free[option] = units - sum(tenants.values())
            while free[option] < 0:
                if not tenants:
                    return False
                choice = next(iter(tenants))
                evicted = min(tenants[choice], -free[option])
                _add(tenants, choice, -evicted)
                _add(unplaced, choice, evicted)
                free[option] += evicted
        for choice in sorted(unplaced, key=lambda choice: len(self._options[choice])):
            while choice in unplaced:
                if not (path := self._path(choice, free)):
                    return False
                moves = [(mover, before) for (mover, _), (_, before) in pairwise(path)]
                units = min(unplaced[choice], free[path[0][1]], *(placed[before][mover] for mover, before in moves))
                for mover, option in path:
                    _add(placed[option], mover, units)
                for mover, before in moves:
                    _add(placed[before], mover, -units)
                _add(unplaced, choice, -units)
                free[path[0][1]] -= units
        return True

    def _path(self, start: int, free: Mapping[int, int]) -> list[tuple[int, int]]:
        """Choices, each with the option that it moves to. The first finds room, and each makes room for the next."""
        came: dict[int, tuple[int, int | None]] = {}
        queue: list[tuple[int, int | None]] = [(start, None)]
        tried = {start}
        for mover, before in queue:
            for option in self._options[mover]:
                if option in came:
                    continue
                came[option] = mover, before
                if free[option]:
                    path = [(mover, option)]
                    while (left := came[path[-1][1]][1]) is not None:
                        path.append((came[left][0], left))
                    return path
                tenants = [tenant for tenant in self.placed[option] if tenant not in tried]
                tried.update(tenants)
                queue += [(tenant, option) for tenant in tenants]
        return []


def _add(counts: dict[int, int], key: int, units: int) -> None:
    if total := counts.get(key, 0) + units:
        counts[key] = total
    else:
        del counts[key]
