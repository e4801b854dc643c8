"""Exports of Google and Microsoft Forms."""

import pytest

from tests.files.samples import lines, values_of
from walras.files import read_market

GRID = "Timestamp,Your name,What would you pay? [Loft],What would you pay? [Cellar]"


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("3/2/2030 9:14:03", "3/2/2030 10:02:10"),
        ("12/31/2029 9:00:00", "1/1/2030 8:00:00"),
        ("31.01.2030 09:00", "01.02.2030 08:00"),
        ("2030/03/02 11:14:03 AM GMT+1", "2030/03/02 1:02:10 PM GMT+1"),
        ("2030-03-02T09:14:03.25Z", "2030-03-02T09:14:03.5Z"),
        ('"Dec 31, 2029 9:00"', '"Apr 1, 2030 8:00"'),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_later_answer_stands_wherever_its_row_is(save, caplog, earlier, later, order):
    rows = [f"{earlier},Ash ,30,oops", f"{later},ash,7,6"][::order]
    market = read_market(save("\n".join([GRID, f"{earlier},birch,1,2", *rows])))
    assert values_of(market) == {"birch": {"Loft": 1, "Cellar": 2}, "ash": {"Loft": 7, "Cellar": 6}}
    assert 'answer of "ash" replaces the earlier' in caplog.text


def test_the_order_of_the_rows_shows_whether_the_day_comes_first(save, refusal):
    rows = ["2/1/2030 9:00,ash,1,1", "1/2/2030 9:00,ash,2,2"]
    assert values_of(read_market(save("\n".join([GRID, *rows]))))["ash"]["Loft"] == 2
    assert "day or the month first" in refusal("\n".join([GRID, "3/3/2030 9:00,birch,1,1", *rows]))


@pytest.mark.parametrize(
    "content",
    [
        "Id,Start time,Completion time,Email,Name,Last modified time,Your name,Loft,Cellar"
        " / 1,3/2/30 9:13,3/2/30 9:14,anonymous,,,ash,1,1 / 2,3/2/30 9:10,3/2/30 9:16,anonymous,,,ash,7,6",
        "ID,Start time,Completion time,Email,Name,Total points,Loft,Points - Loft,Feedback - Loft,Cellar"
        " / 1,3/2/30 9:13,3/2/30 9:14,a@example.org,ash,,7,,,6",
        "Timestamp,Username,Full name,Student number,Which year are you in?,Bid [Loft],Bid [Cellar],Anything else?"
        " / 3/2/30 9:13,a@example.org,ash,20431,second,7,6,no",
        "Timestamp,Name,Loft,Cellar,Questions or concerns,Anything to add? / 3/2/30 9:13,ash,7,6,none,",
        "Zeitstempel,Dein Name,Gebot [Loft],Gebot [Cellar] / 02.03.2030 09:14:03,ash,7,6",
    ],
)
def test_a_forms_own_columns_are_left_out(save, content):
    assert values_of(read_market(save(lines(content)))) == {"ash": {"Loft": 7, "Cellar": 6}}


@pytest.mark.parametrize("second", ["b@example.org,ash", "a@example.org,ash tree"])
def test_names_and_addresses_that_disagree_are_for_the_user_to_settle(save, refusal, second):
    content = lines(f"Timestamp,Email,Name,a / 3/2/30 9:00,a@example.org,ash,1 / 3/2/30 9:05,{second},2")
    assert "--columns bidder=Email goes by" in refusal(content)
    counts = [
        len(read_market(save(content), **way).bidders) for way in ({"columns": "bidder=Email"}, {"ignore": "Email"})
    ]
    assert counts == ([2, 1] if second.startswith("b") else [1, 2])


def test_a_number_that_answers_another_question_is_not_sold(refusal):
    assert "--ignore 'Shoe size'" in refusal(lines(f"{GRID},Shoe size / 3/2/30 9:00,ash,7,6,5"))


def test_two_grids_with_the_same_rows_are_different_goods(save):
    header = "Timestamp,Name,Early [Mon],Early [Tue],Late [Mon],Late [Tue]"
    market = read_market(save(lines(f"{header} / 3/2/30 9:00,ash,Yes,No,No,Yes")), scale="yes=1,no=0")
    assert values_of(market) == {"ash": {"Early [Mon]": 1, "Late [Tue]": 1}}


@pytest.mark.parametrize(
    ("header", "quantities"),
    [
        ("Timestamp,Your name,How many tickets?,What would you pay for each?", [3]),
        ("Timestamp,Bidder,Qty,Price", [2, 3]),
    ],
)
def test_a_form_takes_one_bid_from_each_and_a_stamped_book_takes_all(save, header, quantities):
    [bidder] = read_market(save(lines(f"{header} / 3/2/30 9:14,a,2,30 / 3/2/30 9:16,a,3,35"))).bidders
    assert [bid.quantity for bid in bidder.valuation.bids] == quantities
