"""Plans and studies with covariates."""

import json

import numpy as np
import pytest
from scipy import special

import bayescensor as bc
from bayescensor.cli.main import main

TRUTH, USE = {"rate": 1.0, "x": -1.0}, bc.Quantile(0.1, at={"x": -1})
ARMS = bc.Arms([({"x": 0}, "5,0*29"), ({"x": 1}, "0*9,5")])


def test_the_exponentials_closed_forms():
    assert ARMS.information("exponential", TRUTH, formula="x") == pytest.approx(np.array([[40, -10], [-10, 10]]))
    variance = 4 / 30 + 1 / 10  # of twice the one log life, less the other
    assert ARMS.precision("exponential", TRUTH, USE, formula="x") == pytest.approx(np.exp(1.959964 * variance**0.5))
    assert bc.units_needed(
        "exponential", TRUTH, ARMS, USE, np.exp(1.96 * variance**0.5 / 2), formula="x"
    ).units == pytest.approx(200, abs=3)
    table = bc.study(
        "exponential", TRUTH, ARMS, ["mle", "lindley"], formula="x", quantities=[USE], replications=3000, seed=1
    ).table
    slope = table.set_index(["parameter", "method"]).loc["x", "mle"]
    assert slope["variance"] == pytest.approx(special.polygamma(1, [10, 30]).sum(), abs=4 * slope["variance_mcse"])
    assert bc.Arms([({"x": 0}, "0"), ({"x": 1}, "0")]).duration("exponential", TRUTH, formula="x") == pytest.approx(
        1 + 1 / np.e - 1 / (1 + np.e), rel=0.05
    )


@pytest.mark.parametrize("plan", [bc.ProgressiveType1(50, [2]), bc.ProgressiveType2("0*50")])
def test_the_information_under_steps(plan):
    test = bc.Arms([(bc.Steps([0.4], {"x": [0, 1]}), plan)])
    late = 50 * np.exp(-0.4) * (-np.expm1(-1.6 * np.e) if plan.kind == "progressive_type1" else 1)
    expected = np.array([[50 * -np.expm1(-0.4) + late, -late], [-late, late]])
    np.testing.assert_allclose(test.information("exponential", TRUTH, formula="x"), expected, rtol=1e-3)


@pytest.mark.parametrize("plan", [bc.ProgressiveInterval(30_000, [0.3, 0.6, 0.9, 1.2], [0.1, 0, 0, 1]), "40,0*199,40"])
def test_a_study_under_steps_has_the_planned_variance(plan):
    test, truth = bc.Arms([(bc.Steps([0.5], {"x": [0, 1]}), plan)]), {"shape": 1.5, "scale": 1.5, "x": -0.7}
    table = bc.study("weibull", truth, [test], ["mle"], formula="x", replications=500, seed=1).table.set_index(
        "parameter"
    )
    expected = np.linalg.inv(test.information("weibull", truth, formula="x"))[2, 2]
    assert table.loc["x", "variance"] == pytest.approx(expected, rel=0.25) and table["coverage"].min() > 0.91


def test_bootstrap_intervals_in_a_study_are_exact_for_a_pivot():
    study = bc.study(
        "exponential",
        {"rate": 1},
        "0*2,5",
        ["mle"],
        kind=["wald", "bootstrap"],
        replications=300,
        seed=1,
        resamples=400,
    )
    found = study.table.set_index("kind").loc["bootstrap"]
    width = np.diff(special.gammaincinv(3, [0.025, 0.975]))[0] / 2  # of the exact interval, on average
    assert found["coverage"] == pytest.approx(0.95, abs=0.04) and found["width"] == pytest.approx(
        width, abs=4 * found["width_mcse"]
    )


def test_the_data_remember_their_arms():
    data = ARMS.simulate("exponential", TRUTH, 1, formula="x")
    fit = bc.fit(data, "exponential", "quadrature", formula="x")
    again = bc.posterior_predictive(fit, 1).replicates[0]
    assert np.bincount(again.covariates["x"].astype(int), again.counts * np.isfinite(again.upper)).tolist() == [30, 10]
    table = bc.study(
        "exponential", TRUTH, ARMS, ["mle", "quadrature"], formula="x", kind="bootstrap", replications=4, seed=1
    ).table
    assert (table["used"] == 4).all() and np.isfinite(table["width"]).all()


def test_a_study_of_batches():
    test, truth = bc.Arms([({"lot": lot}, "0*5") for lot in range(20)]), {"mu": 0, "sigma": 1, "sd[lot]": 0.7}
    table = bc.study("lognormal", truth, test, ["mle"], formula="(1|lot)", replications=150, seed=1).table.set_index(
        "parameter"
    )
    assert table.loc["mu", "variance"] == pytest.approx((0.49 + 1 / 5) / 20, abs=4 * table.loc["mu", "variance_mcse"])
    assert not table["failed"].any()


def test_a_model_file(tmp_path):
    (tmp_path / "model.toml").write_text(
        """
        format = 1
        family = "weibull"
        formula = ["x", "shape ~ z"]
        methods = ["mle"]
        quantities = [{ quantile = 0.1, at = { x = 0, z = 0 } }]
        [study]
        truths = [{ shape = 2, scale = 1, x = -1, "shape ~ z" = 0.3 }]
        plans = [{ kind = "arms", arms = [[{ x = 0, z = 0 }, "0*30"], [{ x = 1, z = 1 }, "0*19,10"]] }]
        kind = "bootstrap"
        options = { resamples = 100 }
        replications = 3
        """
    )
    assert bc.read_model(tmp_path / "model.toml").study().table["used"].tolist() == [3] * 5


@pytest.mark.parametrize(
    ("where", "reading"),
    [
        (["--arm", "x=0@300", "--arm", "x=1@100"], []),
        (["--steps", "x=0@0,1@0.5", "--units", "400"], ["--steps", "x=0@0,1@0.5"]),
    ],
)
def test_from_the_command_line(where, reading, tmp_path, capsys):
    def run(*words):
        with pytest.raises(SystemExit, match="0"):
            main([*words, "--family", "exponential", "--formula", "x"])
        return capsys.readouterr().out

    test, asked = (
        [*where, "--truth", "rate=1,x=-1", "--inspect", "0.25,0.5,0.75,1"],
        ["--quantile", "0.1", "--use", "x=0"],
    )
    run("simulate", *test, "--seed", "1", "-o", str(tmp_path / "test.csv"))
    found = json.loads(run("fit", str(tmp_path / "test.csv"), *reading, *asked, "--method", "mle", "--json"))
    slope, planned = found["results"][0]["parameters"]["x"], json.loads(run("plan", *test, *asked, "--json"))
    assert abs(slope["estimate"] + 1) < 3 * slope["se"] and slope["se"] == pytest.approx(planned["se"]["x"], rel=0.1)
    assert "within a factor of" in run("plan", *test, *asked)


def test_refusals():
    for attempt in (
        lambda: ARMS.simulate("exponential", {"rate": 1}),
        lambda: bc.study("exponential", TRUTH, "0*9", formula="x"),
    ):
        with pytest.raises(ValueError, match="both or neither"):
            attempt()
    with pytest.raises(ValueError, match="No value for x"):
        ARMS.simulate("exponential", {"rate": 1}, formula="x")
    with pytest.raises(ValueError, match="same covariates"):
        bc.Arms([({"x": 0}, "0"), ({"z": 0}, "0")])
