"""How a long search tells its caller what goes on."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The progress report of a caller who wants none."""
