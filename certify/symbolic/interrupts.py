"""Keeps Ctrl-C from being lost inside CasADi.

Python reports Ctrl-C as an exception, raised in whatever code is running. CasADi discards such an
exception while it converts the arguments of any operation, and IPOPT turns it into a failed solve.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

# Programs also stop by an exception from their own handler of a termination or of a time limit.
STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]
Handler = Callable[[int, FrameType | None], object]


@contextmanager
def interruptible() -> Iterator[None]:
    """What a signal's handler raises within the block leaves the block, whoever caught it."""
    if threading.current_thread() is not threading.main_thread():
        yield  # handlers run in the main thread only
        return
    raised: list[BaseException] = []

    def remembering(handler: Handler, number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as interruption:
            raised.append(interruption)
            raise

    try:
        with ExitStack() as restoring:
            for number in STOP_SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    restoring.callback(signal.signal, number, handler)
                    signal.signal(number, partial(remembering, handler))
            yield
    finally:
        if raised:
            raise raised[0] from None
