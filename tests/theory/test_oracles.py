import itertools
import sys
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidder_agent.valuations.kinds import Bidder, Entry, Function, Table
from bidder_agent.valuations.oracles import oracle_for
from walras_protocol.errors import InputError

bundles = st.dictionaries(st.sampled_from("abc"), st.integers(0, 3))
amounts = st.integers(-3, 10**24) | st.decimals(0, 9, places=2)


def coded(folder, source, reference="values:worth", goods=None):
    folder.mkdir(exist_ok=True)
    (folder / "values.py").write_text(source)
    return Bidder("beta", Function(reference, folder, goods))


def returning(folder, expression):
    header = "from decimal import Decimal\nfrom fractions import Fraction\nimport numpy as np\n"
    return oracle_for(coded(folder, f"{header}def worth(x): return ({expression}) if x else 0"), {"a": 1})


@given(st.lists(st.builds(Entry, bundles, amounts), max_size=8), bundles)
def test_a_table_gives_the_best_listed_bundle_that_fits(entries, caps):
    def best(held):
        fitting = [e.value for e in entries if all(n <= held.get(good, 0) for good, n in e.bundle.items())]
        return max([0, *fitting])

    oracle = oracle_for(Bidder("beta", Table(entries)), caps)
    assert all(0 < cap <= caps[good] for good, cap in zip(oracle.goods, oracle.caps, strict=True))
    for units in itertools.product(*(range(cap + 1) for cap in caps.values())):
        held = dict(zip(caps, units, strict=True))
        cut = tuple(min(held[good], cap) for good, cap in zip(oracle.goods, oracle.caps, strict=True))
        assert oracle.value(cut) == best(held) - best({})


@pytest.mark.parametrize("bundle", [{"a": 10**15}, {f"g{i}": 1 for i in range(18)}, {f"g{i}": 1 for i in range(999)}])
def test_a_table_that_spans_too_many_bundles_is_refused(bundle):
    with pytest.raises(InputError, match='"beta" spans more than 131,072 bundles'):
        oracle_for(Bidder("beta", Table([Entry(bundle, 1)])), bundle)


def test_a_function_gets_a_counter_of_what_is_held_and_is_measured_from_the_empty_bundle(tmp_path):
    source = "def worth(x): return 100 + 10 * len(x) + x['a'] + x['absent'] - 3 * x['c']"
    oracle = oracle_for(coded(tmp_path, source, goods={"a": 2, "b": 9, "c": 9}), {"a": 5, "b": 0, "c": 4, "d": 1})
    assert (oracle.goods, oracle.caps) == (("a", "c"), (2, 4))
    assert [oracle.value(x) for x in [(0, 0), (2, 0), (0, 4)]] == [0, 12, -2]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("10**20 + 1", "100000000000000000001"),
        ("Decimal('1.50')", "1.5"),
        ("Fraction(5, 8)", "0.625"),
        ("np.int64(7)", "7"),
        ("np.float32(0.1)", "0.1"),
        ("np.float64(2.5)", "2.5"),
        ("0.1 + 0.2", "0.3"),
        ("sum([0.1] * 100)", "10"),
        ("9234567890120.01", "9234567890120.01"),
        ("2.0**53", "9007199254740992"),
        ("0.1234567890123", "0.1234567890123"),
    ],
)
def test_any_kind_of_number_counts_as_the_decimal_that_was_meant(tmp_path, expression, expected):
    amount = returning(tmp_path, expression).value((1,))
    assert amount == Decimal(expected)
    assert type(amount) is (Decimal if "." in expected else int)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("None", "returned None"),
        ("'3'", "returned a str"),
        ("True", "returned a bool"),
        ("float('nan')", "not an amount"),
        ("float('-inf')", "not an amount"),
        ("Fraction(1, 3)", "not an amount"),
        ("10**5000", "too large"),
        ("1 / 0", 'ZeroDivisionError "division by zero" at line 4 of "values.py"'),
        ("__import__('sys').exit(1)", "SystemExit"),
    ],
)
def test_a_failed_call_names_the_bidder_the_bundle_and_the_cause(tmp_path, expression, cause):
    with pytest.raises(InputError, match=f'"beta", given {{a}}, .*{cause}'):
        returning(tmp_path, expression).value((1,))


@pytest.mark.parametrize(
    ("source", "reference", "cause"),
    [
        ("", "values", "module:name"),
        ("", "elsewhere:worth", "there is no .*elsewhere.py"),
        ("worth = 3", "values:worth", 'no function "worth"'),
        ("def worth(:", "values:worth", "SyntaxError"),
        ("import not_installed", "values:worth", "cannot be imported.*not_installed"),
    ],
)
def test_a_failed_import_names_the_bidder_and_the_cause(tmp_path, source, reference, cause):
    with pytest.raises(InputError, match=f'"beta" .*{cause}'):
        oracle_for(coded(tmp_path, source, reference), {"a": 1})


def test_what_a_function_prints_stays_off_standard_output(tmp_path, capsys):
    oracle_for(coded(tmp_path, "print('loading')\ndef worth(x): print('called'); return 0"), {"a": 1})
    assert capsys.readouterr() == ("", "loading\ncalled\n")


@pytest.mark.parametrize(
    "source",
    ["import rates\ndef worth(x): return rates.A * x['a']", "def worth(x):\n import rates\n return rates.A * x['a']"],
)
def test_modules_of_the_same_name_in_two_folders_stay_apart(tmp_path, source):
    oracles = []
    for rate in (3, 5):
        bidder = coded(tmp_path / str(rate), source)
        (bidder.valuation.folder / "rates.py").write_text(f"A = {rate}")
        oracles.append(oracle_for(bidder, {"a": 2}))
    assert [oracle.value((n,)) for n in (1, 2) for oracle in oracles] == [3, 5, 6, 10]
    assert not {"values", "rates"} & sys.modules.keys()


def test_a_module_beside_the_file_wins_over_a_loaded_one_and_leaves_it_alone(tmp_path):
    loaded = sys.modules["decimal"]
    (tmp_path / "decimal.py").write_text("def worth(x): return 4 * len(x)")
    assert oracle_for(Bidder("beta", Function("decimal:worth", tmp_path)), {"a": 1}).value((1,)) == 4
    assert sys.modules["decimal"] is loaded


def test_installed_modules_and_packages_can_be_named(tmp_path):
    (tmp_path / "firm").mkdir()
    (tmp_path / "firm" / "plans.py").write_text("def worth(x): return 4 * len(x)")
    for reference, expected in [("firm.plans:worth", 4), ("collections:Counter.total", 2)]:
        assert oracle_for(Bidder("beta", Function(reference, tmp_path)), {"a": 2}).value((2,)) == expected


def test_an_edited_function_is_read_again(tmp_path):
    assert [returning(tmp_path, digit).value((1,)) for digit in "12"] == [1, 2]
