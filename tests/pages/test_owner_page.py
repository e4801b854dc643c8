import random
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from urllib.parse import urlsplit

import aiohttp
import pytest

from auctioneer.audit.disclosure import disclosed
from auctioneer.driver import drive_in_process
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from auctioneer.transport.in_process import InProcess
from bidder_agent.page.activity import Activity
from bidder_agent.page.site import owner_page
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport import events
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Entry, Marginals, Offer, Offers, Table, UnitDemand
from tests.pages.markets import words_in
from walras_protocol.goods import Good
from walras_protocol.rules import PLAIN, Rules
from walras_protocol.v1 import bidder_pb2 as pb


def auction_heard(own, rivals, goods, rules=PLAIN, record=None, **options):
    """All that the agent of the `own` bidders tells its watchers."""
    heard, shares = [], [own, rivals]
    listed = [ListedAgent(f"agent-{n}", "", [bidder.name for bidder in share]) for n, share in enumerate(shares)]
    terms = Terms.of(Listing(goods, listed, Decimal("0.5"), rules=rules), Options(**options))

    def start(share):
        agent = Agent(share, Disclosure())
        session = agent.session()

        def answer(data):
            reply = session.answer(query := pb.Query.FromString(data))
            if share is own:
                heard.append(events.Answered(events.Auction("first", own, agent), query, reply))
            return reply.SerializeToString()

        return answer

    drive_in_process(terms, lambda _: [InProcess(lambda share=share: start(share)) for share in shares], record=record)
    return heard


async def get(link, **headers):
    async with aiohttp.request("GET", link, headers=headers, allow_redirects=False) as response:
        return response.status, await response.text(), response.headers


async def test_it_is_on_loopback_behind_a_token_and_closed_to_other_sites_and_names():
    async with owner_page(":0") as (link, watcher):
        watcher(events.Loaded([Bidder("me", UnitDemand({"north": 987}))]))
        address, (bare, _, token) = urlsplit(link).netloc, link.partition("?token=")
        assert address.startswith("127.0.0.1:")
        for url, headers, expected in [
            (link, {}, 200),
            (bare, {"Authorization": f"Bearer {token}"}, 200),
            (link, {"Origin": f"http://{address}", "Sec-Fetch-Site": "same-origin"}, 200),
            (link, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
            (bare, {}, 401),
            (link[:-1], {}, 401),
            (link, {"Host": "rebound.example"}, 403),
            (link, {"Origin": "http://127.0.0.1:1"}, 403),
            (link, {"Origin": "null"}, 403),
            (link, {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, 403),
        ]:
            status, text, sent = await get(url, **headers)
            assert (status, "987" in text) == (expected, expected == 200), headers
            assert "Set-Cookie" not in sent
            assert sent["Cache-Control"] == "no-store"


async def test_it_shows_real_prices_and_what_they_would_bring_and_then_the_outcome():
    own = [Bidder("me", Bids([Bid({"route": 20}, 2), Bid({"route": 44}, 1)]))]
    rival = Bidder("rival", Bids([Bid({"route": Decimal("31.5")}, 5)]))
    heard = auction_heard(own, [rival], [Good("route", 3, 50)], Rules(wins="lowest"))
    async with owner_page("0") as (link, watcher):
        watcher(heard[0])
        text = words_in((await get(link))[1])
        assert "connected" in text
        assert "The prices now route 50.0 The lowest bids win" in text
        assert "3 in all, being paid 150.0" in text
        assert "None of these amounts" in text
        watcher(events.StreamEnded(heard[0].auction))
        assert "hung up before the close" in (await get(link))[1]

        for event in heard[1:]:
            watcher(event)
        watcher(events.Loaded([Bidder("me", UnitDemand({"route": 17}))]))
        text = words_in((await get(link))[1])
        assert "You won 2 units, and are paid 63." in text
        assert "which is 11.5 above your 20 for what you won, and 12.5 below your 44 for more." in text
        assert "Exactly: route at 44 ." in text
        assert "For the next auction me 1 unit route at 17" in text

        watcher(events.Unreadable('bids.csv, row 2: "\x1b[2J<b>" is not an amount.'))
        assert r"\x1b[2J&lt;b&gt;" in (await get(link))[1]


async def test_a_seller_and_many_bidders_each_get_their_turn():
    own = [Bidder(f"s{n}", Offers([Offer({"power": n - 5}, 10)])) for n in range(12)]
    town = Bidder("town", Bids([Bid({"power": 90}, 25)]))
    async with owner_page("0") as (link, watcher):
        for event in auction_heard(own, [town], [Good("power", 0, -9)], Rules(sellers=True)):
            watcher(event)
        assert "s0 What you got You sold 10 units, and pay 30." in words_in((await get(link))[1])
        text = words_in((await get(f"{link}&from=10"))[1])
        assert "s11 What you got You traded nothing. Why power ended at -3, which is 9 below your 6." in text
        assert "Bidders 11 to 12 of 12 Previous" in text


@pytest.mark.parametrize("windows", [True, False])
@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal"])
def test_what_is_called_disclosed_is_true_and_misses_no_bidder_that_the_record_gives_away(auction, windows, tmp_path):
    facts = 0
    for seed in range(6):
        draw, goods = random.Random(seed), "abc"
        values = [{good: draw.randint(1, 60) for good in goods} for _ in range(14)]
        kinds = [UnitDemand, UnitDemand, lambda own: Marginals({g: [v] for g, v in own.items()}, 2)]
        kinds += [lambda own: Table([Entry({g: 1}, v) for g, v in own.items()])] * (seed == 0)
        bidders = [Bidder(f"b{n}", kinds[n % len(kinds)](own)) for n, own in enumerate(values)]
        record, activity = tmp_path / f"{seed}.record", Activity()
        options = {"auction": auction, "windows": windows, "increment": "50%", "record": record}
        for event in auction_heard(bidders[:9], bidders[9:], [Good(good, 2) for good in goods], **options):
            activity(event)
        shown = activity.auctions["first"].disclosed
        for number, audited in enumerate(disclosed(record)[:9]):
            ticks = [2 * values[number][good] for good in goods]
            assert shown.values[number] <= set(enumerate(ticks)), (seed, number)
            assert all(ticks[other] - ticks[one] == gap for one, other, gap in shown.differences[number])
            assert not audited.exact or shown.values[number] or shown.glimpses
            facts += len(shown.values[number])
    assert facts > 10


def test_many_auctions_at_once_are_all_followed_and_old_ones_are_then_forgotten():
    own = [Bidder("me", UnitDemand({"north": 9}))]
    heard, activity = auction_heard(own, [Bidder("rival", UnitDemand({"north": 5}))], [Good("north")]), Activity()
    for ids in range(16), [16]:
        for event in heard:
            for id in ids:
                activity(replace(event, auction=replace(event.auction, id=str(id))))
        assert {(each.state, each.trouble, *each.prices) for each in activity.auctions.values()} == {
            ("finished", "", 10, 0)
        }
    assert list(activity.auctions) == [str(id) for id in range(7, 17)]


def test_an_agent_without_a_page_loads_none_of_it():
    code = "import sys, bidder_agent.cli, bidder_agent.launch; print(*{'aiohttp', 'jinja2'} & {*sys.modules}, end='')"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == ""
