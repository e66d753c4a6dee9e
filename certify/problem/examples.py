"""The shipped examples."""

import tomllib
from pathlib import Path

from certify.support.files import data_folder
from proofs_checks.parser import suggestion
from proofs_checks.verdict import BadInput


def examples() -> dict[str, str]:
    """Lists the shipped examples.

    Returns
    -------
    dict
        The title of each, by the name that `load` and the commands take.

    Examples
    --------
    >>> import certify
    >>> certify.examples()["tanks"]
    'Six tanks'
    """
    paths = sorted(data_folder("models").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["name"] for path in paths}


def example_path(name: str) -> Path:
    known = list(examples())
    if name not in known:
        raise BadInput(f"no such example{suggestion(name, known)}", name)
    return data_folder("models") / f"{name}.toml"
