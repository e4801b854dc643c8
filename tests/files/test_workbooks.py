import datetime
import io
import zipfile
from decimal import Decimal

import openpyxl
import pytest

from tests.files.samples import values_of, workbook
from walras.files import read_market

SHEET = "xl/worksheets/sheet1.xml"
SMALL = [["bidder", "a", "b"], ["x", 1, 2]]


def edited(data, old, new):
    """The workbook with its first sheet's XML changed."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new, 1) if name == SHEET else source.read(name))
    return out.getvalue()


def test_stored_numbers_are_what_the_spreadsheet_shows(save):
    rows = [["bidder", 101, datetime.datetime(2030, 1, 2), "c"], [7, 1.125, "1.125", "2,5"], [1.5, 3, None, None]]
    data = edited(workbook(Bids=rows), b"<v>3</v>", b"<v>0.30000000000000004</v>")
    assert values_of(read_market(save(data, "bids.xlsx"))) == {
        "7": {"101": Decimal("1.125"), "2030-01-02": 1125, "c": Decimal("2.5")},
        "1.5": {"101": Decimal("0.3")},
    }


def test_a_name_keeps_the_zeros_that_its_format_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["bidder", "a"])
    book.active.append([7, 1])
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "bids.xlsx")
    assert values_of(read_market(tmp_path / "bids.xlsx")) == {"007": {"a": 1}}


def test_a_formula_counts_as_its_saved_result_and_is_refused_without_one(save, refusal):
    data = workbook(Bids=[["bidder", "a", "b"], ["x", 1, "=B2*2"]])
    assert 'row 2, column "b": "=B2*2" is not an amount. It is a formula' in refusal(data, "bids.xlsx")
    saved = edited(data, b"</f>", b"</f><v>2</v>")
    assert values_of(read_market(save(saved, "bids.xlsx"))) == {"x": {"a": 1, "b": 2}}
    blank = edited(data, b'<c r="C2"', b'<c t="str" r="C2"')
    assert values_of(read_market(save(blank, "bids.xlsx"))) == {"x": {"a": 1}}


@pytest.mark.parametrize("cell", [True, datetime.datetime(2030, 1, 2), "#DIV/0!"])
def test_cells_of_other_types_are_not_amounts(refusal, cell):
    assert "is not an amount" in refusal(workbook(Bids=[["bidder", "a"], ["x", cell]]), "bids.xlsx")


def test_two_tables_need_the_sheet_option(save, refusal):
    data = workbook(Spring=SMALL, Autumn=[["bidder", "a"], ["y", 5]])
    assert "--sheet" in refusal(data, "bids.xlsx")
    assert 'Did you mean "Autumn"?' in refusal(data, "bids.xlsx", sheet="Autum")
    assert values_of(read_market(save(data, "bids.xlsx"), sheet="autumn")) == {"y": {"a": 5}}


def test_a_wrong_declared_extent_loses_no_cells(save):
    data = edited(workbook(Bids=SMALL), b'ref="A1:C2"', b'ref="A1:A1"')
    assert values_of(read_market(save(data, "bids.xlsx"))) == {"x": {"a": 1, "b": 2}}


def test_a_zip_bomb_is_refused_unread(refusal):
    data = edited(workbook(Bids=SMALL), b"<sheetData>", b"<sheetData>" + b" " * 2**24)
    assert "unpacks to 16 MiB" in refusal(data, "bids.xlsx")


def test_a_zip_that_understates_its_size_is_refused(refusal):
    data = bytearray(edited(workbook(Bids=SMALL), b"<sheetData>", b"<sheetData>" + b" " * 2**24))
    entry = data.rindex(SHEET.encode()) - 46
    data[entry + 24 : entry + 28] = (1000).to_bytes(4, "little")
    assert "damaged" in refusal(bytes(data), "bids.xlsx")


def test_xml_entities_are_not_expanded(refusal):
    data = edited(workbook(Bids=SMALL), b"<worksheet", b'<!DOCTYPE worksheet [<!ENTITY a "aaaa">]><worksheet')
    assert "damaged" in refusal(data, "bids.xlsx")


def test_rows_and_cells_far_out_are_refused(refusal, monkeypatch):
    monkeypatch.setattr("walras.files.workbooks.MAX_ROWS", 1000)
    monkeypatch.setattr("walras.files.workbooks.MAX_CELLS", 1000)
    assert "past the limit" in refusal(edited(workbook(Bids=SMALL), b'<row r="2"', b'<row r="2000000000"'), "b.xlsx")
    assert "past the limit" in refusal(edited(workbook(Bids=SMALL), b'r="C2"', b'r="XFD2"'), "b.xlsx")


def test_a_damaged_workbook_is_refused(refusal):
    assert "damaged" in refusal(workbook(Bids=SMALL)[:-200], "bids.xlsx")
    assert "damaged" in refusal(edited(workbook(Bids=SMALL), b"</sheetData>", b"</sheet>"), "bids.xlsx")
