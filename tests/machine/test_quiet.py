"""The process's settings are left as they were, in threads and in a notebook's kernel."""

import logging
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from matplotlib import pyplot

import bayescensor as bc
from bayescensor.machine.quiet import quiet

FLUID = bc.datasets.load("insulating_fluid")


def test_only_the_quiet_thread_is_silenced(caplog):
    def speak(word):
        warnings.warn(word, stacklevel=1)
        logging.getLogger("any").warning(word)

    with pytest.warns() as heard, quiet(), ThreadPoolExecutor(1) as pool:
        speak("library")
        pool.submit(speak, "user").result()
    assert [str(warning.message) for warning in heard] == caplog.messages == ["user"]


def test_fits_and_reports_in_threads(tmp_path):
    def settings():
        logs = logging.root.manager.disable, logging.getLogRecordFactory(), list(logging.root.handlers)
        return list(warnings.filters), logs, dict(matplotlib.rcParams), pyplot.get_fignums()

    def work(name):
        fit = bc.fit(bc.datasets.load(name), "weibull", seed=1, draws=100)
        return fit.report(tmp_path / f"{name}.html").read_bytes()

    names = ["insulating_fluid", "myeloma"]
    alone, before = list(map(work, names)), settings()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, names)) == alone
    assert settings() == before


def test_a_notebook_gets_progress_no_noise_and_its_own_plots_afterwards(tmp_path, monkeypatch):
    from jupyter_client.manager import start_new_kernel

    monkeypatch.delenv("MPLBACKEND", raising=False)
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager, client = start_new_kernel(cwd=str(tmp_path))

    def run(code):
        messages = []
        assert client.execute_interactive(code, output_hook=messages.append, timeout=300)["content"]["status"] == "ok"
        assert not [message["content"] for message in messages if message["msg_type"] == "stream"]
        return [message["content"]["data"] for message in messages if "data" in message["content"]]

    try:
        run("import bayescensor as bc; bc.machine.progress.PATIENCE = 0")
        *progress, result = run("fit = bc.fit(bc.datasets.load('myeloma'), 'weibull', seed=1); fit")
        assert any("Sampling" in line["text/plain"] for line in progress) and progress[-1]["text/plain"] == ""
        assert "B10 life" in result["text/html"]
        assert not any("image/png" in shown for shown in run("fit.report('report.html');"))
        for code in ("from matplotlib import pyplot; pyplot.plot([1, 2]);", "bc.plots.survival(fit);"):
            assert sum("image/png" in shown for shown in run(code)) == 1
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_sampling_with_no_home_uses_a_temporary_cache(tmp_path):
    (tmp_path / "file").touch()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "PYTENSOR"))}
    code = (
        "import os, bayescensor as bc; before = dict(os.environ)\n"
        "print(bc.fit(bc.datasets.load('myeloma'), 'exponential', seed=1).estimates['rate'])\n"
        "assert all(os.environ.get(name) == before.get(name) for name in ('HOME', 'XDG_CACHE_HOME', 'PYTENSOR_FLAGS'))"
    )
    homeless = kept | {"HOME": str(tmp_path / "file/home"), "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=homeless)
    assert (done.returncode, done.stderr) == (0, "")
    exact = bc.fit(bc.datasets.load("myeloma"), "exponential", "quadrature")
    assert float(done.stdout) == pytest.approx(exact.estimates["rate"], abs=0.15 * exact.se["rate"])
    assert not list(tmp_path.glob("bayescensor*"))
