import json
import re
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

import walras
from tests.pages.markets import HOSTILE, MARKUP, TWO_GOODS, VAST, VAST_PRICE, WIDE
from walras.cli import main


@pytest.fixture
def record(tmp_path):
    return tmp_path / "<i>sale.record"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "report.html"


@pytest.fixture
def report(record, out):
    def write(market=None, change=None, **options):
        if market:
            walras.run(market, in_process=True, record=record, **options)
        if change:
            with closing(sqlite3.connect(record)) as database, database:
                database.execute(change)
        return main(["report", str(record), "--out", str(out)])

    return write


def rows(tab, section):
    return [" ".join(text.split()) for text in tab.locator(f"#{section} tbody tr:visible").all_inner_texts()]


@pytest.mark.browser
def test_a_report_of_two_goods_has_the_plane_the_outcome_the_bound_and_the_disclosure(report, out, tab):
    assert report(TWO_GOODS, increment=1) == 0
    tab.context.set_offline(True)
    tab.goto(out.as_uri())
    expect(tab.locator(".chart:visible .cartesianlayer")).to_have_count(4)
    assert tab.evaluate("[plane.data[0].x, plane.data[0].y]") == [[0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 2, 3, 4, 4, 4, 4]]
    assert tab.evaluate("lyapunov.data[0].y") == [0, -2, -4, -6, -8, -9, -10, -11]
    assert rows(tab, "bidders")[:3] == ["winner north north 7", "winner south south 4", "loser north nothing 0"]
    assert rows(tab, "updates") == ["up 7 exactly 7", "down 0 exactly 0"]
    disclosure = rows(tab, "disclosure")
    assert "winner north north: at least 8 none" in disclosure
    assert "loser south won nothing south: exactly 4" in disclosure
    expect(tab.locator("#state")).to_have_text("verified")


@pytest.mark.browser
def test_names_are_text_all_through_a_report(report, record, out, tab):
    assert report(HOSTILE) == 0
    tab.goto(out.as_uri())
    expect(tab.locator(".clock .name")).to_have_text(MARKUP)
    expect(tab.locator("#disclosure td:first-child").first).to_have_text(f"winner {MARKUP[0]}")
    expect(tab.locator("#excess .ytick").last).to_have_text(MARKUP[2][:19] + "…")
    expect(tab.locator("header bdi")).to_have_text(record.name)
    assert tab.locator("main img, main script").count() == 0


@pytest.mark.browser
def test_any_of_three_thousand_goods_can_be_found(report, out, tab):
    assert report(WIDE) == 0
    tab.goto(out.as_uri())
    expect(tab.locator(".chart:visible .cartesianlayer")).to_have_count(4)
    expect(tab.locator("#goods footer")).to_contain_text("12 of 3,000")
    tab.locator("#goods button").click()
    assert len(rows(tab, "goods")) == 60
    tab.locator("#goods input").fill("LOT 2999")
    assert rows(tab, "goods") == ["lot 2999 0 20 1 0"]


@pytest.mark.browser
def test_a_changed_record_gets_a_plain_warning_no_outcome_and_status_4(report, out, tab):
    assert report(TWO_GOODS, "UPDATE entries SET body = x'00' WHERE round = 5 AND kind = 'answer'", increment=1) == 4
    tab.goto(out.as_uri())
    expect(tab.locator("#verdict")).to_contain_text("The verification failed")
    expect(tab.locator("#verdict")).to_contain_text("round 5")
    expect(tab.locator("#state")).to_have_text("not verified")
    assert tab.locator("#bidders, #verification, #disclosure").count() == 0


def test_a_record_that_stops_early_is_not_passed_off_as_a_result(report, record, out):
    assert report(TWO_GOODS, "DELETE FROM entries WHERE round > 3", increment=1) == 4
    page = out.read_text()
    assert "This auction has no outcome" in page
    assert 'id="disclosure"' in page
    assert 'id="bidders"' not in page
    assert str(record.parent) not in page

    assert report(change="UPDATE entries SET body = x'00' WHERE number = 1") == 4
    assert "The verification failed" in out.read_text()


def test_amounts_reach_the_page_as_exact_text(report, out):
    assert report(VAST, increment="unlimited") == 0
    page = out.read_text()
    view = json.loads(re.search(r'<script id="view" type="application/json">(.*?)</script>', page)[1])
    assert view["clocks"][0]["price"] == VAST_PRICE
    assert f"<b>{VAST_PRICE}</b>" in page


def test_only_an_earlier_report_is_overwritten(report, record, out):
    assert report() == 2
    assert not out.exists()
    assert report(TWO_GOODS) == report() == 0
    out.write_text("my notes")
    assert report() == 2
    assert out.read_text() == "my notes"
    assert main(["report", str(record), "--out", str(record)]) == 2
    assert main(["verify", str(record)]) == 0
