"""The same table on local processes and on a Dask cluster, which these tests start on 127.0.0.1."""

import os
import socket
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import bayescensor as bc
from bayescensor.errors import InputError, MachineError
from bayescensor.studies.checkpoint import Checkpoint


@pytest.fixture(scope="module")
def settings():
    """A family and a quantity that no worker can import, like those of a script or a notebook."""

    class Wearing(bc.Family):
        parameters = (bc.Positive("rate"), bc.Positive("power"))
        searches = 1

        def log_survival(self, t, rate, power):
            return -rate * t**power

    plans = [f"0*7,{removed}" for removed in range(16)]
    quantities = {"ratio": lambda rate, power: rate / power}
    return {"family": Wearing, "truth": {"rate": 1, "power": 2}, "plans": plans, "quantities": quantities} | {
        "replications": 60,
        "seed": 3,
    }


@pytest.fixture(scope="module")
def alone(settings):
    return bc.study(**settings).table


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path_factory.mktemp("dask"))}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_local_processes(settings, alone):
    assert_frame_equal(bc.study(**settings, workers=2).table, alone, check_exact=True)


def test_quadrature_and_random_methods_on_local_processes():
    arguments = "weibull", {"shape": 2, "scale": 1}, ["0*7,3", "3,0*7"], ["stochastic_em", "quadrature"], None, 3, 1
    one, two = (bc.study(*arguments, workers, iterations=10, burn_in=0, tolerance=1e-9).table for workers in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def test_a_scheduler_by_its_address(settings, alone, client):
    assert_frame_equal(bc.study(**settings, scheduler=client.scheduler.address).table, alone, check_exact=True)


def test_a_refusal_on_a_worker_reaches_the_user(client):
    with pytest.raises(InputError, match="max_iterations is 0"):
        bc.study("exponential", {"rate": 1}, "0*5", ["em"], client=client, max_iterations=0)


def test_a_worker_killed_part_way(settings, alone, client, monkeypatch):
    processes, save = client.run(os.getpid), Checkpoint.save
    victim, killed = next(iter(processes.values())), []

    def kill_then_save(self, sums, now=False):
        if len(sums) == 3:
            os.kill(victim, 9)
            killed.append(victim)
        save(self, sums, now)

    monkeypatch.setattr(Checkpoint, "save", kill_then_save)
    assert_frame_equal(bc.study(**settings, client=client).table, alone, check_exact=True)
    assert len(processes) == 2
    assert killed == [victim]


def test_an_address_with_no_scheduler():
    dask = pytest.importorskip("dask")
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "300ms"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            bc.study("exponential", {"rate": 1}, "0*5", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_killed_local_worker_says_how_to_resume(settings, alone, tmp_path):
    mark, parent = tmp_path / "killed", os.getpid()

    def ratio(rate, power):
        if os.getpid() != parent and not mark.exists():
            mark.touch()
            os._exit(9)
        return rate / power

    again = settings | {"quantities": {"ratio": ratio}, "checkpoint": tmp_path / "sums.json"}
    with pytest.raises(MachineError, match=r"worker process was killed.*resume from .*sums\.json"):
        bc.study(**again, workers=2)
    assert_frame_equal(bc.study(**again).table, alone, check_exact=True)


def test_a_scheduler_lost_part_way(settings, tmp_path, monkeypatch):
    distributed, save = pytest.importorskip("distributed"), Checkpoint.save
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path), "protocol": "tcp://"}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster,
    ):

        def close_then_save(self, sums, now=False):
            if len(sums) == 2 and not now:
                cluster.close()
            save(self, sums, now)

        monkeypatch.setattr(Checkpoint, "save", close_then_save)
        with pytest.raises(MachineError, match=r"scheduler was lost.*give it a checkpoint"):
            bc.study(**settings, scheduler=cluster.scheduler_address)


def test_a_worker_ends_with_its_parent_though_getppid_does_not_change():
    """As on Windows."""
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        code = (
            f"import os, time; os.getppid = lambda: {parent.pid}; from bayescensor.studies.workers import _follow;"
            f" _follow({parent.pid}); print(flush=True); time.sleep(100)"
        )
        with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as worker:
            assert worker.stdout.readline() and worker.poll() is None
            parent.kill()
            assert worker.wait(60) == 1


def test_a_worker_with_another_version_of_the_family_is_refused(tmp_path):
    (tmp_path / "wear_module.py").write_text(
        "import bayescensor as bc\nPOWER = 2\nclass Wear(bc.Family):\n    parameters = (bc.Positive('rate'),)\n"
        "    def log_survival(self, t, rate):\n        return -rate * t**POWER\n"
    )
    code = "import bayescensor as bc, wear_module as m; m.POWER = 3; bc.study(m.Wear, {'rate': 1}, '0*5', workers=2)"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert "InputError: A worker has another version of the family wear" in done.stderr
