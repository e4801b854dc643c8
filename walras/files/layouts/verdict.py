"""Telling a table's layout, and the part of each column, from all that the table shows.

Headings, repeats, the kinds and ranges of cells, and the supply are the witnesses. What the user says outranks them.
Where two readings are both plausible there is no verdict, but an error that gives the option for each.
"""

from collections.abc import Sequence

from walras.files.layouts.evidence import Evidence, OnSale
from walras.files.layouts.long_parts import long_parts
from walras.files.layouts.parts import Parts
from walras.files.layouts.wide_parts import wide_parts
from walras.files.tables.table import Table
from walras_protocol.errors import InputError


def find_parts(table: Table, on_sale: OnSale, ignore: Sequence[str]) -> Parts:
    """A table with one column of prices is a list or a bid book. Any other has a column for each good."""
    evidence, layout = Evidence(table, on_sale, ignore), table.hints.layout
    if layout in ("matrix", "bids"):
        for part in sorted(evidence.given.keys() & {"good", "price", "side", *["quantity"] * (layout == "matrix")}):
            raise InputError(f"The {layout} layout has no {part} column. Leave out --layout, or that of --columns.")
        return wide_parts(evidence)
    spare = list(evidence.spare)
    if parts := long_parts(evidence):
        return parts
    evidence.spare = spare
    return wide_parts(evidence)
