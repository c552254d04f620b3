"""--by, questions with no condition, and the `replace` and `spares` commands."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import bayescensor as bc
from bayescensor.cli.main import app


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def document(*arguments):
    return json.loads(run(*arguments, "--method", "mle", "--family", "weibull", "--json"))


def written(path, shapes, scales, size=200, labels=("A", "B", "C"), stop=np.inf):
    rng, group = np.random.default_rng(1), np.repeat(np.arange(len(shapes)), size)
    load = rng.normal(size=len(group))
    lives = np.array(scales)[group] * rng.weibull(np.array(shapes)[group])
    columns = {"hours": np.minimum(lives, stop), "failed": 1 * (lives < stop), "design": np.array(labels)[group]}
    pd.DataFrame(columns | {"load": load}).to_csv(path / "test.csv", index=False)
    return path / "test.csv"


def test_unlike_shapes_give_each_groups_own_fit(tmp_path):
    path = written(tmp_path, [1, 4], [200, 100])
    found = document("fit", path, "--by", "design", "--at", 50)
    laws = [
        stats.weibull_min(*stats.weibull_min.fit(x, floc=0)) for _, x in pd.read_csv(path).groupby("design")["hours"]
    ]
    rows = {row["quantity"]: row for row in found["contrasts"]}
    assert rows["B10 life"]["ratio"] == pytest.approx(laws[1].ppf(0.1) / laws[0].ppf(0.1), rel=1e-3)
    assert rows["S(50)"]["difference"] == pytest.approx(laws[1].sf(50) - laws[0].sf(50), rel=1e-3)
    assert found["groups"].startswith("design = A lasts")
    assert "show that they differ" in found["groups"] and "different orders" in found["groups"]


@pytest.mark.parametrize(
    ("size", "formula", "words"),
    [(400, "design", "share one shape"), (8, ["design", "shapes ~ design"], "do not show that they are alike")],
)
def test_a_shape_is_shared_only_on_evidence(tmp_path, size, formula, words):
    found = document("fit", written(tmp_path, [2, 2], [100, 150], size), "--by", "design")
    assert found["formula"] == formula and words in found["groups"]


def test_numbers_are_levels_and_other_covariates_are_averaged(tmp_path):
    path = written(tmp_path, [2, 2, 2], [100, 300, 150], labels=(1, 2, 3))
    found = document("fit", path, "--by", "design", "--formula", "load", "--reference", 3)
    assert found["groups"].startswith("design = 2 lasts") and "as long as 3, the next of 3 groups" in found["groups"]
    medians = [row["ratio"] for row in found["contrasts"] if row["quantity"] == "B50 life over all units"]
    assert medians == pytest.approx([100 / 150, 2], rel=0.12)


def test_the_report_of_an_average_opens_with_the_groups(tmp_path):
    path = written(tmp_path, [1.5, 3], [100, 150], 40, labels=("<i>old", "new"))
    run("report", path, "--by", "design", "--method", "mle", "--seed", 1, "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "<i>old" not in page
    assert page.index("times as long as &lt;i&gt;old") < page.index("ratios to the reference") < page.index("Verdict")


def test_a_question_with_no_condition_is_answered_for_each_level(tmp_path):
    path = written(tmp_path, [2, 2], [100, 150])
    for formula, ending in (("design", ""), ("design + load", " over all units")):
        asked = [row["quantity"] for row in document("fit", path, "--formula", formula, "--at", 50)["answers"]]
        assert {f"reliability at 50 at design = {level}{ending}" for level in "AB"} <= set(asked)


def test_replace_and_spares(tmp_path):
    path = written(tmp_path, [3, 3], [100, 200], stop=150)
    costs = ("--planned-cost", 1, "--failure-cost", 5)
    first, second = document("replace", path, *costs, "--formula", "design")["conditions"]
    assert (first["age"], second["age"]) == pytest.approx((50.3, 100.5), rel=0.1)
    run(
        "replace",
        path,
        *costs,
        "--family",
        "weibull",
        "--formula",
        "design",
        "--use",
        "design=A",
        "-o",
        tmp_path / "a.html",
    )
    assert "Replace at" in (tmp_path / "a.html").read_text()
    stock = document("spares", path, "--period", 20, "--formula", "design")
    assert stock["expected"] < stock["count"] < stock["units"]


@pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
def test_plots_of_several_conditions_and_of_a_population(tmp_path):
    fit = bc.fit(
        bc.read(written(tmp_path, [2, 2], [100, 150]), covariates=["design", "load"]),
        "weibull",
        "mle",
        formula="design + load",
    )
    frame = pd.DataFrame({"design": ["A", "B", "B"], "load": [0, 1, np.nan], "note": "unused"})
    for plot in (bc.plots.survival, bc.plots.cdf, bc.plots.hazard, bc.plots.density):
        labels = plot(fit, Figure().subplots(), at=frame).get_legend_handles_labels()[1]
        assert labels == ["design = A, load = 0", "design = B, load = 1"]
    (line,) = bc.plots.survival(fit, Figure().subplots(), at={"design": "B"}, over="data").lines
    right = fit.survival(line.get_xdata()[[50, 100]], at={"design": "B"}, over="data")["estimate"]
    assert line.get_label() == "design = B over all units" and line.get_ydata()[[50, 100]] == pytest.approx(
        right.to_numpy()
    )
    assert "Kaplan-Meier" in bc.plots.survival(fit, Figure().subplots(), over="data").get_legend_handles_labels()[1]


def test_curves_drawn_one_after_another_name_their_conditions(tmp_path):
    fit = bc.fit(
        bc.read(written(tmp_path, [2, 2], [100, 150]), covariates=["design"]), "weibull", "mle", formula="design"
    )
    ax = Figure().subplots()
    for level in "AB":
        bc.plots.survival(fit, ax, at={"design": level})
    assert {"Weibull, MLE, design = A", "Weibull, MLE, design = B"} <= set(ax.get_legend_handles_labels()[1])
    assert ax.get_xlabel().endswith("each curve's condition")


def test_a_group_with_its_own_shape_is_judged_by_its_own_data(tmp_path):
    found = document("fit", written(tmp_path, [3, 0.6], [80, 4000], 300, stop=150), "--by", "design")
    beyond = {row["quantity"] for row in found["answers"] if "extrapolation" in row["warnings"]}
    assert beyond == {"median life at design = B"} and "by B10 life" in found["groups"]
    assert found["hazard"]["trend"] == "differs"
    text = " ".join(run("fit", tmp_path / "test.csv", "--by", "design", "--method", "mle").split())
    assert "rises at design = A; falls at design = B" in text
