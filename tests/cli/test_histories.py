"""Repairs, ramps and splines, from the command line and from model files."""

import json

import pytest
from typer.testing import CliRunner

import bayescensor as bc
from bayescensor.cli.main import app


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


def estimates(*arguments):
    (result,) = json.loads(run("fit", *arguments, "--method", "mle", "--json"))["results"]
    return {name: row["estimate"] for name, row in result["parameters"].items()}


def test_simulated_repairs_are_read_back_and_fitted_alike_by_a_model_file(tmp_path):
    truth, path = {"shape": 2.5, "scale": 400}, tmp_path / "fleet.csv"
    flags = ["--units", 25, "--stop-at", 1000, "--repair", "perfect", "--seed", 1]
    run("simulate", "--family", "weibull", *(f"--truth={name}={x}" for name, x in truth.items()), *flags, "-o", path)
    data = bc.Repairs(25, 1000, "perfect").simulate("weibull", truth, seed=1)
    right = bc.fit(data, "weibull", "mle", repair="perfect").estimates
    assert estimates(path, "--repair", "perfect") == pytest.approx(right)

    (tmp_path / "fleet.toml").write_text(
        'format = 1\nfamily = "weibull"\nrepair = "perfect"\nmethods = ["mle"]\n'
        "quantities = [{ expected_failures = 500 }]\n"
        '[data]\nfile = "fleet.csv"\nid = "system"\nrepairs = "ages"\n'
        "[study]\ntruths = [{ shape = 2.5, scale = 400 }]\nreplications = 20\n"
        'plans = [{ kind = "repairs", units = 25, time = 1000, repair = "perfect" }]\n'
    )
    model = bc.read_model(tmp_path / "fleet.toml")
    assert model.compare().fits["mle"].estimates == pytest.approx(right)
    assert abs(model.study(seed=1).table["bias"].iloc[0]) < 0.3


def test_a_ramp(tmp_path):
    ramp, path = ["--ramp", "volts=10@0,50@200", "--formula", "volts"], tmp_path / "ramp.csv"
    truth = ["--truth=shape=2", "--truth=scale=4000", "--truth=volts=-0.1"]
    run("simulate", "--family", "weibull", *truth, *ramp, "--units", 300, "--stop-at", 200, "--seed", 1, "-o", path)
    assert estimates(path, *ramp, "--fix", "shape=2")["volts"] == pytest.approx(-0.1, rel=0.1)


def test_a_spline(tmp_path):
    right = bc.fit(bc.datasets.load("carbon_fibre_10mm"), "spline", "mle").estimates
    assert estimates("carbon_fibre_10mm", "--family", "spline") == pytest.approx(right)
    path = tmp_path / "spline.toml"
    path.write_text('format = 1\nfamily = "spline"\nmethods = ["mle"]\n[data]\ndataset = "carbon_fibre_10mm"\n')
    assert bc.read_model(path).compare().fits["mle"].estimates == pytest.approx(right)
