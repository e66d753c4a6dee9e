"""A fixed number of solver processes. One that overruns, or is no longer wanted, is killed."""

import asyncio
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from dataclasses import dataclass

from certify.service import worker
from certify.support.launching import child_command, child_environment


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
        self.process: Process | None = None

    async def start(self) -> Process:
        if self.process is None or self.process.returncode is not None:
            limits = self.limits
            self.process = await asyncio.create_subprocess_exec(
                *child_command(worker.__name__, limits.solve_seconds, limits.solve_bytes),
                stdin=PIPE,
                stdout=PIPE,
                env=child_environment(),
                start_new_session=True,  # Ctrl-C is for the service, which then ends its workers
            )
        return self.process

    async def kill(self) -> None:
        process, self.process = self.process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def solve(self, body: bytes) -> tuple[int, bytes]:
        seconds = self.limits.solve_seconds
        try:
            async with asyncio.timeout(seconds):
                return await self._exchange(body)
        except TimeoutError:
            raise Refusal(504, f"the solve passed the service's limit of {seconds:g} s") from None
        except (asyncio.IncompleteReadError, OSError):
            raise Refusal(500, "the solver process died: the service's log may say why") from None

    async def _exchange(self, body: bytes) -> tuple[int, bytes]:
        try:
            process = await self.start()
            assert process.stdin and process.stdout
            process.stdin.write(worker.FRAME.pack(0, len(body)) + body)
            await process.stdin.drain()
            status, size = worker.FRAME.unpack(await process.stdout.readexactly(worker.FRAME.size))
            reply = await process.stdout.readexactly(size)
        except BaseException:  # its late reply must never reach the next request
            await self.kill()
            raise
        if status >= 500:  # a solver that failed may have left the process unsound
            await self.kill()
        return status, reply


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
