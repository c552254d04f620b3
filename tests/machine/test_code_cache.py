"""Compiled models on disk: used when sound, and passed over otherwise."""

import subprocess
import sys

import pytest

from bayescensor.machine.code_cache import cached, keep_cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESCENSOR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_what_is_kept_comes_back_under_its_own_name(folder):
    keep_cached("a model", b"code")
    assert (cached("a model"), cached("another")) == (b"code", None)


@pytest.mark.parametrize("spoil", [lambda x: x.write_bytes(x.read_bytes()[:-1]), lambda x: x.chmod(0o666)])
def test_a_file_that_is_damaged_or_that_others_can_write_is_not_run(folder, spoil):
    keep_cached("a model", b"code")
    spoil(*folder.iterdir())
    assert cached("a model") is None


def test_a_folder_that_cannot_be_made_is_no_error(folder):
    folder.write_text("a file")
    keep_cached("a model", b"code")
    assert cached("a model") is None


def test_a_later_process_samples_the_same_without_importing_pymc(folder):
    script = (
        "import sys, bayescensor as bc;"
        "print(bc.fit(bc.datasets.load('insulating_fluid'), 'weibull', seed=1).se['shape'], 'pymc' in sys.modules)"
    )
    cold, warm = (subprocess.check_output([sys.executable, "-c", script], text=True).split() for _ in range(2))
    assert (cold[0], cold[1], warm[1]) == (warm[0], "True", "False")
