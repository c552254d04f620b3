"""Long work says so, and Ctrl-C ends it."""

import io
import signal
import sys
import time

import pytest

import bayescensor as bc
from bayescensor.machine import progress
from bayescensor.machine.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(text, stream):
    for _ in range(3000):
        if text in stream.getvalue():
            return
        time.sleep(0.01)
    pytest.fail(f"{text} was not shown: {stream.getvalue()!r}")


def test_the_estimate_leaves_out_the_work_of_an_earlier_run(monkeypatch):
    monkeypatch.setattr(progress.time, "monotonic", lambda: 0.0)
    task = progress._Task("Simulating", 1000)
    task.advance(500)
    task.advance(100)
    assert task.describe(now=60.0) == "Simulating 60%, about 4 min left"


def test_work_within_work_shares_one_line_which_is_wiped(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    with (
        progress_bar("Outer"),
        progress_bar("Inner", 4) as advance,
        progress_bar("Hidden", shown=False),
        progress_bar("Too"),
    ):
        advance()
        wait_for("so far | Inner 25%", terminal)
    shown = terminal.getvalue()
    assert "Hidden" not in shown and "Too" not in shown and "\n" not in shown and not shown.split("\r")[-2].strip()


def test_quick_work_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "PATIENCE", 1000)
    bc.fit(bc.datasets.load("myeloma"), "weibull", "mle")
    assert not terminal.getvalue()


@pytest.mark.parametrize(("sampler", "moment"), [("pymc", 5), ("pymc", 250), ("nutpie", 2)])
def test_ctrl_c_ends_every_chain(monkeypatch, sampler, moment):
    steps = []

    def count(self, amount=1):
        steps.append(amount)
        if len(steps) == moment:
            signal.raise_signal(signal.SIGINT)

    data, usual = bc.datasets.load("myeloma"), signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(progress._Task, "advance", count)
    try:
        with pytest.raises(KeyboardInterrupt):
            bc.fit(data, "weibull", sampler=sampler, draws=200_000)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert sum(steps) < 200_000
