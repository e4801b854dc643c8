"""Seeded schedules of crashes, lost streams, restarts, delays and failures. None may lead to a wrong result.

    python -m tests.faults.schedules FIRST STOP

plays the seeds from FIRST up to STOP, and names each one that goes wrong.
"""

import asyncio
import os
import random
import sys
import tempfile
import traceback
from collections import Counter
from functools import lru_cache, partial
from pathlib import Path

from auctioneer.audit.verification import verify
from auctioneer.driver import drive_in_process
from auctioneer.model.replies import Failed, Lost
from auctioneer.transport.in_process import InProcess
from tests.faults.dialling import run_dialling
from tests.faults.settings import Setting
from walras_protocol.errors import AuctionError
from walras_protocol.v1 import bidder_pb2 as pb

SEEDS_OF_A_SETTING = 40
CRASHES = ("crash before", "crash after")
BREAKS = ("lost query", "lost answer", "restart", "slow")
MISHAPS = (*CRASHES, *BREAKS, "late", "gone")
AUCTION_ID = "0" * 12


class Remembered:
    """An honest agent. It works out each answer once for all the schedules whose stream so far is the same."""

    def __init__(self, agent):
        self.agent, self.known = agent, {}

    def stream(self):
        known, session, unheard = self.known, self.agent.session(), []

        def answer(query):
            nonlocal known
            unheard.append(query)
            if query not in known:
                while unheard:
                    answered = session.answer(pb.Query.FromString(unheard.pop(0)))
                known[query] = answered.SerializeToString(), {}
            reply, known = known[query]
            return reply

        return answer


@lru_cache(1)
def prepared(number):
    """A setting, its agents, and its outcome when nothing goes wrong."""
    setting = Setting(number)
    setting.check(unbroken := setting.stage.run())
    return setting, list(map(Remembered, setting.stage.agents)), unbroken


class Schedule:
    """Mishaps at random messages of an auction, those of rejoining and resuming among them."""

    UNHEARD = ("crash before", "lost query", "restart", "gone")

    def __init__(self, seed):
        self.setting, self.agents, self.unbroken = prepared(seed // SEEDS_OF_A_SETTING)
        self.rng = rng = random.Random(seed)
        self.dialling, kinds = (
            rng.random() < 0.2,
            rng.choice([MISHAPS[:-1], MISHAPS, BREAKS, (*BREAKS, "late", "gone")]),
        )
        self.on_failure = "drop" if "gone" in kinds else "abort"
        self.plan, self.clock, self.gone, self.met = {}, 0, set(), Counter()
        for _ in range(rng.randint(1, 3)):
            first = rng.randrange(self.unbroken.round_trips * len(self.agents))
            for _ in range(rng.randint(1, 3)):
                self.plan[first + rng.randrange(8)] = rng.choice(kinds)

    def next_mishap(self, agent):
        mishap = self.plan.get(self.clock)
        self.clock += 1
        self.met[mishap] += 1
        if mishap == "gone" or (mishap == "late" and self.on_failure == "drop"):
            self.gone.add(agent)
        return mishap

    def stream(self, agent):
        honest = self.agents[agent].stream()

        def answer(query):
            mishap = "gone" if agent in self.gone else self.next_mishap(agent)
            reply = None if mishap in self.UNHEARD else honest(query)
            if mishap in CRASHES:
                raise asyncio.CancelledError
            if mishap in ("late", "gone"):
                return Failed("stalled")
            return reply if mishap in (None, "slow") else Lost("broke off the stream")

        return answer

    def play(self, record):
        """The outcome, after as many lives of the auctioneer as it takes."""
        terms = self.setting.stage.terms(on_failure=self.on_failure)
        for _ in range(len(self.plan) + 1):
            options = {"auction_id": AUCTION_ID, "record": record, "resume": bool(record) and record.exists()}
            try:
                if self.dialling:
                    return run_dialling(self, terms, **options)
                connections = [InProcess(partial(self.stream, agent)) for agent in range(len(self.agents))]
                return drive_in_process(terms, lambda _, connections=connections: connections, **options)
            except asyncio.CancelledError:
                pass
            except AuctionError as error:
                self.met["abort"] += 1
                assert self.on_failure == "abort" and self.met["abort"] <= self.met["late"], error
                assert "broke the rules" not in str(error) and "--resume" in str(error), error
        raise AssertionError("The auction was stopped more often than there were mishaps.")


def check_seed(seed, record):
    """No wrong result, no lost result, no traceback, and no honest agent blamed. Returns what was met on the way.

    Verifying costs as much as all the rest, so every eighth seed does it. Others keep a record if they may need it.
    """
    record.unlink(missing_ok=True)
    schedule = Schedule(seed)
    verified, stopping = seed % 8 == 0, {*CRASHES, "late"} if schedule.on_failure == "abort" else set(CRASHES)
    needed = verified or not stopping.isdisjoint(schedule.plan.values())
    outcome, unbroken = schedule.play(record if needed else None), schedule.unbroken
    assert not verified or verify(record).outcome == outcome.but(dropped=outcome.dropped or None)
    if outcome.dropped:
        shares = schedule.setting.stage.shares
        assert set(outcome.dropped) <= {bidder.name for agent in schedule.gone for bidder in shares[agent]}, (
            outcome.faults
        )
        assert not any("broke the rules" in fault for fault in outcome.faults), outcome.faults
        schedule.setting.check(outcome)
    else:
        counts = {"rounds": unbroken.rounds, "round_trips": unbroken.round_trips}
        assert outcome.but(seconds=unbroken.seconds, dropped=None, **counts) == unbroken
    return schedule.met + Counter(drop=bool(outcome.dropped), dialling=schedule.dialling, verified=verified)


def main(first, stop):
    met, wrong = Counter(), 0
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        for seed in range(first, stop):
            try:
                met += check_seed(seed, Path(folder) / "auction.record")
            except Exception:
                wrong += 1
                print(f"Seed {seed}: {traceback.format_exc(limit=-2)}", flush=True)
    print(f"{stop - first:,} seeds, {wrong:,} wrong.", ", ".join(f"{name}: {n:,}" for name, n in met.items() if name))
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
