"""Bidders that can only put a value on a bundle."""

import json
import textwrap

import pytest

import walras


@pytest.fixture
def market_with(tmp_path):
    def write(code, goods, rivals, **fields):
        (tmp_path / "mine.py").write_text(textwrap.dedent(code))
        coded = {"name": "coded", "valuation": {"kind": "python", "function": "mine:value", **fields}}
        bidders = [coded, *({"name": name, "valuation": valuation} for name, valuation in rivals.items())]
        (tmp_path / "market.json").write_text(json.dumps({"goods": goods, "bidders": bidders}))
        return tmp_path / "market.json"

    return write


def test_code_loads_only_when_allowed(market_with, tmp_path, cli):
    market = market_with(f"open({str(tmp_path / 'ran')!r}, 'w').close()", [{"name": "a"}], {})
    done = cli("run", market)
    assert done.returncode == 2
    assert "--allow-code" in done.stderr
    assert not (tmp_path / "ran").exists()


def test_a_trillion_units_take_no_work_per_unit(market_with):
    # Marginals of 9, then 5 and then 2, with 10^11 units at each. The rival takes 9.5 × 10^11 at 4.
    code = "def value(x): return sum(step * min(x['a'], n * 10**11) for n, step in ((1, 4), (2, 3), (3, 2)))"
    rival = {"kind": "bids", "bids": [{"quantity": 95 * 10**10, "values": {"a": 4}}]}
    market = market_with(code, [{"name": "a", "supply": 10**12}], {"rival": rival})
    result = walras.run(market, allow_code=True, in_process=True)
    assert result.prices == {"a": 4}
    assert result.allocation == {"coded": {"a": 2 * 10**11}, "rival": {"a": 8 * 10**11}}
    assert result.welfare == (9 + 5 + 8 * 4) * 10**11


def test_a_strictly_concave_function_meets_a_flat_bid(market_with):
    # The n-th unit of either good adds 2001 - 2n, which is above 1000 up to n = 500.
    code = "def value(x): n = x['a'] + x['b']; return 2000 * n - n * n"
    rival = {
        "kind": "bids",
        "bids": [{"quantity": 400, "values": {"a": 1000}}, {"quantity": 400, "values": {"b": 1000}}],
    }
    market = market_with(code, [{"name": "a", "supply": 400}, {"name": "b", "supply": 400}], {"rival": rival})
    result = walras.run(market, allow_code=True, in_process=True, auction="descend-minimal", increment="unlimited")
    assert result.prices == {"a": 1000, "b": 1000}
    assert sum(result.allocation["coded"].values()) == 500


@pytest.mark.parametrize("where", [[], ["--in-process"]])
def test_complements_that_sampling_misses_stop_the_auction(market_with, cli, where):
    # The bonus hides in one bundle of 2^40: the very one that the bidder is left with.
    code = """
        def value(x):
            return 10 * len(x) + 30 * (set(x) == {f"g{n}" for n in range(40) if n % 3})
    """
    goods = [{"name": f"g{n}"} for n in range(40)]
    rival = {"kind": "marginals", "marginals": {f"g{n}": [50] for n in range(0, 40, 3)}}
    done = cli("run", market_with(code, goods, {"rival": rival}), "--allow-code", *where)
    assert done.returncode == 3
    assert '"coded"' in done.stderr
    assert "complements" in done.stderr


def test_a_function_that_fails_in_mid_auction_is_named(market_with):
    code = """
        def value(x):
            assert set(x) != {f"g{n}" for n in range(40) if n % 3}, "secret"
            return 10 * len(x)
    """
    rival = {"kind": "marginals", "marginals": {f"g{n}": [50] for n in range(0, 40, 3)}}
    market = market_with(code, [{"name": f"g{n}"} for n in range(40)], {"rival": rival})
    with pytest.raises(walras.AuctionError, match='"coded" could not be computed') as caught:
        walras.run(market, allow_code=True, in_process=True)
    assert "secret" not in str(caught.value)
