"""Independent searches in processes of their own, which end when their caller does."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from threading import Thread
from typing import TypeVar

from certify.support.progress import Progress

Found = TypeVar("Found")


def in_processes(
    task: Callable[[str], Found], names: Sequence[str], workers: int, progress: Progress
) -> Iterator[Found]:
    """Yields results as they come. Processes are spawned, as solvers do not survive a fork."""
    context = get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(workers, len(names)), context, _end_with, (lifeline,))
    try:
        progress(f"Seeking {len(names)} limits side by side")
        futures = [pool.submit(task, name) for name in names]
        for done, future in enumerate(as_completed(futures), 1):
            progress(f"Seeking {len(names)} limits side by side: {done} found")
            yield future.result()
        pool.shutdown()
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _end_with(lifeline: Connection) -> None:
    """The pipe closes when the caller is interrupted or killed, and a search can run for long."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    Thread(target=watch, daemon=True).start()
