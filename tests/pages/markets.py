"""Markets for the pages, each with prices that can be worked out by eye."""

import json
import re
from decimal import Decimal

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from walras.cli import main

MARKUP = ["</script><script>alert(1)", "<img src=x onerror=alert(2)>", "<b>a</b>&lt; %{x} $b$"]


def contested(values, tick=1):
    """Two bidders for each good and no other, so that it goes to the keener at the other's value."""
    bidders = [
        {"name": f"{who} {good}", "valuation": {"kind": "unit-demand", "values": {good: value}}}
        for good, price in values.items()
        for who, value in (("winner", price + 3 * tick), ("loser", price))
    ]
    return {"tick": tick, "goods": [{"name": good} for good in values], "bidders": bidders}


TWO_GOODS = contested({"north": 7, "south": 4})
HOSTILE = contested(dict(zip(MARKUP, (3, 5, 8), strict=True)))
WIDE = contested({f"lot {number}": number % 20 + 1 for number in range(400)})

# 899999999999999 ticks of 1.01. No float has these digits.
VAST_PRICE = "908,999,999,999,998.99"
VAST = contested({"bonds": Decimal(VAST_PRICE.replace(",", ""))}, tick=Decimal("1.01"))

# Of 100 million, 40 and 30 go above 4.20, and the 60 that are bid at 4.20 share the last 30.
TENDER = """bidder,quantity,yield
ash,40000000,4.10
birch,30000000,4.15
cedar,40000000,4.20
dune,20000000,4.20
elm,50000000,4.25
"""
TENDER_RULES = "--supply 100000000 --reserve 4.50 --wins lowest --ties pro-rata"


def terms_for(goods, tick=1, auction=""):
    return Terms.of(Listing(goods, [], tick), Options(auction=auction))


def report_of(folder, market, options="", name="sale.record"):
    """Run a market, or the text of a table, and return the path of its report."""
    file = folder / ("market.csv" if isinstance(market, str) else "market.json")
    file.write_text(market if isinstance(market, str) else json.dumps(market, default=str))
    assert main(["run", str(file), "--in-process", "--record", str(folder / name), *options.split()]) == 0
    assert main(["report", str(folder / name), "--out", str(folder / "report.html")]) == 0
    return folder / "report.html"


def view_in(report):
    return json.loads(re.search(r'<script id="view" type="application/json">(.*?)</script>', report.read_text())[1])


def words_in(html):
    """What a reader sees of a page, with single spaces."""
    text = re.sub(r"<(script|style).*?</\1>|<[^>]*>|&nbsp;", " ", html, flags=re.DOTALL)
    return " ".join(text.split())
