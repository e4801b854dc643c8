"""Surveying the sheets of xlsx, Strict Open XML included, in a fraction of the time that loading them takes."""

import html
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

import numpy as np
from defusedxml.ElementTree import fromstring

from walras.files.sheets.survey import Format, Survey

_BUILT_IN_PERCENT = ("9", "10")
_TAG = re.compile(rb"<(?:[\w.-]+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:[\w.-]+:)?c\s*>))", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(?<![\w:])([rst])\s*=\s*["']([^"']*)""")
_CHILD = re.compile(rb"<(?:[\w.-]+:)?([fv])\b[^>]*?(?:/>|>([^<]*))")
_SIGNS = (rb't="e"', rb"t='e'", rb"</f>(?!<v>[^<])", rb"<f[^>]*/>(?!<v>[^<])", rb"<v>-?\d{16,}<")
"""Of a cell with an error, with a formula and no result, or with more digits than a float has."""

_LONGEST_REFERENCE = 11


def xlsx_surveys(archive: zipfile.ZipFile) -> Callable[[str], Survey]:
    """What surveys a sheet, given its name."""
    members = {name.casefold().replace("\\", "/"): name for name in archive.namelist()}

    def elements(member: str, tag: str) -> list[Any]:
        return fromstring(archive.read(members[member])).findall(tag) if member in members else []

    main = next(
        (
            each.get("Target")
            for each in elements("_rels/.rels", "{*}*")
            if each.get("Type").endswith("/officeDocument")
        ),
        "xl/workbook.xml",
    )
    folder, name = posixpath.split(main.lstrip("/").casefold())
    targets = {
        each.get("Id"): posixpath.normpath(posixpath.join("/", folder, each.get("Target"))).lstrip("/").casefold()
        for each in elements(posixpath.join(folder, "_rels", f"{name}.rels"), "{*}*")
    }
    sheets = {
        each.get("name"): targets.get(next((value for key, value in each.items() if key.endswith("}id")), None), "")
        for each in reversed(elements(posixpath.join(folder, name), "{*}sheets/{*}sheet"))
    }
    styles = posixpath.join(folder, "styles.xml")
    codes = dict.fromkeys(_BUILT_IN_PERCENT, "0%")
    codes |= {each.get("numFmtId"): each.get("formatCode", "") for each in elements(styles, "{*}numFmts/{*}numFmt")}
    formats = {
        b"%d" % number: format
        for number, style in enumerate(elements(styles, "{*}cellXfs/{*}xf"))
        if (format := Format.of(codes.get(style.get("numFmtId"), "")))
    }

    def survey(title: str) -> Survey:
        with archive.open(members[sheets[title]]) as file:
            return _Surveyor(formats).survey(file)

    return survey


class _Surveyor:
    """Arrays take the extent of cells that are written in the usual way. Any others are read one by one."""

    def __init__(self, formats: Mapping[bytes, Format]) -> None:
        self.formats, self.found = formats, Survey()
        styled = [rb"""s=["'](?:%s)["']""" % b"|".join(formats)] if formats else []
        self.signs = [re.compile(sign) for sign in (*_SIGNS, *styled)]
        self.row = self.column = 0

    def survey(self, file: IO[bytes]) -> Survey:
        for piece in _pieces(file):
            if b"<!DOCTYPE" in piece or b"\0" in piece:
                raise zipfile.BadZipFile
            if not self._measure(piece):
                for tag in _TAG.finditer(piece):
                    self._read(tag)
                continue
            starts = {piece.rfind(b"<c ", 0, hit.start()) for sign in self.signs for hit in sign.finditer(piece)}
            for start in sorted(starts - {-1}):
                if cell := _TAG.match(piece, start):
                    self._read(cell)
        return self.found

    def _measure(self, piece: bytes) -> bool:
        """Take in the extent of the piece, if each of its cells starts as `<c r="B2"`."""
        text = np.frombuffer(piece + bytes(2 * _LONGEST_REFERENCE), np.uint8)
        tags = np.flatnonzero(text == ord("c"))
        before, after = text[tags - 1], text[tags + 1]
        is_whole_name = (after <= ord(" ")) | (after == ord(">")) | (after == ord("/"))
        if (is_whole_name & (before == ord(":"))).any():
            return False
        is_tag = is_whole_name & ((before == ord("<")) | (before == ord("/")))
        tags, opens = tags[is_tag], before[is_tag] == ord("<")
        # An empty cell, which only holds a format, has no closing tag.
        cells = tags[:-1][opens[:-1] & ~opens[1:]]
        if not len(cells) or any((text[cells + at] != byte).any() for at, byte in enumerate(b' r="', 1)):
            return False
        rows, columns, reading = (
            np.zeros(len(cells), np.int64),
            np.zeros(len(cells), np.int64),
            np.ones(len(cells), bool),
        )
        for at in range(5, 5 + _LONGEST_REFERENCE):
            byte = text[cells + at]
            reading &= byte != ord('"')
            if not reading.any():
                self.row = int(rows[-1])
                self.found.reach(int(rows.max()), int(columns.max()))
                return True
            is_letter = byte >= ord("A")
            columns = np.where(reading & is_letter, 26 * columns + (byte & 31), columns)
            rows = np.where(reading & ~is_letter, 10 * rows + (byte & 15), rows)
        return False

    def _read(self, tag: re.Match[bytes]) -> None:
        attributes = dict(_ATTRIBUTE.findall(tag[1] if tag[1] is not None else tag[2]))
        if tag[1] is not None:
            self.row, self.column = int(attributes.get(b"r", self.row + 1)), 0
            return
        self.column += 1
        if place := attributes.get(b"r"):
            letters = place.rstrip(b"0123456789")
            self.row = int(place[len(letters) :])
            self.column = sum((letter & 31) * 26**power for power, letter in enumerate(reversed(letters[:9])))
        if not tag[3]:
            return
        self.found.reach(self.row, self.column)
        children, kind = dict(_CHILD.findall(tag[3])), attributes.get(b"t", b"n")
        value = children.get(b"v", b"").decode()
        amendment: str | Format | None = None
        if kind == b"e":
            amendment = value or "#ERROR!"
        elif b"f" in children and not value and kind != b"str":
            amendment = f"={html.unescape(children[b'f'].decode()) or '…'}"
        elif kind == b"n" and value:
            amendment = value if len(value) > 15 and value.lstrip("-").isdecimal() else None
            amendment = amendment or self.formats.get(attributes.get(b"s", b""))
        if amendment:
            self.found.amendments[self.row][self.column] = amendment


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """The XML, cut between rows into pieces that fit the processor's cache."""
    waiting: list[bytes] = []
    while data := file.read(2**19):
        head, end, tail = data.rpartition(b"row>")
        if end:
            yield b"".join([*waiting, head, end])
            waiting.clear()
        waiting.append(tail)
    yield b"".join(waiting)
