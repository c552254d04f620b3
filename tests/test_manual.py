"""The README, the manual and the examples run as they are written."""

import re
import runpy

import pytest
from manual import EXAMPLE, PAGES, ROOT, with_outputs
from matplotlib import pyplot

from bayescensor.families.catalogue import FAMILIES

TEXTS = {page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8") for page in PAGES}
NUMBER = r"-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if EXAMPLE.search(text)])
def test_a_page_s_code_runs_and_prints_what_it_shows(page, tmp_path):
    """If not, run `python tests/manual.py`. MCMC's numbers differ between releases of the sampler."""
    shown, printed = (
        " ".join(x[2] for x in EXAMPLE.findall(text)) for text in (TEXTS[page], with_outputs(TEXTS[page], tmp_path))
    )
    assert re.findall("[a-zA-Z_]+", re.sub(NUMBER, "", printed)) == re.findall("[a-zA-Z_]+", re.sub(NUMBER, "", shown))
    if "start/" not in page and page != "README.md":  # these show MCMC's own figures
        before, now = ([float(x.replace(",", "")) for x in re.findall(NUMBER, text)] for text in (shown, printed))
        assert now == pytest.approx(before, rel=0.05, abs=0.011)


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_prints_numbers(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    assert pyplot.get_fignums() and f"examples/{example.name}" in TEXTS["docs/gallery/examples.md"]
    assert re.search(r"\d", printed) and not re.search(r"\bnan\b", printed)


def test_every_family_and_diagnostic_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("bayescensor/**/*.py"))
    codes = set(re.findall(r'(?:Diagnostic|Fault|finding|doubted)\(\s*"(\w+)"', source))
    manual = "".join(TEXTS.values())
    assert len(codes) > 40 and not [name for name in [*FAMILIES, *codes] if f"`{name}`" not in manual]


def test_links_lead_somewhere():
    for name, text in TEXTS.items():
        for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", text):
            assert ((ROOT / name).parent / target).exists(), (name, target)


def test_every_folder_says_what_it_is_for_and_is_in_the_architecture_page():
    for marker in ROOT.glob("bayescensor/*/**/__init__.py"):
        assert marker.read_text(encoding="utf-8").startswith('"""'), marker
        assert f"{marker.parent.name}/" in TEXTS["docs/project/architecture.md"], marker
