from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidder_agent.valuations.kinds import Bid, Bidder, Bids
from tests.files.samples import FORMS, LAYOUTS, VALUES, values_of
from walras.files import read_market
from walras_protocol.errors import InputError
from walras_protocol.goods import Good


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_every_layout_gives_the_clean_market(save, layout, form):
    market = read_market(save(FORMS[form](LAYOUTS[layout]), form))
    assert values_of(market) == VALUES
    assert set(market.goods) == {Good("north"), Good("south")}
    assert (market.tick, market.demand_cap) == (None, "supply")


def test_a_clean_file_is_read_without_a_note(save, caplog):
    for rows in LAYOUTS.values():
        read_market(save(FORMS["clean.csv"](rows)))
    assert not caplog.messages


def test_names_are_kept_as_typed(save):
    market = read_market(save('bidder,01,1.0,NA\n007,1,2,3\n1.0,1,,\nno,,1,\nNA,,,1\n="0042",1,,\n'))
    assert [good.name for good in market.goods] == ["01", "1.0", "NA"]
    assert [bidder.name for bidder in market.bidders] == ["007", "1.0", "no", "NA", "0042"]


def test_rows_of_one_bidder_are_its_bids_wherever_they_stand(save):
    market = read_market(save("Bidder,Weight,A,B,C\nx,2,6,4,0\ny,1,0,0,3\nx,5,1,-2,\n"))
    assert market.bidders == [
        Bidder("x", Bids([Bid({"A": 6, "B": 4}, 2), Bid({"A": 1, "B": -2}, 5)])),
        Bidder("y", Bids([Bid({"C": 3}, 1)])),
    ]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (",a\nx,1\n", {"x": {"a": 1}}),
        (",a,b\nx,1,2\ny\n", {"x": {"a": 1, "b": 2}, "y": {}}),
        ("Student \\ Room,2,1\n1.0,3,4\n", {"1.0": {"2": 3, "1": 4}}),
        ("Rooms, spring\ntenant,a,b\nx,1,2\n", {"x": {"a": 1, "b": 2}}),
        ("Rooms, spring\n\nStudent,101,102\nx,1,2\n", {"x": {"101": 1, "102": 2}}),
        ("tenant,101,102\nx,1,2\n", {"x": {"101": 1, "102": 2}}),
        ("student,project,score\nx,a,1\nx,b,2\n", {"x": {"a": 1, "b": 2}}),
        ("bidder,good,price\nx,a,1\ny,,\n", {"x": {"a": 1}, "y": {}}),
        ("bidder,notes,bonds\nx,1,2\n", {"x": {"notes": 1, "bonds": 2}}),
        ('bidder,a\n"x; y",1\n"z, inc",2\n', {"x; y": {"a": 1}, "z, inc": {"a": 2}}),
        ("bidder;a\nx, y;1,5\n", {"x, y": {"a": Decimal("1.5")}}),
        ("bidder,good,value\nx,\u00e9,1\ny,e\u0301,2\n", {"x": {"é": 1}, "y": {"é": 2}}),
    ],
)
def test_unusual_headers_and_names_are_understood(save, content, values):
    assert values_of(read_market(save(content))) == values


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "bids.csv: the file is empty."),
        (",,\n,,\n", "bids.csv: the file is empty."),
        ("just words\n", "there is no table"),
        ("bidder,a\n", "row 1: there are no bidders"),
        ('bidder;a;north\nx;1;"12,5O"\n', 'bids.csv, row 2, column "north": "12,5O" is not an amount.'),
        ("sep=;\nbidder;a\n\nx;NaN\n", 'row 4, column "a": "NaN" is not an amount.'),
        ("bidder,a\nx,inf\n", '"inf" is not an amount'),
        ("bidder,a\nx,1e999999999\n", "too large to stay exact"),
        ("bidder,a\nx," + "9" * 30, "too large to stay exact"),
        ("bidder,a,a\nx,1,2\n", 'row 1, column 3: there are two goods named "a"'),
        ("bidder,a\nx,1\nx,2\n", 'row 3: bidder "x" is in row 2 already'),
        ("bidder,good,value\nx,a,0\nx,a,2\n", 'row 3: bidder "x" has a value for "a" already'),
        ("bidder,good,value\nx,,2\n", "the good is missing"),
        ("bidder,good,value\nx,a,2\n,b,2\n", "row 3: the name is missing"),
        ("bidder,a\nx,1,200\n", 'row 2, column 3: "200" has no heading'),
        ("bidder,a,,b\nx,1,2,3\n", 'row 2, column 3: "2" has no heading'),
        ("bidder,a\nx,1\n,2\n", "row 3: the name is missing"),
        ('bidder,a\nx,1\n"y,2\nz,3\n', "row 3: a quotation mark is left open"),
        ('bidder,a\n"y,2\n"z",3\n', "a quotation mark is left open"),
        ("bidder,quantity,weight,a\nx,1,1,5\n", "both head the quantity column"),
        ("bidder,quantty,a\nx,2,5\n", "--columns quantity=quantty"),
        ("x,10,7\ny,8,6\n", "needs a header"),
        ("bidder,1,2\nx,1,2\n\nbidder,3,4\ny,3,4\n", "row 4: a second table starts here"),
        ("Weight,A,B\n2,6,4\n", 'need a column headed "bidder"'),
        ("good,x,y\na,1,2\n", "goods down the side"),
        ("bidder,a\n" + "x" * 201 + ",1\n", "longer than the limit of 200"),
        ("bidder,a\n" + "x" * 200_000 + ",1\n", "far too long"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as plain xlsx or CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_table_is_refused_with_place_and_cause(refusal, content, expected):
    assert expected in refusal(content)


def test_options_settle_the_layout_and_the_header(save):
    assert values_of(read_market(save("bidder,weight,a\nx,2,5\n"), layout="matrix")) == {"x": {"weight": 2, "a": 5}}
    assert values_of(read_market(save("who,where,score\nx,7,5\n"), layout="list")) == {"x": {"7": 5}}
    assert values_of(read_market(save("who,lots,a\nx,1,5\n"), layout="bids")) == {"x": {"a": 5}}
    assert values_of(read_market(save("a,b,c\ntenant,9,7\nx,1,2\n"), header_row=2)) == {"x": {"9": 1, "7": 2}}


@pytest.mark.parametrize("encoding", ["cp1251", "koi8_r", "shift_jis", "gbk"])
def test_a_code_page_that_cannot_be_told_needs_the_option(save, refusal, encoding):
    content = "bidder,a\nМосква,1\n".encode(encoding)
    assert "line 2" in refusal(content)
    assert "--encoding" in refusal(content)
    assert list(values_of(read_market(save(content), encoding=encoding))) == ["Москва"]


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Zürich", "mac_roman"), ("Café", "cp850")])
def test_other_latin_code_pages_are_not_taken_for_windows_1252(refusal, name, encoding):
    assert "--encoding" in refusal(f"bidder,a\n{name},1\n".encode(encoding))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("bidder,a\nCafé,1\n".encode("cp1252"), 'read as Windows-1252, which gives "é"'),
        ("bidder,good,value\nx,a,1\nX,b,1\n", 'took "x" and "X" for two bidders'),
        ("bidder,quantity,a\nx,,1\n", "row 2: took the missing quantity as 1"),
        ("a,b\n1,7\n2,6\n", 'took the numbers under "a" for the names of the bidders'),
        ("Round:,3\nbidder,a\nx,1\n", "for a title"),
        ("id,bidder,a\n17,x,1\n", 'left out the column "id"'),
    ],
)
def test_what_is_taken_for_granted_is_said(save, caplog, content, note):
    read_market(save(content))
    assert note in caplog.text


def test_too_many_goods_or_bidders_are_refused(refusal, monkeypatch):
    assert "limit of 100,000" in refusal("bidder," + ",".join(f"g{n}" for n in range(101_000)) + "\nx,1\n")
    monkeypatch.setattr("walras.files.tables.table.MAX_BIDDERS", 2)
    assert "more bidders than the limit" in refusal("bidder,a\nx,1\ny,1\nz,1\n")
    assert "more bidders than the limit" in refusal("bidder,good,value\nx,a,1\ny,a,1\nz,a,1\n")


WORDS = ["", " ", "bidder", "good", "value", "weight", "Total", "notes", "#", "id", "a", "b", "a:", '"', "=1"]
WORDS += ["price", "side", "buy", "sell", "limit", "Timestamp", "1/2/2030 9:00", "a@b.org", "Bid? [a]", "NA", "\x1b"]
CELLS = st.sampled_from([*WORDS, "0", "1", "2", "-1", "1.5", '"1,200"', "1.200", "$3", "²"])


@given(st.lists(st.lists(st.lists(CELLS, max_size=5), max_size=6), min_size=8, max_size=8), st.sampled_from(",;\t"))
def test_any_table_gives_a_market_or_a_clean_refusal(tmp_path, tables, separator):
    path = tmp_path / "any.csv"
    for rows in tables:
        path.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
        try:
            market = read_market(path)
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            assert market.goods and market.bidders


def test_short_rows_under_a_wide_header_cost_only_their_own_cells(save):
    """Filled up, these rows would have over a billion cells."""
    header = ",".join(["bidder", *(f"g{n}" for n in range(30_000))])
    market = read_market(save("\n".join([header, *(f"b{n},1" for n in range(40_000)), "Total,40000"])))
    assert (len(market.bidders), market.bidders[-1].valuation.values) == (40_000, {"g0": 1})
