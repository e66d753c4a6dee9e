"""Where shipped data lives, and how files are written."""

import os
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from proofs_checks.verdict import BadInput


def data_folder(name: str) -> Path:
    """`models` or `reports`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parent / name


def cache_folder() -> Path:
    """For what is compiled once. It may be deleted at any time."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "certify"


def write_atomically(path: Path, content: str | bytes) -> Path:
    """A reader sees the old file or the new one, never a part, even after a power cut."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    draft = path.parent / f".{uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise BadInput(f"the file cannot be written: {cause.lower()}", str(path)) from None
    finally:
        with suppress(OSError, ValueError):
            draft.unlink()
    return path
