import sqlite3
from contextlib import closing

import pytest

import walras
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.pages.markets import TWO_GOODS, VAST, VAST_PRICE, contested, report_of, view_in, words_in
from walras.cli import main
from walras.market import Market
from walras_protocol.goods import Good


def report_again(folder, change):
    with closing(sqlite3.connect(folder / "sale.record")) as database, database:
        database.execute(change)
    return main(["report", str(folder / "sale.record"), "--out", str(folder / "report.html")])


def corners(curve, side):
    """The price at which each quantity first shows."""
    return dict(reversed(list(zip(curve[side], curve["prices"], strict=True))))


@pytest.mark.parametrize("options", ["--increment unlimited", "--no-windows"])
def test_the_curve_has_every_step_that_prices_passed_and_none_beyond(tmp_path, options):
    book = "bidder,quantity,price\n" + "".join(f"b{n},1000,{100 + n}\n" for n in range(1, 41))
    (curve,) = view_in(report_of(tmp_path, book, f"--supply 10000 {options}"))["curves"]
    assert corners(curve, "wanted") == {"40,000": "0"} | {f"{40 - n},000": str(100 + n) for n in range(1, 31)}
    assert curve["supply"] == {"prices": ["0", "0"], "units": ["0", "10,000"]}


def test_sellers_have_a_curve_of_their_own_in_real_prices_and_quantities(tmp_path):
    book = "bidder,side,quantity,price\n"
    book += "wind,sell,20.5,-10\nhydro,sell,30,-4\ngas,sell,40,50\ntown,buy,25,60\npump,buy,30,-7\n"
    report = report_of(tmp_path, book, "--reserve -12")
    (curve,) = view_in(report)["curves"]
    assert corners(curve, "offered") == {"0": "-12", "20.5": "-10", "25": "-4"}
    assert corners(curve, "wanted") == {"55": "-12", "25": "-7"}
    text = words_in(report.read_text())
    assert "Cut-off price -4 for buyers and sellers At the cut-off 15%" in text
    assert "wind sells 20.5 82" in text
    assert "wind sells 20.5 units: exactly -205" in text


def test_a_supply_curve_is_drawn_by_its_steps_and_is_not_counted_as_demand(tmp_path):
    bidders = [{"name": f"b{v}", "valuation": {"kind": "unit-demand", "values": {"loan": v}}} for v in (10, 9, 7, 5)]
    loan = {"name": "loan", "supply_curve": [{"units": 2, "reserve": 3}, {"units": 2, "reserve": 8}]}
    (curve,) = view_in(report_of(tmp_path, {"goods": [loan], "bidders": bidders}))["curves"]
    assert curve["supply"] == {"prices": ["3", "3", "8", "8"], "units": ["0", "2", "2", "4"]}
    assert corners(curve, "wanted") == {"4": "3", "3": "5", "2": "7"}
    assert set(curve["offered"]) == {"2"}


def test_a_price_that_rises_with_no_excess_demand_is_not_said_to_have_any(tmp_path):
    steps = view_in(report_of(tmp_path, contested({"north": 2}), "--auction ascend-maximal --increment 1"))["steps"]
    rising = ["The price is rising, as more is wanted than offered."] * 2 + ["The price is rising."] * 3
    assert [step["headline"] for step in steps] == [*rising, "Prices have come to rest."]


def test_the_theory_and_the_disclosure_of_two_goods(tmp_path):
    report = report_of(tmp_path, TWO_GOODS, "--increment 1")
    figures, text = view_in(report)["figures"], words_in(report.read_text())
    assert [figures["plane"]["data"][0][axis] for axis in "xy"] == [[0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 2, 3, 4, 4, 4, 4]]
    assert figures["lyapunov"]["data"][0]["y"] == [0, -2, -4, -6, -8, -9, -10, -11]
    assert "up 7 exactly 7 down 0 exactly 0" in text
    assert "winner north north : at least 8 none" in text
    assert "loser south nothing south : exactly 4" in text


def test_a_record_that_stops_early_or_was_changed_is_not_passed_off_as_a_result(tmp_path):
    report = report_of(tmp_path, TWO_GOODS, "--increment 1")
    assert report_again(tmp_path, "DELETE FROM entries WHERE round > 5") == 4
    page = report.read_text()
    assert "This auction has no outcome" in page
    assert 'id="disclosure"' in page
    assert 'id="bidders"' not in page
    assert str(tmp_path) not in page

    assert report_again(tmp_path, "UPDATE entries SET body = x'00' WHERE round = 3 AND kind = 'answer'") == 4
    page = report.read_text()
    assert "The verification failed" in page
    assert "round 3" in page
    assert not any(f'id="{part}"' in page for part in ("bidders", "verification", "disclosure"))

    assert report_again(tmp_path, "UPDATE entries SET body = x'00' WHERE number = 1") == 4
    assert "The verification failed" in report.read_text()


def test_amounts_reach_the_page_as_exact_text(tmp_path):
    report = report_of(tmp_path, VAST, "--increment unlimited")
    assert view_in(report)["curves"][0]["prices"][-1] == VAST_PRICE
    assert f"<b>{VAST_PRICE}</b>" in report.read_text()


def test_only_an_earlier_report_is_overwritten(tmp_path):
    record, out = tmp_path / "sale.record", tmp_path / "report.html"
    command = ["report", str(record), "--out", str(out)]
    assert main(command) == 2
    assert not out.exists()
    report_of(tmp_path, contested({"north": 1}))
    assert main(command) == 0
    out.write_text("my notes")
    assert main(command) == 2
    assert out.read_text() == "my notes"
    assert main(["report", str(record), "--out", str(record)]) == 2
    assert main(["verify", str(record)]) == 0


def test_control_characters_in_names_are_spelt_out(tmp_path):
    """Today's readers drop them, but an earlier release's record or a program's own goods may hold some."""
    name, out = "\x1b[2Jnorth\x00\u202e", tmp_path / "report.html"
    market = Market([Good(name)], [Bidder(f"{name}{n}", UnitDemand({name: n})) for n in (1, 2)])
    result = walras.run(market, in_process=True, record=tmp_path / "sale.record")
    assert main(["report", str(tmp_path / "sale.record"), "--out", str(out)]) == 0
    shown = r"\x1b[2Jnorth\x00\u202e"
    for page in words_in(out.read_text()), result._repr_html_():
        assert f"{shown}2" in page
        assert not {*"\x1b\x00\u202e"} & {*page}
    assert view_in(out)["curves"][0]["name"] == result.plot().data[0].name == shown
