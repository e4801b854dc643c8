import asyncio
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import walras.simulation.agents
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.transport.peers import OPEN, linked
from walras.simulation.agents import local_agents
from walras_protocol.errors import AuctionError
from walras_protocol.v1.bidder_pb2 import Answer

SHARES = [[Bidder(name, UnitDemand({"north": 5}))] for name in ("beta", "alpha", "gamma")]

SIMULATOR = """
import time
from bidder_agent.session.disclosure import Disclosure
from walras.simulation.agents import local_agents

with local_agents([[], [], []], Disclosure()) as started:
    started.wait()
    print("ready", flush=True)
    time.sleep(100)
"""


def descendants():
    return set(psutil.Process().children(recursive=True))


async def kinds_of_answer(agents, credentials):
    kinds = []
    for agent in agents:
        async with linked(agent.address, credentials, name=agent.name) as link:
            kinds.append(Answer.FromString(await link.ask(OPEN, opening=True)).WhichOneof("kind"))
    return kinds


@pytest.mark.parametrize("fork", [True, False])
def test_each_agent_is_a_process_with_only_its_own_bidders(fork, monkeypatch, tmp_path):
    """From a thread, too, and in a folder whose modules would break any agent that imported them."""
    monkeypatch.setattr(walras.simulation.agents, "_FORK", fork)
    monkeypatch.chdir(tmp_path)
    for name in ("asyncio", "numpy", "bidder_agent"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    before = descendants()

    def simulate():
        with local_agents(SHARES, Disclosure()) as started:
            agents, credentials = started.wait()
            return agents, descendants() - before, asyncio.run(kinds_of_answer(agents, credentials))

    with ThreadPoolExecutor() as pool:
        agents, processes, kinds = pool.submit(simulate).result()
    assert [(a.name, *a.bidders) for a in agents] == [("agent-1", "beta"), ("agent-2", "alpha"), ("agent-3", "gamma")]
    assert kinds == ["refusal", "opened", "refusal"]
    assert len(processes) == 3
    assert not any(process.is_running() for process in processes)


def test_an_error_before_the_agents_are_ready_leaves_none_behind(capfd):
    before = descendants()
    with pytest.raises(ZeroDivisionError), local_agents(SHARES, Disclosure()):
        raise ZeroDivisionError
    assert descendants() <= before
    assert capfd.readouterr() == ("", "")


def test_an_agent_that_dies_at_birth_is_reported():
    before = descendants()
    with local_agents(SHARES[:1], Disclosure()) as started:
        for process in descendants() - before:
            process.kill()
        with pytest.raises(AuctionError, match='Agent "agent-1" did not start'):
            started.wait()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_agent_and_no_key_outlives_the_simulator(ending, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{SIMULATOR}"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as simulator:
        assert simulator.stdout.readline() == b"ready\n"
        agents = psutil.Process(simulator.pid).children(recursive=True)
        simulator.send_signal(ending)
    assert len(agents) == 3
    for _ in range(600):
        if not (agents := [agent for agent in agents if is_alive(agent)]):
            break
        time.sleep(0.05)
    assert not agents
    assert not any(tmp_path.iterdir())


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
