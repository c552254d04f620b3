"""The plot that follows the answers, in a notebook and in a report."""

from functools import partial

from bayescensor.data.lifetimes import is_repaired
from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import fits_in
from bayescensor.fits.result import Result, conclusion_of
from bayescensor.model.quantities.life import Quantile
from bayescensor.reports.plots.drawing.embedding import Picture, page_style, picture
from bayescensor.reports.plots.papers import draw_paper
from bayescensor.reports.plots.systems import duane, mean_cumulative


def opening_plot(result: Result) -> Picture:
    with page_style():
        return _of_systems(result) if is_repaired(result.data) else _on_paper(result)


def _of_systems(result: Result) -> Picture:
    quoted = {"Fit": result}
    caption = "The mean cumulative function of the data, and the fit with its pointwise band."
    if result.data.units > 1:
        return picture(caption, [partial(mean_cumulative, quoted)], 4.2)
    caption += " On the Duane plot beside it, a rising line is growth."
    return picture(caption, [partial(mean_cumulative, quoted), partial(duane, quoted)], 3.6)


def _on_paper(result: Result) -> Picture:
    """One fit with its band; or the families of an average, with none. The B10 life is marked with its interval."""
    fits = fits_in(result)
    b10 = next((row for row in conclusion_of(result).answers if row.quantity == Quantile(0.1)), None)
    caption = "The data on probability paper, which a good fit follows, and "
    if len(fits) == 1:
        paper = "lognormal" if fits[0].family == "lognormal" else "weibull"
        draw = partial(draw_paper, fits[0], paper=paper, level=0.95)
        caption += "the fit with its pointwise band."
    else:
        draw = partial(draw_paper, {family_title(fit.family): fit for fit in fits}, paper="weibull", level=None)
        caption += "each family's fit."
    return picture(caption, [partial(draw, at=None, life=b10)], 4.2)
