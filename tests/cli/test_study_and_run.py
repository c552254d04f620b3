"""The `study` and `run` commands."""

import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import bayescensor as bc
from bayescensor.cli.main import main

MODEL = """
format = 1
family = "weibull"
methods = ["mle", "lindley"]
seed = 1
data.dataset = "insulating_fluid"
[study]
truths = [{shape = 2, scale = 1}]
plans = ["0*9,5"]
replications = 40_000
"""


# A stopped pool frees its semaphores in a thread. Slowing that down shows whether the command waits for it.
SLOW_TO_CLEAN_UP = """
import signal, threading, time
from joblib.externals.loky.backend import queues, resource_tracker
from bayescensor.cli.main import main

def feed(*arguments, usual=queues.Queue._feed):
    usual(*arguments)
    time.sleep(0.05)

def unregister(*arguments, usual=resource_tracker.unregister):
    time.sleep(0.2 * (threading.current_thread().name == "QueueFeederThread"))
    usual(*arguments)

queues.Queue._feed, resource_tracker.unregister = staticmethod(feed), unregister
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    main()
finally:
    time.sleep(0.1)
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    return tmp_path / "model.toml"


def status(*words):
    with pytest.raises(SystemExit) as ending:
        main(list(map(str, words)))
    return ending.value.code


def test_run_writes_the_report_the_json_and_the_fit(model, tmp_path, capsys):
    assert status("run", model, "-o", tmp_path / "new/out") == 0
    results = json.loads((tmp_path / "new/out/results.json").read_text())["results"]
    assert results[0]["parameters"]["shape"]["estimate"] == pytest.approx(0.974, abs=1e-3)  # Viveros & Balakrishnan
    assert bc.load(tmp_path / "new/out/fit.nc").data.units == 19
    assert "bayescensor run" in (tmp_path / "new/out/report.html").read_text(encoding="utf-8")
    assert "Lindley" in capsys.readouterr().out


def test_exit_statuses(model, tmp_path, capsys):
    assert status("study", model, "-o", model) == 2
    assert status("study", model, "-o", tmp_path, "--replications", 0) == 2
    model.write_text(MODEL.replace("weibull", "pareto").replace('"mle", ', ""))
    assert status("run", model, "-o", tmp_path) == 1
    assert status("study", model, "-o", tmp_path, "--replications", 5) == 1
    assert capsys.readouterr().err.count("error: ") == 4


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize(("ending", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_resumes(model, tmp_path, capsys, ending, code):
    out, launch = tmp_path / "out", [sys.executable, "-c", SLOW_TO_CLEAN_UP]
    words = ["study", str(model), "-o", str(out), "--workers", "2"]
    with subprocess.Popen([*launch, *words], stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while not (out / "checkpoint.json").exists():
            assert process.poll() is None
            time.sleep(0.01)
        (os.killpg if ending == "SIGINT" else os.kill)(process.pid, getattr(signal, ending))
        errors = process.communicate(timeout=60)[1]  # which would wait for any worker that outlived it
    assert process.returncode == code
    assert ending == "SIGKILL" or errors.strip().endswith("Run the same command to resume.")
    assert not (out / "study.csv").exists()
    assert status(*words[:4], "--seed", 2) == 2
    assert status(*words[:4]) == 0
    assert "resuming" in capsys.readouterr().err
    whole = bc.read_model(model).study().table.select_dtypes("number")
    assert pd.read_csv(out / "study.csv", dtype=str)[whole.columns].map(float).equals(whole.astype(float))
    assert {path.suffix for path in out.glob("study*")} == {".csv", ".md", ".tex", ".html"}
    assert not (out / "checkpoint.json").exists()
