"""The server's side of one running auction: it starts the worker, hears from it, and starts it again if it dies."""

import asyncio
import contextlib
import dataclasses
import os
import pickle
import signal
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from pathlib import Path

from auctioneer.records.storage import writing
from auctioneer.service import journal
from auctioneer.service.job import CANCEL, Job
from auctioneer.service.logs import log
from auctioneer.service.messages import failure
from walras_protocol.errors import WalrasError
from walras_protocol.v1 import auctioneer_pb2 as pb

_ATTEMPTS = 3


class Supervisor:
    def __init__(self, id: str, job: Job, lock: int, hear: Callable[[pb.AgentState], None]) -> None:
        self._id = id
        self._job = job
        self._lock = lock
        self._hear = hear
        self._process: Process | None = None
        self._cancelling = False
        self.final = asyncio.Event()
        """Set while prices are final, when it is too late to cancel."""

    async def run(self) -> pb.Ending:
        """Cancelling this task leaves the auction to be resumed. `cancel` ends it for good."""
        for _ in range(_ATTEMPTS):
            last = await asyncio.to_thread(journal.repair, self._job.journal)
            self._note(last)
            job = dataclasses.replace(self._job, last_round=last.SerializeToString() if last else b"")
            ending, status = await self._attempt(job)
            if ending:
                return ending
            if self._cancelling:
                await asyncio.to_thread(_close, job.record)
                return pb.Ending(auction=pb.Auction(state=pb.Auction.STATE_CANCELLED))
            log("worker died", level="warning", id=self._id, status=status)
        return failure(
            f"The auction's process died {_ATTEMPTS} times, last with status {status}. See the server's log."
        )

    def cancel(self) -> None:
        """Ask for an end. Either `run` returns, or `final` is set."""
        self._cancelling = not self.final.is_set()
        if self._cancelling and self._process:
            _signal(self._process, CANCEL)

    def _note(self, round: pb.Round | None) -> None:
        if round and not round.direction:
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
        try:
            if self._cancelling:
                self.cancel()
            process.stdin.write(pickle.dumps(job))
            ending, _ = await asyncio.gather(self._listen(process.stdout), self._relay(process.stderr))
            return ending, await process.wait()
        finally:
            self._process = None
            _signal(process, signal.SIGKILL)
            process.stdin.close()
            await process.communicate()

    async def _listen(self, output: asyncio.StreamReader) -> pb.Ending | None:
        with contextlib.suppress(asyncio.IncompleteReadError):
            while True:
                length = int.from_bytes(await output.readexactly(journal.HEADER_BYTES))
                event = pb.WatchResponse.FromString(await output.readexactly(length))
                if event.HasField("ending"):
                    return event.ending
                if event.HasField("round"):
                    self._note(event.round)
                else:
                    self._hear(event.agent)
        return None

    async def _relay(self, errors: asyncio.StreamReader) -> None:
        while text := await errors.read(2**14):
            log("worker output", level="warning", id=self._id, text=text.decode(errors="replace"))


def _close(record: Path) -> None:
    """Fold what a killed worker left beside its record into the one file, so that a copy of it is whole."""
    with contextlib.suppress(WalrasError, OSError), writing(record, resume=True):
        pass


def _signal(process: Process, number: int) -> None:
    # `send_signal` polls first, and so can reap the process behind asyncio's back.
    if process.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process.pid, number)
