import dataclasses
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Bound, Move, Notice, Outcome
from auctioneer.model.progress import Round
from auctioneer.model.terms import Terms
from auctioneer.service import journal, messages, outcomes, sales
from auctioneer.service.catalogue import PAGE_SIZE, open_catalogue
from walras_protocol.errors import InputError
from walras_protocol.goods import Good
from walras_protocol.rules import RULE_CHOICES, Rules, Scale
from walras_protocol.v1 import auctioneer_pb2 as pb

LISTING = Listing(
    [
        Good("b", 10**15, Decimal("-0.01"), max_units=Decimal("2.5")),
        Good("a", 0),
        Good("null", supply_curve=[(Decimal("0.5"), 0), (7, 3)]),
    ],
    [ListedAgent("one", "h:1", ["x", "y"])],
    Decimal("0.01"),
    "none",
    Rules(wins="lowest", ties="pro-rata", payments="vcg", max_units="35%", lot=Decimal("0.5"), sellers=True),
)


def test_every_field_of_an_outcome_survives_the_wire():
    vast = Decimal("1234567890123456789012345678.01")
    outcome = Outcome(
        auction="vickrey-english",
        prices={"b": Decimal("9999999999999.99"), "a": 0, "null": -3},
        allocation={"x": {"b": 10**15 - 1}, "y": {"a": -2, "null": Decimal("0.5")}, "w": {}},
        unsold={"b": Decimal("1.5")},
        payments={"x": vast, "y": Decimal("-1.5"), "w": 0},
        revenue=vast,
        path=(Move("up", ("b", "a"), 10**15), Move("down", ("a",), 2)),
        updates={"up": 10**15, "down": 2},
        bound=Bound("Theorem 4.12", 10**15, 4 * 10**15, False),
        rounds=3,
        round_trips=5,
        seconds=0.25,
        tick=Decimal("0.01"),
        start={"b": Decimal("0.01"), "a": 0, "null": -4},
        payment_rule="vcg",
        excess_demand=(("b",), ()),
        dropped=("z",),
        faults=("It fell silent.",),
        wins="lowest",
        ties="pro-rata",
        lot=Decimal("0.5"),
        notice={
            good: Notice(0, share, 2, share) for good, share in {"b": Decimal("0.25"), "a": 0, "null": None}.items()
        },
    )
    assert all(getattr(outcome, field.name) for field in dataclasses.fields(Outcome)), "a new field needs a value here"
    bare = dataclasses.replace(outcome, bound=None, excess_demand=None, dropped=None, faults=(), notice=None)
    for sent in (outcome, bare, dataclasses.replace(outcome, path=(), excess_demand=(), dropped=())):
        message = pb.Outcome.FromString(outcomes.outcome_to_message(sent).SerializeToString())
        received = outcomes.outcome_from_message(message, sales.listing_to_setting(LISTING), sent.auction)
        assert received.to_json() == sent.to_json()


def test_every_option_and_the_listing_survive_the_wire():
    options = Options(
        auction="greedy",
        start={},
        increment="2",
        payments="vcg",
        seed=-(2**70),
        ceiling=0,
        patience=1,
        on_failure="drop",
        min_increment=Decimal("0.5"),
        windows=False,
        ties="pro-rata",
        wins="lowest",
        max_units=Decimal("2.5"),
        lot=Decimal("0.5"),
    )
    assert all(getattr(options, field.name) != field.default for field in dataclasses.fields(Options))
    assert messages.options_from_message(messages.options_to_message(options)) == options
    assert messages.options_from_message(pb.AuctionOptions()) == Options()
    assert all(getattr(LISTING.rules, field.name) != field.default for field in dataclasses.fields(Rules))
    received = sales.listing_from_setting(sales.listing_to_setting(LISTING), {"one": "h:1"})
    assert received == LISTING
    assert [good.has_reserve for good in received.goods] == [True, False, True]


def test_a_round_goes_out_in_real_prices_and_comes_back_whole():
    inner = Round(3, [1, 30], 1, [0], -5, [10**21, 0], [0, 2], [Round(3, [0, 30], 1, [], 0, [4, 4], [0, 1], [])])
    assert all(getattr(inner, field.name) for field in dataclasses.fields(Round)), "a new field needs a value here"
    procurement = Scale(Decimal("0.5"), origin=10, lowest_wins=True)
    sent = messages.event_to_message(inner, procurement).round
    # 10 − 0.5 is 19 ticks, and 10 − 15 is below 0, which the older field cannot hold.
    assert (sent.signed_prices, sent.prices, sent.direction) == ([19, -10], [], -1)
    assert messages.round_from_message(sent, procurement) == inner


NUMBERS = st.sampled_from(["0", "1", "2", "0.5", "-3", "40", "35%", "1e15", "1e-30", "9" * 40, "NaN", "", "null", "x"])
GOOD = st.fixed_dictionaries(
    {"name": st.sampled_from(["a", "b", "null", " ", "a\n"])},
    optional={
        **dict.fromkeys(("supply", "reserve", "max_units"), NUMBERS),
        "supply_curve": st.lists(st.fixed_dictionaries({"units": NUMBERS, "reserve": NUMBERS}), max_size=2),
    },
)
RULES = {
    **{name: st.sampled_from([*words, "", "Lowest"]) for name, words in RULE_CHOICES.items()},
    **dict.fromkeys(("max_units", "lot"), NUMBERS),
}


def few_of(fields):
    """With many at once, nearly every request would be refused at its first field."""
    names = st.lists(st.sampled_from(sorted(fields)), max_size=2)
    return names.flatmap(lambda chosen: st.fixed_dictionaries({name: fields[name] for name in chosen}))


@settings(max_examples=300)
@given(
    st.lists(GOOD, max_size=2),
    few_of({**RULES, "tick": NUMBERS, "sellers": st.booleans(), "demand_cap": st.sampled_from(["none", "x"])}),
    few_of(
        {**RULES, **dict.fromkeys(("increment", "min_increment", "ceiling", "seed"), NUMBERS), "patience": st.floats()}
    ),
)
def test_any_request_is_refused_as_bad_input_or_stored_so_that_it_gives_the_same_terms(goods, sale, options):
    file = Listing([Good("a", 4, 2)], LISTING.agents)
    try:
        asked = messages.options_from_message(pb.AuctionOptions(**options))
        stored = messages.options_to_message(asked)
        terms = Terms.of(sales.with_sale(file, pb.Sale(goods=goods, **sale)), asked)
    except InputError:
        return
    listing = sales.listing_from_setting(sales.listing_to_setting(terms.listing), {"one": "h:1"})
    assert Terms.of(listing, messages.options_from_message(stored)) == terms


def test_a_journal_cut_at_any_byte_is_repaired_to_its_whole_events(tmp_path):
    one, two = (journal.frame(messages.event_to_message(Round(n, [n, 7], 1, [0], -n), Scale())) for n in (1, 2))
    path = tmp_path / "journal"
    for tail in (*(two[:cut] for cut in range(len(two))), bytes(64), b"\0\0\0\2\xff\xff"):
        path.write_bytes(one + tail)
        assert journal.repair(path).number == 1
        assert path.read_bytes() == one


def test_pages_of_the_list_hold_each_auction_once_newest_first(tmp_path):
    with open_catalogue(tmp_path) as catalogue:
        setting = sales.listing_to_setting(LISTING)
        ids = [catalogue.add("greedy", pb.StartRequest(request_id=str(n)), setting).id for n in range(PAGE_SIZE + 1)]
        first, token = catalogue.page(agent="one")
        rest, end = catalogue.page(token, "one")
        assert ([auction.id for auction in first + rest], end) == (ids[::-1], "")
        assert catalogue.page(agent="another") == ([], "")


def test_a_file_that_is_no_catalogue_is_refused_and_left_alone(tmp_path):
    (tmp_path / "catalogue.sqlite").write_text("my notes" * 100)
    with pytest.raises(InputError, match="cannot be used"), open_catalogue(tmp_path):
        pass
    assert (tmp_path / "catalogue.sqlite").read_text() == "my notes" * 100
