"""Whatever one side says, the other gives a clean refusal or goes on, and comes to an end."""

import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.audit.disclosure import disclosed
from auctioneer.audit.verification import NoOutcome, verify
from auctioneer.model.outcome import Outcome
from auctioneer.transport.answers import ANSWER_TO
from auctioneer.transport.conversation import Conversation, Fault
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.enumeration import Solved
from tests.faults.mutation import mutate
from tests.faults.stage import Stage, any_stage, as_table, random_market, random_valuation, without
from walras_protocol.errors import AuctionError
from walras_protocol.v1 import bidder_pb2 as pb

MOST_QUERIES = 20_000
"""Far more than any of these auctions needs, so more means that it would never end."""


def run_with_a_liar(market, stage, lie, record=None):
    """The first agent lies. If it is dropped, the others must get their own equilibrium."""
    queries = 0

    def reply(agent, query):
        nonlocal queries
        queries += 1
        assert queries < MOST_QUERIES
        answer = stage.honest(agent, query)
        return answer if agent else lie(query, answer)

    try:
        outcome = stage.run(record, reply=reply, on_failure="drop")
    except AuctionError as error:
        assert len(str(error).splitlines()) <= 2 and "does not clear" in str(error)
        return None
    assert outcome.dropped in ((), tuple(bidder.name for bidder in stage.shares[0])), outcome.faults
    assert all(fault.isprintable() and len(fault) < 1000 for fault in outcome.faults)
    if outcome.dropped:
        Solved(without(market, outcome.dropped)).check(outcome)
    else:
        solved = Solved(without(market, [bidder.name for bidder in stage.shares[0]]))
        for bidder in solved.values:
            assert solved.vector(outcome.allocation[bidder]) in solved.demand(bidder, solved.vector(outcome.prices))
    assert min(outcome.payments.values()) >= 0
    return outcome


@pytest.mark.parametrize("seeds", [range(120), pytest.param(range(120, 5000), marks=pytest.mark.soak)])
def test_mutated_answers_are_refused_or_lived_with_and_no_honest_agent_is_blamed(seeds, record):
    ends = set()
    for seed in seeds:
        rng, (market, stage) = random.Random(seed), any_stage(seed)
        rate = rng.choice([0.1, 0.3])

        def lie(query, answer, rng=rng, rate=rate):
            while rng.random() < rate:
                mutate(rng, answer)
            return answer

        print("seed", seed)
        record.unlink(missing_ok=True)
        outcome = run_with_a_liar(market, stage, lie, record)
        ends.add(outcome and bool(outcome.dropped))
        with suppress(*[NoOutcome] * (outcome is None)):
            assert verify(record).outcome.prices == outcome.prices
        assert len(disclosed(record)) == len(market["bidders"])
    assert ends >= {True, False}


@pytest.mark.parametrize("seeds", [range(100), pytest.param(range(100, 5000), marks=pytest.mark.soak)])
def test_an_agent_that_keeps_changing_its_values_cannot_stall_the_auction_or_get_another_blamed(seeds):
    for seed in seeds:
        rng, (market, stage) = random.Random(seed), any_stage(seed)
        names, faces = [bidder.name for bidder in stage.shares[0]], []
        for _ in range(2):
            kinds = [bidder["valuation"]["kind"] for bidder in market["bidders"]]
            bidders = [
                {"name": name, "valuation": random_valuation(rng, market["goods"], kind, 9)}
                for name, kind in zip(names, kinds, strict=False)
            ]
            faces.append(Stage(market | {"bidders": bidders}, agents=1))

        def lie(query, answer, rng=rng, faces=faces):
            answers = [face.honest(0, query) for face in faces]
            if rng.random() < 0.2:
                faces.reverse()
            return answers[0]

        print("seed", seed)
        run_with_a_liar(market, stage, lie)


def forgetful(stage, rng):
    """A liar that states its true demand after each move, or else just one bundle of it."""
    there = pb.Open()

    def lie(query, answer):
        if query.HasField("open"):
            there.CopyFrom(query.open)
        elif query.HasField("move") and not answer.HasField("refusal"):
            step = query.move.step
            for good in step.goods:
                there.prices[good] += step.ticks if step.direction == pb.DIRECTION_UP else -step.ticks
            if not answer.demands.demands:
                answer.demands.demands.extend(stage.agents[0].session().answer(pb.Query(open=there)).opened.demands)
            demand = answer.demands.demands[0]
            if rng.random() < 0.5:
                if demand.HasField("exchanges"):
                    demand.exchanges.ClearField("arcs")
                for choice in demand.choices:
                    demand.goods.append(rng.choice([good for good in choice.options if good < len(there.prices)]))
                    demand.units.append(1)
                demand.ClearField("choices")
        return answer

    return lie


@pytest.mark.parametrize("kind", ["unit-demand", "table"])
@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal", "greedy"])
def test_a_forgotten_tie_is_put_to_the_agent_that_forgot_it(auction, kind):
    caught = 0
    for seed in range(30):
        rng, market = random.Random(seed), random_market(seed, (kind,), top=6)
        alike = {"kind": "unit-demand", "values": {good["name"]: 4 + seed % 5 for good in market["goods"]}}
        market["bidders"][0]["valuation"] = as_table(alike, market["goods"]) if kind == "table" else alike
        stage = Stage(market, auction=auction, increment="1", windows=False)
        print("seed", seed)
        outcome = run_with_a_liar(market, stage, forgetful(stage, rng))
        caught += bool(outcome) and "given up a tie" in "".join(outcome.faults)
    assert caught


SMALL = st.integers(0, 5)
ARCS = st.lists(st.fixed_dictionaries({"tail": SMALL, "head": SMALL, "capacity": st.integers(0, 2)}), max_size=5)
CHOICE = st.fixed_dictionaries({"units": st.integers(0, 2), "options": st.sets(st.integers(0, 3)).map(sorted)})


@st.composite
def demands(draw):
    bundle = draw(st.dictionaries(st.integers(0, 2), st.integers(1, 2), max_size=2))
    forms = {"choices": st.lists(CHOICE, max_size=2), "network": ARCS, "exchanges": ARCS}
    ties = {form: draw(forms[form]) for form in draw(st.sets(st.sampled_from(sorted(forms)), max_size=1))}
    ties = {form: value if form == "choices" else {"arcs": value} for form, value in ties.items()}
    return pb.Demand(utility=str(draw(st.integers(-3, 0))), goods=bundle.keys(), units=bundle.values(), **ties)


@settings(max_examples=100)
@given(st.integers(0, 23), st.lists(st.tuples(st.lists(demands(), max_size=1), SMALL), min_size=1, max_size=4))
def test_well_formed_answers_with_any_content_come_to_a_clean_end(seed, script):
    market, stage = any_stage(seed)
    turns = iter(script * MOST_QUERIES)

    def lie(query, answer):
        stated, number = next(turns)
        kind = ANSWER_TO[query.WhichOneof("kind")]
        fields = {"interest": {"interested": number > 3}, "reach": {"ticks": number}, "closed": {}}
        return pb.Answer(**{kind: fields.get(kind, {"demands": stated})})

    run_with_a_liar(market, stage, lie)


@given(st.lists(st.binary(max_size=40), min_size=2, max_size=2))
def test_any_bytes_in_place_of_the_opening_demand_are_a_fault(replies):
    conversation = Conversation(Stage(random_market(1), agents=2).terms())
    conversation.send(dict(enumerate(replies)))
    assert isinstance(conversation.pending, Fault)
    while isinstance(conversation.pending, Fault):
        conversation.send("drop")
    assert isinstance(conversation.pending, Outcome)


@pytest.mark.parametrize("seeds", [range(48), pytest.param(range(48, 2000), marks=pytest.mark.soak)])
def test_an_agent_answers_or_refuses_any_mutated_query_and_can_be_opened_again(seeds):
    kinds = set()
    for seed in seeds:
        rng, (_, stage) = random.Random(seed), any_stage(seed)
        talk = []

        def listen(agent, query, stage=stage, talk=talk):
            answer = stage.honest(agent, query)
            talk += [(query, answer)] * (agent == 0)
            return answer

        stage.run(reply=listen)
        session = Agent(stage.shares[0], Disclosure(allow_rounding=seed % 5 == 0)).session()
        for _ in range(8):
            for query, _ in talk[:20]:
                asked = pb.Query.FromString(query.SerializeToString())
                while rng.random() < 0.3:
                    mutate(rng, asked)
                print("seed", seed, str(asked)[:600].split())
                answer = session.answer(asked)
                kinds.add(kind := answer.WhichOneof("kind"))
                assert kind == "refusal" or kind == ANSWER_TO[asked.WhichOneof("kind")]
                assert len(answer.refusal.reason) < 1000
                if kind == "refusal":
                    break
        assert [session.answer(query) for query, _ in talk] == [answer for _, answer in talk]
    assert kinds >= {"refusal", "opened", "reach", "demands", "window"}
