"""Makes every run of the tests the same: one thread, and no randomness in Hypothesis.

It also picks the tests of `make quick`.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # read once, when NumPy loads

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the first test of each file")


def pytest_collection_modifyitems(config, items):
    """A rule in place of a list, so that a new file or package takes part with no further step."""
    if config.getoption("--quick"):
        firsts = {}
        for item in items:
            firsts.setdefault(item.path, item)
        config.hook.pytest_deselected(items=[i for i in items if i is not firsts[i.path]])
        items[:] = firsts.values()
