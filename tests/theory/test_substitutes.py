import json
import random
import subprocess
import sys
from collections import Counter
from decimal import Decimal

import pytest

from bidder_agent.valuations.kinds import Bidder, Entry, Function, Table
from bidder_agent.valuations.oracles import Oracle
from bidder_agent.valuations.substitutes import check_bidder, check_oracle
from tests.theory.definitions import box, obeys_exchange_axiom
from walras_protocol.errors import InputError

NEED = " These auctions need substitutes."


def table(**values):
    """table(aab=5) lists two units of a and one of b at 5."""
    return Bidder("beta", Table([Entry(Counter(goods), value) for goods, value in values.items()]))


def oracle(caps, value):
    return Oracle(tuple(f"g{i}" for i in range(len(caps))), tuple(caps), value)


def complaint(check, *arguments, **options):
    try:
        check(*arguments, **options)
    except InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("unit", [1, Decimal("0.01"), 10**21])
def test_the_exhaustive_check_agrees_with_the_axiom_itself(unit):
    rng = random.Random(1)
    verdicts = Counter()
    for _ in range(250):
        caps = rng.choice([(4,), (2, 2), (3, 1), (1, 1, 1), (2, 1, 2), (1, 1, 1, 1), (2, 1, 1, 1)])
        groups = [rng.sample(range(len(caps)), rng.randint(1, len(caps))) for _ in range(rng.randint(1, 4))]
        values = {x: sum(5 * (n := sum(x[i] for i in group)) - n * n for group in groups) * unit for x in box(caps)}
        values[rng.choice(box(caps)[1:])] += rng.randint(-2, 2) * unit
        message = complaint(check_oracle, "beta", oracle(caps, values.get), exhaustive=True)
        assert (message is None) == obeys_exchange_axiom(values.get, caps)
        verdicts[message and " and " in message] += 1
    assert min(verdicts[kind] for kind in (None, True, False)) >= 10


def test_every_reference_table_passes(shared):
    checked = 0
    for line in (shared / "cases" / "tables.jsonl").read_text().splitlines():
        market = json.loads(line, parse_float=Decimal)["market"]
        supply = {good["name"]: good["supply"] for good in market["goods"]}
        for listed in market["bidders"]:
            if listed["valuation"]["kind"] == "table":
                bidder = Bidder(listed["name"], Table([Entry(**entry) for entry in listed["valuation"]["table"]]))
                assert "exhaustively" in check_bidder(bidder, supply, allow_code=False)
                assert "exhaustively" in check_bidder(bidder, None, allow_code=False)
                checked += 1
    assert checked > 50


@pytest.mark.parametrize(
    ("bidder", "claim"),
    [
        (table(a=3, b=4, ab=9), "{a, b} at 9, more than a (3) plus b (4)."),
        (table(a=Decimal("1.5"), aa=4), "{2 × a} at 4, more than twice one a (1.5)."),
        (table(a=5, b=5, c=5, abc=7), "{a, b} at 2, more than a (0) plus b (0), when it already has {c}."),
        (
            table(a=4, b=4, c=5, ab=8, ac=6, bc=7),
            "{a, b} and {c} at 8 + 5, more than {a, c} and {b} at 6 + 4 or {b, c} and {a} at 7 + 4.",
        ),
        (table(a=4, aa=8, b=5, ab=7), "{2 × a} and {b} at 8 + 5, more than {a, b} and {a} at 7 + 4."),
    ],
)
def test_a_counter_example_is_told_in_plain_words(bidder, claim):
    assert complaint(check_bidder, bidder, None, allow_code=False) == f'Bidder "beta" values {claim}{NEED}'


def test_odd_names_of_goods_are_quoted():
    bidder = Bidder("beta", Table([Entry({"a, b": 1, "\x1b[2J": 1}, 1)]))
    assert '{"a, b", "\\u001b[2J"}' in complaint(check_bidder, bidder, None, allow_code=False)


def test_complements_beyond_the_supply_do_no_harm():
    assert "all 2 bundles" in check_bidder(table(a=1, aa=5), {"a": 1}, allow_code=False)


def test_code_is_not_imported_without_permission(tmp_path):
    (tmp_path / "values.py").write_text("open(__file__ + '.ran', 'w').close()\nworth = len")
    bidder = Bidder("beta", Function("values:worth", tmp_path))
    assert "--allow-code" in complaint(check_bidder, bidder, {"a": 1}, allow_code=False)
    assert not (tmp_path / "values.py.ran").exists()
    assert "until an auction names the goods" in check_bidder(bidder, None, allow_code=True)
    assert (tmp_path / "values.py.ran").exists()


def test_a_function_is_sampled_on_its_own_goods_before_any_auction(tmp_path):
    (tmp_path / "values.py").write_text("def worth(x): return x['a'] * x['b']")
    harmless, harmful = (Bidder("beta", Function("values:worth", tmp_path, {"a": 1, other: 1})) for other in "cb")
    assert "sampled" in check_bidder(harmless, None, allow_code=True)
    assert "{a, b} at 1" in complaint(check_bidder, harmful, None, allow_code=True)


def test_other_kinds_are_passed_without_numpy():
    script = (
        "import sys\n"
        "from bidder_agent.valuations.substitutes import check_bidder\n"
        "from bidder_agent.valuations.kinds import *\n"
        "assert check_bidder(Bidder('a', UnitDemand({})), None, allow_code=False) is None\n"
        "assert 'numpy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("caps", [[1] * 40, [10**15] * 3, [10**9] * 60, [2] * 5000])
def test_a_sample_passes_substitutes_in_few_calls_and_stays_within_the_caps(caps):
    calls = []

    def value(x):
        assert all(0 <= units <= cap for units, cap in zip(x, caps, strict=True))
        calls.append(1)
        return 7 * min(sum(x), 1000) - sum(x[:2]) ** 2

    assert "no proof" in check_oracle("beta", oracle(caps, value), exhaustive=False)
    assert len(calls) < 5000


@pytest.mark.parametrize(
    ("caps", "value", "claim"),
    [
        ([1] * 40, lambda x: sum(x) + x[7] * x[31], "{g7, g31} at 3, more than g7 (1) plus g31 (1). "),
        ([1] * 500, lambda x: sum(x) + x[7] * min(1, sum(x[100:])) * min(1, sum(x[8:100])), "g7"),
        ([1] * 30, lambda x: sum(x) + all(x), "and 20 more goods"),
        ([10**12] * 2, lambda x: x[0] + 50 * (x[1] >= 123_456), "already has {123454 × g1}"),
        ([10**12] * 2, lambda x: max(0, min(x) - 10**6), " at 1, more than "),
        ([1] * 20, lambda x: min(10, sum(units * (i % 7 + 2) for i, units in enumerate(x))), " and "),
        ([9] * 9, lambda x: Decimal(f"{sum(x) / 3:.13f}"), "If that gap is rounding"),
    ],
    ids=["pair", "many-goods", "full-set", "bulk-bonus", "late-pair", "budget", "thirds"],
)
def test_a_sample_finds_common_kinds_of_complements(caps, value, claim):
    assert claim in complaint(check_oracle, "beta", oracle(caps, value), exhaustive=False)
