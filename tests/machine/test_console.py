"""Consoles with few characters, and other platforms' shells."""

import io
import sys
from contextlib import redirect_stdout

import pytest

import bayescensor as bc
from bayescensor.cli.main import main
from bayescensor.machine.console import displayable, shell_line
from bayescensor.reports.text.tables import Table


def console(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_results_and_commands_print_on_a_legacy_console(encoding):
    with redirect_stdout(console(encoding)) as stream:
        print(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"))
        for words in (["families"], ["plan", "--help"]):
            with pytest.raises(SystemExit):
                main(words)
    printed = stream.buffer.getvalue().decode(encoding)
    assert "B10 life" in printed and "weibull_rate" in printed and "?" not in printed and "\\u" not in printed


def test_stand_ins_keep_labels_apart_and_columns_in_line():
    assert displayable("λ Γ é 温度", console("cp1252")) == "lambda Gamma é \\u6e29\\u5ea6"
    with redirect_stdout(console("cp1252")):
        assert Table(("a", "b"), [("x", "∞"), ("y", "1")]).text() == "a    b\n-  ---\nx  inf\ny    1"


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_line(["--event", "Part state"]) == '--event "Part state"'
