"""A Dask client: of the user's scheduler, or of a cluster that listens on loopback only."""

import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

from certify.support.children import Child
from proofs_checks.verdict import BadInput

LOOPBACK = "127.0.0.1"
WORKER_MODULE = "certify.campaigns.local_worker"
CONNECT_SECONDS, IDLE_SECONDS, RESTARTS = 10, 600, 5
PYTHON_CRASH = 1  # the exit status after an uncaught exception, as from a broken install
QUIET: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # a solver may hold the interpreter's lock for long
}


class ClusterLost(Exception):
    """No more runs can be made. Those that are stored stand."""


def checked_address(address: object) -> str:
    form = r"((?:tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})/?"
    found = re.fullmatch(form, address) if isinstance(address, str) else None
    if not found or not 0 < int(found[3]) < 65536:
        raise BadInput("expected an address such as tcp://127.0.0.1:8786", "scheduler")
    return found[0].removesuffix("/")


class LocalWorkers:
    """Our own children. Dask's would run the user's script again, unless it has a guard."""

    def __init__(self, scheduler: str, scratch: str, count: int) -> None:
        self._scheduler, self._scratch = scheduler, scratch
        self._count, self.deaths = count, 0
        self._children: list[Child] = []

    def replenish(self) -> None:
        ended = [child for child in self._children if child.exit_status is not None]
        for child in ended:
            child.close()
            self._children.remove(child)
            self.deaths += 1
        if self.deaths > RESTARTS * self._count:
            if any(child.exit_status == PYTHON_CRASH for child in ended):
                raise RuntimeError("the campaign's workers keep crashing; their errors are above")
            raise ClusterLost("the workers keep dying")
        while len(self._children) < self._count:
            self._children.append(Child(WORKER_MODULE, self._scheduler, self._scratch))

    def close(self) -> None:
        for child in self._children:
            child.close()


class Cluster:
    def __init__(self, client: Any, local: LocalWorkers | None = None) -> None:
        self.client, self._local, self._staffed = client, local, monotonic()

    @property
    def is_local(self) -> bool:
        return self._local is not None

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """If a worker dies with the task or its result, Dask gives it to another."""
        try:
            future: Future[Any] = self.client.get_executor(pure=False).submit(task, *arguments)
        except Exception:
            self._require_scheduler()
            raise
        return future

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise ClusterLost("the scheduler was lost")

    def worker_count(self, progressed: bool) -> int:
        """Also replaces local workers that died. Raises if there is nothing left to wait for."""
        if self._local:
            self._local.deaths *= not progressed
            self._local.replenish()
        self._require_scheduler()
        try:
            count = len(self.client.nthreads())
        except (OSError, RuntimeError, AttributeError):
            raise ClusterLost("the scheduler was lost") from None
        if count:
            self._staffed = monotonic()
        elif monotonic() - self._staffed > IDLE_SECONDS:
            raise ClusterLost(f"the scheduler has had no worker for {IDLE_SECONDS} s")
        return count


@contextmanager
def connect(address: str | None, workers: int) -> Iterator[Cluster]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(_silenced("distributed"))
        local = None
        if address is None:
            stack.enter_context(dask.config.set(QUIET))
            scratch = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            # Dask opens an HTTP port even with no dashboard; by default it is 8787, on any address.
            scheduler = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=False,
            )
            address = stack.enter_context(scheduler).scheduler_address
            local = LocalWorkers(address, scratch, workers)
            stack.callback(local.close)
            local.replenish()
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ImportError:
            raise  # a broken install, whatever the address
        except Exception as error:  # Dask has no one kind for a bad address, protocol or setting
            if local:
                raise  # the address is our own
            cause = f"no Dask scheduler answers at {address} ({str(error)[:200]})"
            raise BadInput(cause, "scheduler") from None
        stack.callback(client.close)
        yield Cluster(client, local)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each fault that a campaign recovers from, or reports itself."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
