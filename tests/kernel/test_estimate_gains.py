"""The gains of a measurement update only decide its tightness, but must always be numbers."""

import numpy as np
import pytest

from proofs_checks.affine import form
from proofs_checks.estimates import _gains

SIZES = (0, 1e-320, 1, 3e299)


@pytest.mark.parametrize("of_state", SIZES)
@pytest.mark.parametrize("of_reading", SIZES)
def test_two_readings_that_nearly_agree_give_finite_gains(of_state, of_reading):
    x = [form(0.0, of_state * np.array([1, 1e-9, 1]), 0.0), form(1.0, None, 0.0)]
    zeros = [form(0.0, of_reading * np.array([1, 1 + gap, 0]), 0.0) for gap in (0, 1e-14)]
    with np.errstate(all="ignore"):
        assert np.isfinite(_gains(x, zeros, 3)).all()
