"""What only a real browser can show. All the tests share one, and each page that loads Plotly costs a second or two."""

import json
import re
import shutil
import subprocess
import sys
from itertools import combinations

import pytest
from playwright.sync_api import expect, sync_playwright

from auctioneer.model.progress import AgentState, Round
from tests.pages.markets import HOSTILE, MARKUP, TENDER, TENDER_RULES, WIDE, report_of, terms_for
from tests.programs import lacking
from tests.service.harness import Deployment, Server
from walras.pages.watch import live_page
from walras_protocol.goods import Good

pytestmark = pytest.mark.browser

WALRAS = [sys.executable, "-m", "walras"]


@pytest.fixture(scope="module")
def browser():
    """For this module alone: while Playwright runs, its thread can start no other event loop."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        lacking("there is no Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--no-proxy-server"])
        yield browser
        browser.close()


@pytest.fixture
def tab(browser):
    """A tab whose page must raise no error, open no dialog and ask nothing of another host."""
    expect.set_options(timeout=90_000)
    trouble = []
    tab = browser.new_page(viewport={"width": 1280, "height": 900}, reduced_motion="reduce")
    tab.set_default_timeout(90_000)
    tab.on("pageerror", trouble.append)
    tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    local = ("http://127.0.0.1:", "file:", "data:", "blob:")
    tab.on("request", lambda request: request.url.startswith(local) or trouble.append(request.url))
    yield tab
    seen = [each for each in trouble if "ERR_CONNECTION_REFUSED" not in str(each)]  # The test has stopped its server.
    tab.close()
    assert seen == []


def rows(tab, selector):
    return [" ".join(text.split()) for text in tab.locator(f"{selector}:visible").all_inner_texts()]


def assert_fits_a_phone(tab):
    tab.set_viewport_size({"width": 360, "height": 740})
    widths = "parts => parts.map(part => part.scrollWidth - part.clientWidth)"
    assert set(tab.locator("html, .scroll:visible, .figures .card").evaluate_all(widths)) == {0}


def test_the_live_page_follows_the_auction_holds_still_when_paused_and_says_why_it_failed(tab):
    ring = "getComputedStyle(document.querySelector('.clock')).getPropertyValue('--dial')"
    with live_page(terms_for([Good("north"), Good("south", 2)], 500, "greedy"), "127.0.0.1:0") as page:
        tab.goto(page.url)
        expect(tab.locator("#notice")).to_contain_text("Waiting for the agents")
        page.watcher(Round(1, [0, 4], 1, [0], 0, [4, 2]))
        expect(tab.locator(".clock .price")).to_have_text(["0", "2,000"])
        expect(tab.locator(".clock.up .note")).to_have_text(["4 wanted, 1 offered"])

        tab.get_by_role("button", name="Pause").click()
        page.watcher(Round(2, [3000, 4], -1, [1], -6, [1, 1]))
        page.watcher(AgentState("one", "rejoining", MARKUP[1]))
        expect(tab.locator("#agents li")).to_have_text([f"onerejoining{MARKUP[1]}"])
        expect(tab.locator("#round")).to_have_text("Round 1 of 2")
        assert tab.evaluate(ring) == "0.25"

        tab.get_by_role("button", name="Play").click()
        expect(tab.locator(".clock .price")).to_have_text(["1,500,000", "2,000"])
        expect(tab.locator(".clock.down .name")).to_have_text(["south"])
        assert tab.evaluate(ring) == "1"
        page.fail(MARKUP[0])
    expect(tab.locator("#state")).to_have_text("failed")
    expect(tab.locator("#notice")).to_have_text(MARKUP[0])


def test_a_tenders_report_leads_with_its_notice_and_replays_on_axes_that_stand_still(tab, tmp_path):
    tab.context.set_offline(True)
    tab.goto(report_of(tmp_path, TENDER, TENDER_RULES, name="<i>sale.record").as_uri())
    expect(tab.locator(".chart:visible .cartesianlayer")).to_have_count(2)
    expect(tab.locator("header bdi")).to_have_text("<i>sale.record")
    assert rows(tab, "h2")[:2] == ["Outcome", "Offers and need"]
    assert rows(tab, "#figures dt + dd") == ["4.20", "50%", "100,000,000", "4.20", "420,000,000.00", "4"]
    assert "cedar 20,000,000 84,000,000.00" in rows(tab, "#bidders tr")

    axes = "['xaxis', 'yaxis'].map(axis => document.querySelector('.good .chart').layout[axis].range)"
    at_the_end = tab.evaluate(axes)
    tab.locator("#slider").fill("0")
    expect(tab.locator(".clock.down .price")).to_have_text("4.50")
    expect(tab.locator("#headline")).to_have_text("The price is falling, as more is offered than needed.")
    assert tab.evaluate(axes) == at_the_end

    expect(tab.locator("#lyapunov")).to_be_hidden()
    tab.get_by_text("The theory").click()
    expect(tab.locator(".chart:visible .cartesianlayer")).to_have_count(4)
    boxes = tab.locator("figure:visible").evaluate_all("all => all.map(each => each.getBoundingClientRect().toJSON())")
    for one, other in combinations(boxes, 2):
        assert one["bottom"] <= other["top"] or one["right"] <= other["left"]
    assert_fits_a_phone(tab)


def test_any_of_400_goods_can_be_found_and_drawn(tab, tmp_path):
    tab.goto(report_of(tmp_path, WIDE).as_uri())
    expect(tab.locator("#clocks dt + dd")).to_have_text(["1", "10", "20"])
    assert tab.evaluate("ranking.data[0].y") == [price for price in range(20, 0, -1) for _ in range(20)]
    expect(tab.locator("#goods footer")).to_contain_text("12 of 400")
    tab.locator("#goods button").click()
    assert len(rows(tab, "#goods tbody tr")) == 60
    tab.locator("#goods input").fill("LOT 399")
    assert rows(tab, "#goods tbody tr") == ["lot 399 20 1 0 0"]
    tab.locator("#picker").fill("lot 46")
    expect(tab.locator(".clock")).to_have_text("lot 4671 wanted, 1 offered")
    assert_fits_a_phone(tab)


def test_run_with_watch_shows_names_as_text_and_then_prints_its_result(tab, tmp_path):
    (tmp_path / "market.json").write_text(json.dumps(HOSTILE))
    command = [*WALRAS, "run", tmp_path / "market.json", "--watch", "--json", "--in-process"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        tab.goto(run.stderr.readline().split()[-1])
        assert list(json.loads(run.communicate()[0])["prices"].values()) == [3, 5, 8]
    expect(tab.locator("#goods b")).to_have_text(["3", "5", "8"])
    expect(tab.locator("#goods bdi")).to_have_text(MARKUP)
    expect(tab.locator(".clock .name")).to_have_text(MARKUP)
    expect(tab.locator("#prices .legendtext")).to_have_text([n if len(n) <= 24 else n[:23] + "…" for n in MARKUP])
    tab.locator("#prices .nsewdrag").hover(force=True)
    expect(tab.locator("#prices .hoverlayer")).to_contain_text(MARKUP[2])
    assert tab.locator("main img, main script").count() == 0


def test_the_lobby_says_who_is_connected_and_awaited_and_leads_to_the_live_page(tab, tmp_path, monkeypatch):
    deployment, token = Deployment(tmp_path), "sixteen-or-more-letters"
    monkeypatch.setenv("WALRAS_PAGE_TOKEN", token)
    try:
        with Server(deployment, tmp_path) as server:
            assert tab.request.get(server.page + "metrics").status == 401
            tab.goto(f"{server.page}?token={token}")
            assert tab.url == server.page
            expect(tab.locator("#auctions")).to_contain_text("No auction yet")
            expect(tab.locator("#agents")).to_contain_text(f"0 of {len(deployment.agents)} connected")
            started = server.start_held(deployment.agents["second"], after=5, request_id=MARKUP[1], patience=600)
            expect(tab.locator("#auctions .request")).to_have_text(MARKUP[1])
            expect(tab.locator("#auctions")).to_contain_text("waiting for second")
            expect(tab.locator("#agents tbody tr").first).to_contain_text(f"connected awaited by {started.id}")
            assert_fits_a_phone(tab)
            tab.get_by_role("link", name=started.id).click()
            expect(tab.locator("#notice")).to_contain_text("second")
            expect(tab.locator(".clock .price")).to_have_text(["1.25", "0.00"])
            deployment.agents["second"].release()
            expect(tab.locator("#goods b")).to_have_text(["7.75", "5.00"])
            assert token not in json.dumps(server.log())
    finally:
        deployment.stop()


def test_the_owners_page_keeps_itself_fresh_from_the_bids_to_the_reasons(tab, tmp_path, cli):
    bids, auction = tmp_path / "bids.csv", tmp_path / "auction.json"
    bids.write_text(f"bidder,north\n{MARKUP[1]},2650\nloser,2400\n")
    command = [*WALRAS, "bidder", bids, "--insecure", "--listen", "127.0.0.1:0", "--page", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as agent:
        try:
            log = ""
            while "token=" not in log or "Listening" not in log:
                log += agent.stderr.readline()
                assert agent.poll() is None, log
            tab.goto(re.search(r"http://\S+", log)[0])
            expect(tab.locator("#state")).to_have_text("listening")
            assert rows(tab, ".bids tr") == ["1 unit north at 2,650", "1 unit north at 2,400"]

            listed = {"address": re.search(r"Listening on (\S+)", log)[1], "bidders": [MARKUP[1], "loser"]}
            auction.write_text(json.dumps({"goods": [{"name": "north"}], "agents": [listed]}))
            assert cli("auctioneer", auction, "--insecure", "--auction", "descend-maximal").returncode == 0
            expect(tab.locator(".position")).to_have_text(["You won north, and pay 2,650.", "You won nothing."])
            expect(tab.locator(".why").last).to_have_text("north ended at 2,650, which is 250 above your 2,400.")
            expect(tab.locator(".bidder h3").first).to_have_text(MARKUP[1])
            assert_fits_a_phone(tab)
        finally:
            agent.terminate()
    expect(tab.locator("#stale")).to_be_visible()
