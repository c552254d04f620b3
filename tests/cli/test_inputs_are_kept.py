"""No command writes over a file that it reads, by whatever path or link, nor two outputs over each other."""

import os
import sys
from pathlib import Path

import pytest
import typer

import bayescensor as bc
from bayescensor.cli.main import app, main

LIVES = "time\n3\n5\n8\n9\n"
MODEL = """
format = 1
family = "weibull"
methods = ["mle"]
data.file = "{data}"
[study]
truths = [{{shape = 2, scale = 1}}]
plans = ["0*9,5"]
replications = 20
"""
OF_DATA = [
    "fit {input} --method mle --save {output}",
    "report {input} --family weibull --method mle -o {output}",
    "report {input} --family weibull --method mle --save {output}",
    "forecast {input} --family weibull --shipments 5 -o {output}",
    "replace {input} --family weibull --planned-cost 1 --failure-cost 5 -o {output}",
    "simulate {input} --plan 1,1 -o {output}",
]
OF_A_FIT = [
    "report {input} -o {output}",
    "report {input} --save {output}",
    "forecast {input} --shipments 5 -o {output}",
    "replace {input} --planned-cost 1 --failure-cost 5 -o {output}",
    "plan --family weibull --fit {input} --units 6 --failures 3 --plot {output}",
]
WRITTEN_IN_A_FOLDER = {
    "run": ["report.html", "results.json", "fit.nc"],
    "study": ["study.csv", "study.md", "study.tex", "study_causes.csv", "study.html", "checkpoint.json"],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("deep").mkdir()


def linked(make):
    def other_name(path):
        make(path.absolute(), "link.png")
        return "link.png"

    return other_name


def through_a_linked_folder(path):
    os.symlink("deep", "alias")
    return f"alias/{path.name}"


NAMES = {
    "the same": str,
    "absolute": Path.absolute,
    "roundabout": lambda path: f"deep/../{path}",
    "symbolic link": linked(os.symlink),
    "hard link": linked(os.link),
    "linked folder": through_a_linked_folder,
}


def assert_refused(line, capsys, saying="is the input itself"):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = contents()
    with pytest.raises(SystemExit) as ending:
        main(line.split())
    assert ending.value.code == 2 and saying in capsys.readouterr().err
    assert contents() == before


def test_every_command_that_writes_is_tried_here():
    commands = typer.main.get_command(app).commands
    writing = {name for name, x in commands.items() if {p.name for p in x.params} & {"output", "save", "plot"}}
    assert writing == {line.split()[0] for line in [*OF_DATA, *OF_A_FIT, *WRITTEN_IN_A_FOLDER]}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("line", OF_DATA)
def test_a_data_file(line, name, capsys):
    path = Path("deep/lives.csv")
    path.write_text(LIVES)
    assert_refused(line.format(input=path, output=NAMES[name](path)), capsys)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("line", OF_A_FIT)
def test_a_saved_fit(line, name, capsys):
    path = bc.fit(bc.datasets.load("myeloma"), "weibull", "mle").save("deep/fit.png")
    assert_refused(line.format(input=path, output=NAMES[name](path)), capsys)


@pytest.mark.parametrize("line", OF_DATA)
def test_a_file_on_standard_input(line, capsys, monkeypatch):
    Path("lives.csv").write_text(LIVES)
    with open("lives.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert_refused(line.format(input="-", output="lives.csv"), capsys)


@pytest.mark.parametrize("command, name", [(command, x) for command, own in WRITTEN_IN_A_FOLDER.items() for x in own])
@pytest.mark.parametrize("victim", ["data", "model"])
def test_a_model_file_and_its_data(command, name, victim, capsys):
    files = {"data": "lives.csv", "model": "model.toml", victim: name}
    Path("deep", files["data"]).write_text(LIVES)
    Path("deep", files["model"]).write_text(MODEL.format(data=files["data"]))
    restart = "--restart" if command == "study" else ""
    assert_refused(f"{command} deep/{files['model']} -o deep {restart}", capsys)


@pytest.mark.parametrize("name", NAMES)
def test_two_outputs(name, capsys):
    path = Path("deep/page.html")
    path.write_text("An earlier report.")
    assert_refused(f"report myeloma -o {path} --save {NAMES[name](path)}", capsys, "two outputs")


def test_a_program_may_save_a_fit_over_the_file_that_it_came_from():
    fit = bc.fit(bc.datasets.load("myeloma"), "weibull", "mle")
    assert bc.load(bc.load(fit.save("fit.nc")).save("fit.nc")).estimates == fit.estimates
