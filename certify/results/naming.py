"""What the commands call the files that they write."""

import re
from pathlib import Path

DEFAULT_FOLDER = Path("certify-out")
LONGEST_STEM = 100


def file_name(source: str | Path, ending: str) -> str:
    """After the file that the command was given, never after text inside it."""
    stem = re.sub(r"[^\w.-]+", "_", Path(source).stem).strip(".")[:LONGEST_STEM] or "problem"
    return f"{stem}.{ending}"
