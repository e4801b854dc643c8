import html

import walras
from tests.pages.markets import HOSTILE, MARKUP, TENDER, TWO_GOODS, VAST, VAST_PRICE, WIDE, words_in


def test_a_result_is_a_table_with_names_as_text():
    result = walras.run(HOSTILE, in_process=True)
    table = result._repr_html_()
    assert "revenue 16, welfare 25" in table
    assert all(html.escape(name) in table and name not in table for name in MARKUP)
    assert [line.name for line in result.plot().data][2] == "&lt;b&gt;a&lt;/b&gt;&amp;lt; &#37;{x} &#36;b&#36;"


def test_amounts_are_written_with_every_digit():
    result = walras.run(VAST, in_process=True, increment="unlimited")
    assert f"revenue {VAST_PRICE}" in result._repr_html_()
    assert result.plot().data[0].text[-1] == VAST_PRICE


def test_the_plot_has_each_price_at_each_bend_of_the_path():
    north, south = walras.run(TWO_GOODS, in_process=True).plot().data
    assert (north.name, north.x, north.y, south.y) == ("north", (0, 4, 7), (0, 4, 7), (0, 4, 4))


def test_a_large_result_is_cut_and_plotted_by_quartiles():
    result = walras.run(WIDE, in_process=True)
    table = result._repr_html_()
    assert table.count("<tr") == 2 * 16
    assert "The first 15 of 400 goods" in table
    assert [line.y[-1] for line in result.plot().data] == [1, 5, 10, 15, 20]


def test_a_tender_by_yield_shows_its_notice_its_cost_and_falling_prices(tmp_path):
    (tmp_path / "bids.csv").write_text(TENDER)
    result = walras.run(
        tmp_path / "bids.csv", supply=10**8, reserve=4.5, wins="lowest", ties="pro-rata", in_process=True
    )
    text = words_in(result._repr_html_())
    assert "paid in all 420,000,000.00, cost 414,500,000.00" in text
    assert "Cut-off price: 4.20 . At the cut-off: 50% ." in text
    assert result.plot().data[0].text == ("4.50", "4.20")
