"""Real processes that are killed, paused, late or short of disk space."""

import json
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress

import pytest

from tests.enumeration import Solved
from tests.faults.stage import unit_demand, without
from tests.transport.peers import Process, free_address

pytestmark = pytest.mark.xdist_group("fault processes")

MARKET = unit_demand({"x": {"a": 2000, "b": 1200}, "y": {"a": 1700, "b": 1900}, "z": {"a": 900, "b": 1500}})
LOWEST = {"a": 1300, "b": 1500}
"""z gives up b at 1,500, and y keeps off a while it is no more than 200 cheaper. That takes 1,500 rounds."""

SMALL = unit_demand({"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}})


class Deployment:
    """An agent for each bidder, at an address that outlives it."""

    def __init__(self, folder, stack):
        self.folder, self.record, self._stack = folder, folder / "auction.record", stack
        self.addresses = {bidder["name"]: free_address() for bidder in MARKET["bidders"]}
        self.agents = {}
        agents = [{"name": name, "address": at, "bidders": [name]} for name, at in self.addresses.items()]
        (folder / "auction.json").write_text(json.dumps({"goods": MARKET["goods"], "agents": agents}))
        for bidder in MARKET["bidders"]:
            (folder / f"{bidder['name']}.json").write_text(json.dumps({"bidders": [bidder]}))

    def start(self, *names):
        for name in names:
            command = ["-m", "bidder_agent", self.folder / f"{name}.json", "--listen", self.addresses[name]]
            self.agents[name] = Process([*command, "--insecure"], self.folder / f"{name}.log")
        for name in names:
            self._stack.enter_context(self.agents[name])

    def signal(self, name, number):
        self.agents[name].process.send_signal(number)

    def auctioneer(self, *flags, **options):
        command = [sys.executable, "-m", "auctioneer", self.folder / "auction.json", "--insecure", "--json"]
        command += ["--increment", "1", "--record", self.record, *flags]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def reach(self, number, auctioneer):
        """Wait until the record has this round."""
        while auctioneer.poll() is None:
            with suppress(sqlite3.Error), closing(sqlite3.connect(f"{self.record.as_uri()}?mode=ro", uri=True)) as file:
                if file.execute("SELECT max(round) >= ? FROM entries", [number]).fetchone()[0]:
                    return
            time.sleep(0.005)
        pytest.fail(f"The auctioneer ended before round {number}: {auctioneer.communicate()}")


@pytest.fixture
def deployment(tmp_path):
    with ExitStack() as stack:
        yield Deployment(tmp_path, stack)


def ended(auctioneer, status=0):
    printed, errors = auctioneer.communicate(timeout=120)
    assert auctioneer.returncode == status, errors
    assert len(errors.splitlines()) <= 2 and bool(printed) == (not status)
    return errors if status else json.loads(printed)


def assert_unbroken(result, deployment, walras):
    assert result["prices"] == LOWEST
    assert result["allocation"] == {"x": {"a": 1}, "y": {"b": 1}, "z": {}}
    assert (result["updates"], result["rounds"], result["round_trips"]) == ({"up": 1500, "down": 0}, 1501, 1502)
    walras("verify", deployment.record)


def test_an_auctioneer_that_is_killed_again_and_again_resumes_to_the_same_result(deployment, walras):
    deployment.start(*"xyz")
    for number in 1, 150, 500, 900:
        auctioneer = deployment.auctioneer(*["--resume"] * (number > 1))
        deployment.reach(number, auctioneer)
        auctioneer.kill()
        assert auctioneer.wait() == -signal.SIGKILL
    assert "unfinished" in walras("verify", deployment.record, status=4).err
    assert_unbroken(ended(deployment.auctioneer("--resume")), deployment, walras)


def test_a_simulation_that_is_killed_resumes_with_the_options_in_its_record(deployment, walras):
    (market := deployment.folder / "market.json").write_text(json.dumps(MARKET))
    flags = ["run", market, "--record", deployment.record, "--json"]
    with subprocess.Popen([sys.executable, "-m", "walras", *flags, "--increment", "1", "--agents", "2"]) as run:
        try:
            deployment.reach(100, run)
        finally:
            run.kill()
    assert_unbroken(json.loads(walras(*flags, "--resume", "--in-process").out), deployment, walras)


def test_agents_may_start_late_restart_and_pause_and_a_second_auctioneer_is_shut_out(deployment, walras):
    auctioneer = deployment.auctioneer("--patience", "100")
    deployment.reach(1, auctioneer)
    assert "in use by another auctioneer" in ended(deployment.auctioneer("--resume"), 2)
    assert "never overwritten" in ended(deployment.auctioneer(), 2)
    deployment.start(*"xyz")
    deployment.reach(100, auctioneer)
    deployment.signal("y", signal.SIGKILL)
    deployment.start("y")
    deployment.agents["y"].wait_for("Joined auction")
    deployment.signal("x", signal.SIGSTOP)
    time.sleep(1)
    assert auctioneer.poll() is None
    deployment.signal("x", signal.SIGCONT)
    assert_unbroken(ended(auctioneer), deployment, walras)


def test_a_silent_agent_aborts_the_auction_which_resumes_when_it_is_back(deployment, walras):
    deployment.start(*"xyz")
    auctioneer = deployment.auctioneer("--patience", "3")
    deployment.reach(100, auctioneer)
    deployment.signal("z", signal.SIGSTOP)
    errors = ended(auctioneer, 3)
    assert errors.startswith('Agent "z" ') and "--resume" in errors
    deployment.signal("z", signal.SIGCONT)
    assert_unbroken(ended(deployment.auctioneer("--resume")), deployment, walras)


def test_a_dead_agent_is_dropped_and_prices_fall_to_those_of_a_market_without_it(deployment, walras):
    deployment.start(*"xyz")
    auctioneer = deployment.auctioneer("--patience", "3", "--on-failure", "drop")
    deployment.reach(300, auctioneer)
    deployment.signal("z", signal.SIGKILL)
    result = ended(auctioneer)
    # Scaling all values scales the lowest prices, and the small market can be enumerated.
    assert list(result["prices"].values()) == [100 * price for price in Solved(without(SMALL, ["z"])).lowest]
    assert (result["dropped"], result["allocation"]) == (["z"], {"x": {"a": 1}, "y": {"b": 1}})
    assert result["updates"]["down"] >= 299
    assert 'Dropped: Agent "z"' in walras("verify", deployment.record).out


@pytest.mark.parametrize("room", [0, 200_000])
def test_a_record_with_no_room_is_a_clear_error_and_resumes(room, deployment, walras):
    deployment.start(*"xyz")
    flags, limit = ["--increment", "25"], (resource.RLIMIT_FSIZE, (room, room))
    cramped = deployment.auctioneer(*flags, preexec_fn=lambda: resource.setrlimit(*limit))
    assert "cannot be written: the disk is full" in (errors := ended(cramped, 3)) and "--resume" in errors
    assert ended(deployment.auctioneer(*flags, "--resume"))["prices"] == LOWEST
    walras("verify", deployment.record)
