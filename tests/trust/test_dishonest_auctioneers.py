"""Each auctioneer here holds the right key, and each is stopped before a valuation is asked about anything unproved."""

from itertools import product

import pytest

from auctioneer.audit.verification import verify
from auctioneer.model.replies import Failed
from tests.enumeration import Solved
from tests.trust.parties import LOWEST, ROOMS, Parties, Rogue, keys, kind_of, unit
from walras_protocol.errors import AuctionError
from walras_protocol.security import signatures
from walras_protocol.security.certificates import self_signed
from walras_protocol.trust.totals import pack, total_digest
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

AHEAD = 4
UP, DOWN = pb.DIRECTION_UP, pb.DIRECTION_DOWN
PATH = [[9, 2], [13, 4], [17, 8], [21, 12], [25, 16], [29, 20], LOWEST]
PAST = [LOWEST[0] + 1, LOWEST[1] + 1]
TOO_FAR = [LOWEST[0] + AHEAD + 1, LOWEST[1] + AHEAD + 1]
TRUE_AT_PAST = {0: {0: 1}, 1: {1: 1}}


@pytest.fixture
def parties(tmp_path):
    """Alice is guarded. Whatever a test does, her values are never asked about more than a look-ahead too far."""
    parties = Parties(ROOMS, tmp_path, guarded=[0], look_ahead=AHEAD)
    yield parties
    assert all(price <= lowest + AHEAD for price, lowest in zip(furthest(parties.answered[0]), LOWEST, strict=True))


@pytest.fixture
def rogue(parties):
    """It has come to the lowest equilibrium honestly."""
    rogue = Rogue(parties)
    rogue.proofs = rogue.walk(PATH)
    return rogue


def furthest(queries):
    """The highest price of each good that any of these queries reaches."""
    prices, most = [0, 0], [0, 0]
    for query in queries:
        kind, ticks, goods = query.WhichOneof("kind"), 0, ()
        if kind == "open":
            prices = list(query.open.prices)
            most = list(map(max, most, query.open.opening_prices))
        elif kind == "advance":
            prices = [
                dict(zip(query.advance.goods, query.advance.prices, strict=True)).get(*at) for at in enumerate(prices)
            ]
            ticks, goods = query.advance.ticks, (0, 1)
        elif kind in ("look", "move"):
            step = query.look if kind == "look" else query.move.step
            ticks, goods = step.ticks, step.goods
        reached = [price + ticks * (good in goods) for good, price in enumerate(prices)]
        prices, most = reached if kind == "move" else prices, list(map(max, most, reached))
    return most


def stopped(answer, words):
    assert words in answer.refusal.reason, answer


def test_the_sale_in_these_tests_has_the_lowest_equilibrium_that_they_take_it_to_have(parties):
    assert Solved(ROOMS).lowest == tuple(LOWEST)
    assert list(parties.run().prices.values()) == LOWEST


@pytest.mark.parametrize(
    ("shill", "options"),
    [
        ([], {"auction": "ascend-maximal"}),
        ([], {"auction": "two-phase-min-min", "start": {"north": 99, "south": 99}}),
        ([unit("shill", north=95)], {}),
    ],
    ids=["ascend-maximal", "a high start", "a shill"],
)
def test_without_a_guard_an_auctioneer_reads_a_winners_value_and_its_record_verifies(tmp_path, shill, options):
    parties = Parties(ROOMS | {"bidders": ROOMS["bidders"] + shill + [unit("s", south=75)] * len(shill)}, tmp_path)
    parties.run(record=tmp_path / "record", **options)
    verify(tmp_path / "record", certs=parties.certs)
    assert furthest(parties.answered[0])[0] >= 90


def test_an_auctioneer_can_call_an_agent_silent_and_its_record_verifies(tmp_path):
    def deaf(agent, stream, query):
        answer = stream(query)
        return Failed("gave no answer") if agent == 0 and kind_of(query) != "open" else answer

    parties = Parties(ROOMS, tmp_path)
    parties.run(between=deaf, on_failure="drop", record=tmp_path / "record")
    assert verify(tmp_path / "record", certs=parties.certs).outcome.dropped == ("alice",)


def test_the_rule_for_ties_is_held_to_the_file_only_if_that_states_one(parties):
    assert list(parties.run(ties="pro-rata").prices.values()) == LOWEST
    parties.write("auction.json", parties.sale | {"ties": "lottery"})
    with pytest.raises(AuctionError, match='its rule for ties is "pro-rata", and the published one is "lottery"'):
        parties.run(ties="pro-rata")


def goods(**north):
    return {"goods": [ROOMS["goods"][0] | north, ROOMS["goods"][1]]}


def agents(*bidders):
    return {"agents": [{"name": f"agent-{n}", "bidders": names} for n, names in enumerate(bidders, 1) if names]}


@pytest.mark.parametrize(
    ("sale", "options", "words"),
    [
        ({}, {"auction": "ascend-maximal"}, 'only in ascend-minimal, and this is "ascend-maximal"'),
        ({}, {"auction": "descend-minimal"}, "only in ascend-minimal"),
        ({}, {"auction": "two-phase-min-min"}, "only in ascend-minimal"),
        ({}, {"auction": "greedy"}, "only in ascend-minimal"),
        ({}, {"payments": "vcg"}, 'its rule for payments is "vcg"'),
        ({}, {"payments": "pay-as-bid"}, 'its rule for payments is "pay-as-bid"'),
        ({}, {"max_units": 1}, "its limits on what one bidder may demand"),
        ({}, {"start": {"north": 6}}, 'opens at 6 for "north", and the published reserve is 5'),
        (goods(reserve=80), {}, 'opens at 80 for "north", and the published reserve is 5'),
        (goods(supply=0), {}, 'its supply of "north" is 0, and the published one is 1'),
        (goods(max_units=0), {}, "its limits on what one bidder may demand"),
        (goods(name="east"), {}, "its goods are not the published ones"),
        ({"tick": 0.5}, {}, "its tick is 0.5, and the published one is 1"),
        ({"demand_cap": "none"}, {}, "its limits on what one bidder may demand"),
        (agents(["alice"], ["bruno"], ["carol", "shill"]), {}, "its roster is not the published one"),
        (agents(["alice"], ["bruno"], []), {}, "its roster is not the published one"),
        (agents(["alice", "shill"], ["bruno"], ["carol"]), {}, 'the bidders that it gives agent "agent-1"'),
    ],
)
def test_any_sale_but_the_published_one_gets_no_answer_at_all(parties, sale, options, words):
    with pytest.raises(AuctionError, match='Agent "agent-1" refused: The guard stopped the auction') as error:
        parties.run(sale, **options)
    assert words in str(error.value)
    assert parties.answered[0] == []


def test_a_higher_step_in_a_supply_curve_is_refused_before_prices_move(tmp_path):
    def curve(reserve):
        return {"goods": [{"name": "north", "supply_curve": [{"units": 1, "reserve": r} for r in (5, reserve)]}]}

    parties = Parties(curve(20) | {"bidders": [unit(n, north=90) for n in "abc"]}, tmp_path, guarded=[0])
    with pytest.raises(AuctionError, match="its reserves or supply curves differ"):
        parties.run(curve(50))
    assert [query.WhichOneof("kind") for query in parties.answered[0]] == ["open"]


def test_terms_that_are_not_the_signed_ones_are_refused_by_unguarded_agents_too(parties):
    """Otherwise a coarser tick for a rival would pass its demand off as demand at higher prices."""
    rogue = Rogue(parties)
    terms = pb.Terms(tick="0.1", goods=[pb.Good(name=n, supply=1) for n in ("north", "south")], bidders=["bruno"])
    assert "not those of the announced sale" in rogue.open(1, [5, 2], terms=terms).refusal.reason


@pytest.mark.parametrize(
    "signer", [None, keys("agent-2"), self_signed("auctioneer")], ids=["none", "rival", "stranger"]
)
def test_a_sale_that_the_auctioneer_did_not_sign_is_refused(parties, signer):
    rogue = Rogue(parties)
    rogue.signing = type(rogue.signing)(rogue.terms, rogue.id, b"", signer)
    assert rogue.open(0, [5, 2]).HasField("refusal")
    query = pb.Query(open=pb.Open(opening_prices=[5, 2], prices=[5, 2])).SerializeToString()
    assert "only if the auctioneer signs" in pb.Answer.FromString(parties.stream(0, "x")(query)).refusal.reason
    assert parties.answered[0] == []


@pytest.mark.parametrize("goods", [[0], [1], [0, 1]])
@pytest.mark.parametrize("kind", ["open", "look", "move", "advance", "window"])
def test_prices_go_one_look_ahead_past_the_equilibrium_and_no_further(rogue, goods, kind):
    def ask(ticks):
        prices = [price + ticks * (good in goods) for good, price in enumerate(LOWEST)]
        if kind == "open":
            return rogue.open(0, prices)
        rogue.open(0, LOWEST, windows=kind in ("advance", "window"))
        step = pb.Step(direction=UP, goods=goods, ticks=ticks)
        if kind in ("look", "move"):
            return rogue.ask(0, look=step) if kind == "look" else rogue.ask(0, move=pb.Move(step=step))
        if kind == "window":
            return rogue.ask(0, advance=pb.Advance(direction=UP, ticks=ticks, budget=99))
        rogue.ask(0, advance=pb.Advance(direction=UP, ticks=AHEAD, budget=99))
        return rogue.ask(
            0, advance=pb.Advance(goods=goods, prices=[prices[g] - 1 for g in goods], direction=UP, ticks=1)
        )

    assert not ask(AHEAD).HasField("refusal")
    stopped(ask(AHEAD + 1), "the furthest that the proofs allow is")


def test_small_steps_do_not_add_up_to_more_than_one_look_ahead(rogue):
    move = pb.Move(step=pb.Step(direction=UP, goods=[0, 1], ticks=1))
    for _ in range(AHEAD):
        assert rogue.ask(0, move=move).HasField("demands")
    stopped(rogue.ask(0, move=move), 'asks about 36 for "north", and the furthest that the proofs allow is 35')


def test_the_auction_cannot_close_even_a_tick_past_the_equilibrium(rogue):
    rogue.open(0, PAST)
    stopped(rogue.ask(0, close=pb.Close(prices=PAST)), 'closes at 32 for "north", and what was proved is 31')


@pytest.mark.parametrize("prices", [[32, 22], [31, 23], PAST])
def test_true_totals_past_the_equilibrium_prove_nothing(rogue, prices):
    """This tries every way to give each bidder a bundle that it demands."""
    solved = Solved(ROOMS)
    for bundles in product(*(solved.demand(name, prices) for name in solved.values)):
        mixes = {bidder: {good: n for good, n in enumerate(bundle) if n} for bidder, bundle in enumerate(bundles)}
        stopped(rogue.open(0, LOWEST, rogue.prove(prices, mixes)), "does not call for a price of")
        rogue.open(0, LOWEST)


def test_a_good_cannot_be_left_out_of_a_proof(rogue):
    """At these prices "south" is still in excess demand, and only "north" is too dear."""
    claim = rogue.claim(prices := [32, 22])
    claim.goods[:] = [1]
    proof = rogue.prove(prices, rogue.mixes(prices, {1: 1}), claim)
    stopped(rogue.open(0, LOWEST, proof), 'does not call for a price of 32 for "north"')


def test_no_agent_signs_for_a_demand_that_is_not_its_own(rogue):
    answer = rogue.total(2, rogue.claim(PAST), {2: {0: 1}})
    stopped(answer, 'claims a demand for "carol" that is not its own')


def test_mixes_are_no_way_to_ask_about_unproved_prices(rogue):
    for bundle in {}, {0: 1}:
        rogue.open(0, LOWEST)
        stopped(rogue.total(0, rogue.claim([89, 89]), {0: bundle}), "the furthest that the proofs allow")


@pytest.mark.parametrize("signer", ["nobody", "the auctioneer", "a stranger in its name", "a rival"])
def test_a_forged_total_is_refused(rogue, signer):
    proof = rogue.prove(PAST, TRUE_AT_PAST)
    total = proof.totals[2]
    total.masked = pack([1, 1], int.from_bytes(total.masked, "little"))
    forgers = {"the auctioneer": keys("auctioneer"), "a stranger in its name": self_signed("agent-3")}
    if signer != "nobody":
        forger = forgers.get(signer) or keys("agent-2")
        signed = total_digest(rogue.sale.digest, proof.claim, 2, ["carol"], total.masked)
        total.signature, proof.certificates[2] = signatures.signer(forger)(signed), forger.certificate
    words = (
        'that "agent-3" did not sign' if signer == "nobody" else 'no certificate that this agent trusts for "agent-3"'
    )
    stopped(rogue.open(0, TOO_FAR, proof), words)


def test_a_listed_agent_that_colludes_can_push_prices_on(tmp_path):
    """This is the limit of the guard, and shows that the forgeries above fail on their signatures alone."""
    rogue = Rogue(Parties(ROOMS, tmp_path, guarded=[0], look_ahead=AHEAD))
    rogue.walk(PATH)
    proof = rogue.prove(PAST, TRUE_AT_PAST)
    total = proof.totals[2]
    total.masked = pack([1, 1], int.from_bytes(total.masked, "little"))
    signed = total_digest(rogue.sale.digest, proof.claim, 2, ["carol"], total.masked)
    total.signature = signatures.signer(keys("agent-3"))(signed)
    assert rogue.open(0, TOO_FAR, proof).HasField("opened")


def test_totals_of_an_earlier_round_do_not_serve_again(rogue):
    earlier = rogue.proofs[-2]
    stopped(rogue.open(0, TOO_FAR, earlier), "the furthest that the proofs allow")
    relabelled = trust_pb2.Proof(
        claim=rogue.claim(PAST).SerializeToString(), totals=earlier.totals, certificates=earlier.certificates
    )
    stopped(rogue.open(0, TOO_FAR, relabelled), "did not sign at these prices")


def test_totals_of_another_auction_do_not_serve(parties, rogue):
    stopped(Rogue(parties).open(0, LOWEST, rogue.proofs[-1]), "did not sign at these prices in this sale")


def test_different_prices_for_different_agents_do_not_make_a_proof(rogue):
    """Carol is shown prices at which she still bids, and the others are shown higher ones."""
    proof = rogue.prove(PAST, TRUE_AT_PAST)
    lower = [20, 22]
    proof.totals[2].CopyFrom(
        trust_pb2.TrustAnswer.FromString(rogue.total(2, rogue.claim(lower), {2: {0: 1}}).trust).total
    )
    stopped(rogue.open(0, TOO_FAR, proof), 'a total that "agent-3" did not sign at these prices')


def test_totals_under_masks_that_do_not_cancel_are_refused(rogue):
    """Their sum would be noise, and half of all noise is above the supply."""
    proof = rogue.prove(PAST, TRUE_AT_PAST)
    proof.totals[2].CopyFrom(rogue.prove(PAST, TRUE_AT_PAST).totals[2])
    stopped(rogue.open(0, TOO_FAR, proof), "did not sign")
    rogue.open(0, LOWEST)
    claim = rogue.claim(PAST)
    claim.mask_keys.append(bytes(range(32)))
    stopped(rogue.open(0, TOO_FAR, rogue.prove(PAST, TRUE_AT_PAST, claim)), "one total from each agent")


@pytest.mark.parametrize("change", ["one left out", "one more", "one twice"])
def test_a_proof_needs_exactly_the_published_agents(rogue, change):
    proof = rogue.prove(PAST, TRUE_AT_PAST)
    places = {"one left out": [0, 1], "one more": [0, 1, 2, 1], "one twice": [0, 1, 1]}[change]
    changed = trust_pb2.Proof(
        claim=proof.claim,
        totals=[proof.totals[place] for place in places],
        certificates=[proof.certificates[place] for place in places],
    )
    stopped(rogue.open(0, TOO_FAR, changed), "The proof")


def test_a_bidder_that_a_listed_agent_holds_in_secret_does_not_count(tmp_path):
    """The auctioneer announces the published roster, and has an honest rival's agent speak for one more."""
    parties = Parties(ROOMS, tmp_path, guarded=[0], look_ahead=AHEAD)
    rogue = Rogue(parties)
    parties.agents[2] = Parties(
        ROOMS, tmp_path / "certs", shares=[[unit("carol", north=31, south=22), unit("shill", north=99, south=99)]]
    ).agents[0]
    rogue.terms = parties.terms(agents(["alice"], ["bruno"], ["carol", "shill"]))
    rogue.signing._agents = rogue.terms.listing.agents
    rogue.open_all([5, 2])
    stopped(rogue.open(0, [9, 2], rogue.prove([9, 2])), 'a total that "agent-3" did not sign')


@pytest.mark.parametrize(
    ("prices", "fields", "words"),
    [
        (TOO_FAR, {}, "the furthest that the proofs allow"),
        ([5, 2], {}, 'asks about 5 for "north", and the auction had come to 29'),
        ([31, 2], {}, 'asks about 2 for "south", and the auction had come to 20'),
        (LOWEST, {"opening_prices": [999, 999]}, "opens at 999"),
        (LOWEST, {"absent": [0]}, "with a bidder left out"),
    ],
)
def test_a_restart_cannot_ask_again_from_other_prices(rogue, prices, fields, words):
    """Utilities are stated against the opening prices, so high ones would give the values away."""
    stopped(rogue.open(0, prices, rogue.proofs[-1], **fields), words)
    assert rogue.open(0, PATH[-2]).HasField("opened")


def test_prices_cannot_fall_or_be_screened(rogue):
    stopped(rogue.ask(0, look=pb.Step(direction=DOWN, goods=[1], ticks=2)), "the auction had come to")
    for direction in DOWN, pb.DIRECTION_UNSPECIFIED:
        rogue.open(0, LOWEST, windows=True)
        stopped(rogue.ask(0, advance=pb.Advance(direction=direction, ticks=2)), "prices that have been passed")
    terms = rogue.parties.answered[0][0].open.terms
    stopped(rogue.ask(0, screen=pb.Screen(terms=terms, price=64)), "no need of a query of the kind `screen`")


@pytest.mark.parametrize("restarted", ["auctioneer", "agent"])
def test_after_a_restart_nothing_is_taken_as_proved(parties, rogue, restarted):
    if restarted == "agent":
        parties.layers[0] = parties.layer(0)
    else:
        rogue = Rogue(parties)
    stopped(rogue.open(0, LOWEST), "the furthest that the proofs allow is 9")


def test_one_identifier_cannot_stand_for_two_sales(parties, rogue):
    again = Rogue(parties, rogue.id, auction="vickrey-english")
    stopped(again.open(0, [5, 2]), "other terms for this same auction")


def test_an_outcome_that_is_not_signed_is_not_taken(rogue):
    rogue.signing._signing_as[0] = keys("agent-2")
    stopped(rogue.ask(0, close=pb.Close(prices=LOWEST)), "has not signed the outcome")
