"""One small market in every layout, and the ways in which people save it.

alpha values north at 1200.5 and south at 700, Café Müller at 1000 and 300, and gamma only south, at 450.25. The best
assignment gives north to Café Müller and south to alpha, 1700 in all. Without alpha the others get 1450.25, and without
Café Müller 1650.75. With unit demand the lowest prices are the harm done to the others: 450.25 and 950.75.
"""

import csv
import io
from decimal import Decimal

import openpyxl

from bidder_agent.valuations.kinds import UnitDemand

VALUES = {
    "alpha": {"north": Decimal("1200.5"), "south": 700},
    "Café Müller": {"north": 1000, "south": 300},
    "gamma": {"south": Decimal("450.25")},
}
PRICES = {"north": Decimal("950.75"), "south": Decimal("450.25")}

LAYOUTS = {
    "matrix": [["bidder", "north", "south"], *([n, v.get("north"), v["south"]] for n, v in VALUES.items())],
    "list": [["bidder", "good", "value"], *([n, g, x] for n, v in VALUES.items() for g, x in v.items())],
    "bids": [
        ["bidder", "quantity", "north", "south"],
        *([n, 1, v.get("north"), v["south"]] for n, v in VALUES.items()),
    ],
}


def values_of(market):
    """Each bidder's values, whether it has unit demand or one bid for one unit."""

    def values(valuation):
        if isinstance(valuation, UnitDemand):
            return valuation.values
        [bid] = valuation.bids
        assert bid.quantity == 1
        return bid.values

    return {bidder.name: values(bidder.valuation) for bidder in market.bidders}


def lines(rows):
    """A small file, from its rows with slashes between them."""
    return rows.replace(" / ", "\n") + "\n"


def text(rows, separator=",", amount=str, **dialect):
    out = io.StringIO()
    cells = ([amount(cell) if isinstance(cell, int | Decimal) else cell for cell in row] for row in rows)
    csv.writer(out, delimiter=separator, **dialect).writerows(cells)
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def german(amount):
    return f"{amount:,}".translate(str.maketrans(",.", ".,"))


def with_totals(rows, label="Total"):
    columns = list(zip(*rows[1:], strict=True))[1:]
    return [*rows, [label, *("" if isinstance(cells[0], str) else sum(filter(None, cells)) for cells in columns)]]


def shouted(rows):
    return [[cell if cell in PRICES else f"  {cell.upper()} " for cell in rows[0]], *rows[1:]]


def short(rows):
    """With north last, and nothing written for an empty last cell."""
    if "north" not in rows[0]:
        return rows
    return [[*row[:-2], row[-1], *filter(None, [row[-2]])] for row in rows]


def titled(rows):
    return [["Sealed bids"], [], ["Round:", 3], ["Prepared by", "the treasury"], [], *rows]


def spread(rows):
    return [line for row in rows for line in ([None, *row[:1], None, *row[1:], None], [], [None] * 7)]


FORMS = {
    "clean.csv": text,
    "bom.csv": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16.txt": lambda rows: text(rows, "\t").encode("utf-16"),
    "utf-16-unmarked.csv": lambda rows: text(rows).encode("utf-16-be"),
    "utf-32.csv": lambda rows: text(rows).encode("utf-32"),
    "windows-1252.csv": lambda rows: text(rows).encode("cp1252"),
    "carriage-returns.csv": lambda rows: text(rows, lineterminator="\r"),
    "tabs.tsv": lambda rows: text(rows, "\t"),
    "semicolons.csv": lambda rows: text(rows, ";"),
    "decimal-commas.csv": lambda rows: text(rows, ";", german),
    "quoted-decimal-commas.csv": lambda rows: text(rows, ",", german),
    "sep-line.csv": lambda rows: "sep=:\r\n" + text(rows, ":"),
    "thousands.csv": lambda rows: text(rows, ",", "{:,}".format),
    "thousands-spaces.csv": lambda rows: text(rows, ";", lambda x: german(x).replace(".", "\u202f")),
    "swiss.csv": lambda rows: text(rows, ";", lambda x: f"CHF {x:,}".replace(",", "’") if x > 1 else x),
    "dollars.csv": lambda rows: text(rows, ",", lambda x: f" ${x:,.2f} " if x > 1 else x),
    "euros.csv": lambda rows: text(rows, ";", lambda x: f"{german(x)}\xa0€" if x > 1 else x).encode("cp1252"),
    "all-quoted.csv": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "spaces.csv": lambda rows: text(rows).replace(",", " , "),
    "capitals.CSV": lambda rows: text(shouted(rows)),
    "columns-reversed.csv": lambda rows: text([row[::-1] for row in rows]),
    "title.csv": lambda rows: text(titled(rows)),
    "empty-rows-and-columns.csv": lambda rows: text(spread(rows)),
    "short-rows.csv": lambda rows: text(short(rows)),
    "totals.csv": lambda rows: text(with_totals(rows)),
    "unlabelled-totals.csv": lambda rows: text(with_totals(rows, "")),
    "totals-in-a-phrase.csv": lambda rows: text(with_totals(rows, "Total of all bids")),
    "header-repeated.csv": lambda rows: text([*rows[:2], rows[0], *rows[2:]]),
    "row-numbers.csv": lambda rows: text([[str(n - 1) if n else "", *row] for n, row in enumerate(rows)]),
    "remarks.csv": lambda rows: text([[*row, "seen, twice" if n else "Notes"] for n, row in enumerate(rows)]),
    "units-row.csv": lambda rows: text(
        [rows[0], ["", *["" if cell == "good" else "EUR" for cell in rows[0][1:]]], *rows[1:]]
    ),
    "footnote.csv": lambda rows: text([*rows, [], ["Source: the tender"]]),
    "fenced.csv": lambda rows: f"```csv\n{text(rows)}```\n",
    "clean.xlsx": lambda rows: workbook(Bids=rows),
    "untidy.xlsx": lambda rows: workbook(
        Read=[["See the next sheet"]], Bids=spread(titled(with_totals(shouted(rows))))
    ),
    "numbers-as-text.xlsx": lambda rows: workbook(Bids=list(csv.reader(io.StringIO(text(rows, ",", german))))),
}

EVERY_KIND = """\
tick: 0.25
demand_cap: none
goods:
  - {name: no, supply: 2, reserve: 1.50}
  - {name: 007}
  - {name: 1.0, supply: 0}
bidders:
  - {name: yes, valuation: {kind: unit-demand, values: {no: 7.25, 007: -1}}}
  - {name: null, valuation: {kind: bids, bids: [{quantity: 2, values: {no: 1e3}}, {values: {1.0: 3}}]}}
  - {name: 1.50, valuation: {kind: marginals, marginals: {no: [5, 5, -2]}, limit: 2}}
  - {name: d, valuation: {kind: groups, groups: [{goods: [no, 007], marginals: [4], limit: 1}, {goods: [no]}]}}
  - {name: e, valuation: {kind: table, table: [{bundle: {no: 2}, value: 9}]}}
  - {name: f, valuation: {kind: python, function: "absent.module:value", goods: {no: 2}}}
"""

AUCTION = """\
tick: 0.5
goods: [{name: north, supply: 2, reserve: 1.5}]
agents:
  - {address: "127.0.0.1:50051", bidders: [alpha, 007]}
  - {address: "[::1]:50052", bidders: [no], name: bank}
"""

PRODUCT_MIX = {
    "title": "One unit, a bid for 3 at 10 and a bid for 1 at 4",
    "goods": 2,
    "bidders": 2,
    "supply": [1, 0],
    "bidlists": [[{"weight": 3, "vector": [10, 0]}], [{"weight": 1, "vector": [4, 0]}]],
}
