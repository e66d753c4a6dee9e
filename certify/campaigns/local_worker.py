"""One worker of a local cluster. It ends when the campaign's process does, however that ends."""

import asyncio
import logging
import os
import sys

import dask
from distributed import Worker

from certify.campaigns.cluster import LOOPBACK, QUIET
from certify.support.children import STDOUT, Parent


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
    Parent()  # only as a lifeline: the work comes from the scheduler
    os.dup2(os.open(os.devnull, os.O_WRONLY), STDOUT)  # what a solver prints is dropped
    dask.config.set(QUIET)
    logging.disable(logging.CRITICAL)  # every failure reaches the campaign as a result
    asyncio.run(_work(*sys.argv[1:]))
    os._exit(0)  # without waiting for a solve that nobody wants any more
