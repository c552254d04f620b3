"""`bayescensor rank`."""

import json

import pytest
import typer
from typer.testing import CliRunner

from bayescensor.cli.commands.rank import rank
from bayescensor.errors import InputError, NoEstimateError


def run(*arguments):
    app = typer.Typer()
    app.command()(rank)
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_json():
    done = run("myeloma", "--family", "lomax,exponential", "--family", "weibull", "--bootstrap", 19, "--json")
    document = json.loads(done.stdout[done.stdout.index("{") :], parse_constant=pytest.fail)
    first, _, last = document["families"]
    assert (done.exit_code, document["best"], last["status"], last["aic"]) == (0, "weibull", "boundary", None)
    assert first["log_likelihood"] == pytest.approx(-230.340, abs=1e-3) and 0 < first["p_ad"] <= 1


def test_a_table_with_a_formula():
    done = run("insulating_fluid_voltages", "--formula", "log(voltage)", "--by", "bic", "--family", "weibull,lognormal")
    assert done.exit_code == 0 and "By BIC, weibull is the best of 2 families" in done.stdout


def test_errors_that_set_the_exit_status(tmp_path):
    (path := tmp_path / "none.csv").write_text("time,event\n5,0\n9,0\n")
    none, bad = run(path, "--family", "weibull", "--json"), run("myeloma", "--by", "waic")
    assert type(none.exception) is NoEstimateError and '"best": null' in none.stdout
    assert type(bad.exception) is InputError
