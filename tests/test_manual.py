"""The README, the manual and the examples run as they are written."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

import bayescensor as bc
from bayescensor.families.catalogue import FAMILIES

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
CODE = {name: re.findall(r"^```python\n(.*?)^```", text, re.S | re.M) for name, text in PAGES.items()}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [name for name, blocks in CODE.items() if blocks])
def test_a_pages_code_runs(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(CODE[page]), encoding="utf-8")
    assert runpy.run_path(str(script), run_name="__main__")["bc"] is bc


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_prints_numbers(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and not re.search(r"\bnan\b", printed)


def test_every_family_and_diagnostic_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("bayescensor/**/*.py"))
    codes = set(re.findall(r'(?:Diagnostic|Fault)\(\s*"(\w+)"', source))
    manual = "".join(PAGES.values())
    assert len(codes) > 40 and not [name for name in [*FAMILIES, *codes] if f"`{name}`" not in manual]


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", text):
            assert ((ROOT if name == "README.md" else ROOT / "docs") / target).exists(), (name, target)


def test_every_folder_says_what_it_is_for_and_is_in_the_architecture_page():
    for marker in ROOT.glob("bayescensor/*/**/__init__.py"):
        assert marker.read_text(encoding="utf-8").startswith('"""'), marker
        assert f"{marker.parent.name}/" in PAGES["architecture.md"], marker
