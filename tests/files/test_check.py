import pytest

from tests.files.samples import AUCTION, FORMS, LAYOUTS
from walras.cli import main

COMPLEMENTS = """\
bidders:
  - name: beta
    valuation:
      kind: table
      table: [{bundle: {a: 1}, value: 3}, {bundle: {b: 1}, value: 4}, {bundle: {a: 1, b: 1}, value: 9}]
"""


@pytest.fixture
def check(capsys):
    def check(*arguments, status=0):
        assert main(["check", *map(str, arguments)]) == status
        out, err = capsys.readouterr()
        assert not (status and out)
        return err if status else out

    return check


def test_a_market_is_described_with_its_bound(check, examples):
    """A first block of south is worth 55 to the national network: 90 ticks of 0.5 above its reserve of 10."""
    report = check(examples / "spectrum.yaml")
    assert '3 goods (7 units in all, 3 with a reserve): "north", "south", "islands"' in report
    assert "4 bidders (1 marginals, 1 groups, 1 unit-demand, 1 bids)" in report
    assert "is above 55, so ascend-minimal takes at most 90 price updates" in report


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_described_with_its_layout_and_tick(check, save, layout):
    path = save(FORMS["euros.csv"](LAYOUTS[layout]))
    report = check(path)
    assert f"in the {layout} layout" in report
    assert "The tick is 0.01" in report
    assert "at most 120,050 price updates" in report
    assert "at most 12 price updates" in check(path, "--tick", "100")


def test_an_auction_file_is_described(check, save):
    report = check(save(AUCTION, "auction.yaml"))
    assert "is an auction file" in report
    assert 'agent-1 at 127.0.0.1:50051: "alpha", "007"' in report


def test_a_table_valuation_is_checked_for_substitutes(check, save):
    assert '"beta"' in check(save(COMPLEMENTS, "agent.yaml"), status=2)
    report = check(save(COMPLEMENTS.replace("9", "6"), "agent.yaml"))
    assert "is an agent file" in report
    assert "exhaustively" in report


def test_code_is_loaded_only_when_allowed(check, save, tmp_path):
    save("open(__file__ + '.loaded', 'w').close()\ndef value(bundle): return 5 * bundle.get('a', 0)\n", "checked.py")
    market = "goods: [{name: a}]\nbidders: [{name: x, valuation: {kind: python, function: 'checked:value'}}]"
    assert "--allow-code" in check(save(market, "market.yaml"), status=2)
    assert not (tmp_path / "checked.py.loaded").exists()
    assert "at most 5 price updates" in check(tmp_path / "market.yaml", "--allow-code")


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.csv", "bidder,a,b\nx,1000000000000001,1\n", "too large"),
        ("a.csv", 'bidder,a\nx,"1,200"\n', "--decimal"),
        ("a.yaml", AUCTION.replace("1.5", "1.25"), "not a multiple of the tick"),
        ("a.yaml", AUCTION.replace("agents", "agnets"), 'Did you mean "agents"?'),
        ("a.yaml", AUCTION.replace("bank", "my bank"), "name in a certificate"),
        ("a.yaml", "comments: none\ngoods: [{name: a}, {name: b}]\n" + COMPLEMENTS, 'there is no field "comments"'),
        ("a.yaml", "[1, 2]", "expected a map"),
    ],
)
def test_what_could_not_run_is_refused_with_the_files_name(check, save, name, content, expected):
    message = check(save(content, name), status=2)
    assert name in message
    assert expected in message


def test_names_cannot_command_the_terminal(check, save):
    assert "\x1b" not in check(save("bidder,\x1b[2Ja\n\x1b[2Jx,1\n"))


def test_the_first_rows_are_shown_as_they_were_understood(check, save):
    report = check(save("Firm;Type;MW;Price\nash;Sell;1,5;1.020,5\nbirch;Buy;2;30\n"))
    assert '"Firm" as the bidder, "Type" as the side, "MW" as the quantity, "Price" as the price' in report
    assert "\n  ash    offers 1.5 of  Price at 1020.5\n  birch  bids for 2 of  Price at 30\n" in report


def test_the_rules_of_a_sale_are_described_and_checked(check, save):
    sale = (
        "wins: lowest\nties: pro-rata\nmax_units: 35%\nlot: 0.5\n"
        "goods: [{name: a, supply_curve: [{units: 6, reserve: 9}, {units: 4, reserve: 7}], max_units: 3}]\n"
    )
    report = check(save(sale + "agents: [{name: far, bidders: [x]}]", "auction.yaml"))
    for fact in "10 units in all, 1 with a supply curve, 1 with a cap", "lowest bids win", "pro rata", "35%", "of 0.5":
        assert fact in report
    assert 'far dials in: "x"' in report
    market = save(sale + "bidders: [{name: x, valuation: {kind: offers, offers: [{costs: {a: 1}}]}}]", "market.yaml")
    assert "no offers" in check(market, status=2)


def test_an_agent_file_with_negative_bids_is_checked_before_any_sale(check, save):
    bids = "[{values: {a: 6, b: 2}}, {quantity: -1, values: {a: 6, b: 6}}]"
    assert "prices" in check(
        save(f"bidders: [{{name: x, valuation: {{kind: bids, bids: {bids}}}}}]", "a.yaml"), status=2
    )
