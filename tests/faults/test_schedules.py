"""Seeded schedules of crashes, lost streams, restarts, delays and failures never lead to a wrong result."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from auctioneer.audit.verification import verify
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.replies import Failed, Lost
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.enumeration import Solved
from tests.faults.stage import ALL_KINDS, NETWORK_KINDS, Stage, random_market, without
from walras_protocol.errors import AuctionError

BATCHES, MARKETS_IN_A_BATCH, SCHEDULES_OF_A_MARKET = 10, 24, 5
"""1,200 schedules in all."""

LOWEST = ("ascend-minimal", "descend-minimal", "two-phase-min-min", "two-phase-max-min")
HIGHEST = ("ascend-maximal", "descend-maximal", "two-phase-max-max")
MISHAPS = ("crash before", "crash after", "lost query", "lost answer", "restart", "late", "gone")


class Crash(BaseException):
    """The auctioneer dies, and what it had not committed dies with it."""


class Schedule:
    """Mishaps at random messages of an auction, those of rejoining and resuming among them."""

    def __init__(self, stage, seed, messages):
        self.stage, self.rng = stage, random.Random(seed)
        kinds = self.rng.choice([MISHAPS[:-1], MISHAPS])
        self.on_failure = "drop" if "gone" in kinds else "abort"
        self.plan, self.clock, self.gone, self.met = {}, 0, set(), Counter()
        for _ in range(self.rng.randint(1, 3)):
            first = self.rng.randrange(messages)
            for _ in range(self.rng.randint(1, 3)):
                self.plan[first + self.rng.randrange(8)] = self.rng.choice(kinds)

    def reply(self, agent, query):
        stage, mishap = self.stage, self.plan.get(self.clock)
        self.clock += 1
        self.met[mishap] += 1
        if mishap == "crash before":
            raise Crash
        if mishap == "gone" or agent in self.gone:
            self.gone.add(agent)
            return Failed("is gone")
        if mishap == "restart":
            stage.agents[agent] = Agent(stage.shares[agent], stage.agents[agent].disclosure)
        answer = None if mishap in ("restart", "lost query") else stage.honest(agent, query)
        if mishap is None:
            return answer
        if mishap == "crash after":
            raise Crash
        stage.sessions.pop(agent, None)
        if mishap == "late":
            self.gone |= {agent} if self.on_failure == "drop" else set()
            return Failed("was too late")
        return Lost("broke off the stream")

    def play(self, record):
        for _ in range(len(self.plan) + 1):
            try:
                return self.stage.run(record, reply=self.reply, resume=record.exists(), on_failure=self.on_failure)
            except Crash:
                pass
            except AuctionError as error:
                assert self.on_failure == "abort" and "was too late" in str(error), error
                self.met["abort"] += 1
        pytest.fail("The auction was stopped more often than there were mishaps.")


def setting(number):
    """Each auction in turn, with a market and options that suit it."""
    rng, auction = random.Random(number), list(AUCTIONS)[number % len(AUCTIONS)]
    kinds = ("unit-demand",) if auction.startswith("vickrey") else rng.choice([NETWORK_KINDS, ALL_KINDS, ("table",)])
    market = random_market(number, kinds)
    options = {
        "auction": auction,
        "increment": rng.choice(["1", "2", "50%", "unlimited"]),
        "payments": rng.choice(["uniform", "vcg"]),
        "seed": number,
        "agents": rng.choice([2, 3, None]),
        "disclosure": Disclosure(exact_utility=rng.random() < 0.3, look_ahead=rng.choice([None, None, 3])),
    }
    if AUCTIONS[auction].one_way is None:
        options["start"] = {good["name"]: rng.randint(good["reserve"], 12) for good in market["goods"]}
    return market, options


def check_against_enumeration(outcome, solved, options):
    solved.check(outcome)
    prices = solved.vector(outcome.prices)
    if options["auction"] in LOWEST or options["auction"].startswith("vickrey"):
        assert prices == solved.lowest
    elif options["auction"] in HIGHEST:
        assert prices == solved.highest
    for bidder, bundle in outcome.allocation.items():
        due = sum(outcome.prices[good] * units for good, units in bundle.items())
        if options["payments"] == "vcg":
            due = solved.value(bidder, bundle) - solved.welfare() + solved.welfare(without=bidder)
        assert outcome.payments[bidder] == due


@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_schedule_of_faults_leads_to_a_wrong_result(batch, record):
    met = Counter()
    for number in range(batch * MARKETS_IN_A_BATCH, (batch + 1) * MARKETS_IN_A_BATCH):
        market, options = setting(number)
        stage = Stage(market, **options)
        unbroken = stage.run()
        check_against_enumeration(unbroken, Solved(market), options)
        has_tables = any(bidder["valuation"]["kind"] == "table" for bidder in market["bidders"])
        for turn in range(SCHEDULES_OF_A_MARKET):
            print(f"market {number}, schedule {turn}")
            record.unlink(missing_ok=True)
            schedule = Schedule(stage, f"{number} {turn}", unbroken.round_trips * len(stage.agents))
            outcome = schedule.play(record)
            met += schedule.met + Counter(drop=bool(outcome.dropped))
            verified = verify(record).outcome
            assert verified == replace(outcome, dropped=outcome.dropped or None)
            if outcome.dropped:
                assert set(outcome.dropped) <= {b.name for agent in schedule.gone for b in stage.shares[agent]}
                rest = without(market, outcome.dropped)
                check_against_enumeration(outcome, Solved(rest), options)
                if rest["bidders"] and "start" in options:
                    assert outcome.prices == Stage(rest, **options).run().prices
            else:
                trips = unbroken.round_trips if has_tables else outcome.round_trips
                assert replace(verified, seconds=0, round_trips=trips) == replace(unbroken, seconds=0)
    assert all(met[mishap] for mishap in (*MISHAPS, "abort", "drop")), met
