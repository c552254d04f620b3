"""A family built from another, and a parameter with two bounds, need nothing from the estimators."""

import numpy as np
import pytest
from cases import MYELOMA

import bayescensor as bc
from bayescensor.families.catalogue import resolve


class Thinned(bc.Family):
    """The base's cumulative hazard times a share. With the exponential's rate held, that is the exponential again."""

    def __init__(self, base):
        self.base = resolve(base)
        self.name, self.parameters = f"thinned({self.base.name})", (*self.base.parameters, bc.Between("share", 0, 1))

    def log_survival(self, t, *parameters):
        return parameters[-1] * self.base.log_survival(t, *parameters[:-1])


@pytest.mark.parametrize("method", ["mle", "em"])
def test_the_maximum_is_that_of_the_same_law_stated_plainly(method):
    plain, fit = (
        bc.fit(MYELOMA, "exponential", "mle"),
        bc.fit(MYELOMA, Thinned("exponential"), method, fixed={"rate": 0.1}),
    )
    assert fit.family == "thinned(exponential)"
    assert (fit.estimates["share"], fit.se["share"]) == pytest.approx(
        (10 * plain.estimates["rate"], 10 * plain.se["rate"]), rel=1e-5
    )
    profile = fit.interval(kind="profile")["share"]
    np.testing.assert_allclose(profile, 10 * np.array(plain.interval(kind="profile")["rate"]), rtol=1e-5)


def test_the_range_is_checked_and_its_end_is_named():
    with pytest.raises(ValueError, match="above 0 and below 1"):
        bc.fit(MYELOMA, Thinned("exponential"), "mle", fixed={"share": 1.5})
    with pytest.raises(bc.NoEstimateError, match="share goes to 1"):
        bc.fit(MYELOMA, Thinned("exponential"), "mle", fixed={"rate": 0.01})
