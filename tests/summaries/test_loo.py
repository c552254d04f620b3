"""Leave-one-out, against the exponential's closed form."""

import numpy as np
import pytest
from conjugate import PRIOR, log_marginal

import bayescensor as bc


@pytest.mark.parametrize("entry", [None, [0.5, 0, 1, 2]])
def test_loo_leaves_out_one_unit_at_a_time(entry):
    data = bc.Lifetimes.right_censored([2, 9, 4, 30], [1, 1, 0, 0], [3, 2, 300, 1], entry=entry)
    failed, lived = np.array([1, 1, 0, 0]), data.lower - (entry or 0)
    total = data.counts @ lived
    exact = data.counts @ (log_marginal(5, total) - log_marginal(5 - failed, total - lived))
    found = bc.fit(data, "exponential", "quadrature", PRIOR).loo()
    assert found.elpd == pytest.approx(exact, abs=0.03) and found.pointwise["count"].sum() == 306
    assert found.diagnostics[0].severity == "info" and "elpd" in str(found)


def test_loo_flags_a_unit_that_moves_the_posterior():
    data = bc.Lifetimes.complete([1, 1.1, 0.9, 1.2, 0.8, 400])
    with pytest.warns(bc.DiagnosticWarning, match="Pareto k"):
        bc.fit(data, "exponential", "quadrature", {"rate": bc.Gamma(1, 1)}).loo()
