"""Mutates a copy of the kernel, and reports the mutants that no test notices.

Exits with 1 if a survivor has no line in harmless.txt.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from hashlib import sha256
from pathlib import Path

from tests.mutation.mutants import mutants_of
from tests.mutation.runner import coverage, fate, prepare

HERE = Path(__file__).resolve().parent
ARITHMETIC = "affine derivative elementary graph interval norms ranges rounding zonotopes"
SUITES = {module: ["arithmetic"] for module in ARITHMETIC.split()}
SUITES["affine"] += ["kernel/test_design_rules.py"]
SUITES["parser"] = ["problem/test_expression_parser.py", "arithmetic/test_graph_rules.py"]
SUITES["parser"] += ["kernel/test_certificate_reader.py"]
SUITES["logs"] = [
    f"replaying/test_replay_{name}.py" for name in ("kernel", "limits", "transitions")
]
SUITES["logs"] += ["kernel/test_log_rules.py"]


def suites_of(module):
    return tuple(f"tests/{suite}" for suite in SUITES.get(module, ["kernel"]))


def choose(kernel, options):
    """Ordered by a hash, so that an edit to the kernel changes little of a sample."""
    mutants = [
        mutant
        for path in sorted(kernel.glob("*.py"))
        if not options.module or path.stem in options.module
        for mutant in mutants_of(path.stem, path.read_bytes())
    ]
    mutants.sort(key=lambda mutant: sha256(f"{options.seed} {mutant.key}".encode()).digest())
    chosen = [m for m in mutants[: options.sample] if not options.only or m.key in options.only]
    print(f"Trying {len(chosen)} of {len(mutants)} mutants")
    return chosen


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("--sample", type=int, metavar="N", help="try N mutants, and not all")
    parser.add_argument("--seed", type=int, default=0, help="picks the sample")
    parser.add_argument("--module", nargs="+", help="only these modules, such as hold or runs")
    parser.add_argument("--only", nargs="+", metavar="KEY", help="only these mutants")
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    explained = {line.split(" ")[0] for line in (HERE / "harmless.txt").read_text().splitlines()}
    fates = Counter()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve()
        prepare(HERE.parent.parent, copy)
        chosen = choose(copy / "proofs_checks", options)
        if not chosen:
            parser.error("no mutant matches")
        needed = {suite for mutant in chosen for suite in suites_of(mutant.module)}
        tests = coverage(copy, sorted(s for s in needed if os.path.dirname(s) not in needed))
        for number, mutant in enumerate(chosen, 1):
            own = {n: test for n, test in tests.items() if n.startswith(suites_of(mutant.module))}
            found = fate(copy, mutant, own)
            found = "harmless" if found == "survived" and mutant.key in explained else found
            fates[found] += 1
            print(f"{number:4} {found:9} {mutant.key} {mutant.change}")
    print(", ".join(f"{count} {name}" for name, count in fates.most_common()))
    return int(fates["survived"] > 0)


if __name__ == "__main__":
    sys.exit(main())
