"""`python -m verdicts`, with `tests` on the path: the same trials on new seeds, for a long time."""

import argparse
import logging
import tempfile
import time
import traceback
from collections import Counter
from itertools import count
from pathlib import Path

from verdicts.files import LOOP_SEEDS
from verdicts.in_c import try_in_c
from verdicts.in_coq import try_in_coq
from verdicts.replanning import try_replanning
from verdicts.trials import try_design, try_log


def _in_coq(seed, _):
    tally, faults = try_in_coq([seed])
    assert not faults, "\n".join(faults)
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60, help="of processor time")
    parser.add_argument("--first", type=int, default=LOOP_SEEDS, help="the first seed")
    parser.add_argument(
        "--coq", action="store_true", help="hold the two checkers against each other"
    )
    parser.add_argument("--c", action="store_true", help="run each design's controller in C")
    options, tally = parser.parse_args(), Counter()
    logging.getLogger("certify").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        here = Path(folder)
        for seed in count(options.first):
            if time.process_time() > 60 * options.minutes:
                break
            tally["files"] += 1
            trials = (try_design, seed % 4 == 0), (try_log, here), (try_replanning, here)
            others = [(_in_coq, None)] * options.coq + [(try_in_c, None)] * options.c
            for trial, option in others or trials:
                try:
                    tally += trial(seed, option)
                except Exception:
                    tally["failures"] += 1
                    print(f"Seed {seed}\n{traceback.format_exc()}", flush=True)
    for what, number in sorted(tally.items()):
        print(f"{number:8,}  {what}")
    return int(tally["failures"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
