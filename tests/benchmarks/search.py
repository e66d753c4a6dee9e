"""Searches that are hard, or that fail: how long a user waits, and for what."""

from pathlib import Path

import certify
from tests.benchmarks.running import ROOT, command, only_if, seconds
from tests.benchmarks.tables import Row, measured

PLANTS = ROOT / "tests" / "plants" / "hard"


def measure(folder: Path, quick: bool) -> list[Row]:
    start = command(folder, "audit", PLANTS / "polymer.toml", "--json")
    refuted = measured("Polymerisation, whose start is refuted", [start.seconds], "s", under=3)
    rows = [only_if(start.json["verdict"] == "refuted", refuted)]
    if quick:
        return rows
    reactor = command(folder, "audit", PLANTS / "bioreactor.toml")
    servo = command(folder, "audit", PLANTS / "servo.toml", "--json")
    finer = certify.load(PLANTS / "servo.toml").replace({"substeps": 8}).save(folder / "finer.toml")
    advised = measured("Servo, to its tested advice of 8 substeps", [servo.seconds], "s")
    found = command(folder, "limits", "pendulum", "--json")
    return [
        *rows,
        seconds("Bioreactor, which needs a simple plan", [reactor]),
        only_if("Set substeps = 8: tested" in servo.json["reason"], advised),
        seconds("Servo, with 8 substeps", [command(folder, "audit", finer)]),
        seconds("`limits` of the pendulum, all six", [found], under=60),
    ]
