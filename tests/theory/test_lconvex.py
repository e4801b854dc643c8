import doctest
import functools
import itertools
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from walras import lconvex
from walras.lconvex import greedy_down_maximal, greedy_down_minimal, greedy_up, greedy_up_maximal, greedy_up_minimal
from walras_protocol.errors import InputError

SIDE = 5


def random_function(rng):
    """Convex terms in variables and in their differences, on a domain with bounds, ties and fixed variables."""
    size = rng.randint(1, 4)
    inside = [*(rng.randrange(SIDE) for _ in range(size)), 0]
    pairs = list(itertools.permutations(range(size + 1), 2))
    kinks = [
        (*rng.choice(pairs), rng.randint(-3, 3), rng.randint(1, 3), rng.choice([1, 1, 2])) for _ in range(2 * size)
    ]
    walls = [(i, k, inside[i] - inside[k] + rng.choice([0, 0, 1])) for i, k in pairs if rng.random() < 0.25]
    top = rng.randint(0, 2)

    def function(point):
        p = (*point, 0)
        if not all(0 <= x < SIDE for x in point) or any(p[i] - p[k] > most for i, k, most in walls):
            return math.inf
        return top * (max(point) - point[0]) + sum(w * max(0, p[i] - p[k] - at) ** e for i, k, at, w, e in kinks)

    return function, [p for p in itertools.product(range(SIDE), repeat=size) if function(p) < math.inf]


def literal_path(function, point, direction, pick):
    """The algorithm as the paper states it, listing every set at every update."""
    points = [point]
    while True:
        steps = itertools.product((0, 1), repeat=len(point))
        moves = {step: tuple(x + direction * s for x, s in zip(point, step, strict=True)) for step in steps}
        least = min(map(function, moves.values()))
        step = pick((step for step in moves if function(moves[step]) == least), key=sum)
        if not any(step):
            return points
        points.append(point := moves[step])


def distance(p, q):
    return max(abs(a - b) for a, b in zip(p, q, strict=True))


@functools.cache
def cases():
    rng = random.Random(3)
    found = []
    for _ in range(120):
        function, domain = random_function(rng)
        least = min(map(function, domain))
        for start in {domain[0], domain[-1], rng.choice(domain)}:
            found.append((function, start, [p for p in domain if function(p) == least]))
    return found


@pytest.mark.parametrize(
    ("minimiser", "direction", "pick", "extreme"),
    [
        (greedy_up_minimal, 1, min, min),
        (greedy_up_maximal, 1, max, max),
        (greedy_down_maximal, -1, min, max),
        (greedy_down_minimal, -1, max, min),
    ],
    ids=["3.4", "3.5", "3.6", "3.7"],
)
def test_the_extreme_minimiser_is_reached_by_a_shortest_path_or_the_start_is_refused(
    minimiser, direction, pick, extreme
):
    moved = refused = 0
    for function, start, minimisers in cases():
        goal = tuple(map(extreme, zip(*minimisers, strict=True)))
        if all(direction * (end - x) >= 0 for x, end in zip(start, goal, strict=True)):
            descent = minimiser(function, start)
            assert (descent.point, descent.value, descent.updates) == (goal, function(goal), distance(start, goal))
            assert list(descent.points()) == literal_path(function, start, direction, pick)
            moved += start != goal
        else:
            with pytest.raises(InputError, match="The start must be"):
                minimiser(function, start)
            refused += 1
    assert min(moved, refused) > 20


def test_proposition_3_3_greedy_up_reaches_the_nearest_minimiser_above_the_start():
    for function, start, minimisers in cases():
        above = [p for p in minimisers if all(a >= b for a, b in zip(p, start, strict=True))]
        if above:
            descent = greedy_up(function, start)
            assert descent.point in above
            assert descent.updates == distance(start, descent.point) == min(distance(start, p) for p in above)
        else:
            with pytest.raises(InputError, match="below some minimiser"):
                greedy_up(function, start)


@pytest.mark.parametrize("walled", [False, True])
def test_thirty_variables_end_where_a_linear_program_does(walled):
    rng = random.Random(30)
    size = 30
    # Variable 30 is the constant 0. Each term is weight × max(0, p[i] − p[k] − at).
    terms = [(*rng.sample(range(size), 2), rng.randint(-2, 2), rng.randint(1, 9)) for _ in range(120)]
    terms += [(i, size, rng.randint(2, 8), 9) for i in range(size)] + [(size, i, -5, 7) for i in range(size)]
    walls = [(i, i + 1) for i in range(0, size - 1, 2)] + [(1, 0), (3, 2), (5, 6), (7, 8)] if walled else []

    def function(point):
        p = (*point, 0)
        if min(p) < 0 or any(p[i] > p[k] for i, k in walls):
            return math.inf
        return sum(weight * max(0, p[i] - p[k] - at) for i, k, at, weight in terms)

    unit = np.eye(size + 1 + len(terms))
    rows = [unit[i] - unit[k] - unit[size + 1 + n] for n, (i, k, _, _) in enumerate(terms)]
    rows += [unit[i] - unit[k] for i, k in walls]
    limits = [term[2] for term in terms] + [0] * len(walls)
    bounds = [(0, None)] * size + [(0, 0)] + [(0, None)] * len(terms)
    for minimiser, start, tilt in [(greedy_up_minimal, 0, 1e-3), (greedy_down_maximal, 15, -1e-3)]:
        solution = linprog([tilt] * (size + 1) + [term[3] for term in terms], rows, limits, bounds=bounds)
        assert minimiser(function, [start] * size).point == tuple(round(x) for x in solution.x[:size])


@pytest.mark.parametrize("unit", [Fraction(1, 3), Decimal("0.1"), 0.1, 2.0, np.int64(3), 10**400])
def test_values_may_be_any_kind_of_number(unit):
    def function(p):
        return unit * max(0, 3 - p[0]) + unit * max(0, p[0] - 7) + unit * abs(p[0] - p[1])

    assert greedy_up_minimal(function, (0, 0)).point == (3, 3)
    assert greedy_up_maximal(function, (0, 0)).point == (7, 7)


def test_rounding_in_a_smooth_function_is_not_taken_for_a_lack_of_convexity():
    def function(p):
        return sum(math.cosh((x - i) / 3) for i, x in enumerate(p))

    assert greedy_up(function, [0] * 12).point == tuple(range(12))


def test_a_far_minimiser_is_reached_in_long_moves():
    descent = greedy_up_minimal(lambda p: abs(p[0] - 10**20) + abs(p[1] - 7), (0, 0))
    assert [(move.variables, move.updates) for move in descent.path] == [((0, 1), 7), ((0,), 10**20 - 7)]


@pytest.mark.parametrize(
    ("minimiser", "function", "start", "message"),
    [
        (greedy_up, lambda p: -p[0], [0], "falls without end"),
        (greedy_up, lambda p: -1.0 * p[0], [1], "bounded below"),
        (greedy_up, lambda p: Fraction(1, p[0]), [2], "within 50 bends"),
        (greedy_up_maximal, lambda p: abs(p[0] - p[1]), [0, 0], "stays level without end"),
        (greedy_up, lambda p: -(p[0] ** 2), [0], "not L♮-convex"),
        (greedy_up, lambda p: math.inf, [0], "infinite at the start"),
        (greedy_up, lambda p: math.nan, [0], "must return a number"),
        (greedy_up, lambda p: -math.inf, [0], "must return a number"),
        (greedy_up, lambda p: None, [0], "must return a number"),
        (greedy_up, sum, [0.5], "whole numbers"),
        (greedy_up, lambda p: math.inf if any(p) else 0, [0] * 17, "fixes 17 variables"),
    ],
)
def test_unfit_input_gets_a_message(minimiser, function, start, message):
    with pytest.raises(InputError, match=message):
        minimiser(function, start, max_bends=50)


@pytest.mark.parametrize("seed", range(20))
def test_arbitrary_values_end_in_a_message(seed):
    def function(p):
        return random.Random(f"{seed}{p}").choice([*range(50), math.inf]) if any(p) else 40

    with pytest.raises(InputError):
        greedy_up_minimal(function, [0] * 12)


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(lconvex) == (0, 2)


def test_the_example_in_the_manual_holds(examples):
    manual = (examples.parent / "docs" / "lconvex.md").read_text()
    names = {}
    exec(manual.split("```python")[1].split("```")[0], names)
    assert names["descent"].point == min(itertools.product(range(12), repeat=3), key=names["cost"])
