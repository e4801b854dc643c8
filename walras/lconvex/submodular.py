"""Exact submodular minimisation, by Fujishige and Wolfe's minimum-norm point. Sets are bit masks.

The point x of the base polytope that is nearest the origin has the smallest minimiser as {x < 0} and the largest as
{x ≤ 0}. Wolfe's method finds it as a mixture of a few vertices. It runs twice: in floats to come close quickly, and
then in whole numbers from where the floats left off, so that nothing in the answer rests on rounding.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from walras_protocol.errors import InputError

Exact: TypeAlias = int | Fraction
SetFunction: TypeAlias = Callable[[int], Exact]
Vertex: TypeAlias = tuple[Exact, ...]


@dataclass(frozen=True)
class Minimum:
    smallest: int
    largest: int
    error: Exact
    """How far the values that were seen contradict the proof. It is 0 for a submodular function."""


def members(mask: int) -> list[int]:
    return [element for element in range(mask.bit_length()) if mask >> element & 1]


def minimise(function: SetFunction, size: int) -> Minimum:
    """The smallest and the largest minimiser of a submodular function of the subsets of `size` elements."""
    if not size:
        return Minimum(0, 0, 0)
    seen: dict[int, Exact] = {}

    def value(mask: int) -> Exact:
        if mask not in seen:
            seen[mask] = function(mask)
        return seen[mask]

    def vertex(point: np.ndarray) -> Vertex:
        """The greedy vertex: the one that goes furthest against the point."""
        gains: list[Exact] = [0] * size
        mask = 0
        for element in np.argsort(point, kind="stable").tolist():
            gains[element] = value(mask | 1 << element) - value(mask)
            mask |= 1 << element
        return tuple(gains)

    corral, weights = [vertex(np.zeros(size))], np.ones(1)
    if all(-1e100 < gain < 1e100 for gain in corral[0]):
        with contextlib.suppress(OverflowError, FloatingPointError, np.linalg.LinAlgError), np.errstate(all="raise"):
            corral, weights = _guess(vertex, corral)
    point = _nearest(vertex, corral, np.array([1 + int(weight * 2**52) for weight in weights], dtype=object))
    smallest = sum(1 << element for element in range(size) if point[element] < 0)
    largest = sum(1 << element for element in range(size) if point[element] <= 0)
    bound = value(0) + sum(entry for entry in point if entry < 0)
    return Minimum(smallest, largest, max(max(value(smallest), value(largest)) - bound, bound - min(seen.values())))


def minimise_over_closed_sets(function: SetFunction, needs: Sequence[int]) -> Minimum:
    """The same for a function of only those sets that hold, with each element, all that it `needs`.

    `needs[i]` is the smallest such set with i in it, and no two elements need each other. Any other set is given the
    value of its closure plus a toll on what it lacks. The tolls outweigh the most that an element can save, which keeps
    the function submodular.
    """
    elements = range(len(needs))
    if all(needs[i] == 1 << i for i in elements):
        return minimise(function, len(needs))
    function = functools.cache(function)
    tolls = []
    for i in elements:
        without = sum(1 << k for k in elements if not needs[k] >> i & 1)
        tolls.append(1 + max(0, function(without) - function(without | 1 << i)))

    def extended(mask: int) -> Exact:
        closure = functools.reduce(int.__or__, (needs[i] for i in members(mask)), 0)
        return function(closure) + sum(tolls[i] for i in members(closure & ~mask))

    return minimise(extended, len(needs))


def _most_cycles(size: int) -> int:
    """Far more than Wolfe's method is seen to take. It is finite in any case, but has no polynomial bound."""
    return 1000 + 20 * size**2


def _guess(vertex: Callable[[np.ndarray], Vertex], corral: list[Vertex]) -> tuple[list[Vertex], np.ndarray]:
    """Wolfe's major cycles in floats, for as long as they make headway."""
    weights, norm = np.ones(1), math.inf
    for _ in range(_most_cycles(len(corral[0]))):
        point = weights @ np.array(corral, dtype=float)
        if point @ point >= norm or (further := vertex(point)) in corral:
            break
        norm = point @ point
        if point @ np.array(further, dtype=float) >= norm * (1 - 1e-14):
            break
        corral, weights = _settle([*corral, further], np.append(weights, 0), _affine_in_floats)
    return corral, weights


def _nearest(vertex: Callable[[np.ndarray], Vertex], corral: list[Vertex], weights: np.ndarray) -> list[Fraction]:
    """Wolfe's major cycles in exact numbers. Weights are whole, and count as shares of their sum."""
    for _ in range(_most_cycles(len(corral[0]))):
        corral, weights = _settle(corral, weights, _affine_exactly)
        rows, scale = _whole(corral)
        point, total = weights @ rows, weights.sum() * scale
        further = vertex(point)
        if total * (point @ np.array(further, dtype=object)) >= point @ point:
            return [Fraction(entry, total) for entry in point]
        corral, weights = [*corral, further], np.append(weights, np.zeros(1, dtype=object))
    raise InputError("The search for the steepest step does not settle. Is the function L♮-convex?")


def _settle(
    corral: list[Vertex], weights: np.ndarray, affine: Callable[[list[Vertex]], np.ndarray]
) -> tuple[list[Vertex], np.ndarray]:
    """Wolfe's minor cycles: head for the nearest point of the affine hull, dropping vertices whose weight runs out."""
    while True:
        target = affine(corral)
        first = None
        for i in np.flatnonzero(target < 0):
            if first is None or weights[i] * target[first] > weights[first] * target[i]:
                first = i
        weights = target if first is None else weights[first] * target - target[first] * weights
        kept = weights > 0
        if first is not None:
            kept[first] = False
        corral, weights = [row for row, keep in zip(corral, kept, strict=True) if keep], weights[kept]
        weights = weights // math.gcd(*weights) if weights.dtype == object else weights / weights.sum()
        if first is None:
            return corral, weights


def _affine_in_floats(corral: list[Vertex]) -> np.ndarray:
    rows = np.array(corral, dtype=float)
    rest = np.linalg.lstsq((rows[1:] - rows[0]).T, -rows[0])[0]
    return np.append(1 - rest.sum(), rest)


def _affine_exactly(corral: list[Vertex]) -> np.ndarray:
    """Solve (Gram matrix + 1)·weights = 1 by Bareiss's elimination, in which every division is exact.

    The matrix is positive semidefinite, so a zero pivot marks a vertex that the earlier ones already span.
    """
    rows, _ = _whole(corral)
    system = np.hstack([rows @ rows.T + 1, np.ones((len(rows), 1), dtype=object)])
    pivots, determinant = [], 1
    for k in range(len(rows)):
        if pivot := system[k, k]:
            rest = system[k + 1 :, k + 1 :]
            rest[:] = (pivot * rest - np.outer(system[k + 1 :, k], system[k, k + 1 :])) // determinant
            pivots.append(k)
            determinant = pivot
    weights = np.zeros(len(rows), dtype=object)
    for k in reversed(pivots):
        weights[k] = (determinant * system[k, -1] - system[k, :-1] @ weights) // system[k, k]
    return weights


def _whole(corral: list[Vertex]) -> tuple[np.ndarray, int]:
    """The vertices times a common denominator, and that denominator."""
    scale = math.lcm(*{entry.denominator for row in corral for entry in row})
    return np.array([[int(entry * scale) for entry in row] for row in corral], dtype=object), scale
