import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bayescensor as bc
from bayescensor.cli.main import main
from bayescensor.estimators.sampling.samplers import SAMPLERS


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["bayescensor", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_json_holds_what_python_gives(command):
    status, out, err = command(
        "fit insulating_fluid --method mle,quadrature --prior shape=2,2,scale=2,0.2 --at 5 --loss linex:2 --json"
    )
    document = strict(out)
    assert (status, document["format"], document["data"]["units"]) == (0, 1, 19) and "19 units" in err
    mle, exact = document["results"]
    assert [mle["parameters"]["shape"][key] for key in ("estimate", "lower", "upper")] == pytest.approx(
        [0.974323, 0.540305, 1.756981], rel=1e-5
    )
    asked = {(row["quantity"], row["loss"]): row["estimate"] for row in exact["quantities"]}
    assert (asked["S(5)", "squared"], asked["shape", "linex(2)"]) == pytest.approx((0.577765, 0.87137), rel=1e-4)
    assert exact["priors"]["shape"] == {"law": "gamma", "shape": 2, "rate": 2, "default": False}


def test_a_table_with_default_priors_and_a_use_condition(command):
    status, out, err = command(
        "fit insulating_fluid_voltages --formula log(voltage) --method mle,lindley --use voltage=20"
    )
    assert status == 0 and "-17.87" in out and "B10 life at voltage = 20" in out and "default" in out
    assert "extrapolat" in err and "extrapolation" in out


def test_no_estimate_is_status_1_only_if_no_method_has_one(command):
    status, out, err = command("fit myeloma --family exponential_poisson --method mle --json")
    assert status == 1 and strict(out)["results"][0]["status"] == "no_estimate" and "exponential" in err
    assert command("fit myeloma --family exponential_poisson --method mle,quadrature")[0] == 0


def test_an_infinite_number_is_null(command):
    document = strict(command("fit insulating_fluid --family burr3 --method mle --mean-life --side lower --json")[1])
    assert document["results"][0]["quantities"][0]["estimate"] is None


@pytest.mark.parametrize(
    "line, cause",
    [
        ("fit myeloma --family wiebull", 'Did you mean "weibull"'),
        ("fit myeloma --method mle,nuts", "mcmc"),
        ("fit myeloma --prior shape", "NAME=VALUE"),
        ("fit myeloma --prior shape=big", "1.5..3"),
        ("fit myeloma --fix shape=-1", "above 0"),
        ("fit myeloma --quantile 10", "0.1 for the B10"),
        ("fit myeloma --at soon", "numbers"),
        ("fit myeloma --level 95", "between 0 and 1"),
        ("fit myeloma --method mle --kind hdi", "log_wald"),
        ("fit myeloma --method mle --loss linex:2", "Bayesian"),
        ("fit myeloma --draws 99999999999", "draws"),
        ("fit myeloma --seed -1", "seed"),
        ("fit missing.csv", "missing.csv"),
        ("fit insulating_fluid_voltages --formula voltage --use volts=3", "voltage"),
        ("fit insulating_fluid_voltages --reference 30", "--by"),
        ("report myeloma -o nowhere/report.html", "does not exist"),
        ("report myeloma --prior shape=2,2", "--family"),
        ("report missing.nc", "missing.nc"),
    ],
)
def test_bad_input_is_status_2_with_the_cause(command, line, cause):
    status, out, err = command(line)
    assert status == 2 and cause in err and not out


def test_a_report_never_replaces_its_input(command):
    Path("test.csv").write_text("time\n1\n2\n4\n")
    assert command("report test.csv --family weibull -o test.csv")[0] == 2
    assert Path("test.csv").read_text() == "time\n1\n2\n4\n"


def test_a_saved_fit_is_reported_without_sampling(command, monkeypatch):
    assert command("fit insulating_fluid --seed 3 --save fit.nc")[0] == 0
    monkeypatch.setitem(SAMPLERS, "nutpie", None)
    assert command("report fit.nc --quantile 0.05")[0] == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert f"{bc.load('fit.nc').estimates['shape']:.4f}" in page and "B5 life" in page and "R-hat" in page


def test_with_no_family_the_report_answers_from_the_average(command):
    status, out, _ = command("report carbon_fibre_20mm --method mle,quadrature")
    page = Path("report.html").read_text(encoding="utf-8")
    assert status == 0 and "The families in the average" in page and "--seed" in page
    for text in (page, " ".join(out.split())):
        assert text.index("B10 life") < text.index("The average can be trusted") < text.index("log-logistic")


@pytest.mark.parametrize(
    "line, expected",
    [
        ("--version", bc.__version__),
        ("--help", "Examples"),
        ("fit --help", "--prior"),
        ("families", "burr3*"),
        ("datasets", "Carbone"),
        ("families --json", '"chen"'),
        ("datasets --json", '"credit"'),
    ],
)
def test_listings_and_help(command, line, expected):
    status, out, _ = command(line)
    assert status == 0 and expected in re.sub(r"\x1b\[[\d;]*m", "", out)


def test_point_estimates_import_nothing_heavy():
    script = (
        "import sys, atexit; from bayescensor.cli.main import main;"
        "atexit.register(lambda: print({'pymc', 'pytensor', 'arviz', 'matplotlib', 'pandas'} & set(sys.modules)));"
        "main(['fit', 'myeloma', '--method', 'mle,em,lindley'])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("set()\n")


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_while_sampling_exits_cleanly_and_keeps_the_old_report(tmp_path):
    script = """if True:
        import contextlib, os, signal
        from bayescensor.cli.main import main
        from bayescensor.estimators import mcmc

        def advance(draws):
            if draws:
                os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        mcmc.progress_bar = lambda *_: contextlib.nullcontext(advance)
        main(["report", "insulating_fluid", "--family", "weibull", "--draws", "500000"])
    """
    (tmp_path / "report.html").write_text("old")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path, timeout=300)
    assert done.returncode == 128 + signal.SIGINT and "Traceback" not in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("report.html", "old")]


def test_auto_answers_from_the_average_and_compares_methods_for_the_leader(command):
    status, out, _ = command("fit myeloma --family auto --method mle,quadrature --at 12 --prior B10=1..10 --json")
    document = json.loads(out)
    expected = bc.average(bc.datasets.load("myeloma"), priors={bc.Quantile(0.1): bc.LogNormal.between(1, 10)})
    assert status == 0 and document["trusted"] is True and document["weights"] == pytest.approx(expected.weights)
    assert [row["quantity"] for row in document["answers"]] == ["B10 life", "median life", "reliability at 12"]
    assert document["answers"][0]["upper"] == pytest.approx(expected.quantile([0.1])["upper"].item())
    assert document["family"] == next(iter(expected.weights)) and document["data"]["time_unit"] == "months"
    assert list(document["results"][1]["priors"]) == list(document["results"][1]["parameters"])
