"""The process that runs one auction, so that its work and its memory are in no other's way.

It reads a Job from standard input, and ends when that is closed. It writes every event to the journal. On standard
output, in the same frames, the server hears of agents' states, of whether prices are final, and of the ending.
"""

import asyncio
import os
import pickle
import signal
import sys
import threading
from typing import BinaryIO

from auctioneer.driver import run_auction
from auctioneer.model.progress import Event, Round
from auctioneer.service.job import CANCEL, Job
from auctioneer.service.journal import frame
from auctioneer.service.messages import event_to_message, failure, outcome_to_message
from walras_protocol.errors import WalrasError
from walras_protocol.v1 import auctioneer_pb2 as pb


def main() -> None:
    job: Job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_server, daemon=True).start()
    try:
        with job.journal.open("ab") as journal:
            ending = _run(job, journal)
    except WalrasError as error:
        # The server's own commands have no such option.
        ending = failure(
            str(error).replace("with --resume", f"with `walras auctioneer --resume --record {job.record}`")
        )
    except OSError as error:
        ending = failure(f"{error.filename or job.journal}: {error.strerror}.")
    _write(sys.stdout.buffer, pb.WatchResponse(ending=ending))


def _run(job: Job, journal: BinaryIO) -> pb.Ending:
    last = pb.Round.FromString(job.last_round)
    final = last.number > 0 and last.direction == 0

    def watcher(event: Event) -> None:
        nonlocal final
        message, news = event_to_message(event), True
        if isinstance(event, Round):
            if event.number < last.number or message.round == last:
                return
            news = final != (event.direction == 0)
            if news:
                final = not final
                signal.signal(CANCEL, signal.SIG_IGN if final else signal.SIG_DFL)
        _write(journal, message)
        if news:
            _write(sys.stdout.buffer, message)

    resume = job.record.exists()
    outcome = asyncio.run(
        run_auction(
            job.listing, job.options, credentials=job.credentials, record=job.record, resume=resume, watcher=watcher
        )
    )
    return pb.Ending(auction=pb.Auction(state=pb.Auction.STATE_FINISHED), outcome=outcome_to_message(outcome))


def _write(file: BinaryIO, message: pb.WatchResponse) -> None:
    file.write(frame(message))
    file.flush()


def _end_with_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)  # The record is made to survive this at any moment.


if __name__ == "__main__":
    main()
