"""What a result opens with, and when an answer is an extrapolation."""

import numpy as np
import pytest
from cases import ENTERED_LATE, FLUID, HEAVY
from scipy import stats

import bayescensor as bc
from bayescensor.summaries.headline import hazard_trend


def ideal_sample(law):
    return bc.Lifetimes.complete(law.ppf((np.arange(200) + 0.5) / 200))


@pytest.mark.parametrize("method", ["mle", "quadrature"])
@pytest.mark.parametrize(
    "law, family, finding",
    [
        (stats.weibull_min(2), "weibull", "rises"),
        (stats.weibull_min(0.6), "gamma", "falls"),
        (stats.expon(), "weibull", "unclear"),
        (stats.fisk(2), "loglogistic", "rises, then falls"),
    ],
)
def test_whether_the_hazard_rises(law, family, finding, method):
    trend = hazard_trend(bc.fit(ideal_sample(law), family, method).answer)
    assert trend.finding == finding and not trend.assumed


@pytest.mark.parametrize("family, fixed", [("rayleigh", None), ("gompertz", None), ("weibull", {"shape": 2})])
def test_a_trend_that_the_model_imposes_is_not_called_a_finding(family, fixed):
    assert "rises by assumption" in str(bc.fit(FLUID, family, "mle", fixed=fixed))


@pytest.mark.parametrize(
    "data, quantity, beyond",
    [
        (FLUID, bc.Quantile(0.1), False),
        (FLUID, bc.Survival(7), False),
        (FLUID, bc.Survival(30), True),
        (FLUID, bc.Quantile(1e-4), True),
        (HEAVY, bc.Quantile(0.1), True),
        (HEAVY, bc.MeanLife(), True),
        (ENTERED_LATE, bc.Survival(8), True),
        (ENTERED_LATE, bc.Survival(8, age=4), False),
    ],
)
def test_an_answer_beyond_the_data_says_so(data, quantity, beyond):
    table = bc.fit(data, "weibull", "mle").table([quantity])
    assert ("extrapolation" in [found.code for found in table.attrs["diagnostics"]]) == beyond


@pytest.mark.parametrize(
    "header, unit",
    [("Hours", "hours"), ("Life (h)", "hours"), ("days_to_failure", "days"), ("time", None), ("t", None)],
)
def test_lives_are_in_the_files_unit(header, unit, tmp_path):
    path = tmp_path / "test.csv"
    path.write_text(f"{header}\n3\n5\n6\n9\n")
    fit = bc.load(bc.fit(bc.read(path), "weibull", "mle").save(tmp_path / "fit.nc"))
    first_row = next(line for line in str(fit).splitlines() if line[:1].isalpha() and " to " in line)
    assert fit.data.time_unit == unit and first_row.startswith("B10 life") and (unit or "") in first_row
