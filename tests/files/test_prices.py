import json

import pytest

import walras
from tests.files.samples import FORMS, LAYOUTS, PRICES, PRODUCT_MIX


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_every_layout_gives_the_right_prices(save, layout, form):
    result = walras.run(save(FORMS[form](LAYOUTS[layout]), form), in_process=True)
    assert (result.prices, result.welfare) == (PRICES, 1700)


def test_the_supply_table_bears_on_the_prices(save):
    """With two units of north all are served, so south goes for nothing and north for its reserve."""
    supply = save("good;supply;reserve\nnorth;2;99,5\n", "supply.csv")
    result = walras.run(save(FORMS["clean.csv"](LAYOUTS["matrix"])), supply=supply, in_process=True)
    assert result.prices == {"north": 99.5, "south": 0}


@pytest.mark.parametrize(
    ("name", "flags", "price"),
    [
        ("mix.json", [], 10),
        ("mix.json", ["--demand-cap", "supply"], 4),
        ("mix.csv", [], 4),
        ("mix.csv", ["--demand-cap", "none"], 10),
    ],
)
def test_a_bid_past_the_supply_sets_the_price_only_without_the_cap(cli, save, name, flags, price):
    content = json.dumps(PRODUCT_MIX) if name == "mix.json" else "Bidder,Weight,A,B,C\nx,3,10,0,0\ny,1,4,0,0\n"
    finished = cli("run", save(content, name), "--in-process", "--json", *flags)
    assert next(iter(json.loads(finished.stdout)["prices"].values())) == price


def test_out_writes_the_result_and_never_over_the_bids(cli, save, tmp_path):
    bids = save(FORMS["clean.csv"](LAYOUTS["matrix"]))
    before = bids.read_bytes()
    assert cli("run", bids, "--in-process", "--out", bids).returncode == 2
    assert bids.read_bytes() == before
    assert cli("run", bids, "--in-process", "--out", tmp_path / "result.csv").returncode == 0
    assert "price,,north,,950.75," in (tmp_path / "result.csv").read_text("utf-8-sig").splitlines()
