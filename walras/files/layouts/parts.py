"""Which column of a table plays which part."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from walras.files.hints import Layout
from walras.files.tables.columns import Column


@dataclass(frozen=True, kw_only=True)
class Parts:
    """What `layouts` makes of a table, and all that the reader of each layout needs to know."""

    layout: Layout
    names: Sequence[Column]
    """Two for a first and a last name. With none, each row is a bidder of its own."""

    goods: Mapping[Column, str] = field(default_factory=dict)
    """In the matrix and bids layouts, each good's column and the text that names it."""

    good: Sequence[Column] = ()
    """In a list or a book, the column of goods, or two that name them together."""

    price: Column | None = None
    quantity: Column | None = None
    side: Column | None = None
    limit: Column | None = None
    stamp: Column | None = None
    """When each answer to a form was given. A later one replaces an earlier one."""

    left_out: Sequence[Column] = ()

    def played(self) -> Iterator[tuple[str, Column]]:
        """Each part that one column plays, by its name in `--columns`."""
        yield from (("bidder", column) for column in self.names)
        yield from (("good", column) for column in self.good)
        worth = "price" if self.layout == "book" else "value"
        rest = {"side": self.side, "quantity": self.quantity, worth: self.price, "limit": self.limit}
        yield from ((part, column) for part, column in rest.items() if column)
