"""Each kind of page in a real browser: no error, no request, every figure drawn, and nothing wider than the window."""

import shutil
from pathlib import Path

import pytest

import bayescensor as bc

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
RETURNS = Path(__file__).parents[3] / "examples" / "data" / "returns.csv"
RESULTS = {
    "comparison": lambda: bc.compare(bc.datasets.load("insulating_fluid"), "weibull", seed=1),
    "forecast": lambda: bc.forecast(bc.average(bc.read(RETURNS)), 6, cost=100),
    "study": lambda: bc.study(
        "chen", {"shape": 0.3, "rate": 0.5}, ["0*9,10", "10,0*9"], replications=50, seed=1, distance=True
    ),
}


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("There is no Chromium or Chrome here, so no page was opened in a browser.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


def faults(browser, path):
    page, found = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and found.append("console error"))
    page.on("pageerror", lambda _: found.append("console error"))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or found.append("request"))
    page.route("http*://**", lambda route: route.abort())
    page.goto(path.as_uri())
    if not page.evaluate("document.images.length && [...document.images].every(x => x.complete && x.naturalWidth > 0)"):
        found.append("figure")
    for width, media in ((1200, "screen"), (360, "screen"), (700, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        whole = ".table" if media == "print" else ".answers .table"  # the others may scroll
        cut = page.evaluate(f"[...document.querySelectorAll('{whole}')].some(x => x.scrollWidth > x.clientWidth)")
        if cut or page.evaluate("document.documentElement.scrollWidth") > width:
            found.append("too wide")
    return set(found)


@pytest.mark.parametrize("kind", RESULTS)
def test_a_page_is_sound(browser, kind, tmp_path):
    assert not faults(browser, RESULTS[kind]().report(tmp_path / "page.html"))


def test_each_fault_would_be_caught(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="http://127.0.0.1:65000/a.png"><div style="width:900px">a</div>')
    assert faults(browser, tmp_path / "page.html") == {"console error", "request", "figure", "too wide"}
