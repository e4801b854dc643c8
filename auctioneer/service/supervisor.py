"""The server's side of one running auction: it starts the worker, hears from it, and starts it again if it dies."""

import asyncio
import contextlib
import dataclasses
import os
import pickle
import signal
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable, Mapping
from pathlib import Path

from auctioneer.model.progress import AgentState
from auctioneer.records.storage import writing
from auctioneer.service import journal
from auctioneer.service.job import (
    CANCEL,
    LENGTH_BYTES,
    Awaiting,
    FromWorker,
    Job,
    PricesFinal,
    RelayedReply,
    RelayQuery,
    pack,
)
from auctioneer.service.logs import log
from auctioneer.service.messages import failure
from auctioneer.transport.accepted import IncomingCalls
from auctioneer.transport.connection import Connection
from walras_protocol.errors import WalrasError
from walras_protocol.v1 import auctioneer_pb2 as pb

_ATTEMPTS = 3


class Supervisor:
    """Keeps one auction's process going, and carries its queries to the agents that have dialled in."""

    def __init__(self, job: Job, lock: int, calls: IncomingCalls, hear: Callable[[AgentState], None]) -> None:
        self._job = job
        self._lock = lock
        self._calls = calls
        self._hear = hear
        self._process: Process | None = None
        self._cancelling = False
        self.final = asyncio.Event()
        """Set while prices are final, when it is too late to cancel."""

        self.states: dict[str, str] = {}
        """The last that was heard of each agent."""

        self.awaited: tuple[str, ...] = ()
        """The agents whose answers are long in coming."""

    async def run(self) -> pb.Ending:
        """Cancelling this task leaves the auction to be resumed. `cancel` ends it for good."""
        for _ in range(_ATTEMPTS):
            last = await asyncio.to_thread(journal.repair, self._job.journal)
            self._note(final=last is not None and not last.direction)
            job = dataclasses.replace(self._job, last_round=last.SerializeToString() if last else b"")
            ending, status = await self._attempt(job)
            if ending:
                return ending
            if self._cancelling:
                await asyncio.to_thread(_close, job.record)
                return pb.Ending(auction=pb.Auction(state=pb.Auction.STATE_CANCELLED))
            log("worker died", level="warning", id=job.id, status=status)
        return failure(
            f"The auction's process died {_ATTEMPTS} times, last with status {status}. See the server's log."
        )

    def cancel(self) -> None:
        """Ask for an end. Either `run` returns, or `final` is set."""
        self._cancelling = not self.final.is_set()
        if self._cancelling and self._process:
            _signal(self._process, CANCEL)

    def _note(self, *, final: bool) -> None:
        if final:
            self._cancelling = False
            self.final.set()
        else:
            self.final.clear()

    async def _attempt(self, job: Job) -> tuple[pb.Ending | None, int]:
        process = self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "auctioneer.service.worker"),
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            pass_fds=[self._lock],
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the server.
        )
        assert process.stdin and process.stdout and process.stderr
        dialling = [agent.name for agent in job.listing.agents if not agent.address]
        relay = _Relay({name: self._calls.connection(name, job.id, job.options.patience) for name in dialling}, process)
        try:
            if self._cancelling:
                self.cancel()
            process.stdin.write(pack(job))
            ending, _ = await asyncio.gather(self._listen(process.stdout, relay), self._log_output(process.stderr))
            return ending, await process.wait()
        finally:
            self._process, self.states, self.awaited = None, {}, ()
            _signal(process, signal.SIGKILL)
            await relay.close()
            process.stdin.close()
            await process.communicate()

    async def _listen(self, output: asyncio.StreamReader, relay: "_Relay") -> pb.Ending | None:
        with contextlib.suppress(asyncio.IncompleteReadError):
            while True:
                length = int.from_bytes(await output.readexactly(LENGTH_BYTES))
                message: FromWorker = pickle.loads(await output.readexactly(length))
                match message:
                    case RelayQuery():
                        relay.ask(message)
                    case PricesFinal(final):
                        self._note(final=final)
                    case Awaiting(agents):
                        self.awaited = agents
                    case AgentState(agent, state):
                        self.states[agent] = state
                        self._hear(message)
                    case _:
                        return message
        return None

    async def _log_output(self, errors: asyncio.StreamReader) -> None:
        while text := await errors.read(2**14):
            log("worker output", level="warning", id=self._job.id, text=text.decode(errors="replace"))


class _Relay:
    """Puts one worker's queries to the agents that dial in, and hands it their replies."""

    def __init__(self, connections: Mapping[str, Connection], worker: Process) -> None:
        self._connections = connections
        self._worker = worker
        self._asking: dict[str, asyncio.Task[None]] = {}

    def ask(self, asked: RelayQuery) -> None:
        self._asking[asked.agent] = asyncio.create_task(self._ask(asked))

    async def _ask(self, asked: RelayQuery) -> None:
        assert self._worker.stdin
        try:
            reply = await self._connections[asked.agent].ask(asked.query, opening=asked.opening)
        except Exception as error:
            # The fault is ours and not the agent's. A new worker goes on from the record, and none waits for ever.
            log("relay broke", level="error", agent=asked.agent, error=repr(error))
            _signal(self._worker, signal.SIGKILL)
        else:
            self._worker.stdin.write(pack(RelayedReply(asked.agent, reply)))

    async def close(self) -> None:
        for task in self._asking.values():
            task.cancel()
        await asyncio.gather(*self._asking.values(), return_exceptions=True)
        await asyncio.gather(*(connection.close() for connection in self._connections.values()))


def _close(record: Path) -> None:
    """Fold what a killed worker left beside its record into the one file, so that a copy of it is whole."""
    with contextlib.suppress(WalrasError, OSError), writing(record, resume=True):
        pass


def _signal(process: Process, number: int) -> None:
    # `send_signal` polls first, and so can reap the process behind asyncio's back.
    if process.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process.pid, number)
