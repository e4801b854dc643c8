"""Surveying the sheets of an OpenDocument spreadsheet, where one cell may stand for millions."""

import re
import zipfile
from xml.parsers import expat

from walras.files.sheets.sheet import MAX_CELLS
from walras.files.sheets.survey import Format, Survey, TooLargeError

_CELLS = ("table-cell", "covered-table-cell")


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Of every sheet, since all are loaded at once."""
    surveyor, parser = _Surveyor(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = surveyor.start, surveyor.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = surveyor.text.append, _refuse
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    if sum(survey.rows * survey.columns for survey in surveyor.every) > MAX_CELLS:
        raise TooLargeError(f"the sheets are past the limit of {MAX_CELLS:,} cells.")
    return surveyor.by_name


def _refuse(*declaration: object) -> None:
    raise zipfile.BadZipFile


class _Surveyor:
    """Follows the XML, with the rows and columns that the present cell stands for."""

    def __init__(self) -> None:
        self.every = [Survey()]
        self.by_name: dict[str, Survey] = {}
        self.rows = self.columns = range(1, 1)
        self.cell: dict[str, str] = {}
        self.text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "table":
                self.every.append(Survey())
                self.by_name[attributes.get("table:name", "")] = self.every[-1]
                self.rows = range(1, 1)
            case "table-row":
                self.rows = _next(self.rows, attributes.get("table:number-rows-repeated"))
                self.columns = range(1, 1)
            case name if name in _CELLS:
                self.columns = _next(self.columns, attributes.get("table:number-columns-repeated"))
                self.cell = attributes
                self.text.clear()

    def end(self, tag: str) -> None:
        cell, survey = self.cell, self.every[-1]
        if tag.rpartition(":")[2] not in _CELLS or not any(re.search("value|formula", key) for key in cell):
            return
        survey.reach(self.rows.stop - 1, self.columns.stop - 1)
        kind, text = cell.get("office:value-type"), "".join(self.text).strip()
        amendment: str | Format
        if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and text.startswith("#")):
            amendment = text if text.startswith("#") else "#ERROR!"
        elif kind is None and "table:formula" in cell and not text:
            amendment = "=…"
        elif kind == "percentage":
            amendment = Format(percent=True)
        elif kind == "float" and re.fullmatch(r"0\d+", text):
            amendment = Format(digits=len(text))
        else:
            return
        for row in self.rows:
            survey.amendments[row].update(dict.fromkeys(self.columns, amendment))


def _next(last: range, repeats: str | None) -> range:
    return range(last.stop, last.stop + max(int(repeats or 1), 1))
