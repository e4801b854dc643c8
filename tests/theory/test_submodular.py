import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from walras.lconvex import submodular
from walras.lconvex.submodular import Minimum, members, minimise


@pytest.fixture(params=["guided", "unguided"])
def either_way(request, monkeypatch):
    """The exact search must be right whatever the floats did for it."""
    if request.param == "unguided":
        monkeypatch.setattr(submodular, "_guess", lambda vertex, corral: (corral, np.ones(1)))


@pytest.mark.parametrize("scales", [[1], [1, 10**20], [Fraction(1, 7), Fraction(2, 3)]], ids=str)
def test_the_smallest_and_largest_minimisers_are_those_of_enumeration(scales, either_way):
    rng = random.Random(5)
    for _ in range(80):
        size = rng.randint(1, 8)
        terms = [(rng.getrandbits(size), rng.randint(1, 3), rng.randint(0, 2), rng.choice(scales)) for _ in range(8)]
        values = [
            9 + sum(scale * (2 * min(n := (x & among).bit_count(), cap) - fee * n) for among, cap, fee, scale in terms)
            for x in range(2**size)
        ]
        least = min(values)
        best = sorted((x for x in range(2**size) if values[x] == least), key=int.bit_count)
        assert minimise(values.__getitem__, size) == Minimum(best[0], best[-1], 0)


@pytest.mark.parametrize(("seed", "heaviest"), [(0, 2), (1, 2), (2, 3), (3, 10**6), (4, 10**6)])
def test_thirty_elements_give_the_two_extreme_minimum_cuts(seed, heaviest):
    rng = np.random.default_rng(seed)
    source, sink = 30, 31
    capacity = rng.integers(1, heaviest, (32, 32)) * (rng.random((32, 32)) < 0.12)
    capacity[source, :10] = capacity[20:30, sink] = 2 * heaviest
    capacity[:, source] = capacity[sink] = 0
    np.fill_diagonal(capacity, 0)

    def cut(mask):
        inside = np.isin(range(32), [*members(mask), source])
        return int(capacity[inside][:, ~inside].sum())

    spare = csr_array(capacity > maximum_flow(csr_array(capacity.astype(np.int32)), source, sink).flow.toarray())
    minimum = minimise(cut, 30)
    assert {*members(minimum.smallest), source} == set(breadth_first_order(spare, source)[0])
    assert {*members(minimum.largest), source} == set(range(32)) - set(breadth_first_order(spare.T, sink)[0])
