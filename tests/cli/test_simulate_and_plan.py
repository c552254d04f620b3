"""The `simulate` and `plan` commands."""

import json
import shlex

import pytest
import typer
from typer.testing import CliRunner

import bayescensor as bc
from bayescensor import datasets
from bayescensor.cli.commands.plan import plan
from bayescensor.cli.commands.simulate import simulate
from bayescensor.errors import InputError
from bayescensor.reader.reading import read

APP = typer.Typer()
APP.command()(simulate)
APP.command()(plan)
TRUTH = {"shape": 1.0, "scale": 1.0}
LAW = "--family weibull --truth shape=1 --truth scale=1"


def run(line):
    result = CliRunner().invoke(APP, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--plan 0*9,10", bc.ProgressiveType2("0*9,10")),
        ("--plan 3", bc.ProgressiveType2("3")),
        ("--units 8", bc.ProgressiveType2("0*8")),
        ("--units 8 --stop-after 3", bc.ProgressiveType2("0,0,5")),
        ("--units 8 --stop-at 0.7", bc.ProgressiveType1(8, [0.7])),
        ("--units 8 --stop-at 1e-9", bc.ProgressiveType1(8, [1e-9])),
        (
            "--units 30 --inspect 0.5,1,90,99 --proportions 0.25,0,0,1",
            bc.ProgressiveInterval(30, [0.5, 1, 90, 99], [0.25, 0, 0]),
        ),
        ("--units 30 --inspect 0.5,1 --withdraw 4", bc.ProgressiveInterval(30, [0.5, 1], removed=[4])),
        ("--units 30 --inspect 0.5,1 --withdraw 4 --exact", bc.ProgressiveType1(30, [0.5, 1], removed=[4])),
        ("--units 9 --stop-after 5 --stop-at 0.4", bc.Hybrid(9, 5, 0.4)),
        ("--units 9 --stop-after 5 --stop-at 9 --later", bc.Hybrid(9, 5, 9, "later")),
        ("--plan 2*4 --stop-at 0.4", bc.ProgressiveHybrid("2*4", 0.4)),
        ("--plan 2*4 --adapt-at 0.2", bc.AdaptiveProgressive("2*4", 0.2)),
        ("--plan 2*4 --group-size 3", bc.ProgressiveFirstFailure("2*4", 3)),
        ("--units 9 --stop-after 4 --removal-probability 0.3", bc.BinomialRemovals(9, 4, 0.3)),
    ],
)
def test_the_file_reads_back_to_the_simulated_rows(options, expected, tmp_path):
    path = tmp_path / "test.csv"
    assert run(f"simulate {LAW} {options} --seed 1 -o {path}") == ""
    assert read(path).to_frame().equals(expected.simulate("weibull", TRUTH, seed=1).to_frame())
    assert run(f"simulate {LAW} {options} --seed 1") == path.read_text()


def test_censoring_a_real_sample():
    header, *rows = run("simulate carbon_fibre_20mm --stop-after 40").split()
    assert header == "time,removed" and rows[-1].endswith(",29")
    assert [float(row.split(",")[0]) for row in rows] == sorted(datasets.load("carbon_fibre_20mm").lower)[:40]


def test_the_best_removals_as_json_and_as_a_plot(tmp_path):
    document = json.loads(run(f"plan {LAW} --units 15 --failures 5 --quantile 0.1 --json --plot {tmp_path}/a.png"))
    assert (document["format"], document["plan"]["removed"]) == (1, "0*3,10,0")
    assert document["value"] == pytest.approx(0.451065, rel=1e-5)
    assert document["search"]["exhaustive"] and document["search"]["baseline"]["plan"]["removed"] == "0*4,10"
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_given_plan_and_the_units_it_needs():
    line = "plan --family weibull --fix shape=1 --truth scale=5 --plan 0*4 --criterion scale --factor 1.2"
    document = json.loads(run(f"{line} --json"))
    assert (document["se"], document["units_needed"]["units"]) == ({"scale": pytest.approx(2.5)}, 116)
    assert "Units needed: 116" in run(line)


def test_inspection_times_over_a_prior():
    text = run("plan --family exponential --prior rate=10000,10000 --units 50 --inspections 1")
    assert "50 units at 1.59" in text and "256 draws" in text


def test_an_infinite_duration_is_null():
    line = "plan --family pareto --truth shape=0.5 --fix scale=1 --plan 3,0 --json"
    assert json.loads(run(line))["duration"] is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"simulate {LAW}", "There is no plan"),
        (f"simulate {LAW} --plan 9*0,10", r"0\*9,10"),
        (f"simulate {LAW} --plan 1,1 --inspect 1", "No plan is described by --plan --inspect"),
        (f"simulate {LAW} --plan 1,1 --units 5", "4 units, not 5"),
        ("simulate --plan 1,1", "either --family"),
        ("simulate myeloma --stop-after 5", "complete sample"),
        ("simulate --family weibull --truth shape=x --units 5", "shape is"),
        (f"plan {LAW} --units 9", "--failures or --inspections"),
        (f"plan {LAW} --failures 3", "Give --units"),
        (f"plan {LAW} --units 9 --failures 3 --inspections 2", "--inspections does not go with --failures"),
        (f"plan {LAW} --units 9 --failures 3 --factor 1.2", "one quantity"),
        (f"plan {LAW} --units 9 --failures 3 --plot a.txt", "format"),
        (f"plan {LAW} --units 9 --failures 3 --prior shape=2,2", "twice"),
    ],
)
def test_bad_input_is_explained(line, message):
    with pytest.raises(InputError, match=message):
        run(line)


def test_planning_from_a_saved_fit(tmp_path):
    # The posterior of the rate is Gamma(3 + 8, 2 + total time), and the variance to average is rate² / failures.
    data = datasets.load("insulating_fluid")
    bc.fit(data, "exponential", method="quadrature", priors={"rate": bc.Gamma(3, 2)}).save(tmp_path / "fit.nc")
    line = f"plan --family exponential --fit {tmp_path}/fit.nc --units 9 --failures 4 --criterion trace --json"
    assert json.loads(run(line))["value"] == pytest.approx(11 * 12 / (2 + data.lower @ data.counts) ** 2 / 4, rel=0.15)


def test_a_fit_s_fixed_parameters_keep_their_values():
    fit = bc.fit(datasets.load("insulating_fluid"), "weibull", method="quadrature", fixed={"shape": 2})
    assert bc.optimal_plan("weibull", fit, 9, 4, "scale", fixed=["shape"]).value == pytest.approx(1 / (4 * 2**2))
