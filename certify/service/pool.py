"""A fixed number of solver processes. One that overruns, or is no longer wanted, is killed."""

import asyncio
from dataclasses import dataclass

from certify.service import worker
from certify.support.children import Child


@dataclass(frozen=True)
class Limits:
    workers: int
    queue: int  # requests that may wait for a worker
    solve_seconds: float
    solve_bytes: int
    request_bytes: int
    upload_seconds: float = 30


class Refusal(Exception):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Solver:
    """One place in the pool, and the process that holds it now."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.child: Child | None = None

    async def start(self) -> Child:
        if self.child and self.child.exit_status is not None:
            await self.kill()  # it died while idle, and its pipes are still open
        if self.child is None:
            self.child = Child(worker.__name__, self.limits.solve_seconds, self.limits.solve_bytes)
        return self.child

    async def kill(self) -> None:
        child, self.child = self.child, None
        if child:
            child.kill()  # here, since the wait that follows can be cancelled before it begins
            await asyncio.to_thread(child.close)

    async def solve(self, body: bytes) -> tuple[int, bytes]:
        seconds = self.limits.solve_seconds
        try:
            async with asyncio.timeout(seconds):
                return await self._exchange(body)
        except TimeoutError:
            raise Refusal(504, f"the solve passed the service's limit of {seconds:g} s") from None
        except OSError:
            raise Refusal(500, "the solver process died: the service's log may say why") from None

    async def _exchange(self, body: bytes) -> tuple[int, bytes]:
        try:
            child = await self.start()
            reply = await asyncio.wrap_future(child.ask(body))
        except BaseException:  # its late reply must never reach the next request
            await self.kill()
            raise
        (status,) = worker.STATUS.unpack_from(reply)
        if status >= 500:  # a solver that failed may have left the process unsound
            await self.kill()
        return status, reply[worker.STATUS.size :]


class Pool:
    def __init__(self, limits: Limits) -> None:
        self.limits, self.admitted = limits, 0
        self._solvers = [Solver(limits) for _ in range(limits.workers)]
        self._idle: asyncio.LifoQueue[Solver] = asyncio.LifoQueue()

    async def start(self) -> None:
        for solver in self._solvers:
            await solver.start()
            self._idle.put_nowait(solver)

    async def stop(self) -> None:
        for solver in self._solvers:
            await solver.kill()

    async def solve(self, body: bytes) -> tuple[int, bytes]:
        """A status and a JSON body. Cancelling the call ends the solve."""
        if self.admitted >= self.limits.workers + self.limits.queue:
            raise Refusal(503, "the service is busy")
        self.admitted += 1
        try:
            solver = await self._idle.get()
            try:
                return await solver.solve(body)
            finally:
                self._idle.put_nowait(solver)
        finally:
            self.admitted -= 1
