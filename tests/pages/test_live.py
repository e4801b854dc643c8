import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

import walras
from auctioneer.model.progress import AgentState, Round
from tests.pages.markets import HOSTILE, MARKUP, TWO_GOODS, VAST, VAST_PRICE, WIDE
from tests.service.harness import Deployment, Server
from walras.pages.watch import watching
from walras.simulation.plan import Simulation
from walras_protocol.goods import Good

pytestmark = pytest.mark.browser


@contextmanager
def watched(tab, market, **options):
    simulation = Simulation.plan(walras.read_market(market), options, in_process=True)
    listing = simulation.listing
    with watching(listing.goods, listing.tick, "ascend-minimal", "127.0.0.1:0") as page, ThreadPoolExecutor() as thread:
        tab.goto(page.url)
        finished = thread.submit(lambda: page.finish(simulation.run(page.watcher)))
        expect(tab.locator("#state")).to_have_text("finished")
        finished.result()
    yield


def test_the_page_follows_prices_excess_demand_agents_and_a_failure(tab):
    with watching([Good("north"), Good("south", 2)], 5, "greedy", "127.0.0.1:0") as page:
        tab.goto(page.url)
        expect(tab.locator("#headline")).to_contain_text("Waiting for the agents")
        page.watcher(AgentState("one", "bidding"))
        page.watcher(Round(1, [0, 4], 1, [0], 0))
        expect(tab.locator(".clock .price")).to_have_text(["0", "20"])
        expect(tab.locator(".clock.up .name")).to_have_text(["north"])
        expect(tab.locator("#agents .pill")).to_have_text(["bidding"])

        page.watcher(Round(2, [3, 4], -1, [1], -6))
        page.watcher(AgentState("one", "rejoining", MARKUP[1]))
        expect(tab.locator(".clock .price")).to_have_text(["15", "20"])
        expect(tab.locator(".clock.down .name")).to_have_text(["south"])
        expect(tab.locator("#agents li")).to_have_text([f"onerejoining{MARKUP[1]}"])
        assert tab.evaluate("lyapunov.data[0].y") == [0, -30]
        assert tab.evaluate("excess.data[0].z") == [[1, 0], [0, -1]]
        page.fail(MARKUP[0])
    expect(tab.locator("#state")).to_have_text("failed")
    expect(tab.locator("#headline")).to_have_text(MARKUP[0])


def test_names_are_text_on_clocks_charts_hovers_and_tables(tab):
    with watched(tab, HOSTILE):
        expect(tab.locator(".clock .name")).to_have_text(MARKUP)
        expect(tab.locator("#goods bdi")).to_have_text(MARKUP)
        shown = [name if len(name) <= 24 else name[:23] + "…" for name in MARKUP]
        expect(tab.locator("#prices .legendtext")).to_have_text(shown)
        tab.locator("#prices .nsewdrag").hover(force=True)
        expect(tab.locator("#prices .hoverlayer")).to_contain_text(MARKUP[2])
        assert tab.locator("main img, main script").count() == 0


def test_amounts_keep_digits_that_no_float_has(tab):
    with watched(tab, VAST, increment="unlimited"):
        expect(tab.locator(".clock .price")).to_have_text([VAST_PRICE])
        expect(tab.locator("#bidders b").first).to_have_text(VAST_PRICE)


def test_three_thousand_goods_get_summary_clocks_and_a_bar_each(tab):
    with watched(tab, WIDE):
        expect(tab.locator(".clock .price")).to_have_text(["1", "10", "20"])
        assert tab.evaluate("ranking.data[0].y") == [price for price in range(20, 0, -1) for _ in range(150)]
        assert tab.locator("#goods tbody tr:visible").count() == 12


def test_run_with_watch_shows_the_auction_and_then_prints_its_result(tab, tmp_path):
    (tmp_path / "market.json").write_text(json.dumps(TWO_GOODS))
    command = [sys.executable, "-m", "walras", "run", tmp_path / "market.json", "--watch", "--json", "--increment", "4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        tab.goto(run.stderr.readline().split()[-1])
        expect(tab.locator("#goods b")).to_have_text(["7", "4"])
        expect(tab.locator("#agents .pill").first).to_have_text("done")
        assert json.loads(run.communicate()[0])["prices"] == {"north": 7, "south": 4}
    assert run.returncode == 0


def test_the_servers_page_lists_an_auction_and_shows_it_live_behind_its_token(tab, tmp_path):
    deployment, token = Deployment(tmp_path), "sixteen-or-more-letters"
    try:
        with Server(deployment, tmp_path, env={"WALRAS_PAGE_TOKEN": token}) as server:
            assert tab.request.get(server.page + "metrics").status == 401
            tab.goto(f"{server.page}?token={token}")
            assert tab.url == server.page
            expect(tab.locator("#auctions")).to_contain_text("No auction yet")
            started = server.start_held(deployment.agents["second"], after=5, request_id=MARKUP[1])
            expect(tab.locator("#auctions bdi")).to_have_text(MARKUP[1])
            tab.get_by_role("link", name=started.id).click()
            expect(tab.locator("#round")).to_have_text("Round 6")
            expect(tab.locator(".clock .price")).to_have_text(["1.25", "0.00"])
            deployment.agents["second"].release()
            expect(tab.locator("#goods b")).to_have_text(["7.75", "5.00"])
            assert token not in json.dumps(server.log())
    finally:
        deployment.stop()
