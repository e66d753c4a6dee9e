"""What the default tolerance adds to the time of an audit."""

import logging
from pathlib import Path
from time import process_time

import numpy as np

import certify
from proofs_checks.design import _remembered
from tests.benchmarks.tables import Row, measured
from tests.real_plants import first_problem_of


def measure(folder: Path, quick: bool) -> list[Row]:
    logging.disable(logging.WARNING)
    problems = {"cart": first_problem_of("README.md")}
    problems |= {} if quick else {name: certify.load(name) for name in certify.examples()}
    rows = []
    for name, problem in problems.items():
        plain = problem.replace({"tolerance": "rounding"})
        pairs = [(_seconds(problem), _seconds(plain)) for _ in range(5)]
        rows.append(measured(name, np.divide(*np.min(pairs, axis=0)), at_most=1.5))
    return rows


def _seconds(problem: certify.Problem) -> float:
    _remembered.cache_clear()
    began = process_time()
    certify.audit(problem)
    return process_time() - began
