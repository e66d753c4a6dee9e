"""Independent searches side by side. This module is also what each child process runs."""

import pickle
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from typing import TypeVar

from certify.support.children import Child, Parent
from certify.support.progress import Progress
from certify.support.stopping import binding_limit

Found = TypeVar("Found")
PATIENCE = 0.5  # seconds between looks at whether Ctrl-C was pressed


def in_processes(
    task: Callable[[str], Found], names: Sequence[str], workers: int, progress: Progress
) -> Iterator[Found]:
    """Yields `task(name)` for each name, as the results come.

    What a task raises is raised here. So is `OSError`, if a process cannot start or dies. If the
    search is interrupted, those that are not done are left out.
    """
    waiting, done = deque(names), 0
    limit = binding_limit()
    busy: dict[Future[bytes], Child] = {}
    progress(f"Seeking {len(names)} limits side by side")
    with ExitStack() as stack:
        count = min(workers, len(names))
        idle = [stack.enter_context(closing(Child(__name__))) for _ in range(count)]
        while waiting or busy:
            while waiting and idle:
                child = idle.pop()
                busy[child.ask(pickle.dumps((task, waiting.popleft())))] = child
            if limit and limit.is_interrupted:
                return
            for reply in wait(busy, PATIENCE, FIRST_COMPLETED).done:
                idle.append(busy.pop(reply))
                found, error = pickle.loads(reply.result())
                if error is not None:
                    raise error
                done += 1
                progress(f"Seeking {len(names)} limits side by side: {done} found")
                yield found


def _answer(request: bytes) -> bytes:
    """What the task returned and what it raised, of which one is None."""
    task, name = pickle.loads(request)
    try:
        return pickle.dumps((task(name), None))
    except Exception as error:
        # A traceback cannot be pickled, so it travels as text.
        error.add_note(f"This was raised in a child process:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


if __name__ == "__main__":
    Parent().serve(_answer)
