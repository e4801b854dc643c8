"""Bare matrices of bidders by goods: nested lists, and the arrays of NumPy and SciPy. They have no names."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bidder_agent.valuations.kinds import Bidder
from walras.files.cells.numbers import from_digits
from walras.files.documents import numbered
from walras.files.hints import Hints, plain_word
from walras.files.rows.bidders import taking
from walras.files.rows.zeros import Zeros
from walras_protocol.errors import InputError
from walras_protocol.files.fields import to_value
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS
from walras_protocol.money import Amount

_FLOATS_TO_REMEMBER = 2**17


def read_matrix(source: Any, hints: Hints, zeros: Zeros) -> tuple[list[str], list[Bidder]]:
    """A float is the decimal that it prints as, and True is 1. NaN, None, False and unstored cells are empty."""
    if hints.columns or hints.ignore or hints.layout not in (None, "matrix"):
        raise InputError("A matrix has no headings for layout, columns or ignore to go by. A DataFrame has.")
    is_sparse = hasattr(source, "tocsr")
    try:
        # As objects, a list's large ints stay exact beside its floats.
        matrix = source if is_sparse or isinstance(source, np.ndarray) else np.array(source, dtype=object)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or not all(matrix.shape):
        raise InputError(
            "A market is a path, a dictionary, a DataFrame, or a matrix with a row per bidder and a column per good."
        )
    matrix = matrix.T if hints.transpose else matrix
    if matrix.shape[0] > MAX_BIDDERS or matrix.shape[1] > MAX_GOODS:
        raise InputError(f"The matrix is past the limit of {MAX_BIDDERS:,} bidders or {MAX_GOODS:,} goods.")
    goods, names = numbered("good", matrix.shape[1]), numbered("bidder", matrix.shape[0])
    amounts, bidders = _Amounts(hints), []
    for row, (columns, cells) in enumerate(_sparse_rows(matrix) if is_sparse else _dense_rows(matrix)):
        try:
            stated = amounts.of(cells)
        except InputError:
            raise _fault(amounts.of, row, columns or range(len(cells)), cells, hints.transpose) from None
        values = zeros.values(goods if columns is None else map(goods.__getitem__, columns), stated)
        bidders.append(taking(names[row], values, hints.limit or 1))
    return goods, bidders


def _dense_rows(matrix: Any) -> Iterator[tuple[list[int] | None, Any]]:
    for cells, mask in zip(np.asarray(np.ma.getdata(matrix)), np.asarray(np.ma.getmaskarray(matrix)), strict=True):
        empty = mask | np.isnan(cells) if cells.dtype.kind == "f" else mask
        yield (np.flatnonzero(~empty).tolist(), cells[~empty]) if empty.any() else (None, cells)


def _sparse_rows(matrix: Any) -> Iterator[tuple[list[int] | None, Any]]:
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    for start, stop in zip(rows.indptr, rows.indptr[1:], strict=False):
        yield rows.indices[start:stop].tolist(), rows.data[start:stop]


class _Amounts(dict[float, Amount | None]):
    """The amounts in an array's rows. A float is converted on first sight, and shared after that."""

    def __init__(self, hints: Hints) -> None:
        self.scale = hints.scale

    def __missing__(self, number: float) -> Amount | None:
        amount = None if number != number else from_digits(repr(number))
        if len(self) < _FLOATS_TO_REMEMBER:
            self[number] = amount
        return amount

    def of(self, cells: Any) -> Sequence[Amount | None]:
        if not self.scale and cells.dtype.kind in "iu":
            return list(cells.tolist())
        if not self.scale and cells.dtype == np.float64:
            return list(map(self.__getitem__, cells.tolist()))
        return list(map(self._one, cells))

    def _one(self, cell: Any) -> Amount | None:
        if self.scale and (word := plain_word(str(cell))) in self.scale:
            return self.scale[word]
        if isinstance(cell, bool | np.bool_):
            return 1 if cell else None
        return None if cell is None or (isinstance(cell, float | np.floating) and cell != cell) else to_value(cell)


def _fault(read: Callable[[Any], object], row: int, columns: Sequence[int], cells: Any, turned: bool) -> InputError:
    for place, column in enumerate(columns):
        try:
            read(cells[place : place + 1])
        except InputError as error:
            return InputError(f"matrix[{column if turned else row}, {row if turned else column}]: {error}")
    raise AssertionError("the row was at fault")
