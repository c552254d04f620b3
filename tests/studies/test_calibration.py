import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.families.catalogue import FAMILIES
from bayescensor.studies.calibration import calibrate, usual_setting


def smallest_p_value(below):
    return min(stats.kstest(values, "uniform").pvalue for values in below.values())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("scheme", ["Type-II", "interval"])
def test_the_posterior_is_calibrated(family, scheme):
    priors, plans = usual_setting(family)
    below = calibrate(family, priors, plans[scheme], "quadrature", 25 if len(priors) < 3 else 10, seed=len(family))
    assert smallest_p_value(below) > 0.01 / (2 * len(FAMILIES))
    assert np.abs(stats.norm.ppf(list(below.values()))).max() < 4.5


def test_the_check_notices_a_wrong_posterior():
    priors, plans = usual_setting("weibull")
    below = calibrate("weibull", priors, plans["Type-II"], "quadrature", 60, 1, priors | {"shape": bc.Gamma(18, 12)})
    assert smallest_p_value(below) < 0.01 / (2 * len(FAMILIES))
