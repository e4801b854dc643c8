from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.samples import german, text, values_of
from walras.files import read_market


def table(cells, separator):
    return text([["bidder", "a"], *([f"b{n}", cell] for n, cell in enumerate(cells))], separator)


def amounts(path, **options):
    return [values.get("a", 0) for values in values_of(read_market(path, **options)).values()]


@pytest.mark.parametrize(
    ("cell", "amount"),
    [
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", "1234567.5"),
        ("1 234,5", "1234.5"),
        ("0,125", "0.125"),
        ("1234.567", "1234.567"),
        (".5", "0.5"),
        ("1,5E+03", 1500),
        ("(7.5)", "-7.5"),
        ("$(7.50)", "-7.5"),
        ("−7", -7),
        ("-€7", -7),
        ("7-", -7),
        ("+7", 7),
        ("12,- €", 12),
        ("R$ 5", 5),
        ("5 zł", 5),
        ("'5", 5),
        (" $ -   ", 0),
        ("１２．５", "12.5"),
        ("4.25%", "4.25"),
        ("4,125 %", "4.125"),
        ("0.30000000000000004", "0.30000000000000004"),
        ("1.2345678901234567e-05", "0.000012345678901234567"),
        *((cell, 0) for cell in ("NA", "n/a", "#N/A", "-", "NULL", "<NA>")),
        ("123456789012345678901.25", "123456789012345678901.25"),
    ],
)
def test_a_cell_with_one_reading_needs_no_help(save, cell, amount):
    assert amounts(save(table([cell], ";"))) == [Decimal(amount)]


@pytest.mark.parametrize("cell", ["1,2,3", "1.2.2024", "12 5", "1,23.5", "5k", "--5", "(5", "$5€", "TRUE", "1/2", "²"])
def test_a_cell_with_no_reading_is_refused(refusal, cell):
    assert "is not an amount" in refusal(table([cell], ";"))


@pytest.mark.parametrize(("cell", "separator"), [("1,200", ","), ("1,200", ";"), ("1.200", ";"), ("1,200", "\t")])
def test_an_ambiguous_cell_names_the_option_that_settles_it(save, refusal, cell, separator):
    content = table(["950", cell], separator)
    message = refusal(content)
    assert f'row 3, column "a": "{cell}" is ambiguous' in message
    assert "--decimal point" in message
    as_grouping, as_mark = ("point", "comma") if "," in cell else ("comma", "point")
    assert amounts(save(content), decimal=as_grouping) == [950, 1200]
    assert amounts(save(content), decimal=as_mark) == [950, Decimal("1.2")]


@pytest.mark.parametrize(
    ("cells", "separator", "first"),
    [
        (["1,200", "7.25"], ",", 1200),
        (["1,200", "7,25"], ";", "1.2"),
        (["1.200", "7,25"], ";", 1200),
        (["1.200", "7,25"], ",", 1200),
        (["1,200", "2,000,000"], "\t", 1200),
        (["$1,200", "$950"], ",", 1200),
        (["1.200", "950"], ",", "1.2"),
    ],
)
def test_the_rest_of_the_file_settles_an_ambiguous_cell(save, cells, separator, first):
    assert amounts(save(table(cells, separator)))[0] == Decimal(first)


def test_names_do_not_settle_an_ambiguous_cell(refusal):
    assert "ambiguous" in refusal("bidder;2.5\n1.0;1,200\n")


def test_quantities_are_whole_so_their_separators_group_thousands(save):
    [bidder] = read_market(save("bidder;quantity;a\nx;1.500;2.250\n")).bidders
    assert [(bid.quantity, bid.values) for bid in bidder.valuation.bids] == [(1500, {"a": 2250})]


def test_two_decimal_marks_or_two_currencies_are_refused(refusal):
    assert '"1,20" does not fit a decimal point, which this file has going by "7.5"' in refusal(
        table(["7.5", "1,20"], ";")
    )
    assert "going by --decimal comma" in refusal(table(["7.5"], ";"), decimal="comma")
    assert "another currency" in refusal(table(["$5", "USD 5", "5 €"], ";"))


@given(st.lists(st.decimals(-(10**12), 10**12, places=3), min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_amounts_survive_either_convention(save, numbers, separator):
    numbers.append(Decimal("0.5"))
    for spell in ("{:,}".format, german):
        assert amounts(save(table(map(spell, numbers), separator))) == numbers


@pytest.mark.parametrize(
    "content",
    [
        table(["R$ 1.200", "R$ 950"], ","),
        table(["R$ 1.200", "R$ 2.500"], ","),
        table(["$ 1.200", "$ 950"], ","),
        table(["1.200 kr", "950 kr"], ","),
        "bidder,a,b (R$)\nx,1.200,950\n",
    ],
)
def test_money_with_three_places_is_not_taken_for_decimals_unasked(save, refusal, content):
    assert "--decimal comma as 1200" in refusal(content)
    assert amounts(save(content), decimal="comma")[0] == 1200


def test_percentages_mix_with_bare_ones_and_not_with_fractions(save, refusal):
    assert amounts(save(table(["4.25%", "4.5"], ","))) == [Decimal("4.25"), Decimal("4.5")]
    assert "a percentage or a fraction" in refusal(table(["4.25%", "0.045"], ","))
    assert "another currency or unit" in refusal(table(["4.25%", "$4"], ","))


def test_a_lot_below_one_takes_away_the_evidence_of_whole_quantities(save, refusal):
    content = "bidder\tquantity\tprice\nx\t1.125\t5\n"
    assert read_market(save(content)).bidders[0].valuation.bids[0].quantity == 1125
    assert "--decimal" in refusal(content, lot="0.001")
