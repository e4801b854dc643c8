import pytest

from tests.files.samples import values_of
from walras.files import read_market

TWO = {"x": {"a": 1, "b": 2}, "y": {"a": 3, "b": 4}}


@pytest.mark.parametrize(
    "content",
    [
        "bidder,a,b\nx,1,2\ny,3,4\nTOTAL:,4,6\n",
        "bidder,a,b\nGrand total,4,6\nx,1,2\ny,3,4\n",
        "bidder;a;b\nx;1;2\ny;3;4\nSumme;4;6\n",
        "bidder,a,b\nx,1,2\ny,3,4\nAll,4,6\n",
        "bidder,a,b\nx,1,2\ny,3,4\nSum,=SUM(B2:B3),=SUM(C2:C3)\n",
        "bidder,a,b,Total\nx,1,2,3\ny,3,4,7\n",
        "bidder,a,b,Total\nx,1,2,3\ny,3,4,7\nTotal,4,6,10\n",
        "bidder,good,value\nx,a,1\nx,b,2\nx,Total,3\ny,a,3\ny,b,4\ny Total,,7\nTotal,a,4\n,Total,10\n",
    ],
)
def test_totals_that_add_up_are_left_out_with_a_note(save, caplog, content):
    assert values_of(read_market(save(content))) == TWO
    assert "left out the totals" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "bidder,a,b\nx,1,2\ny,3,4\nTotal,9,5\n",
        "bidder,a,b\nx,1,2\ny,3,4\nAverage,2,3\n",
        "bidder,a,b\nSupply,2,1\nx,1,2\ny,3,4\n",
        "bidder,a,b,Total\nx,1,2,3\ny,3,4,8\n",
        "bidder,good,value\nx,a,1\nx,b,2\ny,a,3\ny,b,4\nTotal,a,9\n",
    ],
)
def test_totals_that_do_not_add_up_are_for_the_user_to_settle(save, refusal, content):
    assert "--totals skip" in refusal(content)
    assert values_of(read_market(save(content), totals="skip")) == TWO
    kept = read_market(save(content), totals="keep")
    assert len(kept.bidders) + len(kept.goods) == 5


@pytest.mark.parametrize("row", ["Total Energies,9,5", "Yhteensä,4,6"])
def test_a_bidder_that_might_be_a_total_is_kept_with_a_note(save, caplog, row):
    name = row.split(",")[0]
    assert name in values_of(read_market(save(f"bidder,a,b\nx,1,2\ny,3,4\n{row}\n")))
    assert f'row 4: took "{name}" for a bidder' in caplog.text
