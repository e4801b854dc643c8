import itertools
import json
import math
from collections import Counter

import numpy as np
import pytest

from bidder_agent.valuations.files import bidders_to_document
from bidder_agent.valuations.oracles import oracle_for
from bidder_agent.valuations.substitutes import check_bidder
from walras.files import read_market
from walras.generate import KINDS, generate
from walras_protocol.errors import InputError


def matrix(**recipe):
    return np.array([[*b.valuation.values.values()] for b in generate("unit-demand", 40, 400, **recipe).bidders])


def test_values_are_the_raw_bits_of_pcg64():
    # NumPy promises these bits for good. The first five are the goods' common worth and a bidder's choice of goods.
    raw = np.random.PCG64([0, 7]).random_raw(7).tolist()
    (bidder,) = generate("unit-demand", 2, 1, seed=7, high=10**6).bidders
    assert bidder.valuation.values == {"g1": 1 + raw[5] % 10**6, "g2": 1 + raw[6] % 10**6}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "recipe",
    [
        {"goods": 1, "bidders": 1, "depth": 1},
        {"goods": 9, "bidders": 7, "supply": 2, "interests": 5, "drift": 50, "low": 0, "high": 10**14},
    ],
)
def test_the_command_writes_a_market_that_reads_back_and_is_substitutes(kind, recipe, cli, tmp_path):
    options = [f"--{name}={number}" for name, number in recipe.items()]
    done = cli("generate", "--kind", kind, "--values=correlated", *options, "--out", "m.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    market = read_market(tmp_path / "m.yaml")
    made = generate(kind, seed=0, correlated=True, module=tmp_path / "m_values.py", **recipe)
    assert (list(market.goods), len(market.bidders)) == (made.goods, recipe["bidders"])
    assert bidders_to_document(market.bidders) == bidders_to_document(made.bidders)
    for bidder in market.bidders:
        check_bidder(bidder, {good.name: good.supply for good in market.goods}, allow_code=True)


def test_a_mixed_market_has_five_kinds_in_equal_shares():
    kinds = Counter(type(bidder.valuation) for bidder in generate("mixed", 3, 10, seed=0).bidders)
    assert list(kinds.values()) == [2] * 5


def test_independent_values_are_uniform_and_correlated_ones_agree():
    independent, correlated = (matrix(seed=1, low=10, high=19, correlated=flag) for flag in (False, True))
    assert set(independent.flat) == set(range(10, 20)) >= set(correlated.flat)
    assert np.allclose(np.bincount(independent.flat)[10:], 1600, atol=4 * math.sqrt(1600))
    assert abs(np.corrcoef(independent).mean()) < 0.02
    assert np.corrcoef(correlated).mean() > 0.7
    assert (independent != matrix(seed=2, low=10, high=19)).mean() > 0.85


def test_each_bidder_has_so_many_interests_and_no_good_is_favoured():
    bidders = generate("unit-demand", 10, 3000, seed=0, interests=3).bidders
    assert {len(bidder.valuation.values) for bidder in bidders} == {3}
    counts = Counter(good for bidder in bidders for good in bidder.valuation.values)
    assert np.allclose(list(counts.values()), 900, atol=4 * math.sqrt(900))


def test_drift_moves_the_same_values_by_no_more_than_its_percentage():
    before, after = (matrix(seed=3, low=10**6, high=10**14, drift=drift) for drift in (0, 10))
    assert 0.09 < abs(after / before - 1).max() <= 0.100001


def test_python_bidders_are_the_marginals_bidders_as_code(tmp_path):
    listed, coded = (generate(kind, 2, 4, seed=5, module=tmp_path / "v.py").bidders for kind in ("marginals", "python"))
    for plain, bidder in zip(listed, coded, strict=True):
        first, second = plain.valuation.marginals.values()
        for a, b in itertools.product(range(4), repeat=2):
            parts = [(i, k) for i in range(a + 1) for k in range(b + 1) if i + k <= plain.valuation.limit]
            best = max(sum(first[:i]) + sum(second[:k]) for i, k in parts)
            assert oracle_for(bidder, {"g1": 3, "g2": 3}).value((a, b)) == best


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "unit"}, "no kind"),
        ({"kind": "python"}, "needs `module`"),
        ({"goods": 0}, "`goods`"),
        ({"bidders": 2.5}, "`bidders`"),
        ({"seed": -1}, "`seed`"),
        ({"low": 101}, "`low`"),
        ({"high": 10**16}, "`high`"),
        ({"interests": 4}, "`interests`"),
        ({"goods": 10**5, "bidders": 10**5}, "20,000,000 values"),
    ],
)
def test_impossible_markets_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        generate(**{"kind": "bids", "goods": 3, "bidders": 3, "seed": 0} | change)


def test_standard_output_gets_json_and_a_file_is_replaced_only_on_request(cli, tmp_path):
    printed = json.loads(cli("generate").stdout)
    out = tmp_path / "market.json"
    out.write_text("mine")
    assert (cli("generate", "--out", out).returncode, out.read_text()) == (2, "mine")
    assert cli("generate", "--out", out, "--replace").returncode == 0
    assert json.loads(out.read_text()) == printed
