import inspect
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from bayescensor.cli import inputs
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.reader.reading import read

app = typer.Typer()


@app.command()
@inputs.reads_data
def show(data: Lifetimes, formula: str | None = None, count_of: int = 1) -> None:
    print(data.lower.tolist(), data.units * count_of, list(data.covariates))


@app.command()
@inputs.reads_data(saved_fits=True)
def either(data: Lifetimes | Path | None = None) -> None:
    print(isinstance(data, Path), data is None)


def run(*arguments, text=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=text, catch_exceptions=False)


def test_every_option_of_the_reader_is_offered():
    offered = {option.name.removeprefix("read_") for option in inputs._OPTIONS}
    assert offered == set(inspect.signature(read).parameters) - {"source"} | {"ramp"}  # which is a kind of `steps`
    assert "Reading the file" in run("show", "--help").stdout


def test_options_reach_the_reader_and_the_summary_goes_to_standard_error():
    done = run("show", "-", "--event", "k", "--failure-code", "2", "--count-of", 10, text="time,k\n1,2\n2,1\n")
    assert done.stdout == "[1.0, 2.0] 20 []\n"
    assert "2 units, 1 failed, 1 censored" in done.stderr and '"k" as event' in done.stderr
    assert run("show", "-", "--month-first", text="start,end\n1/2/2024,2/2/2024").stdout == "[31.0] 1 []\n"


def test_a_formulas_columns_are_covariates():
    done = run("show", "-", "--formula", "log(volts)", "--covariate", "lot", text="time,volts,lot\n1,30,a\n")
    assert done.stdout == "[1.0] 1 ['lot', 'volts']\n"


def test_bundled_names():
    assert "19 units, 8 failed" in run("show", "insulating_fluid").stderr
    with pytest.raises(InputError, match='Did you mean "myeloma"'):
        run("show", "myloma")
    with pytest.raises(InputError, match="--time is for reading a file"):
        run("show", "myeloma", "--time", "x")


def test_saved_fits_pass_through(tmp_path):
    (tmp_path / "fit").write_bytes(b"\x89HDF\r\n\x1a\n")
    assert run("either", tmp_path / "fit").stdout == run("either", "fit.nc").stdout == "True False\n"
    assert run("either", "myeloma").stdout == "False False\n"
    assert run("either").stdout == "False True\n"
    with pytest.raises(InputError, match="saved fit"):
        run("show", tmp_path / "fit")


def test_names_cannot_act_on_the_terminal():
    done = run("show", "-", text="time,\x1b[2J[bold]\n1,a\n")
    assert "\x1b" not in done.stderr and r"\x1b[2J[bold]" in done.stderr
