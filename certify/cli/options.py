"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from certify.results.naming import DEFAULT_FOLDER, file_name
from proofs_checks.verdict import BadInput


class Method(StrEnum):
    FEEDBACK = "feedback"
    LIPSCHITZ = "lipschitz"


class Mode(StrEnum):
    FUSED = "fused"
    CLOUD = "cloud"
    LOCAL = "local"


class Engine(StrEnum):
    PYTHON = "python"
    C = "c"


DEFAULT_OUT = DEFAULT_FOLDER
ProblemArgument = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A problem file, or the name of an example.")
]
CertificatesArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="CERTIFICATE...",
        help="A certificate or a controller's journal, or the pieces of one run in order.",
    ),
]
MethodOption = Annotated[
    Method | None,
    typer.Option(
        "--method", metavar="|".join(Method), help="Use this method in place of the file's."
    ),
]
ModeOption = Annotated[
    Mode,
    typer.Option(
        "--controller",
        metavar="|".join(Mode),
        help="Who chooses each input: the cloud's plan, the local MPC, or both (fused).",
    ),
]
EngineOption = Annotated[
    Engine,
    typer.Option(
        "--engine", metavar="|".join(Engine), help="With c, the exported C code takes each step."
    ),
]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where files are written.")]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else.")
]
ReplanOption = Annotated[
    bool,
    typer.Option(
        "--replan", help="Let a step leave the tube under a new plan, and recover from faults."
    ),
]
TimeLimitOption = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="End the search for a plan after this long, with the best so far. So does Ctrl-C.",
    ),
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, metavar="N", help="The seed of the random draws.")
]


def assignments(pairs: list[str] | None, flag: str) -> dict[str, str]:
    """The values of a repeatable NAME=VALUE option."""
    found: dict[str, str] = {}
    for pair in pairs or []:
        name, sign, value = (part.strip() for part in pair.partition("="))
        if not (name and sign and value):
            raise BadInput(f"expected NAME=VALUE, but found {pair[:60]!r}", flag)
        if name in found:
            raise BadInput(f"{name[:60]!r} is given twice", flag)
        found[name] = value
    return found


def output_path(out: Path, source: str | Path, ending: str) -> Path:
    return out / file_name(source, ending)
