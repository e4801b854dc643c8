import datetime
import io
import re
import zipfile
from decimal import Decimal

import openpyxl
import pytest
import xlwt

from bidder_agent.valuations.kinds import Bid, Bidder, Bids
from tests.files.samples import values_of, workbook
from walras.files import read_market

SHEET = "xl/worksheets/sheet1.xml"
SMALL = [["bidder", "a", "b"], ["x", 1, 2]]


def sheet_of(data):
    return zipfile.ZipFile(io.BytesIO(data)).read(SHEET)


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
    saved = edited(data, re.search(rb"</f>.*?</c>", sheet_of(data))[0], b"</f><v>2</v></c>")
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


@pytest.mark.parametrize(
    "cell", [b'<c r="XFD1048576"', b'<c r="C2000000000"', b"<c s='0' r='XFD1048576'", b'<c r="ZZZZZZZZZZZZZ2"']
)
def test_a_cell_so_far_out_that_the_sheet_would_fill_the_memory_is_refused(refusal, cell):
    assert "past the limit" in refusal(edited(workbook(Bids=SMALL), b'<c r="C2"', cell), "b.xlsx")


def test_a_far_cell_that_only_has_a_format_costs_nothing(save):
    data = edited(
        workbook(Bids=SMALL), b"</sheetData>", b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    )
    assert values_of(read_market(save(data, "bids.xlsx"))) == {"x": {"a": 1, "b": 2}}


def rewritten(data, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(name, source.read(name)))
    return out.getvalue()


def strict(name, xml):
    xml = xml.replace(b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main")
    relationships = b"purl.oclc.org/ooxml/officeDocument/relationships"
    return xml.replace(b"schemas.openxmlformats.org/officeDocument/2006/relationships", relationships)


def prefixed(name, xml):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=") if name == SHEET else xml


def without_references(name, xml):
    return re.sub(rb' r="\w+"', b"", xml) if name == SHEET else xml


@pytest.mark.parametrize("dialect", [strict, prefixed, without_references])
def test_other_ways_to_write_xlsx_give_the_same_values_and_errors(save, refusal, dialect):
    data = rewritten(workbook(Bids=[*SMALL, ["y", "#N/A", 4]]), dialect)
    assert values_of(read_market(save(data, "bids.xlsx"))) == {"x": {"a": 1, "b": 2}, "y": {"b": 4}}
    broken = rewritten(workbook(Bids=[*SMALL, ["y", 3, "#REF!"]]), dialect)
    assert 'row 3, column "b": "#REF!" is not an amount' in refusal(broken, "bids.xlsx")


def test_escapes_in_a_workbooks_text_are_read(save):
    rows = [["bidder", "quantity", "north_x000D_\nside"], ["ash_x000D_", 1, 5], ["ash", 1, 4]]
    market = read_market(save(workbook(Bids=rows), "bids.xlsx"))
    assert ([good.name for good in market.goods], [bidder.name for bidder in market.bidders]) == (
        ["north side"],
        ["ash"],
    )


def xlsx_book(last):
    book = openpyxl.Workbook()
    for row in [None, "bidder", "quantity", "price"], [None, 7, 2.5, 0.0425], [None, "birch", 1, last]:
        book.active.append(row)
    book.active["B2"].number_format = "000"
    book.active["D2"].number_format = "0.00%"
    book.save(out := io.BytesIO())
    return out.getvalue()


def xls_book(last):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Bids")
    formats = {7: "000", 0.0425: "0.00%"}
    for row, cells in enumerate([["bidder", "quantity", "price"], [7, 2.5, 0.0425], ["birch", 1]]):
        for column, cell in enumerate(cells, 1):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str=formats.get(cell, "General")))
    (sheet.row(2).set_cell_error if last == "#DIV/0!" else sheet.row(2).write)(3, last)
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods_book(last, repeats=1):
    def cell(shown, kind="string", value="", more=""):
        stored = f'office:value="{value}"' if value else ""
        return (
            f'<table:table-cell office:value-type="{kind}" {stored} {more}><text:p>{shown}</text:p></table:table-cell>'
        )

    error = 'office:string-value="" calcext:value-type="error" table:formula="of:=1/0"'
    rows = [
        [cell("bidder"), cell("quantity"), cell("price")],
        [cell("007", "float", "7"), cell("2,5", "float", "2.5"), cell("4,25%", "percentage", "0.0425")],
        [cell("birch"), cell("1", "float", "1"), cell(last, more=error if last == "#DIV/0!" else "")],
    ]
    margin = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    times = [1, 1, repeats]
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{n}">{margin(1)}{"".join(row)}{margin(16000)}</table:table-row>'
        for row, n in zip(rows, times, strict=True)
    )
    body += f'<table:table-row table:number-rows-repeated="1048000">{margin(16384)}</table:table-row>'
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Bids">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return out.getvalue()


@pytest.mark.parametrize("book", [xlsx_book, xls_book, ods_book])
def test_each_kind_of_workbook_is_read_as_it_is_shown(save, refusal, book):
    assert read_market(save(book("4.3%"), "bids")).bidders == [
        Bidder("007", Bids([Bid({"price": Decimal("4.25")}, Decimal("2.5"))])),
        Bidder("birch", Bids([Bid({"price": Decimal("4.3")}, 1)])),
    ]
    assert 'row 3, column "price": "#DIV/0!" is not an amount' in refusal(book("#DIV/0!"), "bids")
    assert "damaged" in refusal(book("4.3%")[:600], "bids")


def test_a_row_of_ods_that_stands_for_billions_is_refused(refusal):
    assert "past the limit" in refusal(ods_book("4%", repeats=4 * 10**9), "bids.ods")


def test_a_damaged_workbook_is_refused(refusal):
    assert "damaged" in refusal(workbook(Bids=SMALL)[:-200], "bids.xlsx")
    assert "damaged" in refusal(edited(workbook(Bids=SMALL), b"</sheetData>", b"</sheet>"), "bids.xlsx")
