"""Which sets of variables can move without leaving the domain of an L♮-convex function. Sets are bit masks.

The domain is cut out by bounds on variables and on their differences. Where some are tight, a variable can move only if
certain others do, or not at all. Nothing tells of this but trying, and `allowed(variables)` tries one move.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

from walras_protocol.errors import InputError

Allowed: TypeAlias = Callable[[int], bool]

MAX_TRIES = 2**16


def find_blocks(size: int, up: Allowed, down: Allowed) -> list[int]:
    """The sets of variables that only ever move together, leaving out those that never move.

    These are the same throughout the domain. A variable that can join some move on its own is a block, and as a rule
    all can. For the rest there is no better way than to try subsets: any one could be the only way out.
    """
    blocks = [1 << variable for variable in range(size)]
    tries = itertools.count(1)
    while True:
        raised, lowered = sum(_chain(blocks, up)), sum(_chain(blocks, down))
        stuck = [block for block in blocks if not block & (raised | lowered)]
        subsets = (subset for count in range(2, len(stuck) + 1) for subset in itertools.combinations(stuck, count))
        for tied in map(sum, subsets):
            if up(raised | tied) or down(lowered | tied):
                blocks = [block for block in blocks if not block & tied] + [tied]
                break
            if next(tries) > MAX_TRIES:
                raise InputError(
                    f"The domain fixes {len(stuck)} variables or ties them to each other: too many to find out how. "
                    "Leave out the fixed ones, and write each tied set as one variable."
                )
        else:
            return [block for block in blocks if block not in stuck]


def find_needs(blocks: Sequence[int], allowed: Allowed) -> tuple[list[int], list[int]]:
    """The blocks that can be part of a move, and for each the least set of their positions that can move with it."""
    chain = _chain(blocks, allowed)
    needs = []
    for last, block in enumerate(chain):
        earlier = [] if allowed(block) else range(last)
        variables, positions = block + sum(chain[k] for k in earlier), 1 << last
        for k in reversed(earlier):
            if allowed(variables - chain[k]):
                variables -= chain[k]
            else:
                positions |= 1 << k
        needs.append(positions)
    return chain, needs


def _chain(blocks: Sequence[int], allowed: Allowed) -> list[int]:
    """As many blocks as can be added to a move one at a time, in such an order."""
    chain: list[int] = []
    moved, before = 0, -1
    while moved != before:
        before = moved
        for block in blocks:
            if not block & moved and allowed(moved | block):
                chain.append(block)
                moved |= block
    return chain
