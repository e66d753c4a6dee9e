"""Child processes: the service's solvers, the searches for limits, and a campaign's workers.

The parent holds a `Child`, and the module that it starts makes a `Parent`. Requests go down the
child's standard input, and replies come back up its standard output. The first of these pipes is
also a lifeline: it closes when the parent ends, however that ends, and the child then exits.
"""

import os
import struct
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO, NoReturn

from certify.support.launching import child_environment

LENGTH = struct.Struct("!Q")  # in bytes, of the message that follows
STDIN, STDOUT, STDERR = 0, 1, 2


class ChildDied(OSError):
    """The child ended before it replied."""


class Child:
    """A fresh interpreter that runs a module.

    It is not forked, since solvers do not survive that. Nor does it come from `multiprocessing`,
    which would run the user's script again.
    """

    def __init__(self, module: str, *arguments: object) -> None:
        self._process = subprocess.Popen(
            # -P keeps a stray file in the current folder from shadowing a library.
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=child_environment(),
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its children
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        # A thread waits on the pipes, so that the parent can time out, or mind several children.
        self._messenger = ThreadPoolExecutor(max_workers=1)

    @property
    def exit_status(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    def ask(self, request: bytes) -> Future[bytes]:
        """The reply, or `ChildDied`. To give up on it, kill the child."""
        return self._messenger.submit(self._exchange, request)

    def _exchange(self, request: bytes) -> bytes:
        with suppress(OSError):
            _send(self._requests, request)
            if (reply := _receive(self._replies)) is not None:
                return reply
        raise ChildDied(f"process {self._process.pid} ended before it replied")

    def kill(self) -> None:
        """Ends it at once, without waiting for it to go."""
        self._process.kill()

    def close(self) -> None:
        """Ends it, waits for it to go, and frees its pipes."""
        self.kill()
        self._process.wait()
        self._messenger.shutdown()
        self._replies.close()
        with suppress(OSError):  # closing tries again to send a request that the child never took
            self._requests.close()


class Parent:
    """The child's end of the pipes. Once it is made, this process ends when its parent does."""

    def __init__(self) -> None:
        self._replies = os.fdopen(os.dup(STDOUT), "wb")
        os.dup2(STDERR, STDOUT)  # whatever a solver prints stays out of the replies
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> NoReturn:
        # Not `sys.stdin`: Python aborts if it exits while a thread is reading that.
        with os.fdopen(os.dup(STDIN), "rb") as lifeline:
            while (request := _receive(lifeline)) is not None:
                self._requests.put(request)
        os._exit(0)  # the main thread may be deep in a solve

    def serve(self, answer: Callable[[bytes], bytes]) -> NoReturn:
        """Answers each request in turn."""
        while True:
            reply = answer(self._requests.get())
            try:
                _send(self._replies, reply)
            except BrokenPipeError:  # the parent has just ended, and nobody wants a traceback
                os._exit(0)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(LENGTH.pack(len(message)) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes | None:
    """None if the pipe closes before a whole message has come."""
    header = pipe.read(LENGTH.size)
    if len(header) < LENGTH.size:
        return None
    (length,) = LENGTH.unpack(header)
    message = pipe.read(length)
    return message if len(message) == length else None
