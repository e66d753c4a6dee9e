"""One worker of a local cluster. It ends when the campaign's process does, however that ends."""

import asyncio
import logging
import os
import sys
from threading import Thread

import dask
from distributed import Worker

from certify.campaigns.cluster import LOOPBACK, QUIET


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


async def _work(scheduler: str, scratch: str) -> None:
    async with Worker(
        scheduler,
        nthreads=1,
        host=LOOPBACK,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=scratch,
        memory_limit=0,
        death_timeout=60,
        silence_logs=logging.CRITICAL,
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    Thread(target=_end_with_parent, daemon=True).start()
    dask.config.set(QUIET)
    logging.disable(logging.CRITICAL)  # every failure reaches the campaign as a result
    asyncio.run(_work(*sys.argv[1:]))
    os._exit(0)  # without waiting for the thread that reads
