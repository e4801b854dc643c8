import csv
from decimal import Decimal

import openpyxl
import pytest

from auctioneer.cli.export import check_destination, write_outcome
from auctioneer.model.outcome import Outcome
from tests.files.samples import workbook
from walras_protocol.errors import InputError

LONG = Decimal("12345678901234567.89")
OUTCOME = Outcome(
    auction="ascend-minimal",
    prices={"=1+1": Decimal("0.1"), "007": LONG},
    allocation={"@é": {"=1+1": 2}, "+x": {"007": 1}, "-y\x1b": {}},
    unsold={"=1+1": 3},
    payments={"@é": Decimal("0.2"), "+x": LONG, "-y\x1b": 0},
    revenue=LONG + Decimal("0.2"),
    path=(),
    updates={},
    bound=None,
    rounds=0,
    round_trips=0,
    seconds=0,
    tick=Decimal("0.01"),
    start={},
    payment_rule="uniform",
)


def test_csv_has_every_digit_and_no_formula(tmp_path):
    write_outcome(OUTCOME, tmp_path / "result.csv")
    assert list(csv.reader((tmp_path / "result.csv").read_text("utf-8-sig").splitlines())) == [
        ["section", "bidder", "good", "units", "price", "payment"],
        ["price", "", "'=1+1", "", "0.1", ""],
        ["price", "", "007", "", "12345678901234567.89", ""],
        ["allocation", "'@é", "'=1+1", "2", "0.1", ""],
        ["allocation", "'+x", "007", "1", "12345678901234567.89", ""],
        ["unsold", "", "'=1+1", "3", "", ""],
        ["payment", "'@é", "", "", "", "0.2"],
        ["payment", "'+x", "", "", "", "12345678901234567.89"],
        ["payment", "'-y\\x1b", "", "", "", "0"],
    ]


def test_a_workbook_has_every_digit_and_no_formula(tmp_path):
    write_outcome(OUTCOME, tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert {sheet.title: list(sheet.values) for sheet in book} == {
        "Prices": [("good", "price", "sold", "unsold"), ("=1+1", 0.1, 2, 3), ("007", str(LONG), 1, 0)],
        "Allocation": [("bidder", "good", "units", "price"), ("@é", "=1+1", 2, 0.1), ("+x", "007", 1, str(LONG))],
        "Payments": [("bidder", "payment"), ("@é", 0.2), ("+x", str(LONG)), ("-y\\x1b", 0)],
    }
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx"])
def test_only_an_earlier_result_is_replaced(save, name):
    bids = workbook(Bids=[["bidder", "a"]]) if name.endswith("xlsx") else b"bidder,a\n"
    path = save(bids, name)
    with pytest.raises(InputError, match="not an earlier result"):
        write_outcome(OUTCOME, path)
    assert path.read_bytes() == bids
    path.unlink()
    write_outcome(OUTCOME, path)
    write_outcome(OUTCOME, path)


@pytest.mark.parametrize(("name", "expected"), [("out.pdf", "--out writes"), ("no/out.csv", "there is no folder")])
def test_a_bad_destination_is_refused_beforehand(tmp_path, name, expected):
    with pytest.raises(InputError, match=expected):
        check_destination(tmp_path / name)
