from decimal import Decimal

import numpy as np
import pytest

from tests.files.samples import FORMS, values_of, workbook
from walras.files import read_market
from walras_protocol.errors import InputError
from walras_protocol.goods import Good

ROWS = [["good", "supply", "reserve"], ["south", 1200, Decimal("1.5")], ["north", 0, None]]
GOODS = [Good("north", 0), Good("south", 1200, Decimal("1.5"))]


@pytest.fixture
def values(save):
    return save("bidder,north,south\nx,1,2\n", "values.csv")


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"totals-in-a-phrase.csv", "units-row.csv"}))
def test_every_form_of_the_supply_table_gives_the_clean_goods(save, values, form):
    assert read_market(values, supply=save(FORMS[form](ROWS), form)).goods == GOODS


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("supply.csv", "ProjectID,Capacity\nnorth,2\nsouth,3\n"),
        ("supply.csv", "Capacity,Room\n2,north\n3,south\n"),
        ("supply.csv", "room,beds\nnorth,2\nsouth,3\n"),
        ("supply.csv", ",supply\nnorth,2\nsouth,3\n"),
        ("supply.csv", "north,2\nsouth,3\n"),
        ("supply.csv", "north,2,\nsouth,3,0\n"),
        ("supply.yaml", "{north: 2, south: 3}"),
        ("supply.json", "[2, 3]"),
        ("supply.yaml", "goods: [{name: north, supply: 2}, {name: south, supply: 3}]"),
    ],
)
def test_supplies_may_have_other_headings_or_none(save, values, name, content):
    assert read_market(values, supply=save(content, name)).goods == [Good("north", 2), Good("south", 3)]


@pytest.mark.parametrize("supply", [{"south": 3, "north": 2}, [2, 3], (2, 3), np.array([2.0, 3.0])])
def test_supplies_may_be_python_values(values, supply):
    assert read_market(values, supply=supply).goods == [Good("north", 2), Good("south", 3)]


def test_one_workbook_may_hold_both_tables(save):
    book = save(workbook(Supply=ROWS, Bids=[["bidder", "north", "south"], ["x", 1, 2]]), "book.xlsx")
    assert read_market(book, supply=book).goods == GOODS


def test_the_supply_table_spells_a_good_whose_heading_is_in_capitals(save):
    market = read_market(save("BIDDER,NORTH\nx,5\n"), supply={"north": 2})
    assert (market.goods, values_of(market)) == ([Good("north", 2)], {"x": {"north": 5}})


def test_a_good_with_no_stated_supply_has_one_unit_and_a_note(values, caplog):
    assert read_market(values, supply={"north": 2}).goods == [Good("north", 2), Good("south", 1)]
    assert 'took the supply of "south" as 1' in caplog.text


def test_a_list_may_leave_out_a_good_that_nobody_wants(save):
    market = read_market(save("bidder,good,value\nx,a,1\n"), supply={"b": 2, "a": 3})
    assert market.goods == [Good("a", 3), Good("b", 2)]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("good,supply\nnroth,2\nsouth,1\n", 'no good "nroth". Did you mean "north"?'),
        ("good,supply\nnorth,2\nnorth,1\n", 'row 3, column "good": there are two goods named "north"'),
        ("good,supply\nnorth,-2\n", "cannot be negative"),
        ("good,supply,reserve,floor\nnorth,2,1,1\n", 'this has "floor"'),
        ("good,supply,area\nnorth,2,40\n", 'this has "area"'),
        ("good,supply\n", "no goods below the header"),
    ],
)
def test_a_bad_supply_table_is_refused(refusal, values, content, expected):
    assert expected in refusal(content, "supply.csv", lambda path: read_market(values, supply=path))


def test_a_supply_that_does_not_fit_the_market_is_refused(values, examples):
    with pytest.raises(InputError, match="there are 2 goods, and 3 supplies"):
        read_market(values, supply=[1, 2, 3])
    with pytest.raises(InputError, match="--supply goes with a table"):
        read_market(examples / "spectrum.yaml", supply={"north": 1})
