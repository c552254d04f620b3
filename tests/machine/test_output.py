"""Files are written whole, keep their permissions, and are not lost when one of them fails."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import bayescensor as bc
from bayescensor.cli.commands import fit as fit_command
from bayescensor.cli.main import main
from bayescensor.errors import InputError
from bayescensor.machine import output

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
LAUNCH = [sys.executable, "-c", "from bayescensor.cli.main import main; main()"]
FIT = ["fit", "insulating_fluid", "--method", "mle"]


def status(*words):
    with pytest.raises(SystemExit) as ending:
        main(list(map(str, words)))
    return ending.value.code


@pytest.fixture
def in_use(monkeypatch):
    """As on Windows: by name, how many more attempts to replace a file will fail."""
    attempts, replace = {}, os.replace

    def as_on_windows(draft, target):
        if attempts.get(target.name):
            attempts[target.name] -= 1
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(output.time, "sleep", lambda _: None)
    return attempts


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_replaced_file_keeps_its_permissions_and_is_private_meanwhile(tmp_path, monkeypatch, mode):
    (path := tmp_path / "table.csv").touch()
    path.chmod(mode)
    while_written = []
    monkeypatch.setattr(os, "fsync", lambda file: while_written.append(stat.S_IMODE(os.fstat(file).st_mode)))
    output.write_text(path, "new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode), while_written) == ("new", mode, [0o600])


@posix
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path):
    import resource

    (path := tmp_path / "fit.nc").write_text("old")
    done = subprocess.run(
        [*LAUNCH, *FIT, "--save", path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert done.returncode == 2 and "Free some space" in done.stderr and "B10 life" in done.stdout
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, in_use):
    in_use["table.csv"] = 2
    assert output.write_text(tmp_path / "table.csv", "new").read_text() == "new"


def test_work_is_kept_beside_a_file_that_stays_open(tmp_path, in_use):
    in_use["table.csv"] = 99
    for name in ("table.csv", "table-2.csv"):
        (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=r"open in another program.*table-3\.csv"):
        output.write_text(tmp_path / "table.csv", "new")
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["old", "new", "old"]


@pytest.mark.parametrize("failing", ["fit.nc", "page.html"])
def test_one_failed_output_does_not_lose_the_other(tmp_path, in_use, capsys, failing):
    in_use[failing] = 99
    assert (
        status("report", *FIT[1:], "--family", "weibull", "-o", tmp_path / "page.html", "--save", tmp_path / "fit.nc")
        == 2
    )
    assert bc.load(next(tmp_path.glob("fit*.nc"))).data.units == 19
    assert "Weibull" in next(tmp_path.glob("page*.html")).read_text(encoding="utf-8")
    assert failing in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["no folder", "long name", "read-only folder", "locked", "twice"])
def test_outputs_are_checked_before_the_work(tmp_path, monkeypatch, capsys, fault):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(fit_command, "_compare", lambda *_: pytest.fail("the work began"))
    if method := {"read-only folder": "touch", "locked": "open"}.get(fault):  # root would not be refused
        usual = getattr(Path, method)
        monkeypatch.setattr(
            Path, method, lambda path, *a, **k: (refuse if path.parent == tmp_path else usual)(path, *a, **k)
        )
    name = {"no folder": "none/fit.nc", "long name": "x" * 300, "twice": "page.html"}.get(fault, "fit.nc")
    assert status("report", "myeloma", "-o", tmp_path / "page.html", "--save", tmp_path / name) == 2
    assert "error: " in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("redirect", "code", "cause"), [(">/dev/full", 2, "No space"), (">&-", 2, "closed"), ("2>&-", 0, "")]
)
def test_a_standard_stream_that_fails(tmp_path, redirect, code, cause):
    words = [*LAUNCH, *FIT, "--json", "--save", tmp_path / "fit.nc"]
    done = subprocess.run(["sh", "-c", f'exec "$@" {redirect}', "sh", *words], capture_output=True, text=True)
    assert done.returncode == code and cause in done.stderr and "Traceback" not in done.stderr
    assert "Exception" not in done.stderr and done.stdout[:1] in ("", "{")
    assert bc.load(tmp_path / "fit.nc").data.units == 19


@posix
def test_a_reader_that_has_gone_is_no_error_worth_a_message():
    with subprocess.Popen([*LAUNCH, "families"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141
