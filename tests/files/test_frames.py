"""Data as analysts hold it: frames, series, arrays and sparse matrices."""

import io
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import walras
from tests.files.samples import LAYOUTS, VALUES, text, values_of
from walras.files import read_market
from walras_protocol.goods import Good

ROOMS = pd.DataFrame({"Loft": [10, 7, 5], "Cellar": [4, 6, np.nan]}, index=["a", "b", "c"])
ROOM_VALUES = {"a": {"Loft": 10, "Cellar": 4}, "b": {"Loft": 7, "Cellar": 6}, "c": {"Loft": 5}}
LONG = ROOMS.rename_axis(index="bidder", columns="good").stack().rename("value")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("index", [None, 0])
def test_a_frame_gives_the_market_of_the_file_that_it_was_read_from(layout, index):
    frame = pd.read_csv(io.StringIO(text(LAYOUTS[layout])), index_col=index)
    assert values_of(read_market(frame)) == values_of(read_market(frame.iloc[::-1])) == VALUES


@pytest.mark.parametrize(
    "frame",
    [
        ROOMS,
        ROOMS.reset_index(),
        ROOMS.convert_dtypes(),
        ROOMS.astype("float32"),
        ROOMS.astype(pd.SparseDtype(float)),
        ROOMS.astype(object).where(ROOMS.notna(), None),
        ROOMS.rename_axis("Name").reset_index().astype({"Name": "category"}),
        LONG,
        LONG.reset_index().pivot_table(index="bidder", columns="good", values=["value"]),
        LONG.reset_index().set_axis([0, 1, 0, 1, 0, 1][: len(LONG)]),
        LONG.reset_index().to_dict("records"),
        [["name", "Loft", "Cellar"], ["a", 10, 4], ["b", 7, 6], ["c", 5, None]],
    ],
)
def test_every_shape_of_frame_gives_the_same_values(frame):
    assert values_of(read_market(frame)) == ROOM_VALUES


def test_a_frame_of_numbers_alone_is_judged_like_a_file():
    book = pd.DataFrame({"firm": [4, 9, 4], "kg": [600, 300, 300], "cents": [810, 790, 700]})
    assert walras.run(book, supply=800, in_process=True).allocation == {"4": {"cents": 600}, "9": {"cents": 200}}
    assert list(values_of(read_market(pd.DataFrame({"Driver": [3, 1], "Cook": [2, 5]})))) == ["0", "1"]
    with pytest.raises(walras.InputError, match="--ignore Budget"):
        read_market(ROOMS.assign(Budget=100))
    with pytest.raises(walras.InputError, match="--transpose"):
        read_market(ROOMS.T.rename_axis("Item").reset_index())
    assert values_of(read_market(ROOMS.T.rename_axis("Item").reset_index(), transpose=True)) == ROOM_VALUES


@pytest.mark.parametrize(
    "supply",
    [
        pd.Series({"Cellar": 1, "Loft": 2}),
        pd.Series([2, 1]),
        pd.DataFrame({"supply": [1, 2]}, index=["Cellar", "Loft"]),
        pd.DataFrame({"good": ["Cellar", "Loft"], "supply": [1, 2], "reserve": [None, 0]}),
    ],
)
def test_a_supply_goes_by_its_labels_if_it_has_any(supply):
    assert read_market(ROOMS, supply=supply).goods == [Good("Loft", 2), Good("Cellar", 1)]


def test_labels_that_are_numbers_or_wrong_are_not_taken_for_positions():
    frame = pd.DataFrame([[1, 2]], columns=[1, 0])
    assert read_market(frame, supply=pd.Series([5, 6])).goods == [Good("1", 6), Good("0", 5)]
    with pytest.raises(walras.InputError, match='Did you mean "Cellar"'):
        read_market(ROOMS, supply=pd.Series({"Celar": 1, "Loft": 2}))


@pytest.mark.parametrize(
    "make",
    [
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.dok_array,
        lambda rows: np.where(rows, rows, np.nan),
        lambda rows: np.ma.masked_equal(rows, 0),
        lambda rows: [[cell or None for cell in row] for row in rows],
    ],
)
def test_a_gap_in_a_matrix_is_no_offer_even_where_a_zero_would_be(make):
    matrix = make(np.array([[3, 0], [1, 2]]))
    values = {"bidder-1": {"good-1": 3}, "bidder-2": {"good-1": 1, "good-2": 2}}
    assert values_of(read_market(matrix, wins="lowest")) == values
    assert values_of(read_market(matrix, transpose=True))["bidder-2"] == {"good-2": 2}


@pytest.mark.parametrize("make", [np.array, list, sparse.csr_array, pd.DataFrame])
def test_true_is_worth_one(make):
    values = values_of(read_market(make([[True, False], [True, True]])))
    assert [list(row.values()) for row in values.values()] == [[1], [1, 1]]


@pytest.mark.parametrize("make", [list, np.array, pd.DataFrame])
@pytest.mark.parametrize("cell", ["NaN", np.inf, -np.inf])
def test_the_text_nan_and_infinity_are_refused(make, cell):
    with pytest.raises(walras.InputError, match="is not an amount"):
        read_market(make([[1.5, 2], [3, cell]]))


@pytest.mark.parametrize("size", [1e-7, 1, 1e12])
@pytest.mark.parametrize("make", [np.array, pd.DataFrame])
def test_random_floats_clear_with_nine_digits_and_the_best_assignment(make, size):
    from scipy.optimize import linear_sum_assignment

    values = np.random.default_rng(0).random((6, 4)) * size
    values[0, 0] = 1e-300
    result = walras.run(make(values), in_process=True)
    assert result.rounding
    assert 10**8 <= Decimal(values.max()) / result.tick < 10**9
    assert float(result.welfare) == pytest.approx(values[linear_sum_assignment(values, maximize=True)].sum(), rel=1e-12)


def test_a_market_read_without_its_zeros_cannot_run_as_costs():
    with pytest.raises(walras.InputError, match='wins="lowest" in read_market'):
        walras.run(read_market([[0, 5], [4, 9]]), wins="lowest", in_process=True)
    assert walras.run(read_market([[0, 5], [4, 8]], wins="lowest"), in_process=True).cost == 8


@pytest.mark.parametrize("start", [[3, 0], np.array([3.0, 0]), pd.Series({"Cellar": 0, "Loft": 3}), pd.Series([3, 0])])
def test_a_start_may_be_a_list_or_a_series(start):
    assert walras.run(ROOMS, start=start, in_process=True).start == {"Loft": 3, "Cellar": 0}


def test_the_awards_come_back_as_a_frame():
    # Without a, the others get 11, and with a they get 6. So a pays 5, and b, who harms nobody, nothing.
    frame = walras.run(ROOMS, in_process=True).to_frame()
    assert frame.to_dict("list") == {"bidder": ["a", "b"], "good": ["Loft", "Cellar"], "units": [1, 1], "price": [5, 0]}


def test_a_file_is_read_without_pandas_scipy_or_a_workbook_reader(examples):
    code = f"import sys, walras; walras.read_market({str(examples / 'rooms.csv')!r})\n"
    code += "print({'pandas', 'scipy', 'python_calamine', 'xlrd', 'openpyxl', 'grpc'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
