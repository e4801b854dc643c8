"""Tables in the shapes that people keep them. A slash stands for the end of a row."""

import re
import shlex

import pytest

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Marginals, UnitDemand
from tests.files.samples import lines, values_of
from walras.cli import main
from walras.files import read_market
from walras_protocol.errors import InputError

ROOMS = {"ash": {"Loft": 10, "Cellar": 4}, "birch": {"Loft": 7, "Cellar": 6}}


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    "column",
    [
        "Student ID,20431,20977",
        "Student ID,S-1023,S-2044",
        "employee_no,17,23",
        "Matrikelnummer,204311,209772",
        "#,1,2",
        "Roll number,31,77",
        "Account,20431,20977",
        "Language,English,English",
        "Phone,5551234567,5559876543",
        "Phone,555-123-4567,555-987-6543",
        "Postcode,10115,80331",
        "Timestamp,2030-01-02 10:00:00,2030-01-02 10:00:09",
        "Timestamp,1900000000,1900000100",
        "Eingang,02.01.2030 10:00,02.01.2030 11:00",
        "Kontakt,a@example.org,b@example.org",
        "Department,Law,Law",
        "Anything else?,,we would take either of them",
    ],
)
def test_what_only_describes_a_row_is_left_out_with_a_note(save, caplog, column, place):
    rows = [["Name", "Loft", "Cellar"], ["ash", "10", "4"], ["birch", "7", "6"]]
    for row, cell in zip(rows, column.split(","), strict=True):
        row.insert(place, cell)
    assert values_of(read_market(save("\n".join(map(",".join, rows))))) == ROOMS
    assert f'left out the column "{column.split(",")[0]}"' in caplog.text


@pytest.mark.parametrize(
    "column",
    [
        "Budget,100,80",
        "Max spend (€),100,80",
        "Price,3,5",
        "Volume,3,5",
        "Cost,3,5",
        "Age,21,22",
        "Capacity,2,1",
        "Max,2,1",
        "Minimum quantity,2,1",
        "Szám,204311,209772",
        "Colour,red,blue",
        "How many can you take?,2,1",
    ],
)
def test_a_column_that_may_be_no_good_stops_the_run_and_names_its_option(save, refusal, column):
    heading, first, second = column.split(",")
    content = lines(f"Name,Loft,Cellar,{heading} / ash,10,4,{first} / birch,7,6,{second}")
    assert f"--ignore {shlex.quote(heading)}" in refusal(content)
    assert values_of(read_market(save(content), ignore=[heading])) == ROOMS
    if first.isdigit():
        assert heading in values_of(read_market(save(content), layout="matrix"))["ash"]


@pytest.mark.parametrize(
    "goods",
    [
        "Volume 1,Volume 2,Volume 3",
        "Unit A,Unit B,Unit C",
        "Room No 1,Room No 2,Room No 3",
        "Price Hall,Time Square,Key Account",
        "Loft price,Cellar price,Shed price",
        "Loft [EUR],Cellar [EUR],Shed [EUR]",
        "Driver,Cook,Nurse",
        "Shares,Bonds,Cash",
        "EUR,USD,GBP",
        "Phone,Laptop,Tablet",
        "Code,Design,Test",
        "Day,Night,Weekend",
        "Standard,Premium,Economy",
        "Data Science,Cost Accounting,Rational Choice",
        "1 year,2 year,10 year",
        "fixed rate,floating rate,capped rate",
        "2030-01-01,2030-01-02,2030-01-03",
    ],
)
@pytest.mark.parametrize("corner", ["bidder", "Hochschule", ""])
def test_goods_whose_names_only_mention_such_words_are_goods(save, caplog, corner, goods):
    market = read_market(save(lines(f"{corner},{goods} / ash,3,5,4 / birch,1,7,2")))
    assert values_of(market)["ash"] == dict(zip(goods.split(","), [3, 5, 4], strict=True))
    assert not caplog.messages


def test_a_dear_good_beside_a_cheap_one_is_no_identifier(save):
    market = read_market(save(lines("Name,Penthouse,Parking / ash,450000,50 / birch,437500,60")))
    assert [good.name for good in market.goods] == ["Penthouse", "Parking"]


def test_the_supply_table_vouches_for_a_good(save):
    market = read_market(save(lines("bidder,quantity,Price,Age / x,2,3,4")), supply={"Price": 1, "Age": 2})
    assert market.bidders == [Bidder("x", Bids([Bid({"Price": 3, "Age": 4}, 2)]))]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("First name,Last name,a,b / Ann,Lee,1,2 / Ann,Roy,3,4", ["Ann Lee", "Ann Roy"]),
        ("Team,Name,a,b / red,Ann,1,2 / red,Bo,3,4", ["Ann", "Bo"]),
        ("Timestamp,Email,a,b / 1/2/2030 9:00,x@y.org,1,2", ["x@y.org"]),
        ("a,b,Student ID / 1,2,007 / 3,4,008", ["007", "008"]),
        ("Szám,a,b / 20431,1,2 / 10977,3,4", ["20431", "10977"]),
    ],
)
def test_the_bidders_are_found_wherever_they_stand(save, content, names):
    market = read_market(save(lines(content)))
    assert ([bidder.name for bidder in market.bidders], [good.name for good in market.goods]) == (names, ["a", "b"])


@pytest.mark.parametrize(
    "content", ["Loft,Cellar / 10,4 / 7,6", "Timestamp,Loft,Cellar / 1/2/30 9:00,10,4 / 1/2/30 9:01,7,6"]
)
def test_bids_are_not_taken_for_names(save, refusal, content):
    assert "--columns bidder= makes each row a bidder" in refusal(lines(content))
    assert list(values_of(read_market(save(lines(content)), columns="bidder=")).values()) == list(ROOMS.values())


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Item,ash,birch", "Loft", "Cellar"),
        ("Paper ID,ash,birch", "17", "18"),
        ("Room \\ Tenant,ash,birch", "Loft", "Cellar"),
        (",ash,birch", "Lot 1", "Lot 2"),
        (",ash,birch", "Monday", "Tuesday"),
        ("Date,ash,birch", "2030-01-01", "2030-01-02"),
        ("Time,ash,birch", "09:00", "10:00"),
        ("Wat,Bidder 1,Bidder 2", "Loft", "Cellar"),
    ],
)
def test_goods_down_the_side_need_transpose(save, refusal, header, first, second):
    content = lines(f"{header} / {first},10,7 / {second},4,6")
    assert "--transpose" in refusal(content)
    assert values_of(read_market(save(content), transpose=True)) == dict(
        zip(header.split(",")[1:], [{first: 10, second: 4}, {first: 7, second: 6}], strict=True)
    )
    assert list(values_of(read_market(save(content), layout="matrix"))) == [first, second]


def test_the_supply_shows_which_way_round_a_matrix_is(save, refusal):
    assert "--transpose" in refusal(lines(",p,q / a,1,2 / b,3,4"), supply={"a": 1, "b": 2})
    assert len(read_market(save(lines("Project,p,q / a,1,2")), supply={"p": 1, "q": 2}).goods) == 2


def test_a_transposed_matrix_keeps_its_margins_and_its_places(save, refusal):
    content = lines("Rooms / Item,ash,birch,Notes,Area / Loft,10,7,sunny,9 / limit,2,1 / Cellar,4,6,,8 / Total,14,13")
    assert read_market(save(content), transpose=True, ignore="Area").bidders == [
        Bidder("ash", Marginals({"Loft": [10], "Cellar": [4]}, 2)),
        Bidder("birch", UnitDemand(ROOMS["birch"])),
    ]
    assert 'column 3, row "Cellar": "6x"' in refusal(content.replace(",6,", ",6x,"), transpose=True, ignore="Area")
    assert '"Supply" a bidder' in refusal(content.replace("Area", "Supply"), transpose=True)


@pytest.mark.parametrize(
    "content",
    [
        "worker,job,cost / a,weld,9 / a,paint,2",
        "student,course,Rank / a,art,1 / a,law,2",
        "driver,route,minutes / a,north,10 / a,south,20",
        "bank,amount,Bid (yield) / a,10,4.1",
        "bank,amount,rate / a,10,4.1",
        "supplier,quantity,price / a,10,4",
        "name,cost / a,3 / b,4",
        "name,cost_weld,cost_paint / a,3,5",
        "Costs by worker / name,weld,paint / a,3,5",
        "worker \\ cost,weld,paint / a,3,5",
        "name,Rank the rooms? [Loft],Rank the rooms? [Cellar] / a,1,2",
        "name,p,q,r,s / a,1,2,3,4 / b,2,1,4,3 / c,3,,2,1",
    ],
)
def test_what_may_be_costs_is_never_maximised_unasked(save, refusal, content):
    assert "--wins lowest" in refusal(lines(content))
    for wins in "lowest", "highest":
        assert read_market(save(lines(content)), wins=wins).rules.wins == wins


def test_a_zero_is_kept_where_it_is_a_bid(save):
    path = save(lines("name,a,b,c / x,0,,5"))
    assert values_of(read_market(path)) == {"x": {"c": 5}}
    for options in {"wins": "lowest"}, {"reserve": -1}, {"supply": [{"name": "a", "reserve": -1}]}:
        assert values_of(read_market(path, **options)) == {"x": {"a": 0, "c": 5}}


@pytest.mark.parametrize(
    "content",
    [
        "paper,reviewer,score / 11,ash,2 / 12,ash,1 / 11,birch,2",
        "reviewer,paper,weight / ash,11,2 / ash,12,1 / birch,11,2",
        "bidder,year,value / ash,11,2 / ash,12,1 / birch,11,2",
        "reviewer_id,paper_id,affinity / ash,11,2 / ash,12,1 / birch,11,2",
        "Member #,Member name,Paper #,Title,Bid / 1,ash,11,On A,Yes / 1,ash,12,On B,maybe / 2,birch,11,On A,YES",
        "user,item,rating,timestamp / ash,11,9,978300760 / ash,11,2,978300799 / ash,12,1,978302109 / birch,11,2,9783",
    ],
)
def test_a_list_is_found_among_other_columns(save, content):
    market = read_market(save(lines(content)), scale={"yes": 2, "maybe": 1})
    assert values_of(market) == {"ash": {"11": 2, "12": 1}, "birch": {"11": 2}}


def test_two_columns_may_name_a_good_together(save):
    market = read_market(save(lines("nurse,day,shift,score / a,Mon,early,1 / a,Mon,late,2 / b,Tue,early,3")))
    assert values_of(market) == {"a": {"Mon early": 1, "Mon late": 2}, "b": {"Tue early": 3}}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,a,b / x,3,4 / y,5,", {"limit": 2}),
        ("name,limit,a,b / x,2,3,4 / y,,5,", {"limit": 2}),
        ("name,a,b,Max shifts / x,3,4,2 / y,5,,2", {}),
        ("name,k,a,b / x,2,3,4 / y,2,5,", {"columns": "limit=k"}),
        ("bidder,good,value,limit / x,a,3,2 / x,b,4, / y,a,5,2", {}),
    ],
)
def test_a_limit_gives_different_goods_one_unit_of_each(save, content, options):
    assert read_market(save(lines(content)), **options).bidders == [
        Bidder("x", Marginals({"a": [3], "b": [4]}, 2)),
        Bidder("y", Marginals({"a": [5]}, 2)),
    ]


def test_a_scale_may_have_phrases_numbers_and_words_for_nothing(save):
    content = lines('name,a,b,c / x,"Yes, please",If  need be,conflict / y,1,n/a,7')
    market = read_market(save(content), scale="yes, please=2, if need be=0.5,conflict=,1=9,N/A=3")
    assert values_of(market) == {"x": {"a": 2, "b": 0.5}, "y": {"a": 9, "b": 3, "c": 7}}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("name,a,b / x,yes,no", {}, "--scale"),
        ("name,a,b / x,1,good / y,2,poor", {}, "--scale"),
        (
            "name,a / x,yes / y,mabye",
            {"scale": "yes=2,maybe=1"},
            'row 3, column "a": "mabye" is not an amount. --scale',
        ),
        ("name,1st choice,2nd choice / x,Loft,Cellar", {}, "bidder, good and rank"),
        ("bidder,good,value,limit / x,a,3,2 / x,b,4,3", {}, 'row 3, column "limit": bidder "x" has another limit'),
        ("name,limit,a / x,1.5,3", {"columns": "limit=limit"}, "a whole number"),
        ("bidder,quantity,a / x,2,3", {"limit": 2}, "--max-units"),
        ("name,Loft / x,1", {"ignore": "Lotf"}, 'Did you mean "Loft"?'),
        ("name,a / x,1", {"columns": "bidder=a,value=a"}, "two parts"),
        ("name,a / x,1", {"columns": "biddr=name"}, 'Did you mean "bidder"?'),
        ("name,a / x,1", {"columns": "name"}, "expected pairs such as"),
        ("name,a / x,1", {"scale": "yes=much"}, '"much" is not an amount'),
        ("name,a / x,1", {"limit": 0}, "must be above 0"),
        ("name,a / x,1", {"limt": 2}, 'Did you mean "limit"?'),
        ("name,a / x,1", {"layout": "matrix", "columns": "price=a"}, "has no price column"),
    ],
)
def test_words_limits_and_options_that_do_not_fit_are_refused(save, content, options, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        read_market(save(lines(content)), **options)


@pytest.mark.parametrize(
    "name", ["ash tree\t", "ash\ttree", "ash \r\n tree", "\x1b[1mash tree\x1b[0m", "ash\x1b tree\u200b"]
)
def test_what_cannot_be_seen_in_a_name_makes_no_second_bidder(save, name):
    market = read_market(save(f'bidder,quantity,price\nash tree,1,5\n"{name}",1,4\n"ash\xa0tree",1,3\n'))
    assert [(bidder.name, len(bidder.valuation.bids)) for bidder in market.bidders] == [("ash tree", 3)]


@pytest.mark.parametrize(
    "content",
    [
        "X,Y,Z / a,100,5 / b,200,4 / a,50,3",
        "Bidder,Price,Megalitres / a,5,100 / b,4,200",
        "Bidder,Amount,Price,Yield / a,10,99,4.1",
        "Bidder,Region,Quantity,Price / a,north,10,5 / b,south,20,4",
        "Bidder,Quantity,Price,Other / a,10,5,6 / b,20,4,3",
        "Bidder,Quantity,Price,Credit limit / a,10,5,600",
        "Name,Loft,Cellar,Units / a,10,4,2 / b,7,6,1",
        "Item,ash,birch / Loft,10,7",
        "Loft,Cellar / 10,4 / 7,6",
    ],
)
def test_the_first_option_that_a_doubt_offers_settles_it(save, refusal, content):
    offered = re.match(r"--[\w-]+(?: (?!reads)(?:'[^']*'|\S)+)?", refusal(lines(content)).split("\n")[1])[0]
    assert main(["check", str(save(lines(content))), *shlex.split(offered)]) == 0
