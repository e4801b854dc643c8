"""Wait for a coroutine from ordinary code, even where an event loop is running already, as in a notebook."""

import asyncio
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def wait_for(work: Coroutine[Any, Any, T]) -> T:
    """The coroutine's result. Where this thread has a running loop, it is worked out on another."""
    if not _in_loop():
        return asyncio.run(work)
    loop = asyncio.new_event_loop()
    try:
        task = loop.create_task(work)
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(loop.run_until_complete, task).result()
            finally:
                # After an interrupt, this lets the work tidy up before the thread is joined.
                loop.call_soon_threadsafe(task.cancel)
    finally:
        loop.close()


def _in_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
