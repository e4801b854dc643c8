"""Bid books."""

from decimal import Decimal
from itertools import permutations

import pytest

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Offer, Offers
from tests.files.samples import FORMS, lines
from walras.files import read_market
from walras_protocol.goods import Good

ROWS = [["ash", 600, Decimal("8.25")], ["birch", 1200, 7], ["ash", 300, Decimal("6.5")]]


def bids_for(good):
    return [
        Bidder("ash", Bids([Bid({good: Decimal("8.25")}, 600), Bid({good: Decimal("6.5")}, 300)])),
        Bidder("birch", Bids([Bid({good: 7}, 1200)])),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "bidder,quantity,price",
        "Participant,Quantity (MW),Price (EUR/MWh)",
        "Dealer,Face value,Clean price",
        "Tenderer,Tonnes,Price per tonne",
        "Importer,Kilograms requested,Cents per kg",
        "BidderName,BidQuantity,BidPrice",
        "account_id,bid_amount,limit_price",
        "Name,No. of shares,Offer",
        "Company,Amount,Bid",
        "Buyer,Size,Limit",
        "Customer,Units wanted,Willingness to pay",
        "firm,kg,cents",
        "Plant,MW,€/MWh",
        "Bieter,Gebotsmenge,Gebotspreis",
        "Soumissionnaire,Quantité,Prix unitaire",
        "who,how many,how much",
        "Bidder,Volume,Hinta",
        "Bidder,Megalitres,Price",
    ],
)
def test_a_book_is_read_in_its_own_words_and_any_order(save, header):
    rows = [header.split(","), *ROWS]
    for order in permutations(range(3)):
        market = read_market(save("\n".join(",".join(str(row[n]) for n in order) for row in rows)), supply=1000)
        assert market.bidders == bids_for(rows[0][2])
        assert (market.goods, market.demand_cap) == ([Good(rows[0][2], 1000)], "none")


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"capitals.CSV", "untidy.xlsx"}))
def test_every_form_of_a_book_gives_the_clean_market(save, form):
    content = FORMS[form]([["Company", "Volume", "Price"], *ROWS])
    assert read_market(save(content, form), supply=1).bidders == bids_for("Price")


@pytest.mark.parametrize(
    "column",
    [
        "order_id,1001,1002,1003",
        "Rank,1,2,3",
        "Value,4950,8400,1950",
        "Amount,4950,8400,1950",
        "Quantity allotted,600,400,0",
        "Submitted,2030-01-02 10:00,2030-01-02 10:01,2030-01-02 10:02",
        "Status,accepted,partial,rejected",
        "Currency,EUR,EUR,EUR",
        "Vintage,2030,2030,2030",
    ],
)
def test_other_columns_of_a_book_are_left_out_with_a_note(save, caplog, column):
    rows = zip([["Bidder", "Quantity", "Price"], *ROWS], column.split(","), strict=True)
    market = read_market(save("\n".join(",".join(map(str, [*row, cell])) for row, cell in rows)), supply=1)
    assert market.bidders == bids_for("Price")
    assert column.split(",")[0] in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("bidder,quantity,price,Status / a,1,5,valid / b,2,4,Withdrawn", '"Status" says "Withdrawn"'),
        ("bidder,quantity,price,Currency / a,1,5,EUR / b,2,4,USD", "more than one currency"),
        ("bidder,quantity,price,Min quantity / a,9,500,2", '"Min quantity" looks like a minimum'),
        ("bidder,Round,quantity,price / a,1,5,50 / b,1,5,40 / a,2,5,60", "--columns good=Round"),
        ("bidder,quantity,price / Total,10,5 / Shell,20,4 / BP,5,3", "--totals keep"),
        ("bidder,side,quantity,price / a,buy,1,5 / b,hold,1,4", 'row 3, column "side": "hold" is neither buy nor sell'),
        ("bidder,side,quantity,price / a,buy,-1,5", "could be a sale"),
        ("bidder,good,quantity,price / a,n,1,5 / b,,1,4", 'row 3, column "good": the good is missing'),
        ("bidder,quantity,price / a,10%,5", "not a percentage"),
        ("bidder,quantity,price / a,1e16,5", "more than the limit"),
        ("bidder,good,quantity / a,n,5", "no heading says which column has the prices"),
        ("bidder,Side,quantity,price / a,1,1,50 / b,-1,1,40", "who buys and who sells"),
        ("bidder,bid / a,5 / a,4", "--layout book"),
    ],
)
def test_a_book_that_could_be_misread_is_refused(refusal, content, expected):
    assert expected in refusal(lines(content))


def test_a_column_that_changes_only_far_down_is_not_overlooked(refusal):
    rows = [f"b{n},{'north' if n < 5000 else 'south'},1,5" for n in range(5001)]
    assert "--columns good=Region" in refusal("\n".join(["bidder,Region,quantity,price", *rows]))


def test_columns_spelt_out_leave_the_others_out(save):
    content = lines("lot,firm,kg,cents,Budget / 77,ash,600,8.25,9 / 78,birch,1200,7,9 / 79,ash,300,6.5,9")
    assert read_market(save(content), columns="bidder=FIRM,quantity=kg,price=cents").bidders == bids_for("cents")


@pytest.mark.parametrize(
    "words", [("side", "buy", "sell"), ("Type", "BID", "Offer"), ("B/S", "B", "S"), ("Role", "buyer", "seller")]
)
def test_sellers_bring_the_supply_and_may_take_the_price_below_zero(save, words):
    content = "bidder,{0},hour,MW,price / wind,{2},1,80,-20 / cell,{1},1,2.5,0 / cell,{2},2,-2.5,30".format(*words)
    market = read_market(save(lines(content)))
    assert market.goods == [Good("1", 0, -20), Good("2", 0, -20)]
    assert market.bidders == [
        Bidder("wind", Offers([Offer({"1": -20}, 80)])),
        Bidder("cell", Offers([Offer({"2": 30}, Decimal("2.5"))], [Bid({"1": 0}, Decimal("2.5"))])),
    ]
    assert read_market(save(lines(content)), supply=5, reserve=1).goods == [Good("1", 5, 1), Good("2", 5, 1)]


@pytest.mark.parametrize("header", ["bidder,weight,a", "bidder,quantity,price"])
def test_a_negative_quantity_is_a_negative_bid(save, header):
    [bidder] = read_market(save(lines(f"{header} / x,2,5 / x,-1,5"))).bidders
    assert [bid.quantity for bid in bidder.valuation.bids] == [2, -1]


def test_a_book_with_no_names_has_a_bidder_for_each_row(save, caplog):
    market = read_market(save(lines("price,quantity / 5,100 / NA,50 / 4,200")))
    assert [(bidder.name, len(bidder.valuation.bids)) for bidder in market.bidders] == [
        ("bidder-1", 1),
        ("bidder-2", 0),
        ("bidder-3", 1),
    ]
    assert "row 3: left out this bid" in caplog.text
    assert "no --supply is given" in caplog.text


def test_a_supply_table_of_one_good_names_the_good_of_a_book(save):
    market = read_market(save(lines("bidder,quantity,price / a,1,5")), supply={"quota": 9}, reserve=2)
    assert (market.goods, market.bidders) == ([Good("quota", 9, 2)], [Bidder("a", Bids([Bid({"quota": 5})]))])
