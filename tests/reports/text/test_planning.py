"""How plans are shown."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import bayescensor as bc

BEST = bc.optimal_plan("weibull", {"shape": 1, "scale": 1}, units=15, failures=5, max_duration=2.0)


def test_text_gives_the_plan_and_its_gain():
    text = repr(BEST)
    assert "0,10,0*3" in text and "0.01541" in text and "0*4,10" in text and "exhaustive, 1,001" in text
    assert f"{BEST.gain - 1:.1%} more information" in text
    assert "Units needed: 116" in repr(
        bc.units_needed("exponential", {"rate": 1}, bc.ProgressiveType2("0"), "rate", 1.2)
    )


def test_names_stay_text():
    odd = replace(BEST, family="<b>$\\bad$")
    assert "&lt;b&gt;" in odd._repr_html_() and "<b>" not in odd._repr_html_()
    figure = Figure()
    bc.plot_precision(odd, figure.subplots())
    figure.draw_without_rendering()


def test_the_plot_runs_from_type_2_to_the_best_plan():
    ax = Figure().subplots()
    assert bc.plot_precision(BEST, ax) is ax
    frontier, baseline, chosen, cap = (line.get_xydata() for line in ax.lines)
    assert (np.diff(frontier[:, 0]) > 0).all() and (np.diff(frontier[:, 1]) < 0).all()
    np.testing.assert_allclose(frontier[[0, -1]], np.vstack([baseline, chosen]))
    assert cap[0, 0] == 2.0
