from decimal import Decimal

import pytest

from auctioneer.files import listing_to_document, read_listing, read_start
from auctioneer.model.listing import ListedAgent, Listing
from tests.files.samples import AUCTION, EVERY_KIND
from walras_protocol.files.documents import write_document
from walras_protocol.goods import Good


def test_an_auction_file_is_read_as_written_and_written_back(save):
    path = save(AUCTION, "auction.yaml")
    agents = [ListedAgent("agent-1", "127.0.0.1:50051", ["alpha", "007"]), ListedAgent("bank", "[::1]:50052", ["no"])]
    listing = Listing([Good("north", 2, Decimal("1.5"))], agents, Decimal("0.5"))
    assert read_listing(path) == listing
    write_document(listing_to_document(listing), path)
    assert read_listing(path) == listing


@pytest.mark.parametrize(
    "content", [EVERY_KIND, AUCTION.replace("[no]", "[{name: no, valuation: {kind: unit-demand, values: {a: 1}}}]")]
)
def test_the_auctioneer_refuses_a_file_that_holds_a_valuation(refusal, content):
    assert "this file holds a valuation" in refusal(content, "auction.yaml", read_listing)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[no]", "[007]", 'line 5, agent "bank", bidders item 1: bidder "007" is listed twice'),
        ("[no]", "[]", "speaks for nobody"),
        ("bank", "agent-1", 'two agents named "agent-1"'),
        ("bank", "Operator", "that certificate has other rights"),
        ("[::1]:50052", "127.0.0.1:50051", "has this address too"),
        ('{address: "1', '{adress: "1', 'Did you mean "address"?'),
        *(
            ("[::1]:50052", address, "is not HOST:PORT")
            for address in ("localhost", ":1", "localhost:0", "localhost:65536", "http://localhost:1", "127.0.0.256:1")
        ),
    ],
)
def test_a_bad_auction_file_is_refused(refusal, old, new, expected):
    assert expected in refusal(AUCTION.replace(old, new), "auction.yaml", read_listing)


def test_opening_prices_are_a_map_or_an_earlier_result(save, refusal):
    assert read_start(save("no: 7.1\nprices: 2\n", "start.yaml")) == {"no": Decimal("7.1"), "prices": 2}
    assert read_start(save('{"auction": "greedy", "prices": {"a": 0.1}}', "start.json")) == {"a": Decimal("0.1")}
    assert 'line 2, b: "low" is not an amount' in refusal("a: -1\nb: low", "start.yaml", read_start)
