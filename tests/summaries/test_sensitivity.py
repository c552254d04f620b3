"""Power-scaling, against refits."""

import numpy as np
import pytest
from cases import FLUID
from conjugate import PRIOR, B
from scipy import special

import bayescensor as bc


def test_power_scaling_matches_a_refit():
    """Raising the prior of the log rate to a power α gives Gamma(2 α, 10 α)."""

    shape, rate = 8 + 2 * np.array([0.999, 1, 1.001]), B - 10 + 10 * np.array([0.999, 1, 1.001])
    means = np.array([shape / rate, special.digamma(shape) - np.log(rate)])
    variances = np.array([shape / rate**2, special.polygamma(1, shape)])
    shifts = (means[:, 2] - means[:, 0]) / 0.002 / np.sqrt(variances[:, 1])
    shares = np.log(variances[:, 0] / variances[:, 2]) / 0.002
    row = bc.fit(FLUID, "exponential", "quadrature", PRIOR).sensitivity().loc["rate"]
    assert (row["prior_shift"], row["prior_share"]) == pytest.approx(
        (min(shifts, key=abs), min(shares, key=abs)), rel=1e-3
    )
    assert not row["prior_drives"]
    with pytest.warns(bc.DiagnosticWarning, match="prior drives"):
        bc.fit(FLUID, "exponential", "quadrature", {"rate": bc.Gamma(30, 100)})
