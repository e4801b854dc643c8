"""A small transportation problem, which both the check of negative bids and their demand come down to."""

from collections.abc import Mapping, Sequence


def place(choices: Sequence[tuple[int, Sequence[int]]], room: Mapping[int, int]) -> list[dict[int, int]] | None:
    """Put all the units of each choice on its options, within their `room`, along shortest augmenting paths.

    Returns each choice's units by option, or None if they do not fit.
    """
    free = dict(room)
    placed: list[dict[int, int]] = [{} for _ in choices]
    tenants: dict[int, list[int]] = {option: [] for option in room}
    for start, (left, options) in enumerate(choices):
        for option in options:
            tenants[option].append(start)
        while left:
            came: dict[int, tuple[int, int | None]] = dict.fromkeys(options, (start, None))
            queue = list(options)
            for end in queue:
                if free[end] > 0:
                    break
                for tenant in tenants[end]:
                    for option in choices[tenant][1] if placed[tenant].get(end) else ():
                        if option not in came:
                            came[option] = tenant, end
                            queue.append(option)
            else:
                return None
            moves, units, at = [], min(left, free[end]), end
            while (before := came[at][1]) is not None:
                moves.append((came[at][0], before, at))
                units, at = min(units, placed[came[at][0]][before]), before
            for tenant, before, after in moves:
                placed[tenant][before] -= units
                placed[tenant][after] = placed[tenant].get(after, 0) + units
            placed[start][at] = placed[start].get(at, 0) + units
            free[end] -= units
            left -= units
    return placed
