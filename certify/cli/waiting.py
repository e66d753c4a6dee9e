"""While a command works: it shows what goes on, and a time limit or Ctrl-C ends its search."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from types import FrameType

from certify.support import stopping
from certify.support.progress import Progress
from proofs_checks.verdict import BadInput, printable

# Where standard error is no terminal, a line tells what goes on. A quick command prints none.
FIRST_LINE, LATER_LINES = 5.0, 10.0  # seconds
STOPPING = "Stopping with the best so far. Press Ctrl-C again to quit at once."


@contextmanager
def progress(first: str, time_limit: float | None = None) -> Iterator[Progress]:
    """Yields the function that takes each message."""
    if time_limit is not None and not time_limit > 0:
        raise BadInput("expected a number of seconds above 0", "--time-limit")
    shown = _spinner(first) if sys.stderr.isatty() else _lines(first)
    with stopping.time_limit(time_limit) as limit, _ending_search_at_ctrl_c(limit), shown as report:
        yield report


@contextmanager
def _spinner(first: str) -> Iterator[Progress]:
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(first)) as status:
        yield lambda message: status.update(Text(printable(message)))


@contextmanager
def _lines(first: str) -> Iterator[Progress]:
    latest, began, is_done = [first], perf_counter(), threading.Event()

    def tell() -> None:
        pause = FIRST_LINE
        while not is_done.wait(pause):
            print(
                f"[{perf_counter() - began:.0f} s] {printable(latest[0])}",
                file=sys.stderr,
                flush=True,
            )
            pause = LATER_LINES

    teller = threading.Thread(target=tell, daemon=True)
    teller.start()
    try:
        yield lambda message: latest.__setitem__(0, message)
    finally:
        is_done.set()
        teller.join()


@contextmanager
def _ending_search_at_ctrl_c(limit: stopping.TimeLimit) -> Iterator[None]:
    """Outside a search, and the second time, Ctrl-C ends the command as it always does."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def handler(number: int, frame: FrameType | None) -> None:
        if limit.is_interrupted or not limit.searches:
            usual(number, frame)
        limit.is_interrupted = True
        print(f"\n{STOPPING}", file=sys.stderr, flush=True)

    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
