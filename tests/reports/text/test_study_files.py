"""A study's table as CSV, Markdown, LaTeX and HTML."""

import csv
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.reports.text.study import with_error

AWKWARD = ["=1+1", " @SUM(A1)", r"<b>a|b</b> $x^$ \input{x} 5% & #_~", "[λ] Gürünlü 寿命"]


@pytest.fixture(scope="module")
def result():
    priors = {"-firm": {"rate": bc.Gamma(4, 4)}, "_weak": {}}
    plans = ["0*3", bc.ProgressiveInterval(3, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [0.5, 0, 0, 0, 0, 1])]
    quantities = {" ".join(AWKWARD): bc.Survival(1.0)}
    methods = ["mle", "least_squares", "lindley"]
    found = bc.study("exponential", {"rate": 1}, plans, methods, priors, 8, 1, quantities=quantities, distance=True)
    return replace(found, title=" ".join(reversed(AWKWARD)))


def test_csv_keeps_every_digit_and_holds_no_formula(result, tmp_path):
    path = result.save(tmp_path / "t.csv")
    numbers = result.table.select_dtypes("number")
    assert pd.read_csv(path, dtype=str)[numbers.columns].map(float).equals(numbers.astype(float))
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    assert {row["prior"] for row in rows} == {"", "'-firm", "_weak"}
    assert {row["parameter"] for row in rows} == {"rate", "'" + " ".join(AWKWARD)}


def test_markdown_has_whole_rows_and_no_markup_of_the_users(result, tmp_path):
    text = result.save(tmp_path / "t.md").read_text(encoding="utf-8")
    rows = [line for line in text.splitlines() if line.startswith("|")]
    assert len(rows) == len(result.table) + 2 * 2
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert "<b>" not in text
    assert with_error(*result.table.loc[0, ["bias", "bias_mcse"]]) in rows[2]


def test_html_is_self_contained_and_escaped(result, tmp_path):
    page = result.report(tmp_path / "t.html", command="a <b> c").read_text(encoding="utf-8")
    assert page.count('src="data:image/') == page.count("src=") == 2
    assert "<b>" not in page + result._repr_html_()
    assert "unsuitable_method" in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("long", [False, True])
def test_latex_compiles_within_the_page(result, tmp_path, long):
    if long:
        result = bc.study("exponential", {"rate": 1e-9}, [f"0*9,{n}" for n in range(80)], replications=10, seed=1)
    result.save(tmp_path / "t.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert int(re.search(r"\((\d+) page", done.stdout)[1]) >= 1 + 2 * long


def test_an_unknown_ending_is_refused(result, tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.md, \.tex, \.html"):
        result.save(tmp_path / "t.xlsx")
