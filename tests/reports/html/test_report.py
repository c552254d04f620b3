import base64
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS, MIXED, MYELOMA
from matplotlib.figure import Figure
from scipy import stats

import bayescensor as bc
from bayescensor.quoting import number
from bayescensor.reports.html.report import python_call

QUICK = ["mle", "lindley", "quadrature"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_and_self_contained(tmp_path):
    both = bc.compare(FLUID, "weibull", FLUID_PRIORS, seed=5)
    page = Page(both.report(tmp_path / "report.html"))
    parts = [
        "B10 life",
        "Verdict",
        "0.9743",
        "Anderson",
        "Nelson",
        "exp(-(t/scale)^shape)",
        "Gamma(shape=2, rate=2)",
        "R-hat",
        "seed=5",
        "pymc ",
    ]
    positions = [page.text.find(part) for part in parts]
    assert positions == sorted(positions) and min(positions) > 0
    assert len(page.links) == 8 and all(link.startswith("data:image/") for link in page.links)
    assert all(len(base64.b64decode(link.partition(",")[2])) > 5000 for link in page.links)
    assert not page.tags & {"script", "link"} and not re.search(r"\bnan\b", page.text)


@pytest.mark.parametrize(
    "data, family, settings, expected",
    [
        (MYELOMA, "exponential_poisson", {"methods": QUICK}, "prior is carrying"),
        (bc.Lifetimes.right_censored([1000], [0], [20]), "weibull", {"methods": QUICK}, "no unit failed"),
        (MIXED, "lognormal", {"methods": ["mle"], "kind": "profile", "fixed": {"sigma": 1}}, "Fixed: sigma = 1"),
        (FLUID, "pareto", {"methods": QUICK}, "regular likelihood"),
        (
            FLUID,
            "weibull",
            {"methods": QUICK, "priors": {"shape": bc.Gamma.between(2, 3)}},
            "The prior drives the answer for shape",
        ),
        (FLUID, "weibull", {"methods": QUICK, "priors": dict.fromkeys(FLUID_PRIORS, bc.Gamma(0, 0))}, "does not exist"),
        (
            bc.Lifetimes.right_censored([1, 2, 3, 4], [1, 1, 1, 0], [10**6] * 3 + [10**12]),
            "weibull",
            {"methods": QUICK},
            "1,000,003,000,000 units",
        ),
    ],
)
def test_awkward_results_are_reported(data, family, settings, expected, tmp_path):
    text = Page(bc.compare(data, family, **settings).report(tmp_path / "report.html")).text
    assert expected in text and not re.search(r"\bnan\b", text)


def test_users_text_stays_text(tmp_path):
    odd = "<i>$x^$[red]\x1b[2J"
    data = bc.Lifetimes.complete([1, 2, 4, 3, 5, 9, 7], covariates={"arm": ["0"] * 3 + [odd] * 4})
    both = bc.compare(replace(data, name=odd, notes=(odd,)), "weibull", formula="arm", methods=QUICK)
    page = Page(both.report(tmp_path / "report.html", command=odd))
    assert "i" not in page.tags and "arm[T.<i>$x^$[red]" in page.text
    assert "<i>" not in both._repr_html_() and "\x1b" not in str(both) and "[red]" in str(both)


def test_the_python_call_names_every_choice():
    both = bc.compare(
        FLUID, "weibull", {"shape": bc.Gamma(2, 2)}, 4, methods=QUICK, losses=["linex:2"], level=0.9, tolerance=0.01
    )
    for choice in ("Gamma(shape=2, rate=2)", "seed=4", "Linex(c=2.0)", "level=0.9", "tolerance=0.01"):
        assert choice in python_call(both)


def test_the_posterior_plot_draws_the_true_density():
    fit = bc.fit(FLUID, "exponential", "quadrature", {"rate": bc.Gamma(2, 10)})
    posterior, prior = bc.plots.posterior(fit, "rate", Figure().subplots()).lines[:2]
    x, height = posterior.get_data()
    np.testing.assert_allclose(height, stats.gamma.pdf(x, 10, scale=1 / 82.69), atol=0.15)
    np.testing.assert_allclose(prior.get_ydata(), stats.gamma.pdf(x, 2, scale=0.1))


@pytest.mark.parametrize(
    "value, text",
    [
        (0.97432, "0.9743"),
        (20.4, "20.40"),
        (11792.2, "11,792"),
        (5.164e-9, "5.164e-09"),
        (0, "0"),
        (np.nan, "–"),
        (np.inf, "∞"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text
