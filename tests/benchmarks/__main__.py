"""Measures certify against its peers and its targets. docs/benchmarks.md gives the method."""

import argparse
import os
import platform
import re
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from certify.support.files import write_atomically
from tests.benchmarks.peers.environment import install
from tests.benchmarks.running import ROOT, cores, pool
from tests.benchmarks.tables import Row, markdown, summary, with_section

PAGE = ROOT / "docs" / "benchmarks.md"
PEERS = ("do-mpc", "immrax")
GROUPS = {
    "do-mpc": "peers.against_do_mpc:measure",
    "immrax": "peers.against_immrax:measure",
    "fatrop": "peers.against_fatrop:measure",
    "boards": "boards:sizes",
    "agreement": "boards:agreement",
    "processes": "processes:measure",
    "tolerance": "tolerance:measure",
    "search": "search:measure",
    "real": "real_plants:measure",
    "sensors": "sensors:measure",
    "proofs": "proofs:measure",
    "replay": "long_logs:measure",
    "campaign": "workers:measure",
    "scale": "scale:measure",
    "continuous": "tightness:continuous",
    "tightness": "tightness:sampled",
    "fusion": "fusion:measure",
}
LONG_AUDITS = ("scale", "continuous")  # they leave a core idle for minutes
UNTIMED = ("tightness", "fusion")  # so these use it, at the lowest priority


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    known = [*GROUPS, "peers"]
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"{', '.join(known)}; by default all"
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="small sizes, to try the harness")
    mode.add_argument("--write", action="store_true", help="put the tables in docs/benchmarks.md")
    options = parser.parse_args()
    if unknown := [name for name in options.groups if name not in known]:
        parser.error(f"no group is named {unknown[0]!r}: choose from {', '.join(known)}")
    wanted = {*(options.groups or GROUPS), *(PEERS if "peers" in options.groups else ())}
    options.groups = [name for name in GROUPS if name in wanted]
    return options


def hardware() -> str:
    description = Path("/proc/cpuinfo")
    named = description.exists() and re.search(r"model name\s*: (.*)", description.read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{named[1] if named else platform.machine()}, {cores()} cores, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


def run_group(name: str, quick: bool) -> tuple[list[Row], float]:
    """In a fresh process, so that no group meets another's caches or garbage."""
    module, function = GROUPS[name].split(":")
    measure = getattr(import_module(f"tests.benchmarks.{module}"), function)
    began = perf_counter()
    with TemporaryDirectory(prefix="certify-bench-") as folder, pool(1) as process:
        process.submit(os.nice, 19 if name in UNTIMED else 0).result()
        rows = process.submit(measure, Path(folder), quick).result()
    return rows, perf_counter() - began


def main() -> int:
    """Exits with 1 if a group could not run. A missed target is a result, not an error."""
    options, missed, broken = read_options(), [], []
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if set(PEERS) & set(options.groups):
        install()
    print(f"{hardware()}. Load average {os.getloadavg()[0]:.1f}.")
    if options.quick:
        print("Quick sizes: these figures say nothing about the targets.")
    began, started = perf_counter(), {}
    with ThreadPoolExecutor(1) as background:
        for name in options.groups:
            print(f"\n## {name}\n", flush=True)
            if name in LONG_AUDITS and not started:
                untimed = [other for other in options.groups if other in UNTIMED]
                started = {one: background.submit(run_group, one, options.quick) for one in untimed}
            try:
                early = started.get(name)
                rows, seconds = early.result() if early else run_group(name, options.quick)
            except Exception:
                traceback.print_exc()
                broken.append(name)
                continue
            print(f"{markdown(rows)}\n\nThis group took {seconds:.0f} s.", flush=True)
            missed += [f"{name}: {row.what}" for row in rows if row.met is False]
            if options.write:
                text = f"{summary(rows)}\n\nMeasured on {date.today()}: {hardware()}."
                write_atomically(PAGE, with_section(PAGE.read_text("utf-8"), name, text))
    print(f"\nTargets missed: {len(missed)}. In all, {perf_counter() - began:.0f} s.")
    for line in missed:
        print(f"  {line}")
    if broken:
        print(f"Could not run: {', '.join(broken)}", file=sys.stderr)
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())
